//! What a general container, such as MP4, Matroska or CAF, says of its codec.

use super::aac::AacCodec;
use super::alac::AlacCodec;
use super::flac::{FlacCodec, StreamInfo};
use super::interface::Codec;
use super::mpeg::MpegCodec;
use super::opus::OpusCodec;
use super::pcm::PcmCodec;
use super::vorbis::VorbisCodec;
use crate::error::Result;
use crate::shared::refusal::{damaged, holds_unread};

/// A codec, and what it must know before its first packet.
pub(crate) enum CodecSetup {
    /// With its `AudioSpecificConfig`.
    Aac(Vec<u8>),
    /// With its magic cookie.
    Alac(Vec<u8>),
    Flac(StreamInfo),
    Mpeg,
    Opus(OpusCodec),
    Pcm(PcmCodec),
    Vorbis(VorbisCodec),
}

impl CodecSetup {
    /// Completes the codec with what only a packet tells.
    pub fn into_codec(self, first_packet: &[u8]) -> Result<Box<dyn Codec>> {
        Ok(match self {
            Self::Aac(mut setup) => {
                // Some encoders announce a field of 14 bits and leave it out. FFmpeg reads zeros.
                setup.extend([0, 0]);
                Box::new(AacCodec::new(Some(&setup), first_packet)?)
            }
            Self::Alac(cookie) => Box::new(AlacCodec::new(&cookie)?),
            Self::Flac(info) => Box::new(FlacCodec::new(info, first_packet)?),
            Self::Mpeg => Box::new(MpegCodec::new(first_packet)?),
            Self::Opus(codec) => Box::new(codec),
            Self::Pcm(codec) => Box::new(codec),
            Self::Vorbis(codec) => Box::new(codec),
        })
    }

    /// Reads the `ES_Descriptor` (ISO 14496-1, section 7.2.6) of a file of the format `name`.
    pub fn from_descriptor(name: &str, descriptor: &[u8]) -> Result<Self> {
        const STREAM: u8 = 3;
        const DECODER: u8 = 4;
        const DECODER_SETUP: u8 = 5;
        /// The codec, the kind of stream, the size of a buffer and two bit rates.
        const DECODER_FIELDS: usize = 13;

        let invalid = || damaged(name, "the description of its codec is not valid");
        let stream = descriptor_body(descriptor, STREAM).ok_or_else(invalid)?;
        let nested = after_stream_fields(stream).ok_or_else(invalid)?;
        let decoder = descriptor_body(nested, DECODER).ok_or_else(invalid)?;
        let (fields, nested) = decoder
            .split_at_checked(DECODER_FIELDS)
            .ok_or_else(invalid)?;

        // The codes are those of the MP4 registration authority.
        match fields[0] {
            0x40 | 0x66..=0x68 => {
                let setup = descriptor_body(nested, DECODER_SETUP).ok_or_else(invalid)?;
                Ok(Self::Aac(setup.to_vec()))
            }
            0x69 | 0x6b => Ok(Self::Mpeg),
            code => Err(holds_unread(name, format_args!("the codec {code:#04x}"))),
        }
    }
}

/// The body of the descriptor that `bytes` begin with, if it has `tag`. Its size has seven bits a
/// byte, with the eighth set in all but the last.
fn descriptor_body(bytes: &[u8], tag: u8) -> Option<&[u8]> {
    const MAX_SIZE_BYTES: usize = 4;

    let mut rest = bytes.strip_prefix(&[tag])?;
    let mut size = 0;
    for _ in 0..MAX_SIZE_BYTES {
        let byte = *rest.split_off_first()?;
        size = size << 7 | usize::from(byte & 0x7f);
        if byte & 0x80 == 0 {
            break;
        }
    }
    Some(&rest[..size.min(rest.len())])
}

/// What follows the stream's id, its flags, and the fields that those announce.
fn after_stream_fields(stream: &[u8]) -> Option<&[u8]> {
    const HAS_DEPENDENCY: u8 = 0x80;
    const HAS_URL: u8 = 0x40;
    const HAS_CLOCK: u8 = 0x20;
    const ID_BYTES: usize = 2;

    let (&flags, mut rest) = stream.get(ID_BYTES..)?.split_first()?;
    if flags & HAS_DEPENDENCY != 0 {
        rest = rest.get(ID_BYTES..)?;
    }
    if flags & HAS_URL != 0 {
        rest = rest.get(1 + usize::from(*rest.first()?)..)?;
    }
    if flags & HAS_CLOCK != 0 {
        rest = rest.get(ID_BYTES..)?;
    }
    Some(rest)
}
