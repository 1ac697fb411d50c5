//! The target for any one format.

use polyrate_core::{Kind, Value};
use polyrate_formats::{InputFormat, ReadOptions, SampleType};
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
    let mut options = options_for(format, bytes);
    let mut bytes = bytes;
    // The two files of a pair come in one input: the sidecar, a zero byte, and the samples.
    if format.is_pair() {
        let end = bytes.iter().position(|&byte| byte == 0);
        let (sidecar, rest) = bytes.split_at(end.unwrap_or(bytes.len()));
        options.sidecar = Some(sidecar.into());
        options.input_dtype = None;
        options.channels = None;
        bytes = rest.get(1..).unwrap_or_default();
    }
    if InputFormat::detect(Data::memory(bytes), &options) == Ok(format) {
        let _ = exercise(bytes, &options);
    }
}

/// Options that depend on the input's length, so that the fuzzer varies them and yet its inputs
/// stay plain files.
fn options_for(format: InputFormat, bytes: &[u8]) -> ReadOptions {
    let Kind::Choice(types) = SampleType::KIND else {
        unreachable!("a type is a choice");
    };
    let dtype = types[bytes.len() % types.len()];
    let settings = SETTINGS[bytes.len() % SETTINGS.len()];

    let mut options = ReadOptions::default();
    for (name, value) in settings.iter().chain(&[("input_dtype", dtype)]) {
        if format.takes(name) {
            options.set(name, value).expect("the value is valid");
        }
    }
    if bytes.len().is_multiple_of(11) {
        options.input_rate = "100".parse().ok();
    }
    options
}
