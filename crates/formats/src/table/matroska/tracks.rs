//! The descriptions of a Matroska file's tracks of sound.

use polyrate_core::Dtype;

use super::ebml::{Element, NAME};
use super::segment::{SegmentWalk, TRACKS};
use crate::error::{Result, shown};
use crate::shared::binary::ByteOrder;
use crate::shared::buffered::BufferedData;
use crate::shared::codec::flac::StreamInfo;
use crate::shared::codec::opus::OpusCodec;
use crate::shared::codec::pcm::PcmCodec;
use crate::shared::codec::setup::CodecSetup;
use crate::shared::codec::vorbis::VorbisCodec;
use crate::shared::pcm::coding::StoredType;
use crate::shared::refusal::{cut_before_samples, damaged, holds_unread};

const TRACK_ENTRY: u64 = 0xae;
const TRACK_NUMBER: u64 = 0xd7;
const TRACK_TYPE: u64 = 0x83;
const FLAG_DEFAULT: u64 = 0x88;
const CODEC_ID: u64 = 0x86;
const CODEC_PRIVATE: u64 = 0x63a2;
const CODEC_DELAY: u64 = 0x56aa;
const AUDIO: u64 = 0xe1;
const SAMPLING_FREQUENCY: u64 = 0xb5;
const CHANNELS: u64 = 0x9f;
const BIT_DEPTH: u64 = 0x6264;
const CONTENT_ENCODINGS: u64 = 0x6d80;
const CONTENT_ENCODING: u64 = 0x6240;
const CONTENT_COMPRESSION: u64 = 0x5034;
const COMPRESSION_ALGORITHM: u64 = 0x4254;
const COMPRESSION_SETTINGS: u64 = 0x4255;

const AUDIO_TYPE: u64 = 2;
/// The "compression" that leaves out the bytes with which every packet begins.
const HEADER_STRIPPING: u64 = 3;
/// FLAC's private data has the magic and the header of a block before STREAMINFO.
const FLAC_STREAMINFO_OFFSET: usize = 8;

/// What a track's entry says.
#[derive(Debug)]
pub(super) struct TrackEntry {
    pub number: u64,
    kind: u64,
    pub is_default: bool,
    codec_id: Vec<u8>,
    codec_private: Vec<u8>,
    /// The encoder's delay, in nanoseconds.
    pub codec_delay: u64,
    hertz: f64,
    channels: u64,
    bits: u64,
    /// The bytes that have been left out at the start of every packet.
    pub stripped_header: Vec<u8>,
    /// Whether the packets are encrypted, or compressed once more.
    is_encoded: bool,
}

/// The tracks of sound. It leaves `walk` before the first block.
pub(super) fn read_sound_tracks(walk: &mut SegmentWalk<'_>) -> Result<Vec<TrackEntry>> {
    let tracks = match walk.next()? {
        Some(element) if element.id == TRACKS => element,
        Some(_) => {
            return Err(holds_unread(
                NAME,
                "its tracks' description after their sound",
            ));
        }
        None => return Err(cut_before_samples(NAME)),
    };

    let mut entries = Vec::new();
    for element in tracks.children(&mut walk.input)? {
        if element.id == TRACK_ENTRY {
            let entry = TrackEntry::read(&element, &mut walk.input)?;
            if entry.kind == AUDIO_TYPE {
                entries.push(entry);
            }
        }
    }
    Ok(entries)
}

impl TrackEntry {
    fn read(element: &Element, input: &mut BufferedData<'_>) -> Result<Self> {
        // The values that the specification gives to what is left out.
        let mut entry = Self {
            number: 0,
            kind: 0,
            is_default: true,
            codec_id: Vec::new(),
            codec_private: Vec::new(),
            codec_delay: 0,
            hertz: 8000.0,
            channels: 1,
            bits: 0,
            stripped_header: Vec::new(),
            is_encoded: false,
        };

        for field in element.children(input)? {
            match field.id {
                TRACK_NUMBER => entry.number = field.unsigned(input)?,
                TRACK_TYPE => entry.kind = field.unsigned(input)?,
                FLAG_DEFAULT => entry.is_default = field.unsigned(input)? != 0,
                CODEC_ID => entry.codec_id = field.bytes(input)?.to_vec(),
                CODEC_PRIVATE => entry.codec_private = field.bytes(input)?.to_vec(),
                CODEC_DELAY => entry.codec_delay = field.unsigned(input)?,
                AUDIO => entry.read_audio(&field, input)?,
                CONTENT_ENCODINGS => entry.read_encodings(&field, input)?,
                _ => {}
            }
        }
        // A string may be filled up with zeros.
        entry.codec_id.retain(|&byte| byte != 0);
        Ok(entry)
    }

