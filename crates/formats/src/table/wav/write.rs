//! Writes the plainest WAV that holds the signal, and RF64 (EBU Tech 3306) past 4 GiB.

use polyrate_core::Dtype;

use super::fmt_chunk::{EXTENSIBLE, Extension, FLOAT, GuidRest, PCM};
use crate::error::Result;
use crate::fail;
use crate::model::writer::{FileSize, Length, Trailer, WriteTarget, Writer};
use crate::shared::iff::CHUNK_HEADER;
use crate::shared::pcm::coding::StoredType;
use crate::shared::pcm::write::{needs_packing, pack};

/// The content of a `ds64` chunk: three sizes of eight bytes, and the count of an empty table.
const DS64_SIZE: usize = 28;

/// The bytes that the extensible `fmt ` chunk has after the field that states this number.
const EXTENSION_SIZE: u16 = 22;

#[derive(Debug)]
struct WavWriter {
    dtype: Dtype,
    channels: u16,
    hertz: u32,
    /// The bytes of one sample.
    width: u16,
    extension: Option<Extension>,
    /// The samples of each channel that are expected.
    length: u64,
    /// Whether `length` is the true one. If not, the head has the same size for every length, so
    /// that it can be replaced at the end.
    length_kind: Length,
    /// The bytes of samples so far.
    written: u64,
}

pub(super) fn create_writer(target: &WriteTarget<'_>) -> Result<Box<dyn Writer>> {
    let dtype = target.spec.dtype();
    let width = StoredType::packed(dtype).size() as u16;

    // The size of a frame has 16 bits.
    let max_channels = u16::MAX / width;
    let channels = target.channels;
    if !(1..=max_channels.into()).contains(&channels) {
        fail!(
            Parameter,
            "WAV holds from 1 to {max_channels} channels of {dtype}, not {channels}: check `axis`, \
             or set `format` to npy"
        );
    }

    // More than two channels need the extensible chunk, even if no speaker is known. Mono and
    // stereo of up to 16 bits never get it, as simple readers such as Python's `wave` refuse it.
    let metadata = target.metadata;
    let is_simple = channels <= 2 && width <= 2;
    let mut extension = None;
    if !is_simple && (metadata.speaker_mask.is_some() || channels > 2) {
        extension = Some(Extension {
            speaker_mask: metadata.speaker_mask.unwrap_or(0),
            guid_rest: *metadata.detail().unwrap_or(&GuidRest::PLAIN),
        });
    }

    Ok(Box::new(WavWriter {
        dtype,
        channels: channels as u16,
        hertz: target.whole_rate()?,
        width,
        extension,
        length: target.length,
        length_kind: Length::Known,
        written: 0,
    }))
}

fn chunk(id: &[u8; 4], content: &[u8]) -> Vec<u8> {
    [id, &(content.len() as u32).to_le_bytes(), content].concat()
}

/// A size field of 32 bits. One that is unknown or too large has all bits set.
fn size_field(size: Option<u64>) -> [u8; 4] {
    let fitting = size.and_then(|size| u32::try_from(size).ok());
    fitting.unwrap_or(u32::MAX).to_le_bytes()
}

/// A whole head, where `chunks` are those before the samples' own.
fn assemble_head(id: &[u8; 4], outer: Option<u64>, chunks: &[u8], data: Option<u64>) -> Vec<u8> {
    let mut head = id.to_vec();
    head.extend(size_field(outer));
    head.extend(b"WAVE");
    head.extend(chunks);
    head.extend(b"data");
    head.extend(size_field(data));
    head
}

/// The size that a file states of itself, if it has `chunks` and then `data` bytes of samples.
fn outer_size(chunks: &[u8], data: u64) -> u64 {
    (b"WAVE".len() + chunks.len()) as u64 + CHUNK_HEADER + data.next_multiple_of(2)
}

impl WavWriter {
    fn frame_size(&self) -> u16 {
        self.channels * self.width
    }

    fn fmt_chunk(&self) -> Vec<u8> {
        let sample_tag = if self.dtype.is_integer() { PCM } else { FLOAT };
        let tag = match self.extension {
            Some(_) => EXTENSIBLE,
            None => sample_tag,
        };
        let bytes_per_second = self.hertz.saturating_mul(self.frame_size().into());
        let bits = 8 * self.width;

        let mut content = Vec::new();
        content.extend(tag.to_le_bytes());
        content.extend(self.channels.to_le_bytes());
        content.extend(self.hertz.to_le_bytes());
        content.extend(bytes_per_second.to_le_bytes());
        content.extend(self.frame_size().to_le_bytes());
        content.extend(bits.to_le_bytes());

        if let Some(extension) = self.extension {
            content.extend(EXTENSION_SIZE.to_le_bytes());
            content.extend(bits.to_le_bytes());
            content.extend(extension.speaker_mask.to_le_bytes());
            content.extend(sample_tag.to_le_bytes());
            content.extend(extension.guid_rest.0);
        } else if sample_tag != PCM {
            // Every format but PCM must state the size of its extension.
            content.extend(0u16.to_le_bytes());
        }
        chunk(b"fmt ", &content)
    }

    /// The bytes before `length` samples of each channel; `None` marks the length as unknown.
    fn head(&self, length: Option<u64>) -> Vec<u8> {
        let mut chunks = self.fmt_chunk();
        if !self.dtype.is_integer() {
            // Every format but PCM must state its length too.
            chunks.extend(chunk(b"fact", &size_field(length)));
        }
        let after_ds64_room = [&chunk(b"JUNK", &[0; DS64_SIZE])[..], &chunks].concat();

        let Some(length) = length else {
            return assemble_head(b"RIFF", None, &after_ds64_room, None);
        };
        let data = length * u64::from(self.frame_size());

        let long_outer = outer_size(&after_ds64_room, data);
        if long_outer >= u32::MAX.into() {
            let mut sizes = [long_outer, data, length].map(u64::to_le_bytes).concat();
            sizes.resize(DS64_SIZE, 0);
            let after_ds64 = [chunk(b"ds64", &sizes), chunks].concat();
            return assemble_head(b"RF64", None, &after_ds64, None);
        }

        let chunks = match self.length_kind {
            Length::Known => chunks,
            Length::Unknown => after_ds64_room,
        };
        let outer = outer_size(&chunks, data);
        assemble_head(b"RIFF", Some(outer), &chunks, Some(data))
    }
}

impl Writer for WavWriter {
    fn size(&self) -> FileSize {
        let head = self.head(Some(self.length));
        let data = self.length * u64::from(self.frame_size());
        FileSize::Exact(head.len() as u64 + data.next_multiple_of(2))
    }

    fn start(&mut self, length: Length) -> Result<Vec<u8>> {
        self.length_kind = length;
        Ok(match length {
            Length::Known => self.head(Some(self.length)),
            Length::Unknown => self.head(None),
        })
    }

    fn encode<'a>(&mut self, samples: &'a [u8], scratch: &'a mut Vec<u8>) -> Result<&'a [u8]> {
        let bytes = pack(self.dtype, samples, scratch);
        self.written += bytes.len() as u64;
        Ok(bytes)
    }

    fn is_verbatim(&self) -> bool {
        !needs_packing(self.dtype)
    }

    fn finish(self: Box<Self>) -> Result<Trailer> {
        let padding = vec![0; (self.written % 2) as usize];
        let final_head = match self.length_kind {
            Length::Known => None,
            Length::Unknown => Some(self.head(Some(self.written / u64::from(self.frame_size())))),
        };
        Ok(Trailer {
            tail: padding,
            final_head,
            ..Trailer::default()
        })
    }
}
