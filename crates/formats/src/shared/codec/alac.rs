//! Apple's lossless codec. Its setup, the *magic cookie*, is 24 bytes and perhaps a layout.

use std::ops::Range;

use symphonia::core::audio::Channels;
use symphonia::core::codecs::audio::AudioCodecParameters;
use symphonia::core::codecs::audio::well_known::CODEC_ID_ALAC;

use super::interface::{Codec, DecodedFormat, PacketDecoder, dtype_of_depth};
use super::symphonia::{SymphoniaDecoder, make_decoder, parameters};
use crate::error::Result;
use crate::shared::binary::{ByteOrder::Big, has_at};
use crate::shared::refusal::damaged;

const NAME: &str = "ALAC";

// The fields of the cookie.
const PACKET_LENGTH: Range<usize> = 0..4;
const BITS: usize = 5;
const RATE: Range<usize> = 20..24;
const COOKIE_BYTES: usize = 24;

/// The size of the `frma` box, and of the header of the `alac` box, that may precede the cookie.
const WRAPPER_BYTES: usize = 12;

/// A stream of ALAC.
pub(crate) struct AlacCodec {
    parameters: AudioCodecParameters,
    format: DecodedFormat,
    /// The samples of each channel in a packet that does not state its own.
    packet_length: u64,
}

impl AlacCodec {
    pub fn new(mut setup: &[u8]) -> Result<Self> {
        for wrapper in [b"frma", b"alac"] {
            if has_at(setup, 4, wrapper) {
                setup = setup.get(WRAPPER_BYTES..).unwrap_or_default();
            }
        }
        let Some(cookie) = setup.get(..COOKIE_BYTES) else {
            return Err(damaged(NAME, "its setup is too short"));
        };

        // Symphonia checks the cookie, and puts the channels in WAV's order.
        let parameters = parameters(CODEC_ID_ALAC, cookie);
        let decoder = make_decoder(NAME, &parameters)?;
        let Some(Channels::Positioned(speakers)) = decoder.codec_params().channels else {
            return Err(damaged(NAME, "it states no channels"));
        };
        let channels = speakers.bits().count_ones() as usize;

        let format = DecodedFormat {
            hertz: Big.read(&cookie[RATE]) as u32,
            channels,
            dtype: dtype_of_depth(cookie[BITS].into()),
            speaker_mask: (channels > 2).then_some(speakers.bits() as u32),
        };
        Ok(Self {
            parameters,
            format,
            packet_length: Big.read(&cookie[PACKET_LENGTH]),
        })
    }
}

impl Codec for AlacCodec {
    fn name(&self) -> &'static str {
        NAME
    }

    fn format(&self) -> DecodedFormat {
        self.format
    }

    /// A packet has 19 bits of tags, a flag, 3 more bits, and if the flag is set 32 bits of length.
    fn count_samples(&mut self, packet: &[u8]) -> Result<u64> {
        const STATES_LENGTH: u8 = 0x10;

        let length = match packet {
            [] => 0,
            [_, _, flags, ..] if flags & STATES_LENGTH == 0 => self.packet_length,
            [_, _, _, _, _, _, _, ..] => Big.read(&packet[2..7]) >> 1 & u64::from(u32::MAX),
            _ => return Err(damaged(NAME, "a packet is too short")),
        };
        if length > self.packet_length {
            return Err(damaged(NAME, "a packet is too long"));
        }
        Ok(length)
    }

    fn decoder(&self) -> Result<Box<dyn PacketDecoder>> {
        let decoder = SymphoniaDecoder::new(NAME, &self.parameters, self.format)?;
        Ok(Box::new(decoder))
    }
}
