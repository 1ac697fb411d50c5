//! A frame: one block of all channels, with its header and checksums (RFC 9639, section 9).

use symphonia::core::checksum::{Crc8Ccitt, Crc16Ansi};
use symphonia::core::io::Monitor;

use super::bits::{BitWriter, SLACK_BYTES};
use super::lpc::LpcAnalyser;
use super::subframe::Subframe;

/// The samples of each channel in every frame but the last, as with `flac -5`.
pub(super) const BLOCK_LENGTH: usize = 4096;

/// The sync code of a stream whose blocks have one length.
const SYNC: [u8; 2] = [0xff, 0xf8];

/// The longest header, and the checksum at the end.
const MAX_FRAMING_BYTES: u64 = 16 + 2;

// The codes for a block's length.
const LENGTH_4096: u8 = 12;
const LENGTH_FOLLOWS: u8 = 7;

/// The rates that have a code of their own, from 1 on.
const COMMON_RATES: [u32; 11] = [
    88_200, 176_400, 192_000, 8000, 16_000, 22_050, 24_000, 32_000, 44_100, 48_000, 96_000,
];
// The codes for other rates.
const RATE_IN_STREAMINFO: u8 = 0;
const HERTZ_FOLLOW: u8 = 13;
const TENS_OF_HERTZ_FOLLOW: u8 = 14;

// The codes for two channels that are coded together. Others are coded as their number less one.
const LEFT_SIDE: u8 = 8;
const SIDE_RIGHT: u8 = 9;
const MID_SIDE: u8 = 10;

/// What all frames of a stream have in common.
#[derive(Clone, Copy, Debug)]
pub(super) struct StreamShape {
    pub hertz: u32,
    pub channels: usize,
    /// The bits of a sample: 16, 24 or 32.
    pub depth: u32,
}

impl StreamShape {
    /// The most bytes that the frames for `length` samples of each channel take. No subframe is
    /// longer than a byte of header and its samples as they are.
    pub fn max_bytes(self, length: u64) -> u64 {
        let channels = self.channels as u64;
        let frames = length.div_ceil(BLOCK_LENGTH as u64);
        frames * (MAX_FRAMING_BYTES + channels) + length * channels * u64::from(self.depth / 8)
    }

    fn depth_code(self) -> u8 {
        match self.depth {
            16 => 4,
            24 => 6,
            _ => 7,
        }
    }

    /// The rate's code, and the number that follows in the header if the code needs one.
    fn rate_code(self) -> (u8, Option<u16>) {
        let hertz = self.hertz;
        if let Some(index) = COMMON_RATES.iter().position(|&rate| rate == hertz) {
            (index as u8 + 1, None)
        } else if let Ok(hertz) = u16::try_from(hertz) {
            (HERTZ_FOLLOW, Some(hertz))
        } else if let Ok(tens) = u16::try_from(hertz / 10)
            && hertz.is_multiple_of(10)
        {
            (TENS_OF_HERTZ_FOLLOW, Some(tens))
        } else {
            (RATE_IN_STREAMINFO, None)
        }
    }
}

/// The subframes of a frame, and the code that says which channels they stand for.
struct CodedChannels {
    code: u8,
    subframes: Vec<Subframe>,
}

/// Encodes the frames of one stream, in order.
#[derive(Debug)]
pub(super) struct FrameEncoder {
    shape: StreamShape,
    next_number: u64,
    analyser: LpcAnalyser,
}

impl FrameEncoder {
    pub fn new(shape: StreamShape) -> Self {
        Self {
            shape,
            next_number: 0,
            analyser: LpcAnalyser::default(),
        }
    }

    /// Appends the frame for a block, given as the samples of each channel.
    pub fn encode(&mut self, channels: Vec<Vec<i32>>, out: &mut Vec<u8>) {
        let length = channels[0].len();
        let coded = self.code_channels(channels);

        let start = out.len();
        self.write_header(length, coded.code, out);
        let mut header_checksum = Crc8Ccitt::new(0);
        header_checksum.process_buf_bytes(&out[start..]);
        out.push(header_checksum.crc());

        let header_end = out.len();
        let max_bits: u64 = coded.subframes.iter().map(Subframe::bits).sum();
        out.resize(header_end + max_bits.div_ceil(8) as usize + SLACK_BYTES, 0);
        let mut bits = BitWriter::new(&mut out[header_end..]);
        for subframe in &coded.subframes {
            subframe.write(&mut bits);
        }
        let end = header_end + bits.finish();
        out.truncate(end);

        let mut checksum = Crc16Ansi::new(0);
        checksum.process_buf_bytes(&out[start..]);
        out.extend(checksum.crc().to_be_bytes());
        self.next_number += 1;
    }

