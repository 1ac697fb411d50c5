//! What pandas keeps in a table's metadata: which columns are the index, and their types in pandas.
//!
//! It is JSON, as pandas' developer guide describes under "Storing pandas DataFrame objects in
//! Apache Parquet format".

use std::collections::HashMap;

use serde_json::{Value, json};

use super::field::{ColumnType, Field, FieldMeaning, IntegerType, TypedSchema, value_of};
use crate::model::metadata::Tag;

pub(super) const PANDAS_KEY: &str = "pandas";

/// The description among a table's `metadata`, if it has one.
pub(super) fn description_in(metadata: &[Tag]) -> Option<Value> {
    serde_json::from_str(value_of(metadata, PANDAS_KEY)?).ok()
}

/// Gives `fields` the meanings that `description` states. Parquet itself has no categories.
pub(super) fn mark_meanings(description: &Value, fields: &mut [Field]) {
    let Some(columns) = description["columns"].as_array() else {
        return;
    };
    let columns = by_key(columns, |column| column["field_name"].as_str());

    for field in fields {
        let Some(column) = columns.get(field.name.as_str()) else {
            continue;
        };
        let numpy_type = column["numpy_type"].as_str().unwrap_or_default();
        // Some writers store periods as timestamps, which need no care.
        if numpy_type.starts_with("period[") && !field.column_type.is_time() {
            field.meaning = FieldMeaning::Periods;
        } else if column["pandas_type"] == "categorical" {
            field.meaning = FieldMeaning::Categories;
        }
    }
}

/// An index of evenly spaced integers. pandas stores no column for it.
#[derive(Clone, Copy, Debug)]
pub(super) struct RangeIndex {
    pub start: i64,
    pub step: i64,
}

/// Adds a last field to `schema` for the range index in its `description`, and describes that as a
/// stored index. One without a name only numbers the rows. One that has not as many values as there
/// are `rows` is out of date, and pandas ignores it too.
pub(super) fn add_range_index(
    mut description: Value,
    schema: &mut TypedSchema,
    rows: u64,
) -> Option<RangeIndex> {
    let [level] = description["index_columns"].as_array()?.as_slice() else {
        return None;
    };
    if level["kind"] != "range" || level["name"].is_null() {
        return None;
    }

    let range = RangeIndex {
        start: level["start"].as_i64()?,
        step: level["step"].as_i64()?,
    };
    let span = i128::from(level["stop"].as_i64()?) - i128::from(range.start);
    let step = i128::from(range.step);
    let length = (span + step - step.signum()).checked_div(step)?;

    // `set_index(drop=False)` leaves the same values in a column.
    let label = level["name"].clone();
    let name = match label.as_str() {
        Some(text) => text.to_owned(),
        None => label.to_string(),
    };
    if length != i128::from(rows) || schema.fields.iter().any(|field| field.name == name) {
        return None;
    }

    let field = Field {
        name,
        column_type: ColumnType::Integer(IntegerType::INT64),
        is_nullable: true,
        meaning: FieldMeaning::Plain,
        metadata: Vec::new(),
    };
    let columns = description.get_mut("columns")?.as_array_mut()?;
    columns.push(describe_column(&field, &label));
    description["index_columns"] = json!([field.name]);

    let tag = schema
        .metadata
        .iter_mut()
        .find(|tag| tag.key == PANDAS_KEY)?;
    tag.value = description.to_string();
    schema.fields.push(field);
    Some(range)
}

/// The names of the columns that are the index.
pub(super) fn index_names(metadata: &[Tag]) -> Vec<String> {
    let description = description_in(metadata).unwrap_or_default();
    let levels = description["index_columns"]
        .as_array()
        .into_iter()
        .flatten();
    levels.filter_map(Value::as_str).map(String::from).collect()
}

/// Whether pandas has made `name` up, for an index that had none.
pub(super) fn is_unnamed_index(name: &str) -> bool {
    name.starts_with("__index_level_")
}

/// The `description` of a table with the `old` fields, made true of one with the `new`. Without it,
/// pandas still reads the table.
pub(super) fn restate(description: &str, old: &[Field], new: &[Field]) -> Option<Value> {
    let mut description: Value = serde_json::from_str(description).ok()?;
    let entries = description.as_object_mut()?;
    let old_columns = entries.remove("columns")?;
    let old_columns = by_key(old_columns.as_array()?, |column| {
        column["field_name"].as_str()
    });
    let old_fields = by_key(old, |field| Some(&field.name));

    let mut columns = Vec::new();
    for field in new {
        let old_field = old_fields.get(field.name.as_str());
        let is_unchanged = old_field.is_some_and(|old| old.column_type == field.column_type);
        match old_columns.get(field.name.as_str()) {
            Some(&column) if is_unchanged => columns.push(column.clone()),
            Some(column) => columns.push(describe_column(field, &column["name"])),
            None => {
                columns.push(describe_column(field, &json!(field.name)));
                // They say how to turn the names back into numbers or tuples, which this is not.
                entries.insert("column_indexes".into(), json!([]));
            }
        }
    }
    entries.insert("columns".into(), columns.into());

    // A range without a column has the old length. Without any index, pandas makes a new range.
    let new_fields = by_key(new, |field| Some(&field.name));
    let levels = entries.get_mut("index_columns")?.as_array_mut()?;
    levels.retain(|level| {
        level
            .as_str()
            .is_some_and(|name| new_fields.contains_key(name))
    });
    Some(description)
}

fn by_key<'a, T>(
    items: &'a [T],
    key: impl Fn(&'a T) -> Option<&'a str>,
) -> HashMap<&'a str, &'a T> {
    items
        .iter()
        .filter_map(|item| Some((key(item)?, item)))
        .collect()
}

fn describe_column(field: &Field, name: &Value) -> Value {
    let mut metadata = Value::Null;
    let numpy_type = match &field.column_type {
        ColumnType::Bool => "bool".into(),
        ColumnType::Integer(integer) | ColumnType::Category { index: integer, .. } => {
            let sign = if integer.is_signed { "" } else { "u" };
            format!("{sign}int{}", integer.bits)
        }
        ColumnType::Float32 => "float32".into(),
        ColumnType::Float64 => "float64".into(),
        ColumnType::Timestamp { unit, .. } => format!("datetime64[{}]", unit.symbol()),
        ColumnType::Duration(unit) => format!("timedelta64[{}]", unit.symbol()),
        ColumnType::Decimal { .. }
        | ColumnType::Text
        | ColumnType::LargeText
        | ColumnType::TimeOfDay(_)
        | ColumnType::Date
        | ColumnType::Unread => "object".into(),
    };

    let pandas_type = match &field.column_type {
        ColumnType::Bool | ColumnType::Integer(_) | ColumnType::Float32 | ColumnType::Float64 => {
            &numpy_type
        }
        ColumnType::Category { is_ordered, .. } => {
            metadata = json!({ "ordered": is_ordered });
            "categorical"
        }
        ColumnType::Timestamp {
            zone: Some(zone), ..
        } => {
            metadata = json!({ "timezone": zone });
            "datetimetz"
        }
        ColumnType::Timestamp { zone: None, .. } => "datetime",
        ColumnType::Text | ColumnType::LargeText => "unicode",
        ColumnType::TimeOfDay(_) => "time",
        ColumnType::Date => "date",
        ColumnType::Duration(_) | ColumnType::Decimal { .. } | ColumnType::Unread => "object",
    };
    json!({
        "name": name,
        "field_name": field.name,
        "pandas_type": pandas_type,
        "numpy_type": numpy_type,
        "metadata": metadata,
    })
}
