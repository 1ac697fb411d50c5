//! Saves what can be saved at the start of MP3 that has been cut from a longer stream.
//!
//! A frame's coded sound, its *main data*, may begin in the frames before it, the *reservoir*. At
//! a cut those are missing, and the decoder gives up the whole frame. But a frame of MPEG-1 has two
//! *granules*, of which the second may be all there, and FFmpeg and mpg123 decode that one.

use std::ops::Range;

use super::mpeg_frame::{
    MAX_FRAME_LENGTH, MpegFrame, NO_CHECKSUM, read_bits, side_information_start,
};

/// The highest bit rate, in the header's third byte. Its frames hold more than any reservoir.
const HIGHEST_BIT_RATE: u8 = 0xe0;
const SAMPLE_RATE_BITS: u8 = 0x0c;

// The side information, in bits (ISO 11172-3, section 2.4.1.7).
const RESERVOIR_SIZE: Range<usize> = 0..9;
/// Where the granules begin, for one channel and for two.
const FIRST_GRANULE: [usize; 2] = [18, 20];
/// The bits of one channel of a granule.
const GRANULE_BITS: usize = 59;
/// Among those: the bits of its main data; and its count of big values and its gain.
const CODED_SIZE: Range<usize> = 0..12;
const LEVEL: Range<usize> = 12..29;

/// Two frames to decode in place of one that lacks its reservoir.
pub(super) struct Substitute {
    /// A silent frame that fills the reservoir. Its samples are not part of the signal.
    pub filler: Vec<u8>,
    /// The frame, with its first granule silenced.
    pub frame: Vec<u8>,
}

/// The main data of a stream's frames, until one of them can be decoded.
#[derive(Default)]
pub(super) struct EarlyReservoir {
    bytes: Vec<u8>,
}

impl EarlyReservoir {
    /// Takes the next frame, and returns a substitute if just its first granule is incomplete.
    pub fn take(&mut self, header: &MpegFrame, frame: &[u8]) -> Option<Substitute> {
        if header.layer != 3 || header.length != MAX_FRAME_LENGTH {
            return None;
        }
        let start = side_information_start(frame);
        let (side, main_data) = frame[start..].split_at_checked(header.side_information_size())?;

        let granule_of = |channel| FIRST_GRANULE[header.channels - 1] + channel * GRANULE_BITS;
        let first_granule_bits: usize = (0..header.channels)
            .map(|channel| read_bits(side, granule_of(channel), CODED_SIZE))
            .sum();
        let missing_bytes = read_bits(side, 0, RESERVOIR_SIZE).saturating_sub(self.bytes.len());
        if !(1..=first_granule_bits / 8).contains(&missing_bytes) {
            self.bytes.extend(main_data);
            return None;
        }

        let mut silenced = frame.to_vec();
        for channel in 0..header.channels {
            for bit in LEVEL.map(|bit| granule_of(channel) + bit) {
                silenced[start + bit / 8] &= !(0x80 >> (bit % 8));
            }
        }
        Some(Substitute {
            filler: self.filler(frame)?,
            frame: silenced,
        })
    }

    /// A frame like `frame` that is all zeros, but ends in the main data that there has been.
    fn filler(&self, frame: &[u8]) -> Option<Vec<u8>> {
        let rates = HIGHEST_BIT_RATE | frame[2] & SAMPLE_RATE_BITS;
        let mut filler = vec![frame[0], frame[1] | NO_CHECKSUM, rates, frame[3]];
        filler.resize(MpegFrame::parse(&filler)?.size - self.bytes.len(), 0);
        filler.extend(&self.bytes);
        Some(filler)
    }
}
