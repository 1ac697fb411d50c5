//! The `fmt ` chunk, which says how the samples are stored: Microsoft's `WAVEFORMATEX`, or the
//! longer `WAVEFORMATEXTENSIBLE`, which moves the format tag into a GUID and adds a speaker mask.

use std::ops::Range;

use polyrate_core::Dtype;

use crate::error::Result;
use crate::fail;
use crate::model::metadata::Metadata;
use crate::shared::binary::ByteOrder;
use crate::shared::codec::adpcm::AdpcmKind;
use crate::shared::pcm::coding::StoredType;

// Format tags (RFC 2361).
pub(super) const PCM: u16 = 0x0001;
const MICROSOFT_ADPCM: u16 = 0x0002;
pub(super) const FLOAT: u16 = 0x0003;
const A_LAW: u16 = 0x0006;
const MU_LAW: u16 = 0x0007;
const IMA_ADPCM: u16 = 0x0011;
const GSM: u16 = 0x0031;
const MPEG: u16 = 0x0050;
const MPEG_LAYER_3: u16 = 0x0055;
pub(super) const EXTENSIBLE: u16 = 0xfffe;

// The fields of the chunk.
const TAG: Range<usize> = 0..2;
const CHANNELS: Range<usize> = 2..4;
const RATE: Range<usize> = 4..8;
const FRAME_SIZE: Range<usize> = 12..14;
const BITS: Range<usize> = 14..16;
const SPEAKER_MASK: Range<usize> = 20..24;
const GUID_TAG: Range<usize> = 24..26;
const GUID_LONG_TAG: Range<usize> = 24..28;
const GUID_REST: Range<usize> = 26..40;

/// The size of the extensible chunk, past which nothing is read.
pub(super) const EXTENSIBLE_SIZE: usize = GUID_REST.end;

/// The GUID after its format tag. It tells ambisonics from plain channels, so it is written back.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct GuidRest(pub [u8; 14]);

impl GuidRest {
    /// That of `KSDATAFORMAT_SUBTYPE_PCM` and its kin: `…-0000-0010-8000-00aa00389b71`.
    pub const PLAIN: Self = Self(*b"\0\0\0\0\x10\0\x80\0\0\xaa\0\x38\x9b\x71");
}

/// What only the extensible chunk has.
#[derive(Clone, Copy, Debug)]
pub(super) struct Extension {
    pub speaker_mask: u32,
    pub guid_rest: GuidRest,
}

/// What the `data` chunk holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum WavEncoding {
    Plain(StoredType),
    Compressed(Compression),
}

/// The codecs that are read from WAV.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Compression {
    Adpcm(AdpcmKind),
    Mpeg,
}

/// A `fmt ` chunk that has been read.
pub(super) struct FmtChunk {
    pub encoding: WavEncoding,
    /// The bytes of a frame of plain samples, or of a block of ADPCM.
    pub block_size: usize,
    pub channels: usize,
    pub hertz: u64,
    /// Whether it says 24 bits in four bytes, without saying at which end.
    pub has_unplaced_24_bits: bool,
    pub extension: Option<Extension>,
}

impl FmtChunk {
    pub fn parse(bytes: &[u8], order: ByteOrder) -> Result<Self> {
        let field = |range: Range<usize>| order.read(&bytes[range]);

        let is_extensible = bytes.len() >= TAG.end && field(TAG) == u64::from(EXTENSIBLE);
        if bytes.len() < BITS.end || (is_extensible && bytes.len() < EXTENSIBLE_SIZE) {
            fail!(
                Input,
                "the WAV file is truncated or damaged: its `fmt ` chunk has only {} bytes",
                bytes.len()
            );
        }

        let channels = field(CHANNELS);
        let hertz = field(RATE);
        if channels == 0 || hertz == 0 {
            fail!(
                Input,
                "the WAV header is damaged: it says {channels} channels at {hertz} Hz"
            );
        }

        let mut tag = field(TAG);
        let mut extension = None;
        if is_extensible {
            // RIFX writers do not agree on whether the tag is two bytes of the GUID or four.
            tag = match field(GUID_TAG) {
                0 => field(GUID_LONG_TAG),
                short => short,
            };
            let mut guid_rest = GuidRest::PLAIN;
            if order == ByteOrder::Little {
                guid_rest.0.copy_from_slice(&bytes[GUID_REST]);
            }
            extension = Some(Extension {
                speaker_mask: field(SPEAKER_MASK) as u32,
                guid_rest,
            });
        }

        let bits = field(BITS);
        let width = sample_width(bits, field(FRAME_SIZE), channels);
        let encoding = match (tag as u16, bits) {
            (IMA_ADPCM, 4) => WavEncoding::Compressed(Compression::Adpcm(AdpcmKind::Ima)),
            (MICROSOFT_ADPCM, 4) => {
                WavEncoding::Compressed(Compression::Adpcm(AdpcmKind::Microsoft))
            }
            (MPEG | MPEG_LAYER_3, _) => WavEncoding::Compressed(Compression::Mpeg),
            (tag, _) => WavEncoding::Plain(stored_type(tag, width, bits)?),
        };
        let has_unplaced_24_bits = encoding == WavEncoding::Plain(StoredType::packed(Dtype::Int32))
            && bits == 24
            && !is_extensible
            && order == ByteOrder::Little;

        Ok(Self {
            encoding,
            block_size: field(FRAME_SIZE) as usize,
            channels: channels as usize,
            hertz,
            has_unplaced_24_bits,
            extension,
        })
    }

    /// Puts what an extensible chunk says into `metadata`.
    pub fn store_extension(&self, metadata: &mut Metadata) {
        if let Some(extension) = self.extension {
            metadata.speaker_mask = Some(extension.speaker_mask);
            metadata.attach(extension.guid_rest);
        }
    }
}

/// The bytes of one sample. A depth above 16 bits may lie in more bytes than it needs, which it
/// fills from the top, so the frame's size decides wherever that is plausible.
fn sample_width(bits: u64, frame_size: u64, channels: u64) -> u64 {
    let needed = bits.div_ceil(8);
    let stated = frame_size / channels;
    let is_plausible =
        frame_size.is_multiple_of(channels) && (needed..=2 * needed).contains(&stated);

    if bits > 16 && is_plausible {
        stated
    } else {
        needed
    }
}

fn stored_type(tag: u16, width: u64, bits: u64) -> Result<StoredType> {
    let dtype = match (tag, width) {
        (PCM, 1) => Dtype::Uint8,
        (PCM, 2) => Dtype::Int16,
        (PCM, 3) => Dtype::Int24,
        (PCM, 4) => Dtype::Int32,
        (PCM, 8) => Dtype::Int64,
        (FLOAT, 4) => Dtype::Float32,
        (FLOAT, 8) => Dtype::Float64,
        (A_LAW, 1) => return Ok(StoredType::A_LAW),
        (MU_LAW, 1) => return Ok(StoredType::MU_LAW),
        _ => fail!(
            Unsupported,
            "the WAV file holds {} (format {tag:#06x}, {bits} bits) that is not read: convert it \
             to PCM or float, as with `ffmpeg -i in.wav out.wav`",
            encoding_name(tag)
        ),
    };
    Ok(StoredType::packed(dtype))
}

fn encoding_name(tag: u16) -> &'static str {
    match tag {
        MICROSOFT_ADPCM | IMA_ADPCM => "ADPCM",
        GSM => "GSM",
        _ => "an encoding",
    }
}
