//! Sony's Wave64: WAV's chunks, with a GUID for each id and sizes of eight bytes.
//!
//! A GUID begins with the four letters of WAV's id. A size counts the chunk's header too, and each
//! chunk begins at a multiple of eight.

use polyrate_storage::Data;

use super::compressed::CompressedChunk;
use super::fmt_chunk::{EXTENSIBLE_SIZE, FmtChunk, WavEncoding};
use crate::error::Result;
use crate::model::header::Header;
use crate::model::options::ReadOptions;
use crate::shared::binary::ByteOrder::Little;
use crate::shared::iff::MAX_CHUNKS;
use crate::shared::pcm::describe::PcmSound;
use crate::shared::refusal::{cut_before_samples, damaged};

const NAME: &str = "Wave64";

/// How the GUID of the whole file begins.
pub(super) const MAGIC: &[u8] = b"riff\x2e\x91\xcf\x11\xa5\xd6";

const GUID_BYTES: usize = 16;
const CHUNK_HEADER_BYTES: usize = GUID_BYTES + 8;
/// The file's own header is followed by one more GUID.
const FIRST_CHUNK: u64 = (CHUNK_HEADER_BYTES + GUID_BYTES) as u64;
const ALIGNMENT: u64 = 8;
/// No file is this large: writers to a pipe state sizes near 2⁶³ or 2⁶⁴.
const LEAST_PLACEHOLDER: u64 = 1 << 62;

pub(super) fn read_header(data: Data<'_>, options: &ReadOptions) -> Result<Header> {
    let mut fmt = None;
    let mut stated_length = None;
    let mut offset = FIRST_CHUNK;

    for _ in 0..MAX_CHUNKS {
        let header = data.read_at(offset, CHUNK_HEADER_BYTES)?;
        if header.len() < CHUNK_HEADER_BYTES {
            return Err(cut_before_samples(NAME));
        }
        let size = Little.read(&header[GUID_BYTES..]);
        let body_size = size.saturating_sub(CHUNK_HEADER_BYTES as u64);
        offset += CHUNK_HEADER_BYTES as u64;
        let body = data.part(offset, body_size);

        match &header[..4] {
            b"fmt " => fmt = Some(FmtChunk::parse(&body.read_at(0, EXTENSIBLE_SIZE)?, Little)?),
            b"fact" => stated_length = Some(Little.read(&body.read_at(0, 8)?)),
            b"data" => {
                let fmt = fmt.ok_or_else(|| damaged(NAME, "its samples precede their format"))?;
                let size = (1..LEAST_PLACEHOLDER)
                    .contains(&body_size)
                    .then_some(body_size);
                let samples = SampleChunk {
                    offset,
                    size,
                    stated_length,
                };
                return samples.describe(&fmt, data, options);
            }
            _ => {}
        }
        offset = (offset + body.size()).next_multiple_of(ALIGNMENT);
    }
    Err(damaged(NAME, "its samples are not found"))
}

/// The `data` chunk.
struct SampleChunk {
    offset: u64,
    /// `None` for all that follows.
    size: Option<u64>,
    /// The samples of each channel, if a `fact` chunk states them.
    stated_length: Option<u64>,
}

impl SampleChunk {
    fn describe(&self, fmt: &FmtChunk, data: Data<'_>, options: &ReadOptions) -> Result<Header> {
        let stored = match fmt.encoding {
            WavEncoding::Plain(stored) => stored,
            WavEncoding::Compressed(compression) => {
                let chunk = CompressedChunk {
                    name: NAME,
                    fmt,
                    compression,
                    offset: self.offset,
                    size: self.size,
                    stated_length: self.stated_length,
                };
                return chunk.describe(data, options);
            }
        };

        let sound = PcmSound {
            name: NAME,
            stored,
            byte_order: Little,
            channels: fmt.channels as u64,
            hertz: fmt.hertz as f64,
            offset: self.offset,
            size: self.size,
        };
        let mut header = sound.describe(data, options)?;
        fmt.store_extension(&mut header.metadata);
        Ok(header)
    }
}
