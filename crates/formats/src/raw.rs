//! Headerless samples: little-endian and interleaved.

use polyrate_core::Dtype;

use crate::header::{Body, frames};
use crate::pcm::{Coding, Stored};
use crate::{Format, Header, Options, Result, fail};

const MAX_CHANNELS: u64 = 1 << 20;

pub(crate) fn inspect(size: Option<u64>, options: &Options) -> Result<Header> {
    let Some(dtype) = options.input_dtype else {
        fail!(
            Parameter,
            "headerless samples need `input_dtype`, such as int16 or float32"
        );
    };
    let channels = options.channels.unwrap_or(1);
    if !(1..=MAX_CHANNELS).contains(&channels) {
        fail!(
            Parameter,
            "`channels` must be from 1 to {MAX_CHANNELS}, not {channels}"
        );
    }
    let coding = if dtype == Dtype::Int24 {
        Coding::Packed24
    } else {
        Coding::Plain
    };
    let frame = channels * coding.size(dtype) as u64;
    let bytes = size.unwrap_or(0);
    if !bytes.is_multiple_of(frame) {
        fail!(
            Input,
            "{bytes} bytes are no whole number of frames of {channels} × {dtype} ({frame} bytes): the input is \
             truncated, or `input_dtype` or `channels` is wrong"
        );
    }
    let spec = frames(dtype, bytes / frame, channels as usize)?;
    Ok(Header::new(
        spec,
        Format::Raw,
        Body::Stored(Stored::new(0, size, coding)),
    ))
}
