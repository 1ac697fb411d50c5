//! AAC (ISO 14496-3), with the extensions of HE-AAC. A packet is a bare block, or an ADTS frame.

use polyrate_core::Dtype;
use rusty_aac::config::{self, aot};
use rusty_aac::{AacDecoder, DecodedAudio, adts_raw_blocks, parse_adts};

use super::interface::{Codec, DecodedFormat, PacketDecoder, guarded};
use crate::error::{Error, Result};
use crate::shared::refusal::{changes_midway, damaged, holds_unread};

const NAME: &str = "AAC";

/// A stream of AAC.
#[derive(Clone, Debug)]
pub(crate) struct AacCodec {
    /// The `AudioSpecificConfig`, or `None` where each packet has an ADTS header.
    setup: Option<Vec<u8>>,
    format: DecodedFormat,
    /// The samples of each channel in a block.
    block_length: u64,
    /// Whether the first block has the name of the encoder FAAC, whose delay is that block.
    is_by_faac: bool,
}

impl AacCodec {
    /// Decodes `first_packet`, because HE-AAC may show only there that it doubles the rate, or
    /// makes stereo of one channel.
    pub fn new(setup: Option<&[u8]>, first_packet: &[u8]) -> Result<Self> {
        let first = guarded(NAME, || {
            let mut decoder = make_decoder(setup)?;
            decoder.decode(first_packet, None).map_err(our_error)
        })?;
        let configuration = match setup {
            Some(setup) => checked_configuration(setup)?,
            None => parse_adts(first_packet).map_err(our_error)?.channels as u8,
        };

        let channels = usize::from(first.channels);
        let mut speaker_mask = speaker_mask(configuration);
        speaker_mask.take_if(|mask| mask.count_ones() as usize != channels);
        Ok(Self {
            setup: setup.map(<[u8]>::to_vec),
            format: DecodedFormat {
                hertz: first.sample_rate,
                channels,
                dtype: Dtype::Float32,
                speaker_mask,
            },
            block_length: first.frames() as u64 / block_count(setup, first_packet),
            is_by_faac: memchr::memmem::find(first_packet, b"libfaac ").is_some(),
        })
    }

    fn packet_length(&self, packet: &[u8]) -> u64 {
        self.block_length * block_count(self.setup.as_deref(), packet)
    }
}

/// The blocks in `packet`. An ADTS frame has up to four.
fn block_count(setup: Option<&[u8]>, packet: &[u8]) -> u64 {
    match setup {
        _ if packet.is_empty() => 0,
        Some(_) => 1,
        None => 1 + u64::from(adts_raw_blocks(packet)),
    }
}

/// The `channelConfiguration` of a `setup` whose sound can be decoded in full.
fn checked_configuration(setup: &[u8]) -> Result<u8> {
    let stream = config::parse(setup).map_err(our_error)?;
    // The decoder would deliver only the lower band.
    if stream.object_type == aot::ER_AAC_ELD && stream.sbr {
        return Err(holds_unread(NAME, "AAC-ELD with SBR"));
    }
    Ok(stream.channel_config)
}

/// The speakers of a `channelConfiguration` (table 1.19).
fn speaker_mask(configuration: u8) -> Option<u32> {
    match configuration {
        3 => Some(0x007),      // 3.0
        4 => Some(0x107),      // 4.0
        5 => Some(0x037),      // 5.0
        6 => Some(0x03f),      // 5.1
        7 | 12 => Some(0x63f), // 7.1
        _ => None,
    }
}

fn make_decoder(setup: Option<&[u8]>) -> Result<AacDecoder> {
    match setup {
        Some(setup) => AacDecoder::with_config_bytes(setup).map_err(our_error),
        None => Ok(AacDecoder::new()),
    }
}

fn our_error(error: rusty_aac::Error) -> Error {
    use rusty_aac::Error::{Unimplemented, Unsupported};

    if matches!(error, Unsupported(_) | Unimplemented(_)) {
        return holds_unread(
            NAME,
            format_args!("xHE-AAC or another rare profile ({error})"),
        );
    }
    damaged(NAME, error)
}

impl Codec for AacCodec {
    fn name(&self) -> &'static str {
        NAME
    }

    fn format(&self) -> DecodedFormat {
        self.format
    }

    fn delay(&self) -> u64 {
        if self.is_by_faac {
            self.block_length
        } else {
            0
        }
    }

    fn count_samples(&mut self, packet: &[u8]) -> Result<u64> {
        Ok(self.packet_length(packet))
    }

    fn decoder(&self) -> Result<Box<dyn PacketDecoder>> {
        Ok(Box::new(CheckedAacDecoder {
            decoder: make_decoder(self.setup.as_deref())?,
            codec: self.clone(),
            samples: Vec::new(),
        }))
    }
}

/// Refuses a packet that decodes to another format than the first.
struct CheckedAacDecoder {
    codec: AacCodec,
    decoder: AacDecoder,
    samples: Vec<f32>,
}

impl CheckedAacDecoder {
    fn is_as_expected(&self, decoded: &DecodedAudio, packet: &[u8]) -> bool {
        decoded.sample_rate == self.codec.format.hertz
            && usize::from(decoded.channels) == self.codec.format.channels
            && decoded.frames() as u64 == self.codec.packet_length(packet)
    }
}

impl PacketDecoder for CheckedAacDecoder {
    fn decode(&mut self, packet: &[u8]) -> Result<&[u8]> {
        let decoded = self.decoder.decode(packet, None).map_err(our_error)?;
        if !self.is_as_expected(&decoded, packet) {
            return Err(changes_midway(NAME));
        }
        self.samples = decoded.samples;
        Ok(bytemuck::cast_slice(&self.samples))
    }
}
