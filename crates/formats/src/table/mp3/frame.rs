//! The header of a layer III frame (ISO 11172-3 and 13818-3).
//!
//! MP3 has no signature: it is a chain of frames, each of which says where the next begins.
//!
//! ```text
//! byte 0     byte 1     byte 2
//! 11111111   111VVLLC   BBBBRRP.
//! ```
//!
//! `V` is the version, `L` the layer, `C` whether a checksum follows, `B` and `R` the indices of
//! the bit rate and the sample rate, and `P` a byte of padding.

/// The samples of each channel in a frame of MPEG-1. Later versions have half as many.
pub(super) const MPEG_1_SAMPLES: u64 = 1152;

/// Kilobits a second, from index 1.
const MPEG_1_BIT_RATES: [usize; 14] = [
    32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320,
];
const MPEG_2_BIT_RATES: [usize; 14] = [8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160];

/// In hertz. MPEG-2 has half of each, and MPEG-2.5 a quarter.
const MPEG_1_SAMPLE_RATES: [usize; 3] = [44_100, 48_000, 32_000];

const MPEG_1: u8 = 0b11;
const MPEG_2: u8 = 0b10;
const MPEG_2_5: u8 = 0b00;
const LAYER_III: u8 = 0b01;

/// The frames in a row that show MP3 at the very start, and after bytes of something else.
const FRAMES_AT_START: usize = 2;
const FRAMES_ELSEWHERE: usize = 4;

fn version(second_byte: u8) -> u8 {
    second_byte >> 3 & 0b11
}

/// The samples of each channel in `frame`.
pub(super) fn sample_count(frame: &[u8]) -> u64 {
    match frame {
        [_, second, ..] if version(*second) == MPEG_1 => MPEG_1_SAMPLES,
        _ => MPEG_1_SAMPLES / 2,
    }
}

/// The bytes of the frame that `bytes` begin with, if they begin with one.
fn frame_size(bytes: &[u8]) -> Option<usize> {
    let &[0xff, second @ 0xe0..=0xff, third, ..] = bytes else {
        return None;
    };
    if second >> 1 & 0b11 != LAYER_III {
        return None;
    }

    let (bit_rates, rate_divisor) = match version(second) {
        MPEG_1 => (MPEG_1_BIT_RATES, 1),
        MPEG_2 => (MPEG_2_BIT_RATES, 2),
        MPEG_2_5 => (MPEG_2_BIT_RATES, 4),
        _ => return None,
    };
    let kilobits = bit_rates.get(usize::from(third >> 4).checked_sub(1)?)?;
    let hertz = MPEG_1_SAMPLE_RATES.get(usize::from(third >> 2 & 0b11))? / rate_divisor;
    let padding = usize::from(third >> 1 & 1);

    let bytes_per_second = kilobits * 1000 / 8;
    Some(sample_count(bytes) as usize * bytes_per_second / hertz + padding)
}

/// Whether `count` frames follow each other in `bytes` from `offset` on.
fn has_chain(bytes: &[u8], mut offset: usize, count: usize) -> bool {
    for _ in 0..count {
        match bytes.get(offset..).and_then(frame_size) {
            Some(size) => offset += size,
            None => return false,
        }
    }
    true
}

/// Whether a file begins with a chain of frames.
pub(super) fn begins_with_frames(start: &[u8]) -> bool {
    has_chain(start, 0, FRAMES_AT_START)
}

/// Whether the first bytes of a file hold a chain of frames that is too long to be chance.
pub(super) fn has_frames(start: &[u8]) -> bool {
    has_chain(start, 0, FRAMES_AT_START)
        || memchr::memchr_iter(0xff, start).any(|offset| has_chain(start, offset, FRAMES_ELSEWHERE))
}
