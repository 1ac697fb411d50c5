//! Finds the format and the samples among a WAV file's chunks.

use polyrate_core::{Dtype, Rate};

use super::compressed::CompressedChunk;
use super::fmt_chunk::{Compression, EXTENSIBLE_SIZE, FmtChunk, WavEncoding};
use crate::error::Result;
use crate::fail;
use crate::model::header::{Header, interleaved_spec};
use crate::model::options::ReadOptions;
use crate::model::peek::Peek;
use crate::shared::binary::ByteOrder;
use crate::shared::iff::{CHUNK_HEADER, FIRST_CHUNK, MAX_CHUNKS, OUTER_SIZE_OFFSET};
use crate::shared::pcm::coding::{Coding, StoredType};
use crate::shared::pcm::describe::FrameCount;
use crate::shared::pcm::read::{Ending, PcmReader};

const NAME: &str = "WAV";

/// The largest size of 32 bits. In RF64 it says that the `ds64` chunk has the true one.
const FULL_SIZE: u64 = u32::MAX as u64;

/// A writer that cannot go back to fill in the size of the samples states one of these limits, or
/// takes off its header, or rounds to whole frames or to a power of two.
const SIZE_LIMITS: [u64; 4] = [1 << 31, 1 << 32, 1 << 63, u64::MAX];
/// The most that such a size lies from its limit. GStreamer's is `0x7fff_0000`.
const PLACEHOLDER_RANGE: u64 = 1 << 16;
/// What others state: SoX as it does for AIFF, and programs that think in round numbers.
const OTHER_PLACEHOLDERS: [u64; 6] = [
    0x3fff_ffff,
    0x7f00_0000,
    999_999_999,
    1_000_000_000,
    2_000_000_000,
    4_000_000_000,
];
/// From this size on, one that cannot be true is taken for a placeholder, and not for damage.
const LEAST_PLACEHOLDER: u64 = 1 << 27;

/// The bytes of samples that tell at which end of four bytes their 24 bits lie.
const PLACEMENT_PROBE_BYTES: u64 = 1 << 20;

/// The sizes that the file states, and where its samples begin.
struct StatedSizes {
    /// Of the whole file, less the first id and size.
    outer: u64,
    /// Of the samples.
    data: u64,
    data_offset: u64,
    /// The samples of each channel, if a `fact` chunk states them.
    length: Option<u64>,
}

impl StatedSizes {
    /// The bytes of the samples, or `None` for all that follow.
    fn known_size(&self, input: &mut dyn Peek, frame_size: u64) -> Result<Option<u64>> {
        let is_known = !self.is_unknown(input, frame_size)?;
        Ok(is_known.then_some(self.data))
    }

    /// Whether the size of the samples means "all that follows".
    fn is_unknown(&self, input: &mut dyn Peek, frame_size: u64) -> Result<bool> {
        if self.data == 0 {
            return Ok(!self.has_chunk_after_no_samples(input)?);
        }

        let present = input.left_after(self.data_offset);
        // A file may really have such a size, and then both of its sizes are right.
        let is_borne_out =
            input.total() == self.outer.checked_add(CHUNK_HEADER) && present >= Some(self.data);
        let has_wrapped = present.is_some_and(|present| self.has_wrapped(present));
        Ok(has_wrapped || (self.is_placeholder(frame_size) && !is_borne_out))
    }

    fn is_placeholder(&self, frame_size: u64) -> bool {
        let is_near = |&limit: &u64| self.data.abs_diff(limit) <= PLACEHOLDER_RANGE;
        // A true size is whole frames, and is less than that of the whole file.
        let is_impossible = !self.data.is_multiple_of(frame_size) || self.data == self.outer;

        SIZE_LIMITS.iter().any(is_near)
            || OTHER_PLACEHOLDERS.contains(&self.data)
            || (self.data >= LEAST_PLACEHOLDER && is_impossible)
    }

    /// Whether the writer went past 4 GiB and kept the low 32 bits of the size.
    fn has_wrapped(&self, present: u64) -> bool {
        const MOST_PADDING: u32 = 1;
        present >> 32 > self.data >> 32 && (present - self.data) as u32 <= MOST_PADDING
    }

    /// A file that is truly empty may have more chunks, which its outer size then covers.
    fn has_chunk_after_no_samples(&self, input: &mut dyn Peek) -> Result<bool> {
        let header = input.peek(self.data_offset, CHUNK_HEADER as usize)?;
        if header.len() < CHUNK_HEADER as usize {
            return Ok(false);
        }
        let (id, size) = header.split_at(4);
        let is_id = id
            .iter()
            .all(|&byte| byte.is_ascii_alphanumeric() || byte == b' ');
        Ok(is_id && self.data_offset + ByteOrder::Little.read(size) <= self.outer)
    }
}

