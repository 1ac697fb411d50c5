#![no_main]

use polyrate_formats::{Content, Options};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| polyrate_fuzz::only(
    Content::Aiff,
    bytes,
    &Options::default()
));
