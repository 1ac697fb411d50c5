//! The target for any one format.

use polyrate_core::Dtype;
use polyrate_formats::{InputFormat, ReadOptions};
use polyrate_storage::Data;

use crate::exercise::exercise;

/// Values for the parameters of readers, of which each input gets those that its format takes.
const SETTINGS: &[&[(&str, &str)]] = &[
    &[],
    &[],
    &[],
    &[("time_column", "2"), ("channels", "3")],
    &[("columns", "a,1"), ("channels", "2")],
    &[("skip_rows", "1"), ("header_rows", "2")],
    &[("truncated", "keep")],
    &[("truncated", "keep")],
];

/// Exercises `bytes` if they are still of `format`.
pub fn run(format: InputFormat, bytes: &[u8]) {
    let options = options_for(format, bytes);
    if InputFormat::detect(Data::memory(bytes), &options) == Ok(format) {
        let _ = exercise(bytes, &options);
    }
}

/// Options that depend on the input's length, so that the fuzzer varies them and yet its inputs
/// stay plain files.
fn options_for(format: InputFormat, bytes: &[u8]) -> ReadOptions {
    let dtype = Dtype::ALL[bytes.len() % Dtype::ALL.len()];
    let settings = SETTINGS[bytes.len() % SETTINGS.len()];

    let mut options = ReadOptions::default();
    for (name, value) in settings.iter().chain(&[("input_dtype", dtype.name())]) {
        if format.takes(name) {
            options.set(name, value).expect("the value is valid");
        }
    }
    if bytes.len().is_multiple_of(11) {
        options.input_rate = "100".parse().ok();
    }
    options
}
