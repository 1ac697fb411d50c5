//! Headerless samples: little-endian and interleaved.

use polyrate_core::Dtype;

use crate::error::Result;
use crate::fail;
use crate::model::entry::{
    Arrangement, Declaration, FormatEntry, FormatProbe, Reading, Selection, Writing,
};
use crate::model::header::{Header, interleaved_spec, sample_count};
use crate::model::options::ReadOptions;
use crate::model::peek::Peek;
use crate::model::writer::{FileSize, Length, Trailer, WriteTarget, Writer};
use crate::shared::binary::ByteOrder;
use crate::shared::pcm::coding::StoredType;
use crate::shared::pcm::read::{Ending, PcmReader};
use crate::shared::pcm::write::{needs_packing, pack};

const MAX_CHANNELS: u64 = 1 << 20;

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
            extensions: &["bin", "dat"],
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

    let stored = StoredType::packed(dtype);
    let frame_size = channels * stored.size();
    let bytes = input.total().unwrap_or(0);
    let whole_bytes = bytes - bytes % frame_size;
    let mut note = None;
    if whole_bytes < bytes {
        let cut = format!(
            "{bytes} bytes are no whole number of frames of {channels} × {dtype} ({frame_size} \
             bytes), unless `input_dtype` or `channels` is wrong"
        );
        note = Some(options.keep_truncated("headerless", cut)?);
    }

    let spec = interleaved_spec(dtype, bytes / frame_size, channels as usize)?;
    let reader = PcmReader {
        stored,
        byte_order: ByteOrder::Little,
        offset: 0,
        size: input.total().and(Some(whole_bytes)),
        frame_size,
        ending: Ending::after_cut(note.as_ref()),
    };
    let mut header = Header::new(spec, reader);
    header.notes.extend(note);
    Ok(header)
}

#[derive(Debug)]
struct RawWriter {
    dtype: Dtype,
    size: u64,
}

fn create_writer(target: &WriteTarget<'_>) -> Result<Box<dyn Writer>> {
    let dtype = target.spec.dtype();
    let size = sample_count(target.spec) as u64 * StoredType::packed(dtype).size();
    Ok(Box::new(RawWriter { dtype, size }))
}

impl Writer for RawWriter {
    fn size(&self) -> FileSize {
        FileSize::Exact(self.size)
    }

    fn start(&mut self, _length: Length) -> Result<Vec<u8>> {
        Ok(Vec::new())
    }

    fn encode<'a>(&mut self, samples: &'a [u8], scratch: &'a mut Vec<u8>) -> Result<&'a [u8]> {
        Ok(pack(self.dtype, samples, scratch))
    }

    fn is_verbatim(&self) -> bool {
        !needs_packing(self.dtype)
    }

    fn finish(self: Box<Self>) -> Result<Trailer> {
        Ok(Trailer::default())
    }
}
