//! The keys and values that a typed table has beside its columns. They are kept, and those that a
//! conversion would make false are restated or left out.

use polyrate_core::Rate;
use serde_json::Value;

use super::field::{Field, TypedSchema, value_of};
use super::pandas::{PANDAS_KEY, restate};
use crate::model::metadata::Tag;

/// The keys under which a rate in hertz is read and restated. The first is the one that is added.
const RATE_KEYS: [&str; 6] = [
    "sample_rate",
    "sampling_rate",
    "samplerate",
    "sampling_frequency",
    "sfreq",
    "fs",
];

/// pandas has a data frame's `attrs` as JSON under this key, and again within its own description.
const ATTRIBUTES_KEY: &str = "PANDAS_ATTRS";
const ATTRIBUTES_FIELD: &str = "attributes";

/// Other programs' copies of the schema. They read a table well without them.
const SCHEMA_COPIES: [&str; 5] = [
    "org.apache.spark.sql.parquet.row.metadata",
    "parquet.avro.schema",
    "iceberg.schema",
    "huggingface",
    "r",
];

/// The rate that `metadata` states, by itself or among the attributes of a data frame.
pub(super) fn stated_rate(metadata: &[Tag]) -> Option<Rate> {
    let json_of = |key| serde_json::from_str::<Value>(value_of(metadata, key)?).ok();
    let attributes = json_of(ATTRIBUTES_KEY)
        .or_else(|| json_of(PANDAS_KEY)?.get(ATTRIBUTES_FIELD).cloned())
        .unwrap_or_default();

    RATE_KEYS
        .into_iter()
        .find_map(|key| match value_of(metadata, key) {
            Some(text) => text.parse().ok(),
            None => attributes[key].as_number()?.to_string().parse().ok(),
        })
}

/// The metadata of an output with `fields` and `rate`, which was made from `source`. The rate is
/// added if the output has no other way to show it.
pub(super) fn restated_metadata(
    source: &TypedSchema,
    fields: &[Field],
    rate: Option<Rate>,
    has_times: bool,
) -> Vec<Tag> {
    let mut metadata = Vec::new();
    for tag in &source.metadata {
        let key = tag.key.clone();
        if let Some(value) = restated_value(tag, source, fields, rate) {
            metadata.push(Tag { key, value });
        }
    }

    if let Some(rate) = rate
        && !has_times
        && stated_rate(&metadata).is_none()
    {
        metadata.push(Tag {
            key: RATE_KEYS[0].into(),
            value: rate.to_string(),
        });
    }
    metadata
}

fn restated_value(
    tag: &Tag,
    source: &TypedSchema,
    fields: &[Field],
    rate: Option<Rate>,
) -> Option<String> {
    match tag.key.as_str() {
        key if SCHEMA_COPIES.contains(&key) => None,
        key if RATE_KEYS.contains(&key) => Some(rate?.to_string()),
        PANDAS_KEY => {
            let mut description = restate(&tag.value, &source.fields, fields)?;
            if let Some(attributes) = description.get_mut(ATTRIBUTES_FIELD) {
                restate_attributes(attributes, rate);
            }
            Some(description.to_string())
        }
        ATTRIBUTES_KEY => {
            let mut attributes = serde_json::from_str(&tag.value).ok()?;
            restate_attributes(&mut attributes, rate);
            Some(attributes.to_string())
        }
        _ => Some(tag.value.clone()),
    }
}

fn restate_attributes(attributes: &mut Value, rate: Option<Rate>) {
    for key in RATE_KEYS {
        if let Some(value) = attributes.get_mut(key) {
            // By way of its text, so that a whole rate is written without `.0`.
            let number = rate.and_then(|rate| rate.to_string().parse().ok());
            *value = number.unwrap_or_default();
        }
    }
}
