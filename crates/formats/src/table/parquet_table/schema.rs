//! The types of a Parquet file's columns: Parquet's own, and what Arrow's copy of the schema adds.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use parquet::basic::{ConvertedType, LogicalType, TimeUnit, Type as PhysicalType};
use parquet::file::metadata::FileMetaData;
use parquet::schema::types::ColumnDescriptor;

use crate::model::metadata::Tag;
use crate::shared::arrow::message::{flatbuffer_of, schema_in};
use crate::shared::arrow::read_schema::read_schema;
use crate::shared::parquet::arrow_schema::ARROW_SCHEMA_KEY;
use crate::shared::typed::field::{
    ColumnType, CountUnit, Field, FieldMeaning, IntegerType, TypedSchema,
};

/// The most bytes of a decimal that are read.
const MAX_DECIMAL_BYTES: i32 = size_of::<i128>() as i32;

/// A schema, and the first leaf of each of its fields.
pub(super) struct TableColumns {
    pub schema: TypedSchema,
    pub leaves: Vec<usize>,
}

pub(super) fn columns_of(file: &FileMetaData) -> TableColumns {
    let descriptor = file.schema_descr();
    let mut schema = TypedSchema::default();
    let mut leaves = Vec::new();
    let mut last_root = None;

    for (index, leaf) in descriptor.columns().iter().enumerate() {
        let root = descriptor.get_column_root_idx(index);
        if last_root.replace(root) == Some(root) {
            continue;
        }
        leaves.push(index);
        schema.fields.push(Field {
            name: descriptor.get_column_root(index).name().into(),
            column_type: type_of(leaf),
            is_nullable: leaf.max_def_level() > 0,
            meaning: FieldMeaning::Plain,
            metadata: Vec::new(),
        });
    }

    for pair in file.key_value_metadata().into_iter().flatten() {
        let value = pair.value.clone().unwrap_or_default();
        if pair.key != ARROW_SCHEMA_KEY {
            let key = pair.key.clone();
            schema.metadata.push(Tag { key, value });
        } else if let Some(arrow) = decode_arrow_schema(&value) {
            for (field, arrow_field) in schema.fields.iter_mut().zip(arrow.fields) {
                refine(field, arrow_field);
            }
        }
    }
    TableColumns { schema, leaves }
}

fn decode_arrow_schema(encoded: &str) -> Option<TypedSchema> {
    let message = BASE64_STANDARD.decode(encoded).ok()?;
    let flatbuffer = flatbuffer_of(&message)?;
    Some(read_schema(schema_in(flatbuffer)?, flatbuffer.len())?.schema)
}

/// Adds to `field` what Parquet cannot say, such as the name of a time zone.
fn refine(field: &mut Field, arrow: Field) {
    if arrow.name != field.name {
        return;
    }
    field.meaning = arrow.meaning;
    field.metadata = arrow.metadata;
    field.column_type = match (field.column_type.clone(), arrow.column_type) {
        (ColumnType::Timestamp { unit, .. }, ColumnType::Timestamp { zone, .. }) => {
            ColumnType::Timestamp { unit, zone }
        }
        (ColumnType::Integer(IntegerType::INT64), duration @ ColumnType::Duration(_)) => duration,
        (ColumnType::Text, text @ ColumnType::LargeText) => text,
        // The categories are read in the order in which they come, which says nothing of theirs.
        (ColumnType::Text, ColumnType::Category { index, .. }) => ColumnType::Category {
            index,
            is_ordered: false,
        },
        (own, _) => own,
    };
}

fn count_unit(unit: &TimeUnit) -> CountUnit {
    match unit {
        TimeUnit::MILLIS => CountUnit::Millisecond,
        TimeUnit::MICROS => CountUnit::Microsecond,
        TimeUnit::NANOS => CountUnit::Nanosecond,
    }
}

fn timestamp(unit: CountUnit, zone: Option<&str>) -> ColumnType {
    let zone = zone.map(String::from);
    ColumnType::Timestamp { unit, zone }
}

fn type_of(leaf: &ColumnDescriptor) -> ColumnType {
    let integer = |bits, is_signed| ColumnType::Integer(IntegerType { bits, is_signed });
    if leaf.max_rep_level() > 0 || leaf.path().parts().len() > 1 {
        return ColumnType::Unread;
    }

    // These logical types say more than the converted ones that stand for them in old files.
    match leaf.logical_type_ref() {
        Some(LogicalType::Timestamp(time)) => {
            let zone = time.is_adjusted_to_u_t_c.then_some("UTC");
            return timestamp(count_unit(&time.unit), zone);
        }
        Some(LogicalType::Time(time)) => return ColumnType::TimeOfDay(count_unit(&time.unit)),
        Some(LogicalType::Float16 | LogicalType::Unknown) => return ColumnType::Float32,
        _ => {}
    }

    match (leaf.converted_type(), leaf.physical_type()) {
        (ConvertedType::UTF8 | ConvertedType::ENUM | ConvertedType::JSON, _) => ColumnType::Text,
        (ConvertedType::DECIMAL, _) if leaf.type_length() <= MAX_DECIMAL_BYTES => {
            ColumnType::Decimal {
                scale: leaf.type_scale(),
            }
        }
        (ConvertedType::DATE, _) => ColumnType::Date,
        (ConvertedType::TIME_MILLIS, _) => ColumnType::TimeOfDay(CountUnit::Millisecond),
        (ConvertedType::TIME_MICROS, _) => ColumnType::TimeOfDay(CountUnit::Microsecond),
        (ConvertedType::TIMESTAMP_MILLIS, _) => timestamp(CountUnit::Millisecond, Some("UTC")),
        (ConvertedType::TIMESTAMP_MICROS, _) => timestamp(CountUnit::Microsecond, Some("UTC")),
        (ConvertedType::INT_8, _) => integer(8, true),
        (ConvertedType::INT_16, _) => integer(16, true),
        (ConvertedType::UINT_8, _) => integer(8, false),
        (ConvertedType::UINT_16, _) => integer(16, false),
        (ConvertedType::UINT_32, _) => integer(32, false),
        (ConvertedType::UINT_64, _) => integer(64, false),
        (_, PhysicalType::BOOLEAN) => ColumnType::Bool,
        (_, PhysicalType::INT32) => ColumnType::Integer(IntegerType::INT32),
        (_, PhysicalType::INT64) => ColumnType::Integer(IntegerType::INT64),
        (_, PhysicalType::INT96) => timestamp(CountUnit::Nanosecond, None),
        (_, PhysicalType::FLOAT) => ColumnType::Float32,
        (_, PhysicalType::DOUBLE) => ColumnType::Float64,
        (_, PhysicalType::BYTE_ARRAY | PhysicalType::FIXED_LEN_BYTE_ARRAY) => ColumnType::Unread,
    }
}
