//! JSON: a nested array, or an object with one as `data` and parameters as its other fields.
//!
//! The parser is our own because it must take `NaN`, which Python writes though JSON has none, and
//! must find the shape without holding the numbers.

mod fields;
mod probe;
mod read;
mod shape;
mod tokens;
mod write;

use crate::model::entry::{
    Arrangement, FormatEntry, FormatProbe, REAL_DTYPES, Reading, Selection, Writing,
};

pub(super) static ENTRY: FormatEntry = FormatEntry {
    name: "json",
    title: "JSON",
    description: "JSON",
    extensions: &["json"],
    read_only_extensions: &[],
    media_types: &["application/json"],
    probe: FormatProbe {
        text: Some(probe::begins_like_json),
        ..FormatProbe::NONE
    },
    selection: Selection::ByContent(probe::is_meant_as_signal),
    parameters: &[],
    reading: Reading::AnyOrder(read::read_header),
    writing: Some(Writing {
        dtypes: REAL_DTYPES,
        nearest_dtype: |_, _| None,
        arrangement: Arrangement::RowMajor,
        is_full_scale: false,
        whole_rate_bits: None,
        needs_length: true,
        create: write::create_writer,
    }),
    default_output: None,
};
