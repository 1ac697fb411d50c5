#![no_main]

use polyrate_formats::{Content, Options};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let options = match bytes.len() % 8 {
        0 => Options {
            time_column: Some("2".into()),
            ..Options::default()
        },
        1 => Options {
            columns: Some("a,1".into()),
            input_rate: "100".parse().ok(),
            ..Options::default()
        },
        _ => Options::default(),
    };
    polyrate_fuzz::only(Content::Csv, bytes, &options);
});
