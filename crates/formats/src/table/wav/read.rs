//! Finds the format and the samples among a WAV file's chunks.

use polyrate_core::{Dtype, Rate};

use super::fmt_chunk::{EXTENSIBLE_SIZE, FmtChunk};
use crate::error::Result;
use crate::fail;
use crate::model::header::{Header, interleaved_spec};
use crate::model::peek::Peek;
use crate::shared::binary::ByteOrder;
use crate::shared::iff::{CHUNK_HEADER, FIRST_CHUNK, MAX_CHUNKS, OUTER_SIZE_OFFSET};
use crate::shared::pcm::coding::{Coding, StoredType};
use crate::shared::pcm::read::{Ending, PcmReader};

/// The largest size of 32 bits. In RF64 it says that the `ds64` chunk has the true one.
const FULL_SIZE: u64 = u32::MAX as u64;

/// What SoX states as the size of the samples in a pipe, perhaps rounded down to whole frames.
const SOX_PLACEHOLDER: u64 = 0x7fff_f000;

/// What writers state as the size of the samples when they cannot go back to fill it in.
const PLACEHOLDERS: [u64; 7] = [
    0x7fff_0000,
    SOX_PLACEHOLDER,
    0x7fff_ffff,
    0x8000_0000,
    FULL_SIZE,
    i64::MAX as u64,
    u64::MAX,
];

/// The bytes of samples that tell at which end of four bytes their 24 bits lie.
const PLACEMENT_PROBE_BYTES: u64 = 1 << 20;

/// The sizes that the file states, and where its samples begin.
struct StatedSizes {
    /// Of the whole file, less the first id and size.
    outer: u64,
    /// Of the samples.
    data: u64,
    data_offset: u64,
}

impl StatedSizes {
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
        let fills_a_full_file = self.outer == FULL_SIZE
            && self.data.checked_add(self.data_offset) == Some(FULL_SIZE + CHUNK_HEADER);
        PLACEHOLDERS.contains(&self.data)
            || self.data == SOX_PLACEHOLDER / frame_size * frame_size
            || fills_a_full_file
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
fn find_length(input: &mut dyn Peek, sizes: &StatedSizes, frame_size: u64) -> Result<Option<u64>> {
    let present = input.left_after(sizes.data_offset);

    if sizes.is_unknown(input, frame_size)? {
        let Some(present) = present else {
            return Ok(None);
        };
        if !Ending::Chunks.allows(present, frame_size) {
            fail!(
                Input,
                "the WAV file is truncated: its {present} bytes of samples end within a frame of \
                 {frame_size}"
            );
        }
        return Ok(Some(present / frame_size));
    }

    let length = sizes.data / frame_size;
    if let Some(present) = present
        && present < length * frame_size
    {
        fail!(
            Input,
            "the WAV file is truncated: its header promises {} bytes of samples, but there are \
             {present}. Get the whole file, or keep what is there with `ffmpeg -i in.wav out.wav`",
            sizes.data
        );
    }
    Ok(Some(length))
}

/// Whether 24-bit `samples` lie at the low end of their four bytes, as ALSA records them: the
/// lowest byte is in use, and the highest only repeats the sign or is zero.
fn lie_at_the_low_end(samples: &[u8]) -> bool {
    let (words, _) = samples.as_chunks::<4>();
    words.iter().any(|word| word[0] != 0) && words.iter().all(|word| matches!(word[3], 0 | 0xff))
}

pub(super) fn read_header(input: &mut dyn Peek) -> Result<Header> {
    let byte_order = match &*input.peek(0, 4)? {
        b"RIFX" => ByteOrder::Big,
        _ => ByteOrder::Little,
    };
    let (fmt, sizes) = find_chunks(input, byte_order)?;
    let frame_size = fmt.channels as u64 * fmt.stored.size();
    let length = find_length(input, &sizes, frame_size)?;
    let size = length.map(|length| length * frame_size);

    let mut stored = fmt.stored;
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
    if let Some(extension) = fmt.extension {
        header.metadata.speaker_mask = Some(extension.speaker_mask);
        header.metadata.attach(extension.guid_rest);
    }
    Ok(header)
}
