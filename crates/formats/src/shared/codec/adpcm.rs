//! The two kinds of 4-bit ADPCM that WAV files commonly hold. A packet is one block: a header for
//! each channel, with its first samples, and then the codes.

use polyrate_core::Dtype;
use symphonia::core::audio::Channels;
use symphonia::core::codecs::audio::AudioCodecParameters;
use symphonia::core::codecs::audio::well_known::{CODEC_ID_ADPCM_IMA_WAV, CODEC_ID_ADPCM_MS};

use super::interface::{Codec, DecodedFormat, PacketDecoder};
use super::symphonia::SymphoniaDecoder;
use crate::error::Result;
use crate::shared::refusal::{damaged, holds_unread};

const NAME: &str = "ADPCM";

/// Whose definition the blocks follow.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum AdpcmKind {
    Ima,
    Microsoft,
}

/// A stream of ADPCM.
#[derive(Clone, Copy, Debug)]
pub(crate) struct AdpcmCodec {
    kind: AdpcmKind,
    hertz: u32,
    channels: usize,
    /// The bytes of each block, but perhaps the last.
    block_size: usize,
}

impl AdpcmCodec {
    pub fn new(kind: AdpcmKind, hertz: u32, channels: usize, block_size: usize) -> Result<Self> {
        if !(1..=2).contains(&channels) {
            return Err(holds_unread(NAME, "sound of more than two channels"));
        }
        let codec = Self {
            kind,
            hertz,
            channels,
            block_size,
        };
        if codec.samples_in(block_size) == 0 {
            return Err(damaged(NAME, "its blocks are too short"));
        }
        Ok(codec)
    }

    /// The samples of each channel in a block of `size` bytes.
    pub fn samples_in(&self, size: usize) -> usize {
        const CODES_PER_BYTE: usize = 2;
        /// IMA gives each channel in turn this many bytes, of header and of codes alike.
        const IMA_WORD: usize = 4;
        const MICROSOFT_HEADER: usize = 7;

        match self.kind {
            AdpcmKind::Ima => match size / (IMA_WORD * self.channels) {
                0 => 0,
                words => 1 + (words - 1) * IMA_WORD * CODES_PER_BYTE,
            },
            AdpcmKind::Microsoft => match size.checked_sub(MICROSOFT_HEADER * self.channels) {
                None => 0,
                Some(code_bytes) => 2 + code_bytes * CODES_PER_BYTE / self.channels,
            },
        }
    }
}

impl Codec for AdpcmCodec {
    fn name(&self) -> &'static str {
        NAME
    }

    fn format(&self) -> DecodedFormat {
        DecodedFormat {
            hertz: self.hertz,
            channels: self.channels,
            dtype: Dtype::Int16,
            speaker_mask: None,
        }
    }

    fn count_samples(&mut self, packet: &[u8]) -> Result<u64> {
        Ok(self.samples_in(packet.len()) as u64)
    }

    fn decoder(&self) -> Result<Box<dyn PacketDecoder>> {
        let block_length = self.samples_in(self.block_size) as u64;
        let mut parameters = AudioCodecParameters::new();
        parameters
            .for_codec(match self.kind {
                AdpcmKind::Ima => CODEC_ID_ADPCM_IMA_WAV,
                AdpcmKind::Microsoft => CODEC_ID_ADPCM_MS,
            })
            .with_sample_rate(self.hertz)
            .with_channels(Channels::Discrete(self.channels as u16))
            .with_frames_per_block(block_length)
            .with_max_frames_per_packet(block_length);

        Ok(Box::new(AdpcmDecoder {
            codec: *self,
            whole_blocks: SymphoniaDecoder::new(NAME, &parameters, self.format())?,
            block: Vec::new(),
        }))
    }
}

/// Fills up a short last block, since Symphonia decodes only whole ones.
struct AdpcmDecoder {
    codec: AdpcmCodec,
    whole_blocks: SymphoniaDecoder,
    block: Vec<u8>,
}

impl PacketDecoder for AdpcmDecoder {
    fn decode(&mut self, packet: &[u8]) -> Result<&[u8]> {
        packet.clone_into(&mut self.block);
        self.block.resize(self.codec.block_size, 0);

        let size = self.codec.samples_in(packet.len()) * self.codec.format().frame_size();
        let samples = self.whole_blocks.decode(&self.block)?;
        Ok(&samples[..size.min(samples.len())])
    }
}
