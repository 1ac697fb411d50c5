//! Headerless samples: little-endian and interleaved.

use polyrate_core::Dtype;

use crate::error::Result;
use crate::fail;
use crate::model::entry::{
    Arrangement, Declaration, FormatEntry, FormatProbe, Reading, Selection, Writing,
};
use crate::model::header::Header;
use crate::model::options::ReadOptions;
use crate::model::peek::Peek;
use crate::model::writer::{WriteTarget, Writer};
use crate::shared::binary::ByteOrder;
use crate::shared::headerless::{HeaderlessSamples, HeaderlessWriter, MAX_CHANNELS};

pub(super) static ENTRY: FormatEntry = FormatEntry {
    name: "raw",
    title: "headerless samples",
    description: "headerless",
    extensions: &["raw", "pcm"],
    read_only_extensions: &[],
    media_types: &["application/octet-stream"],
    probe: FormatProbe {
        declaration: Some(Declaration {
            parameter: "input_dtype",
            extensions: &["bin", "dat", "iq", "cfile"],
        }),
        ..FormatProbe::NONE
    },
    selection: Selection::ByExtension,
    parameters: &["input_dtype", "channels"],
    reading: Reading::OnePass(read_header),
    writing: Some(Writing {
        dtypes: Dtype::ALL,
        nearest_dtype: |_, _| None,
        arrangement: Arrangement::Flattened,
        is_full_scale: false,
        whole_rate_bits: None,
        needs_length: false,
        create: create_writer,
    }),
    default_output: None,
};

fn read_header(input: &mut dyn Peek, options: &ReadOptions) -> Result<Header> {
    let Some(sample_type) = options.input_dtype else {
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

    let samples = HeaderlessSamples {
        name: "headerless",
        doubt: ", unless `input_dtype` or `channels` is wrong",
        sample_type,
        byte_order: ByteOrder::Little,
        channels,
        size: input.total(),
    };
    samples.describe(options)
}

fn create_writer(target: &WriteTarget<'_>) -> Result<Box<dyn Writer>> {
    Ok(Box::new(HeaderlessWriter::new(target)))
}