    fn code_channels(&mut self, channels: Vec<Vec<i32>>) -> CodedChannels {
        let depth = self.shape.depth;
        let channels = match <[Vec<i32>; 2]>::try_from(channels) {
            // The difference of two channels has one bit more, which must still fit an `i32`.
            Ok([left, right]) if depth < i32::BITS => return self.code_stereo(left, right),
            Ok(pair) => pair.into(),
            Err(channels) => channels,
        };

        let code_alone = |samples| Subframe::new(samples, depth, &mut self.analyser);
        CodedChannels {
            code: channels.len() as u8 - 1,
            subframes: channels.into_iter().map(code_alone).collect(),
        }
    }

    /// Codes left, right, their mean and their difference, and keeps the shortest pair.
    fn code_stereo(&mut self, left: Vec<i32>, right: Vec<i32>) -> CodedChannels {
        let pairs = || left.iter().zip(&right);
        let mid = pairs().map(|(left, right)| (left + right) >> 1).collect();
        let side = pairs().map(|(left, right)| left - right).collect();

        let depth = self.shape.depth;
        let left = Subframe::new(left, depth, &mut self.analyser);
        let right = Subframe::new(right, depth, &mut self.analyser);
        let mid = Subframe::new(mid, depth, &mut self.analyser);
        let side = Subframe::new(side, depth + 1, &mut self.analyser);

        let best_partner = left.bits().min(right.bits()).min(mid.bits());
        let (code, subframes) = if left.bits() + right.bits() <= best_partner + side.bits() {
            (self.shape.channels as u8 - 1, vec![left, right])
        } else if best_partner == left.bits() {
            (LEFT_SIDE, vec![left, side])
        } else if best_partner == right.bits() {
            (SIDE_RIGHT, vec![side, right])
        } else {
            (MID_SIDE, vec![mid, side])
        };
        CodedChannels { code, subframes }
    }

    /// Appends the header, but for its checksum.
    fn write_header(&self, length: usize, channel_code: u8, out: &mut Vec<u8>) {
        let length_code = if length == BLOCK_LENGTH {
            LENGTH_4096
        } else {
            LENGTH_FOLLOWS
        };
        let (rate_code, stated_rate) = self.shape.rate_code();

        out.extend(SYNC);
        out.push(length_code << 4 | rate_code);
        out.push(channel_code << 4 | self.shape.depth_code() << 1);
        write_coded_number(self.next_number, out);
        if length_code == LENGTH_FOLLOWS {
            out.extend((length as u16 - 1).to_be_bytes());
        }
        if let Some(rate) = stated_rate {
            out.extend(rate.to_be_bytes());
        }
    }
}

/// Appends `number` as UTF-8 would code it, if that went past the last character.
fn write_coded_number(number: u64, out: &mut Vec<u8>) {
    if number < 0x80 {
        return out.push(number as u8);
    }

    // Each further byte holds six bits, and takes one from the six that the first would have.
    let further_bytes = (number.ilog2() - 1) / 5;
    let length_marker = !(0x7f >> further_bytes);
    out.push(length_marker | (number >> (6 * further_bytes)) as u8);
    for index in (0..further_bytes).rev() {
        out.push(0x80 | ((number >> (6 * index)) as u8 & 0x3f));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn frame_numbers_are_coded_as_utf_8_and_beyond_it() {
        let coded = |number| {
            let mut bytes = Vec::new();
            write_coded_number(number, &mut bytes);
            bytes
        };

        for character in [
            '\0',
            '\x7f',
            '\u{80}',
            '\u{7ff}',
            '\u{800}',
            '\u{ffff}',
            '\u{10000}',
        ] {
            assert_eq!(coded(character.into()), character.to_string().as_bytes());
        }
        // The example of RFC 9639, section 9.1.5.
        assert_eq!(
            coded(51_000_000_000),
            [0xfe, 0xaf, 0x9f, 0xb5, 0xa3, 0xb8, 0x80]
        );
    }
}
