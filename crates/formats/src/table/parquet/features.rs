//! The *features* that `datasets` describes a table with: JSON in the footer that gives each
//! column's type, such as `{"info": {"features": {"audio": {"_type": "Audio"}}}}`.
//!
//! The order of fields in it matters, so it is edited in place and not written anew.

use std::collections::BTreeMap;
use std::ops::Range;

use serde_json::value::RawValue;
use serde_json::{Map, Value};

/// Their key in the footer.
pub(crate) const FEATURES_KEY: &str = "huggingface";

/// Lists and structs that lie deeper than this are not searched.
const MAX_DEPTH: usize = 32;

/// The description of one column.
pub(super) struct Feature {
    /// Such as `Audio`, `Image` or `Value`.
    pub type_name: String,
    /// Where it lies in the JSON.
    span: Range<usize>,
}

type Fields<'a> = BTreeMap<String, &'a RawValue>;

fn fields(node: &str) -> Option<Fields<'_>> {
    serde_json::from_str(node).ok()
}

/// The feature in `json` that the leaf with `path` belongs to.
pub(super) fn find_feature(json: &str, path: &[String]) -> Option<Feature> {
    let info = fields(json)?.get("info")?.get();
    let mut node = fields(info)?.get("features")?.get();
    let mut path = path.iter();

    for _ in 0..MAX_DEPTH {
        // A list is written as an array of its item's feature, or as an object that has that.
        if let Ok([item]) = serde_json::from_str::<[&RawValue; 1]>(node) {
            node = item.get();
            continue;
        }

        let fields = fields(node)?;
        let type_name = fields.get("_type").map(|name| name.get());
        node = match type_name.and_then(|name| serde_json::from_str(name).ok()) {
            Some(_) if fields.contains_key("feature") => fields["feature"].get(),
            Some(type_name) => {
                let start = node.as_ptr().addr() - json.as_ptr().addr();
                let span = start..start + node.len();
                return Some(Feature { type_name, span });
            }
            // A struct. The path also has the levels that Parquet wraps a list in.
            None => path.find_map(|name| fields.get(name))?.get(),
        };
    }
    None
}

/// Makes the audio feature of the leaf with `path` state `hertz`, or no rate.
pub(super) fn state_rate(json: &mut String, path: &[String], hertz: Option<u64>) {
    if let Some(feature) = find_feature(json, path)
        && feature.type_name == "Audio"
        && let Ok(mut settings) = serde_json::from_str::<Map<_, _>>(&json[feature.span.clone()])
    {
        settings.insert("sampling_rate".into(), hertz.into());
        json.replace_range(feature.span, &Value::Object(settings).to_string());
    }
}
