//! Interleaved samples with nothing around them, whose type the user or a sidecar states.

use polyrate_core::Dtype;

use super::binary::ByteOrder;
use super::iq::{IqReader, to_integers};
use super::pcm::coding::StoredType;
use super::pcm::read::{Ending, PcmReader};
use super::pcm::write::{needs_packing, pack};
use crate::error::Result;
use crate::fail;
use crate::model::header::{Header, interleaved_spec, sample_count};
use crate::model::iq::{IqType, SampleType};
use crate::model::options::ReadOptions;
use crate::model::writer::{FileSize, Length, Trailer, WriteTarget, Writer};

pub(crate) const MAX_CHANNELS: u64 = 1 << 20;

/// The largest sidecar that is read. One of SigMF with this size has about 300,000 annotations.
pub const MAX_SIDECAR_BYTES: u64 = 64 << 20;

/// What has been stated of a run of samples.
pub(crate) struct HeaderlessSamples {
    /// The format, as a message names it.
    pub name: &'static str,
    /// What else could explain a size that does not fit, as the end of a sentence.
    pub doubt: &'static str,
    pub sample_type: SampleType,
    pub byte_order: ByteOrder,
    /// From 1 to [`MAX_CHANNELS`].
    pub channels: u64,
    /// The bytes of all samples; `None` for all that a pipe brings.
    pub size: Option<u64>,
}

impl HeaderlessSamples {
    /// The header of the samples, which must end with a whole frame.
    pub fn describe(&self, options: &ReadOptions) -> Result<Header> {
        let Self {
            sample_type,
            channels,
            doubt,
            ..
        } = *self;
        let stored = match sample_type.canonical() {
            SampleType::Plain(dtype) => StoredType::packed(dtype),
            SampleType::Iq(iq) => StoredType::packed(iq.part),
        };
        let frame_size = channels * stored_size(sample_type);

        let bytes = self.size.unwrap_or(0);
        let whole_bytes = bytes - bytes % frame_size;
        let mut note = None;
        if whole_bytes < bytes {
            let cut = format!(
                "{bytes} bytes are no whole number of frames of {channels} × {sample_type} \
                 ({frame_size} bytes){doubt}"
            );
            note = Some(options.keep_truncated(self.name, cut)?);
        }

        let spec = interleaved_spec(sample_type.dtype(), bytes / frame_size, channels as usize)?;
        let pcm = PcmReader {
            stored,
            byte_order: self.byte_order,
            offset: 0,
            size: self.size.and(Some(whole_bytes)),
            frame_size,
            ending: Ending::after_cut(note.as_ref()),
        };
        let mut header = match sample_type.canonical() {
            SampleType::Plain(_) => Header::new(spec, pcm),
            SampleType::Iq(iq) => Header::new(spec, IqReader { iq, parts: pcm }),
        };
        if let SampleType::Iq(iq) = sample_type {
            header.metadata.iq_type = Some(iq);
        }
        header.notes.extend(note);
        Ok(header)
    }

    /// For samples that a sidecar describes: refuses `options` that say otherwise.
    pub fn check_agrees(&self, options: &ReadOptions) -> Result<()> {
        let Some(given) = options.input_dtype else {
            if options.channels.is_some_and(|given| given != self.channels) {
                return self.contradiction("channels");
            }
            return Ok(());
        };
        if given.canonical() != self.sample_type.canonical() || self.byte_order == ByteOrder::Big {
            return self.contradiction("input_dtype");
        }
        if options.channels.unwrap_or(1) != self.channels {
            return self.contradiction("channels");
        }
        Ok(())
    }

    fn contradiction(&self, parameter: &str) -> Result<()> {
        fail!(
            Parameter,
            "`{parameter}` contradicts the {} recording, which has {} × {}: leave it out",
            self.name,
            self.channels,
            self.sample_type
        )
    }
}

/// The bytes that a file has for one sample.
fn stored_size(sample_type: SampleType) -> u64 {
    match sample_type {
        SampleType::Plain(dtype) => StoredType::packed(dtype).size(),
        SampleType::Iq(iq) => 2 * iq.part.size() as u64,
    }
}

/// Writes little-endian samples, as I/Q pairs if the metadata says so.
#[derive(Debug)]
pub(crate) struct HeaderlessWriter {
    dtype: Dtype,
    iq: Option<IqType>,
    size: u64,
    clipped: u64,
}

impl HeaderlessWriter {
    /// Two real channels may stand for I and Q.
    pub fn new(target: &WriteTarget<'_>) -> Self {
        let dtype = target.spec.dtype();
        let count = sample_count(target.spec) as u64;
        let mut writer = Self {
            dtype,
            iq: None,
            size: count * stored_size(SampleType::Plain(dtype)),
            clipped: 0,
        };

        if let Some(iq) = target.metadata.iq_type
            && (dtype == iq.dtype() || (dtype == iq.float() && target.channels == 2))
        {
            writer.iq = Some(iq);
            writer.size = writer.size / iq.float().size() as u64 * iq.part.size() as u64;
        }
        writer
    }

    fn integer_iq(&self) -> Option<IqType> {
        self.iq.filter(|iq| iq.is_integer())
    }
}

impl Writer for HeaderlessWriter {
    fn size(&self) -> FileSize {
        FileSize::Exact(self.size)
    }

    fn start(&mut self, _length: Length) -> Result<Vec<u8>> {
        Ok(Vec::new())
    }

    fn encode<'a>(&mut self, samples: &'a [u8], scratch: &'a mut Vec<u8>) -> Result<&'a [u8]> {
        let Some(iq) = self.integer_iq() else {
            return Ok(pack(self.dtype, samples, scratch));
        };
        self.clipped += to_integers(iq, samples, scratch)?;
        Ok(scratch)
    }

    fn is_verbatim(&self) -> bool {
        self.integer_iq().is_none() && !needs_packing(self.dtype)
    }

    fn iq_type(&self) -> Option<IqType> {
        self.iq
    }

    fn finish(self: Box<Self>) -> Result<Trailer> {
        Ok(Trailer {
            clipped: self.clipped,
            ..Trailer::default()
        })
    }
}
