//! The header of a FLAC frame (RFC 9639, section 9.1).
//!
//! ```text
//! byte 0     byte 1     byte 2     byte 3
//! 11111111   1111100V   BBBBRRRR   CCCCDDD0   number   [length]   [rate]   checksum
//! ```
//!
//! `V` says whether blocks vary in length. `B`, `R`, `C` and `D` are codes for the block's length,
//! the rate, the channels and the depth.

use symphonia::core::checksum::Crc8Ccitt;
use symphonia::core::io::Monitor;

use crate::shared::binary::ByteOrder::Big;

/// The most bytes that a header has.
pub(crate) const MAX_HEADER_BYTES: usize = 16;

/// In hertz, from code 1.
const RATES: [u32; 11] = [
    88_200, 176_400, 192_000, 8000, 16_000, 22_050, 24_000, 32_000, 44_100, 48_000, 96_000,
];

/// What a frame says of itself.
#[derive(Clone, Copy, Debug)]
pub(crate) struct FlacFrame {
    /// The frame's index, or where blocks vary in length, that of its first sample.
    pub number: u64,
    /// The samples of each channel.
    pub length: u64,
    /// `None` where only STREAMINFO states it.
    pub hertz: Option<u32>,
    /// `None` where only STREAMINFO states it.
    pub bits: Option<u32>,
    pub channels: usize,
    /// `None` where each channel is coded alone.
    pub joint_stereo: Option<JointStereo>,
    /// The size of this header.
    pub header_bytes: usize,
}

/// The two channels that stand for left and right. *Side* is their difference, which takes one more
/// bit, and *mid* is their mean.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum JointStereo {
    LeftSide,
    SideRight,
    MidSide,
}

impl FlacFrame {
    /// The header that `bytes` begin with, if they begin with one whose checksum is right.
    pub fn parse(bytes: &[u8]) -> Option<Self> {
        let &[0xff, 0xf8 | 0xf9, third, fourth, ref rest @ ..] = bytes else {
            return None;
        };
        let mut rest = rest;

        let number = take_coded_number(&mut rest)?;
        let length = match third >> 4 {
            0 => return None,
            1 => 192,
            code @ 2..=5 => 144 << code,
            6 => take_number(&mut rest, 1)? + 1,
            7 => take_number(&mut rest, 2)? + 1,
            code => 1 << code,
        };
        let hertz = match third & 0x0f {
            0 => None,
            12 => Some(take_number(&mut rest, 1)? as u32 * 1000),
            13 => Some(take_number(&mut rest, 2)? as u32),
            14 => Some(take_number(&mut rest, 2)? as u32 * 10),
            code => Some(*RATES.get(usize::from(code) - 1)?),
        };
        let channel_code = usize::from(fourth >> 4);
        let channels = match channel_code {
            0..=7 => channel_code + 1,
            8..=10 => 2,
            _ => return None,
        };
        let joint_stereo = match channel_code {
            8 => Some(JointStereo::LeftSide),
            9 => Some(JointStereo::SideRight),
            10 => Some(JointStereo::MidSide),
            _ => None,
        };
        let bits = match fourth & 0x0f {
            0b0000 => None,
            0b0010 => Some(8),
            0b0100 => Some(12),
            0b1000 => Some(16),
            0b1010 => Some(20),
            0b1100 => Some(24),
            0b1110 => Some(32),
            _ => return None,
        };

        let mut checksum = Crc8Ccitt::new(0);
        checksum.process_buf_bytes(&bytes[..bytes.len() - rest.len()]);
        if checksum.crc() != *rest.first()? {
            return None;
        }
        Some(Self {
            number,
            length,
            hertz,
            bits,
            channels,
            joint_stereo,
            header_bytes: bytes.len() - rest.len() + 1,
        })
    }

    /// Whether this frame is the one after `previous`. Either way of numbering will do, because
    /// early encoders numbered samples without setting the bit that says so.
    pub fn follows(&self, previous: &Self) -> bool {
        self.number == previous.number + 1 || self.number == previous.number + previous.length
    }
}

fn take_number(bytes: &mut &[u8], width: usize) -> Option<u64> {
    Some(Big.read(bytes.split_off(..width)?))
}

/// Takes a number of up to 36 bits, which is coded as UTF-8 codes a character.
fn take_coded_number(bytes: &mut &[u8]) -> Option<u64> {
    let first = *bytes.split_off_first()?;
    let width = match first.leading_ones() {
        0 => return Some(first.into()),
        width @ 2..=7 => width as usize,
        _ => return None,
    };

    let mut number = u64::from(first & (0x7f >> width));
    for byte in bytes.split_off(..width - 1)? {
        if byte >> 6 != 0b10 {
            return None;
        }
        number = number << 6 | u64::from(byte & 0x3f);
    }
    Some(number)
}
