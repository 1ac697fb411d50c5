//! The header of a frame of MPEG audio (ISO 11172-3 and 13818-3).
//!
//! ```text
//! byte 0     byte 1     byte 2     byte 3
//! 11111111   111VVLLC   BBBBRRP.   MM......
//! ```
//!
//! `V` is the version, `L` the layer, `C` whether a checksum follows, `B` and `R` the indices of
//! the bit rate and the sample rate, `P` a slot of padding, and `M` the mode of the channels.

use std::ops::Range;

const HEADER_BYTES: usize = 4;
const CHECKSUM_BYTES: usize = 2;
/// The bit of the header's second byte that is set if no checksum follows.
pub(super) const NO_CHECKSUM: u8 = 0x01;

/// Kilobits a second, from index 1.
const MPEG_1_BIT_RATES: [[usize; 14]; 3] = [
    [
        32, 64, 96, 128, 160, 192, 224, 256, 288, 320, 352, 384, 416, 448,
    ],
    [
        32, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384,
    ],
    [
        32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320,
    ],
];
const MPEG_2_LAYER_I_BIT_RATES: [usize; 14] = [
    32, 48, 56, 64, 80, 96, 112, 128, 144, 160, 176, 192, 224, 256,
];
const MPEG_2_BIT_RATES: [usize; 14] = [8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160];

/// In hertz. MPEG-2 has half of each, and MPEG-2.5 a quarter.
const MPEG_1_SAMPLE_RATES: [u32; 3] = [44_100, 48_000, 32_000];

const MPEG_1: u8 = 0b11;
const MPEG_2: u8 = 0b10;
const MPEG_2_5: u8 = 0b00;
const SINGLE_CHANNEL: u8 = 0b11;

/// The samples of each channel in the longest frame.
pub(crate) const MAX_FRAME_LENGTH: usize = 1152;

/// What a frame says of itself.
#[derive(Clone, Copy, Debug)]
pub(crate) struct MpegFrame {
    /// 1, 2 or 3.
    pub layer: u8,
    pub hertz: u32,
    pub channels: usize,
    /// The samples of each channel.
    pub length: usize,
    /// The bytes of the whole frame.
    pub size: usize,
}

impl MpegFrame {
    /// The header that `bytes` begin with, if any. One of the free bit rate has no size, and is
    /// not taken for a header.
    pub fn parse(bytes: &[u8]) -> Option<Self> {
        let &[0xff, second @ 0xe0..=0xff, third, fourth, ..] = bytes else {
            return None;
        };
        let version = second >> 3 & 0b11;
        let layer = 4 - (second >> 1 & 0b11);

        let bit_rates = match (version, layer) {
            (MPEG_1, 1..=3) => &MPEG_1_BIT_RATES[usize::from(layer) - 1],
            (MPEG_2, 1) => &MPEG_2_LAYER_I_BIT_RATES,
            (MPEG_2, 2 | 3) | (MPEG_2_5, 3) => &MPEG_2_BIT_RATES,
            _ => return None,
        };
        let rate_divisor = match version {
            MPEG_1 => 1,
            MPEG_2 => 2,
            _ => 4,
        };
        let kilobits = bit_rates.get(usize::from(third >> 4).checked_sub(1)?)?;
        let hertz = MPEG_1_SAMPLE_RATES.get(usize::from(third >> 2 & 0b11))? / rate_divisor;

        let length = match layer {
            1 => MAX_FRAME_LENGTH / 3,
            3 if version != MPEG_1 => MAX_FRAME_LENGTH / 2,
            _ => MAX_FRAME_LENGTH,
        };
        let slot_size = if layer == 1 { 4 } else { 1 };
        let bytes_per_second = kilobits * 1000 / 8;
        let slots = length * bytes_per_second / hertz as usize / slot_size;
        let padding = usize::from(third >> 1 & 1);

        Some(Self {
            layer,
            hertz,
            channels: if fourth >> 6 == SINGLE_CHANNEL { 1 } else { 2 },
            length,
            size: (slots + padding) * slot_size,
        })
    }

    /// The bytes between the header and the coded sound, in a frame of layer III.
    pub fn side_information_size(&self) -> usize {
        match (self.length, self.channels) {
            (MAX_FRAME_LENGTH, 2) => 32,
            (MAX_FRAME_LENGTH, _) | (_, 2) => 17,
            _ => 9,
        }
    }

    /// Whether `bytes`, which are all of this frame, have a mixed block at 8 kHz. The bands of that
    /// rate do not end where a mixed block switches, so no decoder knows what it means.
    pub fn has_undefined_mixed_block(&self, bytes: &[u8]) -> bool {
        /// From ISO 13818-3: the bits of one channel's side information, and its flags among them.
        const CHANNEL_BITS: usize = 63;
        const FLAGS: Range<usize> = 38..42;
        /// Windows switch, to the block type 2, which is mixed.
        const MIXED_FLAGS: usize = 0b1101;

        if self.layer != 3 || self.hertz != 8000 {
            return false;
        }
        let side = &bytes[side_information_start(bytes)..];
        // The offset of the main data, and one private bit for each channel.
        let first_channel = 8 + self.channels;

        (0..self.channels).any(|channel| {
            read_bits(side, first_channel + channel * CHANNEL_BITS, FLAGS) == MIXED_FLAGS
        })
    }

    /// The name that people know its layer by.
    pub fn name(&self) -> &'static str {
        match self.layer {
            1 => "MP1",
            2 => "MP2",
            _ => "MP3",
        }
    }
}

/// The bytes of `frame` before its side information: the header, and any checksum.
pub(super) fn side_information_start(frame: &[u8]) -> usize {
    if frame[1] & NO_CHECKSUM == 0 {
        HEADER_BYTES + CHECKSUM_BYTES
    } else {
        HEADER_BYTES
    }
}

/// The number in the bits `field`, which are counted from bit `base` of `bytes`.
pub(super) fn read_bits(bytes: &[u8], base: usize, field: Range<usize>) -> usize {
    let mut number = 0;
    for bit in field.map(|bit| base + bit) {
        number = number << 1 | usize::from(bytes[bit / 8] >> (7 - bit % 8) & 1);
    }
    number
}
