//! The FLAC codec (RFC 9639). A packet is one frame.

use std::ops::Range;

use symphonia::core::codecs::audio::well_known::CODEC_ID_FLAC;

use super::flac_frame::FlacFrame;
use super::flac_wide::WideFlacDecoder;
use super::interface::{Codec, DecodedFormat, PacketDecoder, dtype_of_depth, xiph_speaker_mask};
use super::symphonia::{SymphoniaDecoder, parameters};
use crate::error::Result;
use crate::shared::binary::ByteOrder::Big;
use crate::shared::refusal::{changes_midway, damaged};

const NAME: &str = "FLAC";

/// The size of the STREAMINFO block, without its header.
pub(crate) const STREAMINFO_BYTES: usize = 34;
/// The least and the most samples in a block, in two bytes each.
const BLOCK_LENGTHS: Range<usize> = 0..4;
/// The rate in 20 bits, the channels less one in 3, the depth less one in 5, the length in 36.
const PROPERTIES: Range<usize> = 10..18;
const RATE_SHIFT: u32 = 44;
const CHANNELS_SHIFT: u32 = 41;
const DEPTH_SHIFT: u32 = 36;

/// What the STREAMINFO block says. All are 0 where there is none.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct StreamInfo {
    hertz: u32,
    bits: u32,
    channels: usize,
    /// The samples of each channel in the longest block.
    pub block_length: u64,
    /// The samples of each channel, or 0 if the encoder did not know.
    pub length: u64,
}

impl StreamInfo {
    /// Reads the block that `bytes` begin with.
    pub fn parse(bytes: &[u8]) -> Result<Self> {
        let Some(properties) = bytes.get(PROPERTIES) else {
            return Err(damaged(NAME, "its STREAMINFO is too short"));
        };
        let properties = Big.read(properties);
        Ok(Self {
            hertz: (properties >> RATE_SHIFT) as u32,
            bits: (properties >> DEPTH_SHIFT & 0x1f) as u32 + 1,
            channels: (properties >> CHANNELS_SHIFT & 0b111) as usize + 1,
            block_length: Big.read(&bytes[BLOCK_LENGTHS][2..]),
            length: properties & ((1 << DEPTH_SHIFT) - 1),
        })
    }
}

/// A stream of FLAC.
pub(crate) struct FlacCodec {
    hertz: u32,
    bits: u32,
    channels: usize,
}

impl FlacCodec {
    /// The first frame overrules STREAMINFO, as only the frame has a checksum.
    pub fn new(info: StreamInfo, first_packet: &[u8]) -> Result<Self> {
        let frame = parse_frame(first_packet)?;
        let codec = Self {
            hertz: frame.hertz.unwrap_or(info.hertz),
            bits: frame.bits.unwrap_or(info.bits),
            channels: frame.channels,
        };
        if codec.hertz == 0 || codec.bits == 0 {
            return Err(damaged(NAME, "it states no rate or no depth"));
        }
        Ok(codec)
    }

    /// A stream without frames, of which only `info` tells.
    pub fn without_frames(info: StreamInfo) -> Self {
        Self {
            hertz: info.hertz,
            bits: info.bits,
            channels: info.channels,
        }
    }

    /// A STREAMINFO for Symphonia that allows any block, as files often state wrong limits.
    fn permissive_stream_info(&self) -> [u8; STREAMINFO_BYTES] {
        // Symphonia refuses the highest rates, and decodes the same at any.
        const ANY_RATE: u64 = 48_000;

        let properties = ANY_RATE << RATE_SHIFT
            | (self.channels as u64 - 1) << CHANNELS_SHIFT
            | u64::from(self.bits - 1) << DEPTH_SHIFT;
        let mut block = [0; STREAMINFO_BYTES];
        block[BLOCK_LENGTHS].fill(u8::MAX);
        block[PROPERTIES].copy_from_slice(&properties.to_be_bytes());
        block
    }
}

fn parse_frame(packet: &[u8]) -> Result<FlacFrame> {
    FlacFrame::parse(packet).ok_or_else(|| damaged(NAME, "a frame has no valid header"))
}

impl Codec for FlacCodec {
    fn name(&self) -> &'static str {
        NAME
    }

    fn format(&self) -> DecodedFormat {
        DecodedFormat {
            hertz: self.hertz,
            channels: self.channels,
            dtype: dtype_of_depth(self.bits),
            speaker_mask: xiph_speaker_mask(self.channels),
        }
    }

    fn count_samples(&mut self, packet: &[u8]) -> Result<u64> {
        if packet.is_empty() {
            return Ok(0);
        }
        let frame = parse_frame(packet)?;
        if frame.channels != self.channels
            || frame.hertz.is_some_and(|hertz| hertz != self.hertz)
            || frame.bits.is_some_and(|bits| bits != self.bits)
        {
            return Err(changes_midway(NAME));
        }
        Ok(frame.length)
    }

    fn decoder(&self) -> Result<Box<dyn PacketDecoder>> {
        if self.bits == u32::BITS {
            return Ok(Box::new(WideFlacDecoder::default()));
        }
        let parameters = parameters(CODEC_ID_FLAC, &self.permissive_stream_info());
        let decoder = SymphoniaDecoder::new(NAME, &parameters, self.format())?;
        Ok(Box::new(decoder))
    }
}
