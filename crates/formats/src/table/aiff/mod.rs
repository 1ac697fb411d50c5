//! AIFF and AIFF-C: big-endian chunks, one of which holds plain samples.
//!
//! It is read here, as WAV is, because files that were written to a pipe state no sizes, and
//! general decoders refuse them.

use std::ops::Range;

use polyrate_core::Dtype;
use polyrate_storage::Data;

use super::wav;
use crate::error::{Result, shown};
use crate::fail;
use crate::model::entry::{FormatEntry, FormatProbe, Reading};
use crate::model::header::Header;
use crate::model::options::ReadOptions;
use crate::shared::binary::ByteOrder::{self, Big, Little};
use crate::shared::binary::has_at;
use crate::shared::iff::{
    CHUNK_HEADER, FIRST_CHUNK, FORM_TYPE_OFFSET, MAX_CHUNKS, OUTER_SIZE_OFFSET,
};
use crate::shared::pcm::coding::StoredType;
use crate::shared::pcm::describe::PcmSound;
use crate::shared::pcm::float::from_extended;

pub(super) static ENTRY: FormatEntry = FormatEntry {
    name: "aiff",
    title: "AIFF",
    description: "AIFF",
    extensions: &["aiff", "aif", "aifc"],
    media_types: &["audio/aiff"],
    probe: FormatProbe {
        signature: Some(has_signature),
        ..FormatProbe::NONE
    },
    ..wav::answered_as_wav(Reading::AnyOrder(read_header))
};

// The fields of the `COMM` chunk. Only AIFF-C has the last.
const CHANNELS: Range<usize> = 0..2;
const FRAME_COUNT: Range<usize> = 2..6;
const BITS: Range<usize> = 6..8;
const RATE: Range<usize> = 8..18;
const COMPRESSION: Range<usize> = 18..22;

/// The `SSND` chunk begins with the count of bytes to skip, and a block size.
const SOUND_HEADER: u64 = 8;

/// To a pipe, SoX states as many frames as fit this size.
const SOX_UNKNOWN_SIZE: u64 = 0x7f00_0000;

fn has_signature(start: &[u8]) -> bool {
    start.starts_with(b"FORM")
        && (has_at(start, FORM_TYPE_OFFSET, b"AIFF") || has_at(start, FORM_TYPE_OFFSET, b"AIFC"))
}

/// The two chunks that matter.
struct Chunks {
    /// The start of the `COMM` chunk: at least up to its rate.
    common: Vec<u8>,
    /// Where the samples lie, by the size that the `SSND` chunk states.
    samples: Range<u64>,
}

fn find_chunks(data: Data<'_>) -> Result<Chunks> {
    let mut common = None;
    let mut samples = None;
    let mut offset = FIRST_CHUNK;

    for _ in 0..MAX_CHUNKS {
        let chunk = data.read_at(offset, CHUNK_HEADER as usize + COMPRESSION.end)?;
        let Some((header, body)) = chunk.split_at_checked(CHUNK_HEADER as usize) else {
            break;
        };
        let (id, size) = header.split_at(4);
        let size = Big.read(size);
        offset += CHUNK_HEADER;

        if id == b"COMM" {
            let fields = &body[..body.len().min(size as usize)];
            if fields.len() >= RATE.end {
                common = Some(fields.to_vec());
            }
        } else if id == b"SSND" && body.len() as u64 >= SOUND_HEADER {
            let skipped = SOUND_HEADER + Big.read(&body[..4]);
            samples = Some(offset + skipped..offset + size.max(skipped));
        }

        if let Some(samples) = samples.clone()
            && let Some(common) = common
        {
            return Ok(Chunks { common, samples });
        }
        offset += size.next_multiple_of(2);
    }
    fail!(
        Input,
        "the AIFF file is truncated or damaged: it ends before its format and its samples"
    )
}

/// The samples that a compression's name and a depth stand for.
fn stored_type(compression: &[u8], bits: u64) -> Result<StoredType> {
    let dtype = match (&compression.to_ascii_lowercase()[..], bits.div_ceil(8)) {
        (b"none" | b"twos" | b"sowt", 1) => Dtype::Int8,
        (b"none" | b"twos" | b"sowt", 2) => Dtype::Int16,
        (b"none" | b"twos" | b"sowt", 3) | (b"in24" | b"42ni" | b"42n1", _) => Dtype::Int24,
        (b"none" | b"twos" | b"sowt", 4) | (b"in32" | b"23ni", _) => Dtype::Int32,
        (b"raw ", 1) => Dtype::Uint8,
        (b"fl32", _) => Dtype::Float32,
        (b"fl64", _) => Dtype::Float64,
        (b"ulaw", _) => return Ok(StoredType::MU_LAW),
        (b"alaw", _) => return Ok(StoredType::A_LAW),
        _ => fail!(
            Unsupported,
            "the AIFF file holds {} of {bits} bits, which is not read: convert it, as with \
             `ffmpeg -i FILE out.wav`",
            shown(compression)
        ),
    };
    Ok(StoredType::packed(dtype))
}

/// A compression's name is spelt backwards where its samples are little-endian.
fn byte_order(compression: &[u8]) -> ByteOrder {
    match compression {
        b"sowt" | b"23ni" | b"42ni" | b"42n1" => Little,
        _ => Big,
    }
}

/// The bytes of the samples, or `None` for all that follow.
fn stated_size(data: Data<'_>, chunks: &Chunks, frame_size: u64) -> Result<Option<u64>> {
    let outer_size = Big.read(&data.read_at(OUTER_SIZE_OFFSET, 4)?);
    let chunk_size = chunks.samples.end - chunks.samples.start;

    let is_from_ffmpeg_pipe = outer_size == 0;
    let is_from_sox_pipe = chunk_size == SOX_UNKNOWN_SIZE / frame_size * frame_size
        && CHUNK_HEADER + outer_size != data.size();
    if is_from_ffmpeg_pipe || is_from_sox_pipe {
        return Ok(None);
    }

    let frame_count = Big.read(&chunks.common[FRAME_COUNT]);
    Ok(Some(chunk_size.min(frame_count * frame_size)))
}

fn read_header(data: Data<'_>, options: &ReadOptions) -> Result<Header> {
    let chunks = find_chunks(data)?;
    let common = &chunks.common;

    let is_aifc = *data.read_at(FORM_TYPE_OFFSET as u64, 4)? == *b"AIFC";
    let compression = match common.get(COMPRESSION) {
        Some(name) if is_aifc => name,
        _ => b"NONE",
    };
    let stored = stored_type(compression, Big.read(&common[BITS]))?;

    let channels = Big.read(&common[CHANNELS]);
    let mut rate_bytes = common[RATE].to_vec();
    rate_bytes.reverse();

    let sound = PcmSound {
        name: "AIFF",
        stored,
        byte_order: byte_order(compression),
        channels,
        hertz: from_extended(&rate_bytes),
        offset: chunks.samples.start,
        // No channels at all are refused with the rate.
        size: stated_size(data, &chunks, channels.max(1) * stored.size())?,
    };
    sound.describe(data, options)
}
