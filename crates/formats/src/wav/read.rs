//! Finds the format and the samples among a WAV file's chunks.

use polyrate_core::{Dtype, Rate};

use super::{EXTENSIBLE, FLOAT, PCM, Speakers};
use crate::data::Peek;
use crate::header::{Body, frames};
use crate::pcm::{Coding, Ending, MAX_CHUNKS, Stored, is_whole, number};
use crate::{Format, Header, Result, fail};

/// The `fmt ` chunk.
struct Fmt {
    dtype: Dtype,
    coding: Coding,
    channels: usize,
    rate: u64,
    /// Whether it says 24 bits in four bytes, without saying at which end.
    loose: bool,
    speakers: Option<Speakers>,
}

impl Fmt {
    fn parse(bytes: &[u8], big_endian: bool) -> Result<Self> {
        let field = |at: usize, width: usize| number(&bytes[at..at + width], big_endian);
        if bytes.len() < 16 || (field(0, 2) == u64::from(EXTENSIBLE) && bytes.len() < 40) {
            fail!(
                Input,
                "the WAV file is truncated or damaged: its `fmt ` chunk has only {} bytes",
                bytes.len()
            );
        }
        let (mut tag, channels, rate) = (field(0, 2) as u16, field(2, 2), field(4, 4));
        let (frame, bits) = (field(12, 2), field(14, 2));
        if channels == 0 || rate == 0 {
            fail!(
                Input,
                "the WAV header is damaged: it says {channels} channels at {rate} Hz"
            );
        }
        let mut speakers = None;
        if tag == EXTENSIBLE {
            let plain = Speakers::new(field(20, 4) as u32);
            // RIFX writers do not agree on whether the tag is two bytes of the GUID or four.
            tag = if field(24, 2) == 0 {
                field(24, 4)
            } else {
                field(24, 2)
            } as u16;
            let family = if big_endian {
                plain.family
            } else {
                std::array::from_fn(|i| bytes[26 + i])
            };
            speakers = Some(Speakers { family, ..plain });
        }
        // Odd depths fill their bytes from the top, so the frame's size decides where it is sound.
        let least = bits.div_ceil(8);
        let sound =
            frame.is_multiple_of(channels) && (least..=2 * least).contains(&(frame / channels));
        let width = if sound && least > 2 {
            frame / channels
        } else {
            least
        };
        let (dtype, coding) = match (tag, width) {
            (PCM, 1) => (Dtype::Uint8, Coding::Plain),
            (PCM, 2) => (Dtype::Int16, Coding::Plain),
            (PCM, 3) => (Dtype::Int24, Coding::Packed24),
            (PCM, 4) => (Dtype::Int32, Coding::Plain),
            (PCM, 8) => (Dtype::Int64, Coding::Plain),
            (FLOAT, 4) => (Dtype::Float32, Coding::Plain),
            (FLOAT, 8) => (Dtype::Float64, Coding::Plain),
            (6, 1) => (Dtype::Int16, Coding::ALaw),
            (7, 1) => (Dtype::Int16, Coding::MuLaw),
            _ => {
                let name = match tag {
                    2 | 0x11 => "ADPCM",
                    0x31 => "GSM",
                    0x50 | 0x55 => "MPEG audio",
                    _ => "an encoding",
                };
                fail!(
                    Unsupported,
                    "the WAV file holds {name} (format {tag:#06x}, {bits} bits) that is not read: convert it to \
                     PCM or float, as with `ffmpeg -i in.wav out.wav`"
                )
            }
        };
        let loose = dtype == Dtype::Int32 && bits == 24 && speakers.is_none() && !big_endian;
        Ok(Self {
            dtype,
            coding,
            channels: channels as usize,
            rate,
            loose,
            speakers,
        })
    }
}

/// The sizes that the file states, and where its samples begin.
struct Sizes {
    riff: u64,
    data: u64,
    offset: u64,
}

impl Sizes {
    /// Whether the data size is one that a writer leaves when it cannot go back to fill it in.
    fn is_unknown(&self, input: &mut impl Peek, frame: u64) -> Result<bool> {
        let left = input.total().map(|total| total.saturating_sub(self.offset));
        if self.data == 0 {
            // An empty file may have more chunks, which the outer size then covers.
            let next = input.peek(self.offset, 8)?;
            let named = next.len() == 8
                && next[..4]
                    .iter()
                    .all(|byte| byte.is_ascii_alphanumeric() || *byte == b' ');
            return Ok(!named || number(&next[4..], false) + self.offset > self.riff);
        }
        let marker = matches!(
            self.data,
            0x7fff_0000 | 0x7fff_ffff | 0x8000_0000 | 0xffff_ffff | u64::MAX
        ) || self.data == 0x7fff_f000 / frame * frame
            || self.data == 0x7fff_f000
            || self.data == i64::MAX as u64
            || self.riff == 0xffff_ffff
                && self.data.checked_add(self.offset) == Some(self.riff + 8);
        let borne_out = input.total() == self.riff.checked_add(8) && left >= Some(self.data);
        let wrapped =
            left.is_some_and(|left| left >> 32 > self.data >> 32 && (left - self.data) as u32 <= 1);
        Ok(wrapped || (marker && !borne_out))
    }
}