/// Walks the chunks until it has seen the format and the start of the samples.
fn find_chunks(input: &mut dyn Peek, order: ByteOrder) -> Result<(FmtChunk, StatedSizes)> {
    let mut outer = order.read(&input.peek(OUTER_SIZE_OFFSET, 4)?);
    let mut long_data_size = None;
    let mut fmt = None;
    let mut length = None;
    let mut data_chunk = None;
    let mut offset = FIRST_CHUNK;

    for _ in 0..MAX_CHUNKS {
        let header = input.peek(offset, CHUNK_HEADER as usize)?;
        let Ok(header) = <[u8; CHUNK_HEADER as usize]>::try_from(&*header) else {
            let missing = if fmt.is_none() { "fmt " } else { "data" };
            fail!(
                Input,
                "the WAV file is truncated or damaged: it ends before its `{missing}` chunk"
            );
        };
        let (id, size) = header.split_at(4);
        let mut size = order.read(size);
        offset += CHUNK_HEADER;

        match id {
            // RF64 has both sizes here, in eight bytes each (EBU Tech 3306).
            b"ds64" => {
                if let Some((first, second)) = input.peek(offset, 16)?.split_at_checked(8) {
                    outer = ByteOrder::Little.read(first);
                    long_data_size = Some(ByteOrder::Little.read(second));
                }
            }
            b"fmt " => {
                let bytes = input.peek(offset, EXTENSIBLE_SIZE.min(size as usize))?;
                fmt = Some(FmtChunk::parse(&bytes, order)?);
            }
            b"fact" => length = Some(order.read(&input.peek(offset, 4)?)),
            b"data" => {
                if size == FULL_SIZE {
                    size = long_data_size.unwrap_or(size);
                }
                data_chunk = Some((offset, size));
            }
            _ => {}
        }

        if let Some((data_offset, data)) = data_chunk
            && let Some(fmt) = fmt
        {
            let sizes = StatedSizes {
                outer,
                data,
                data_offset,
                length,
            };
            return Ok((fmt, sizes));
        }
        offset = next_chunk(input, offset, size)?;
    }
    fail!(
        Limit,
        "the WAV file is past the limit of {MAX_CHUNKS} chunks before its samples: it is probably \
         damaged"
    )
}

/// Where the chunk begins that follows `size` bytes of content at `offset`.
fn next_chunk(input: &mut dyn Peek, offset: u64, size: u64) -> Result<u64> {
    // Past any file's end, but with room for more sums.
    let end = offset.saturating_add(size).min(u64::MAX / 2);
    if size.is_multiple_of(2) {
        return Ok(end);
    }

    // A byte of padding should follow, but some writers forget it.
    match &*input.peek(end, 4)? {
        b"fmt " | b"data" | b"fact" | b"LIST" | b"JUNK" => Ok(end),
        _ => Ok(end + 1),
    }
}

/// The samples of each channel, which must all be there; `None` for all that a pipe still brings.
fn count_frames(
    input: &mut dyn Peek,
    sizes: &StatedSizes,
    frame_size: u64,
    options: &ReadOptions,
) -> Result<Option<FrameCount>> {
    let stated = sizes.known_size(input, frame_size)?;
    // A pipe is taken at its word for now.
    let Some(present) = input.left_after(sizes.data_offset).or(stated) else {
        return Ok(None);
    };
    FrameCount::find(NAME, stated, present, frame_size, options).map(Some)
}

/// Whether 24-bit `samples` lie at the low end of their four bytes, as ALSA records them: the
/// lowest byte is in use, and the highest only repeats the sign or is zero.
fn lie_at_the_low_end(samples: &[u8]) -> bool {
    let (words, _) = samples.as_chunks::<4>();
    words.iter().any(|word| word[0] != 0) && words.iter().all(|word| matches!(word[3], 0 | 0xff))
}

fn read_compressed(
    input: &mut dyn Peek,
    fmt: &FmtChunk,
    sizes: &StatedSizes,
    compression: Compression,
    options: &ReadOptions,
) -> Result<Header> {
    let chunk = CompressedChunk {
        name: NAME,
        fmt,
        compression,
        offset: sizes.data_offset,
        size: sizes.known_size(input, 1)?,
        stated_length: sizes.length,
    };
    match input.whole() {
        Some(data) => chunk.describe(data, options),
        None => fail!(
            Limit,
            "compressed sound cannot flow through a pipe: pass a file"
        ),
    }
}

pub(super) fn read_header(input: &mut dyn Peek, options: &ReadOptions) -> Result<Header> {
    let byte_order = match &*input.peek(0, 4)? {
        b"RIFX" => ByteOrder::Big,
        _ => ByteOrder::Little,
    };
    let (fmt, sizes) = find_chunks(input, byte_order)?;
    let mut stored = match fmt.encoding {
        WavEncoding::Plain(stored) => stored,
        WavEncoding::Compressed(compression) => {
            return read_compressed(input, &fmt, &sizes, compression, options);
        }
    };

    let frame_size = fmt.channels as u64 * stored.size();
    let count = count_frames(input, &sizes, frame_size, options)?;
    let length = count.as_ref().map(|count| count.length);
    let size = length.map(|length| length * frame_size);

    if fmt.has_unplaced_24_bits {
        let probed = size.unwrap_or(u64::MAX).min(PLACEMENT_PROBE_BYTES);
        if lie_at_the_low_end(&input.peek(sizes.data_offset, probed as usize)?) {
            stored = StoredType::coded(Dtype::Int24, Coding::Low24);
        }
    }

    let spec = interleaved_spec(stored.dtype, length.unwrap_or(0), fmt.channels)?
        .with_rate(Rate::hz(fmt.hertz)?)
        .with_audio(true);
    let reader = PcmReader {
        stored,
        byte_order,
        offset: sizes.data_offset,
        size,
        frame_size,
        ending: Ending::Chunks,
    };

    let mut header = Header::new(spec, reader);
    fmt.store_extension(&mut header.metadata);
    header.notes.extend(count.and_then(|count| count.note));
    Ok(header)
}