    fn read_audio(&mut self, audio: &Element, input: &mut BufferedData<'_>) -> Result<()> {
        for field in audio.children(input)? {
            match field.id {
                SAMPLING_FREQUENCY => self.hertz = field.float(input)?,
                CHANNELS => self.channels = field.unsigned(input)?,
                BIT_DEPTH => self.bits = field.unsigned(input)?,
                _ => {}
            }
        }
        Ok(())
    }

    fn read_encodings(&mut self, encodings: &Element, input: &mut BufferedData<'_>) -> Result<()> {
        for encoding in encodings.children(input)? {
            if encoding.id != CONTENT_ENCODING {
                continue;
            }
            let mut algorithm = None;
            for part in encoding.children(input)? {
                if part.id != CONTENT_COMPRESSION {
                    continue;
                }
                for field in part.children(input)? {
                    match field.id {
                        COMPRESSION_ALGORITHM => algorithm = Some(field.unsigned(input)?),
                        COMPRESSION_SETTINGS => self.stripped_header = field.bytes(input)?.to_vec(),
                        _ => {}
                    }
                }
            }
            self.is_encoded |= algorithm != Some(HEADER_STRIPPING);
        }
        Ok(())
    }

    /// The track's codec.
    pub fn codec_setup(&self) -> Result<CodecSetup> {
        /// Stripped headers have a few bytes. A long one would be copied for every packet.
        const MAX_STRIPPED_BYTES: usize = 64;

        if self.is_encoded || self.stripped_header.len() > MAX_STRIPPED_BYTES {
            return Err(holds_unread(NAME, "a track that is encrypted or packed"));
        }

        let private = &self.codec_private[..];
        match &self.codec_id[..] {
            b"A_OPUS" => Ok(CodecSetup::Opus(OpusCodec::from_head(private)?)),
            b"A_VORBIS" => vorbis_setup(private),
            id if id.starts_with(b"A_AAC") && !private.is_empty() => {
                Ok(CodecSetup::Aac(private.to_vec()))
            }
            b"A_ALAC" => Ok(CodecSetup::Alac(private.to_vec())),
            b"A_FLAC" => {
                let block = private.get(FLAC_STREAMINFO_OFFSET..).unwrap_or_default();
                Ok(CodecSetup::Flac(StreamInfo::parse(block)?))
            }
            b"A_MPEG/L1" | b"A_MPEG/L2" | b"A_MPEG/L3" => Ok(CodecSetup::Mpeg),
            b"A_PCM/INT/LIT" | b"A_PCM/INT/BIG" if self.bits == 8 => {
                self.pcm_setup(Some(StoredType::packed(Dtype::Uint8)), ByteOrder::Little)
            }
            b"A_PCM/INT/LIT" => self.pcm_setup(StoredType::signed(self.bits), ByteOrder::Little),
            b"A_PCM/INT/BIG" => self.pcm_setup(StoredType::signed(self.bits), ByteOrder::Big),
            b"A_PCM/FLOAT/IEEE" => self.pcm_setup(StoredType::float(self.bits), ByteOrder::Little),
            other => Err(holds_unread(
                NAME,
                format_args!("the codec {}", shown(other)),
            )),
        }
    }

    fn pcm_setup(&self, stored: Option<StoredType>, byte_order: ByteOrder) -> Result<CodecSetup> {
        let codec = PcmCodec::new(stored, byte_order, self.hertz, self.channels)?;
        Ok(CodecSetup::Pcm(codec))
    }
}

/// Takes a size as Ogg writes it: the sum of the bytes up to the first that is not 255.
pub(super) fn take_xiph_size(bytes: &mut &[u8]) -> Option<usize> {
    let mut size = 0;
    loop {
        let byte = *bytes.split_off_first()?;
        size += usize::from(byte);
        if byte < u8::MAX {
            return Some(size);
        }
    }
}

/// The private data of Vorbis is a 2, the sizes of two headers, and all three headers.
fn vorbis_setup(private: &[u8]) -> Result<CodecSetup> {
    let invalid = || damaged(NAME, "the headers of Vorbis are not valid");
    let mut rest = private.strip_prefix(&[2]).ok_or_else(invalid)?;
    let identification_size = take_xiph_size(&mut rest).ok_or_else(invalid)?;
    let comments_size = take_xiph_size(&mut rest).ok_or_else(invalid)?;

    let identification = rest.split_off(..identification_size).ok_or_else(invalid)?;
    let setup = rest.get(comments_size..).ok_or_else(invalid)?;
    Ok(CodecSetup::Vorbis(VorbisCodec::new(identification, setup)?))
}
