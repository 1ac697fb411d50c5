//! AIFF and AIFF-C: a header, then plain samples. Read here, as WAV is, because files that were
//! written to a pipe state no sizes, and general decoders refuse them.

use polyrate_core::{Dtype, Rate};

use crate::data::Peek;
use crate::header::{Body, frames};
use crate::pcm::{Coding, Ending, MAX_CHUNKS, Stored, extended, is_whole, number};
use crate::{Data, Format, Header, Result, fail, shown};

/// The type, coding and byte order that a compression's name and a depth stand for.
fn coding(name: &[u8], bits: u64) -> Result<(Dtype, Coding, bool)> {
    let big_endian = !matches!(name, b"sowt" | b"23ni" | b"42ni" | b"42n1");
    let (dtype, coding) = match (&name.to_ascii_lowercase()[..], bits.div_ceil(8)) {
        (b"none" | b"twos" | b"sowt", 1) => (Dtype::Int8, Coding::Plain),
        (b"none" | b"twos" | b"sowt", 2) => (Dtype::Int16, Coding::Plain),
        (b"none" | b"twos" | b"sowt", 3) | (b"in24" | b"42ni" | b"42n1", _) => {
            (Dtype::Int24, Coding::Packed24)
        }
        (b"none" | b"twos" | b"sowt", 4) | (b"in32" | b"23ni", _) => (Dtype::Int32, Coding::Plain),
        (b"raw ", 1) => (Dtype::Uint8, Coding::Plain),
        (b"fl32", _) => (Dtype::Float32, Coding::Plain),
        (b"fl64", _) => (Dtype::Float64, Coding::Plain),
        (b"ulaw", _) => (Dtype::Int16, Coding::MuLaw),
        (b"alaw", _) => (Dtype::Int16, Coding::ALaw),
        _ => fail!(
            Unsupported,
            "the AIFF file holds {} of {bits} bits, which is not read: convert it, as with `ffmpeg -i FILE out.wav`",
            shown(name)
        ),
    };
    Ok((dtype, coding, big_endian))
}

/// The `COMM` chunk, and the offset and stated size of the samples.
fn walk(mut data: Data<'_>) -> Result<(Vec<u8>, u64, u64)> {
    let (mut common, mut sound, mut at) = (None, None, 12);
    for _ in 0..MAX_CHUNKS {
        let chunk = data.peek(at, 30)?;
        let Some((head, body)) = chunk.split_at_checked(8) else {
            break;
        };
        let size = number(&head[4..], true);
        match &head[..4] {
            b"COMM" if size >= 18 && body.len() >= 18 => {
                common = Some(body[..body.len().min(size as usize)].to_vec())
            }
            b"SSND" if body.len() >= 8 => {
                let skipped = 8 + number(&body[..4], true);
                sound = Some((at + 8 + skipped, size.saturating_sub(skipped)));
            }
            _ => {}
        }
        if let Some((offset, size)) = sound
            && let Some(common) = common
        {
            return Ok((common, offset, size));
        }
        at += 8 + size.next_multiple_of(2);
    }
    fail!(
        Input,
        "the AIFF file is truncated or damaged: it ends before its format and its samples"
    )
}

pub(crate) fn inspect(mut data: Data<'_>) -> Result<Header> {
    let (common, offset, stated) = walk(data)?;
    let (channels, bits) = (number(&common[..2], true), number(&common[6..8], true));
    let name = common
        .get(18..22)
        .filter(|_| data.peek(8, 4).is_ok_and(|form| *form == *b"AIFC"));
    let (dtype, coding, big_endian) = coding(name.unwrap_or(b"NONE"), bits)?;
    let hertz = extended(&common[8..18].iter().rev().copied().collect::<Vec<_>>());
    let (Ok(rate), 1..) = (hertz.to_string().parse::<Rate>(), channels) else {
        fail!(
            Input,
            "the AIFF header is damaged: it says {channels} channels at {hertz:e} Hz"
        );
    };
    let frame = channels * coding.size(dtype) as u64;
    let (left, outer) = (
        data.size().saturating_sub(offset),
        number(&data.peek(4, 4)?, true),
    );
    // To a pipe, ffmpeg writes sizes of 0, and SoX as many frames as fit 0x7f000000 bytes.
    let unknown = outer == 0 || (stated == 0x7f00_0000 / frame * frame && outer + 8 != data.size());
    let length = if unknown {
        left / frame
    } else {
        number(&common[2..6], true).min(stated / frame)
    };
    if left < length * frame || (unknown && !is_whole(left, frame, Ending::Riff)) {
        fail!(
            Input,
            "the AIFF file is truncated: it ends after {left} bytes of samples. Get the whole file"
        );
    }
    let spec = frames(dtype, length, channels as usize)?
        .with_rate(rate)
        .with_audio(true);
    let stored = Stored {
        big_endian,
        ending: Ending::Riff,
        ..Stored::new(offset, Some(length * frame), coding)
    };
    Ok(Header::new(spec, Format::Wav, Body::Stored(stored)))
}
