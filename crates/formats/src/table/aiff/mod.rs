//! AIFF and AIFF-C: big-endian chunks, one of which holds plain samples.
//!
//! It is read here, as WAV is, because files that were written to a pipe state no sizes, and
//! general decoders refuse them.

use std::ops::Range;

use polyrate_core::{Dtype, Rate};
use polyrate_storage::Data;

use super::wav;
use crate::error::{Result, shown};
use crate::fail;
use crate::model::entry::{FormatEntry, FormatProbe, Reading, Selection};
use crate::model::header::{Header, interleaved_spec};
use crate::model::options::ReadOptions;
use crate::shared::binary::ByteOrder::{self, Big, Little};
use crate::shared::binary::has_at;
use crate::shared::iff::{
    CHUNK_HEADER, FIRST_CHUNK, FORM_TYPE_OFFSET, MAX_CHUNKS, OUTER_SIZE_OFFSET,
};
use crate::shared::pcm::coding::StoredType;
use crate::shared::pcm::float::from_extended;
use crate::shared::pcm::read::{Ending, PcmReader};

pub(super) static ENTRY: FormatEntry = FormatEntry {
    name: "aiff",
    title: "AIFF",
    description: "AIFF",
    extensions: &["aiff", "aif", "aifc"],
    read_only_extensions: &[],
    media_types: &["audio/aiff"],
    probe: FormatProbe {
        signature: Some(has_signature),
        ..FormatProbe::NONE
    },
    selection: Selection::Audio,
    parameters: &[],
    reading: Reading::AnyOrder(read_header),
    writing: None,
    default_output: Some(&wav::ENTRY),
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

/// The samples of each channel, which must all be there.
fn find_length(data: Data<'_>, chunks: &Chunks, frame_size: u64) -> Result<u64> {
    let outer_size = Big.read(&data.read_at(OUTER_SIZE_OFFSET, 4)?);
    let stated_size = chunks.samples.end - chunks.samples.start;
    let present = data.size().saturating_sub(chunks.samples.start);

    let is_from_ffmpeg_pipe = outer_size == 0;
    let is_from_sox_pipe = stated_size == SOX_UNKNOWN_SIZE / frame_size * frame_size
        && CHUNK_HEADER + outer_size != data.size();

    if is_from_ffmpeg_pipe || is_from_sox_pipe {
        if Ending::Chunks.allows(present, frame_size) {
            return Ok(present / frame_size);
        }
    } else {
        let frame_count = Big.read(&chunks.common[FRAME_COUNT]);
        let length = frame_count.min(stated_size / frame_size);
        if present >= length * frame_size {
            return Ok(length);
        }
    }
    fail!(
        Input,
        "the AIFF file is truncated: it ends after {present} bytes of samples. Get the whole file"
    )
}

fn read_header(data: Data<'_>, _options: &ReadOptions) -> Result<Header> {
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
    let hertz = from_extended(&rate_bytes);
    // By way of its shortest decimal, so that a rate such as 22254.54 is read exactly.
    let rate = match hertz.to_string().parse::<Rate>() {
        Ok(rate) if channels > 0 => rate,
        _ => fail!(
            Input,
            "the AIFF header is damaged: it says {channels} channels at {hertz:e} Hz"
        ),
    };

    let frame_size = channels * stored.size();
    let length = find_length(data, &chunks, frame_size)?;
    let spec = interleaved_spec(stored.dtype, length, channels as usize)?
        .with_rate(rate)
        .with_audio(true);
    let reader = PcmReader {
        stored,
        byte_order: byte_order(compression),
        offset: chunks.samples.start,
        size: Some(length * frame_size),
        frame_size,
        ending: Ending::Chunks,
    };
    Ok(Header::new(spec, reader))
}
