//! The description of a track's codec: the first entry of its `stsd` box.
//!
//! The entry's type names the codec. Its fields come in three versions, of which the later two are
//! QuickTime's, and boxes with the codec's setup follow them.

use polyrate_core::Dtype;

use super::boxes::{Mp4Box, NAME, VERSION_BYTES};
use crate::error::{Result, shown};
use crate::shared::binary::ByteOrder::{self, Big, Little};
use crate::shared::codec::flac::StreamInfo;
use crate::shared::codec::opus::OpusCodec;
use crate::shared::codec::pcm::PcmCodec;
use crate::shared::codec::setup::CodecSetup;
use crate::shared::pcm::coding::StoredType;
use crate::shared::refusal::{damaged, holds_unread};

// Where the fields of every version lie.
const VERSION: u64 = 8;
const CHANNELS: u64 = 16;
const BITS: u64 = 18;
const WHOLE_HERTZ: u64 = 24;

// Where those of version 2 lie, which overrule them.
const LONG_HERTZ: u64 = 32;
const LONG_CHANNELS: u64 = 40;
const LONG_BITS: u64 = 48;
const PCM_FLAGS: u64 = 52;
const IS_FLOAT: u64 = 1;
const IS_BIG_ENDIAN: u64 = 2;
const IS_SIGNED: u64 = 4;

/// The bytes of the fields, by version.
const FIELD_BYTES: [u64; 3] = [28, 44, 64];

/// The header of the FLAC block that holds STREAMINFO.
const FLAC_BLOCK_HEADER_BYTES: u64 = 4;

/// An entry, and the boxes in it.
struct SoundEntry<'a> {
    fields: Mp4Box<'a>,
    version: u64,
    /// The box whose children hold the codec's setup.
    extensions: Mp4Box<'a>,
}

/// The codec that `descriptions` begins with, in a track of `ticks_per_second`.
pub(super) fn codec_setup(descriptions: Mp4Box<'_>, ticks_per_second: u64) -> Result<CodecSetup> {
    let entry = SoundEntry::read(descriptions)?;
    let setup_in =
        |kind: &[u8; 4], skipped: u64| entry.extensions.child(kind)?.after(skipped).bytes();

    match &entry.fields.kind {
        b"mp4a" => CodecSetup::from_descriptor(NAME, &setup_in(b"esds", VERSION_BYTES)?),
        b"alac" => Ok(CodecSetup::Alac(setup_in(b"alac", VERSION_BYTES)?)),
        b"Opus" => {
            let codec = OpusCodec::from_fields(&setup_in(b"dOps", 0)?, Big)?;
            Ok(CodecSetup::Opus(codec))
        }
        b"fLaC" => {
            let block = setup_in(b"dfLa", VERSION_BYTES + FLAC_BLOCK_HEADER_BYTES)?;
            Ok(CodecSetup::Flac(StreamInfo::parse(&block)?))
        }
        b".mp2" | b".mp3" | b"ms\0\x55" => Ok(CodecSetup::Mpeg),
        b"enca" | b"drms" | b"aavd" => Err(holds_unread(NAME, "encrypted sound")),
        _ => entry.pcm_codec(ticks_per_second).map(CodecSetup::Pcm),
    }
}

impl<'a> SoundEntry<'a> {
    fn read(descriptions: Mp4Box<'a>) -> Result<Self> {
        const COUNT_BYTES: u64 = 4;

        let mut entries = descriptions.after(VERSION_BYTES + COUNT_BYTES).children();
        let Some(fields) = entries.next()? else {
            return Err(damaged(NAME, "its codec is not described"));
        };

        // ISO's own version 1, which the box around it announces, has no more fields.
        let mut version = fields.number(VERSION, 2)?;
        if descriptions.number(0, 1)? == 1 {
            version = 0;
        }
        let Some(&size) = FIELD_BYTES.get(version as usize) else {
            return Err(damaged(NAME, "the description of its codec is not valid"));
        };

        // QuickTime wraps the setup in one more box.
        let extensions = fields.after(size);
        Ok(Self {
            fields,
            version,
            extensions: extensions.find(&[b"wave"])?.unwrap_or(extensions),
        })
    }

    /// The codec of an entry for plain samples. An entry of any other type is refused.
    fn pcm_codec(&self, ticks_per_second: u64) -> Result<PcmCodec> {
        let fields = &self.fields;
        let mut channels = fields.number(CHANNELS, 2)?;
        let mut bits = fields.number(BITS, 2)?;
        let mut hertz = match fields.number(WHOLE_HERTZ, 2)? {
            // The rate is too high for its field.
            0 => ticks_per_second as f64,
            hertz => hertz as f64,
        };
        if self.version == 2 {
            channels = fields.number(LONG_CHANNELS, 4)?;
            bits = fields.number(LONG_BITS, 4)?;
            hertz = f64::from_bits(fields.number(LONG_HERTZ, 8)?);
        }

        let mut order = self.stated_byte_order()?;
        let stored = match &fields.kind {
            b"raw " if bits == 8 => Some(StoredType::packed(Dtype::Uint8)),
            b"twos" => StoredType::signed(bits),
            b"sowt" => {
                order = Little;
                StoredType::signed(bits)
            }
            b"in24" => StoredType::signed(24),
            b"in32" => StoredType::signed(32),
            b"fl32" => StoredType::float(32),
            b"fl64" => StoredType::float(64),
            b"ulaw" => Some(StoredType::MU_LAW),
            b"alaw" => Some(StoredType::A_LAW),
            b"lpcm" if self.version == 2 => {
                let flags = fields.number(PCM_FLAGS, 4)?;
                order = if flags & IS_BIG_ENDIAN == 0 {
                    Little
                } else {
                    Big
                };
                flagged_type(flags, bits)
            }
            // ISO 23003-5 has a byte with the order, and a byte with the depth.
            kind @ (b"ipcm" | b"fpcm") => {
                let setup = self.extensions.child(b"pcmC")?;
                order = if setup.number(VERSION_BYTES, 1)? & 1 == 0 {
                    Big
                } else {
                    Little
                };
                let bits = setup.number(VERSION_BYTES + 1, 1)?;
                flagged_type(if kind == b"fpcm" { IS_FLOAT } else { IS_SIGNED }, bits)
            }
            kind => {
                return Err(holds_unread(
                    NAME,
                    format_args!("the codec {}", shown(kind)),
                ));
            }
        };
        PcmCodec::new(stored, order, hertz, channels)
    }

    /// QuickTime's samples are big-endian unless a box says otherwise.
    fn stated_byte_order(&self) -> Result<ByteOrder> {
        match self.extensions.find(&[b"enda"])? {
            Some(order) if order.number(0, 2)? != 0 => Ok(Little),
            _ => Ok(Big),
        }
    }
}

fn flagged_type(flags: u64, bits: u64) -> Option<StoredType> {
    if flags & IS_FLOAT != 0 {
        StoredType::float(bits)
    } else if flags & IS_SIGNED != 0 {
        StoredType::signed(bits)
    } else {
        (bits == 8).then_some(StoredType::packed(Dtype::Uint8))
    }
}
