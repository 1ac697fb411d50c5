//! Writes an Arrow schema.

use super::builder::{Content, TableDraft};
use super::message::{SCHEMA, encode_message};
use super::schema_numbers as arrow;
use crate::model::metadata::Tag;
use crate::shared::typed::field::{ColumnType, CountUnit, Field, IntegerType, TypedSchema};

/// The message that states `schema`.
pub(crate) fn schema_message(schema: &TypedSchema) -> Vec<u8> {
    encode_message(SCHEMA, schema_table(schema), 0)
}

/// A category's dictionary has the number of its column as its id.
pub(crate) fn schema_table(schema: &TypedSchema) -> TableDraft {
    let fields = schema.fields.iter().enumerate();
    let fields = fields.map(|(column, field)| field_table(column, field));
    TableDraft::default()
        .with(arrow::SCHEMA_FIELDS, Content::Tables(fields.collect()))
        .with(arrow::SCHEMA_METADATA, pairs(&schema.metadata))
}

/// The bits of each number of a column that is stored as integers.
pub(crate) fn integer_bits(column_type: &ColumnType) -> u32 {
    match column_type {
        ColumnType::Integer(integer) | ColumnType::Category { index: integer, .. } => integer.bits,
        ColumnType::Date | ColumnType::TimeOfDay(CountUnit::Second | CountUnit::Millisecond) => 32,
        ColumnType::Bool
        | ColumnType::Float32
        | ColumnType::Float64
        | ColumnType::Decimal { .. }
        | ColumnType::Text
        | ColumnType::LargeText
        | ColumnType::Timestamp { .. }
        | ColumnType::Duration(_)
        | ColumnType::TimeOfDay(_)
        | ColumnType::Unread => 64,
    }
}

fn pairs(tags: &[Tag]) -> Content {
    let pair = |tag: &Tag| {
        TableDraft::default()
            .with(arrow::PAIR_KEY, Content::Text(tag.key.clone()))
            .with(arrow::PAIR_VALUE, Content::Text(tag.value.clone()))
    };
    Content::Tables(tags.iter().map(pair).collect())
}

fn field_table(column: usize, field: &Field) -> TableDraft {
    let mut table = with_type(&field.column_type)
        .with(arrow::FIELD_NAME, Content::Text(field.name.clone()))
        .with_number(arrow::FIELD_NULLABLE, field.is_nullable)
        .with(arrow::FIELD_CHILDREN, Content::Tables(Vec::new()));
    if !field.metadata.is_empty() {
        table = table.with(arrow::FIELD_METADATA, pairs(&field.metadata));
    }

    if let ColumnType::Category { index, is_ordered } = field.column_type {
        let dictionary = TableDraft::default()
            .with_number(arrow::DICTIONARY_ID, column as i64)
            .with(
                arrow::DICTIONARY_INDEX_TYPE,
                Content::Table(integer_table(index)),
            )
            .with_number(arrow::DICTIONARY_IS_ORDERED, is_ordered);
        table = table.with(arrow::FIELD_DICTIONARY, Content::Table(dictionary));
    }
    table
}

fn integer_table(integer: IntegerType) -> TableDraft {
    TableDraft::default()
        .with_number(arrow::INT_BITS, integer.bits)
        .with_number(arrow::INT_IS_SIGNED, integer.is_signed)
}

/// A field that has nothing but its type.
fn with_type(column_type: &ColumnType) -> TableDraft {
    let typed = |kind: u8, details: TableDraft| {
        TableDraft::default()
            .with_number(arrow::FIELD_TYPE_KIND, kind)
            .with(arrow::FIELD_TYPE, Content::Table(details))
    };
    let variant = |number: i16| TableDraft::default().with_number(arrow::TYPE_VARIANT, number);

    match column_type {
        ColumnType::Bool => typed(arrow::BOOL, TableDraft::default()),
        ColumnType::Integer(integer) => typed(arrow::INT, integer_table(*integer)),
        ColumnType::Float32 => typed(arrow::FLOATING_POINT, variant(arrow::SINGLE)),
        // No output has the last two.
        ColumnType::Float64 | ColumnType::Decimal { .. } | ColumnType::Unread => {
            typed(arrow::FLOATING_POINT, variant(arrow::DOUBLE))
        }
        ColumnType::Text | ColumnType::Category { .. } => typed(arrow::UTF8, TableDraft::default()),
        ColumnType::LargeText => typed(arrow::LARGE_UTF8, TableDraft::default()),
        ColumnType::Timestamp { unit, zone } => {
            let mut details = variant(*unit as i16);
            if let Some(zone) = zone {
                details = details.with(arrow::TIMESTAMP_ZONE, Content::Text(zone.clone()));
            }
            typed(arrow::TIMESTAMP, details)
        }
        ColumnType::Duration(unit) => typed(arrow::DURATION, variant(*unit as i16)),
        ColumnType::TimeOfDay(unit) => {
            let bits = integer_bits(column_type);
            typed(
                arrow::TIME,
                variant(*unit as i16).with_number(arrow::TIME_BITS, bits),
            )
        }
        ColumnType::Date => typed(arrow::DATE, variant(arrow::DAY)),
    }
}