/// Walks the chunks until it has seen the format and the start of the samples.
fn walk(input: &mut impl Peek, big_endian: bool) -> Result<(Fmt, Sizes)> {
    let mut riff = number(&input.peek(4, 4)?, big_endian);
    let (mut fmt, mut data, mut long_size) = (None, None, None);
    let mut at = 12u64;
    for _ in 0..MAX_CHUNKS {
        let Ok(head) = <[u8; 8]>::try_from(&*input.peek(at, 8)?) else {
            let missing = if fmt.is_none() { "fmt " } else { "data" };
            fail!(
                Input,
                "the WAV file is truncated or damaged: it ends before its `{missing}` chunk"
            );
        };
        let mut size = number(&head[4..], big_endian);
        at += 8;
        match &head[..4] {
            b"ds64" => {
                if let Some((outer, inner)) = input.peek(at, 16)?.split_at_checked(8) {
                    (riff, long_size) = (number(outer, false), Some(number(inner, false)));
                }
            }
            b"fmt " => {
                fmt = Some(Fmt::parse(
                    &input.peek(at, size.min(40) as usize)?,
                    big_endian,
                )?)
            }
            b"data" => {
                size = long_size.filter(|_| size == 0xffff_ffff).unwrap_or(size);
                data = Some((size, at));
            }
            _ => {}
        }
        if let Some((data, offset)) = data
            && let Some(fmt) = fmt
        {
            return Ok((fmt, Sizes { riff, data, offset }));
        }
        at = at.saturating_add(size).min(u64::MAX / 2);
        // A chunk of odd size is followed by a byte of padding, which some writers forget.
        if size % 2 == 1
            && !matches!(
                &*input.peek(at, 4)?,
                b"fmt " | b"data" | b"fact" | b"LIST" | b"JUNK"
            )
        {
            at += 1;
        }
    }
    fail!(
        Limit,
        "the WAV file is past the limit of {MAX_CHUNKS} chunks before its samples: it is probably damaged"
    )
}

pub(crate) fn inspect(input: &mut impl Peek) -> Result<Header> {
    let big_endian = *input.peek(0, 4)? == *b"RIFX";
    let (mut fmt, sizes) = walk(input, big_endian)?;
    let frame = (fmt.channels * fmt.coding.size(fmt.dtype)) as u64;
    let left = input
        .total()
        .map(|total| total.saturating_sub(sizes.offset));
    let unknown = sizes.is_unknown(input, frame)?;
    match left {
        Some(left) if unknown && !is_whole(left, frame, Ending::Riff) => {
            fail!(
                Input,
                "the WAV file is truncated: its {left} bytes of samples end within a frame of {frame}"
            )
        }
        Some(left) if !unknown && left < sizes.data / frame * frame => fail!(
            Input,
            "the WAV file is truncated: its header promises {} bytes of samples, but there are {left}. Get the \
             whole file, or keep what is there with `ffmpeg -i in.wav out.wav`",
            sizes.data
        ),
        _ => {}
    }
    let length = if unknown { left } else { Some(sizes.data) }.map(|size| size / frame);
    if fmt.loose {
        let start = input.peek(
            sizes.offset,
            length
                .map_or(u64::MAX, |length| length * frame)
                .min(1 << 20) as usize,
        )?;
        let words = start.as_chunks::<4>().0;
        if words.iter().any(|word| word[0] != 0)
            && words.iter().all(|word| matches!(word[3], 0 | 0xff))
        {
            (fmt.dtype, fmt.coding) = (Dtype::Int24, Coding::Low24);
        }
    }
    let spec = frames(fmt.dtype, length.unwrap_or(0), fmt.channels)?
        .with_rate(Rate::hz(fmt.rate)?)
        .with_audio(true);
    let stored = Stored::new(
        sizes.offset,
        length.map(|length| length * frame),
        fmt.coding,
    );
    let mut header = Header::new(
        spec,
        Format::Wav,
        Body::Stored(Stored {
            big_endian,
            ending: Ending::Riff,
            ..stored
        }),
    );
    header.labels.speakers = fmt.speakers;
    Ok(header)
}
