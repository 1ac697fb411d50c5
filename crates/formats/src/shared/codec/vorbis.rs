//! Vorbis I. A stream has three headers, of identification, comments and setup. Each packet after
//! them is a short or a long block, which overlaps half of the block before it.

use std::ops::Range;

use polyrate_core::Dtype;
use symphonia::core::codecs::audio::well_known::CODEC_ID_VORBIS;

use super::interface::{Codec, DecodedFormat, PacketDecoder, xiph_speaker_mask};
use super::symphonia::{SymphoniaDecoder, parameters};
use super::vorbis_setup::VorbisSetup;
use crate::error::Result;
use crate::shared::binary::ByteOrder::Little;
use crate::shared::refusal::damaged;

const NAME: &str = "Vorbis";

/// How each header begins.
pub(crate) const IDENTIFICATION_MAGIC: &[u8] = b"\x01vorbis";
pub(crate) const COMMENTS_MAGIC: &[u8] = b"\x03vorbis";
const SETUP_MAGIC: &[u8] = b"\x05vorbis";

// The fields of the identification header (section 4.2.2).
const CHANNELS: usize = 11;
const RATE: Range<usize> = 12..16;
const BLOCK_EXPONENTS: usize = 28;
const IDENTIFICATION_BYTES: usize = 30;

/// A stream of Vorbis.
pub(crate) struct VorbisCodec {
    /// The headers of identification and of setup.
    headers: Vec<u8>,
    format: DecodedFormat,
    /// The length of each mode's blocks.
    block_lengths: Vec<u64>,
    /// That of the block that was counted last.
    previous_length: Option<u64>,
}

impl VorbisCodec {
    pub fn new(identification: &[u8], setup: &[u8]) -> Result<Self> {
        if identification.len() < IDENTIFICATION_BYTES
            || !identification.starts_with(IDENTIFICATION_MAGIC)
            || !setup.starts_with(SETUP_MAGIC)
        {
            return Err(damaged(NAME, "a header is missing"));
        }

        let short_length = 1 << (identification[BLOCK_EXPONENTS] & 0x0f);
        let long_length = 1 << (identification[BLOCK_EXPONENTS] >> 4);
        let Some(setup) = VorbisSetup::parse(setup, identification[CHANNELS].into()) else {
            return Err(damaged(NAME, "its setup is not valid"));
        };
        let block_lengths = setup
            .long_modes
            .into_iter()
            .map(|is_long| if is_long { long_length } else { short_length })
            .collect();

        let channels = usize::from(identification[CHANNELS]);
        Ok(Self {
            headers: [&identification[..IDENTIFICATION_BYTES], &setup.header].concat(),
            format: DecodedFormat {
                hertz: Little.read(&identification[RATE]) as u32,
                channels,
                dtype: Dtype::Float32,
                speaker_mask: xiph_speaker_mask(channels),
            },
            block_lengths,
            previous_length: None,
        })
    }
}

/// Whether `packet` is a block of sound. Decoders pass over empty packets and stray headers.
fn is_block(packet: &[u8]) -> bool {
    packet.first().is_some_and(|first| first & 1 == 0)
}

impl Codec for VorbisCodec {
    fn name(&self) -> &'static str {
        NAME
    }

    fn format(&self) -> DecodedFormat {
        self.format
    }

    fn count_samples(&mut self, packet: &[u8]) -> Result<u64> {
        if !is_block(packet) {
            return Ok(0);
        }

        let mode_mask = self.block_lengths.len().next_power_of_two() - 1;
        let mode = usize::from(packet[0] >> 1) & mode_mask;
        let Some(&length) = self.block_lengths.get(mode) else {
            return Err(damaged(NAME, "a packet has an unknown mode"));
        };

        // The samples from the middle of one block to the middle of the next (section 4.3.8).
        Ok(match self.previous_length.replace(length) {
            Some(previous_length) => (previous_length + length) / 4,
            None => 0,
        })
    }

    fn decoder(&self) -> Result<Box<dyn PacketDecoder>> {
        let parameters = parameters(CODEC_ID_VORBIS, &self.headers);
        Ok(Box::new(VorbisDecoder {
            blocks: SymphoniaDecoder::new(NAME, &parameters, self.format)?,
        }))
    }
}

struct VorbisDecoder {
    blocks: SymphoniaDecoder,
}

impl PacketDecoder for VorbisDecoder {
    fn decode(&mut self, packet: &[u8]) -> Result<&[u8]> {
        if !is_block(packet) {
            return Ok(&[]);
        }
        self.blocks.decode(packet)
    }
}
