#![no_main]

use polyrate_core::Dtype;
use polyrate_formats::{Content, Options};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let [dtype, channels, samples @ ..] = bytes {
        let input_dtype = Dtype::ALL.get(usize::from(*dtype)).copied();
        let options = Options {
            input_dtype,
            channels: Some((*channels).into()),
            ..Options::default()
        };
        polyrate_fuzz::only(Content::Raw, samples, &options);
    }
});
