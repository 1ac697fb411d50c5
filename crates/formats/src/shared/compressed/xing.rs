//! The frame without sound that an encoder puts first in an MP3 file, to say how long it is.
//!
//! It has the word `Xing` or `Info` where its sound would begin, then flags and the fields that
//! they announce. LAME and FFmpeg go on with what they added at both ends. Fraunhofer's encoder
//! writes `VBRI` instead.

use crate::shared::binary::{ByteOrder::Big, has_at};
use crate::shared::codec::mpeg_frame::MpegFrame;

/// The samples by which a decoder of layer III lags. LAME's figures leave them out.
const DECODER_DELAY: u64 = 529;

const FRAME_HEADER_BYTES: usize = 4;
/// The sizes of the fields that the flags announce, from the lowest bit: the count of frames, the
/// count of bytes, a table for seeking, and a quality.
const FIELD_SIZES: [usize; 4] = [4, 4, 100, 4];

/// How the names of the encoders begin that state their delay.
const ENCODERS: [&[u8]; 4] = [b"LAME", b"L3.99", b"Lavf", b"Lavc"];
/// Where the delay and the padding lie after that name, in 12 bits each.
const GAPS_OFFSET: usize = 21;

const VBRI_OFFSET: usize = 36;
const VBRI_COUNT_OFFSET: usize = VBRI_OFFSET + 14;

/// What such a frame says.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct InfoFrame {
    /// The frames that follow, or 0 if that is not stated.
    pub frame_count: u64,
    /// The decoded samples before the signal.
    pub delay: u64,
    /// The decoded samples after the signal.
    pub padding: u64,
}

impl InfoFrame {
    /// What `frame` says, if it is such a frame.
    pub fn parse(frame: &[u8]) -> Option<Self> {
        let header = MpegFrame::parse(frame)?;
        if header.layer != 3 {
            return None;
        }

        if has_at(frame, VBRI_OFFSET, b"VBRI\0\x01") {
            return Some(Self {
                frame_count: Big.read(frame.get(VBRI_COUNT_OFFSET..VBRI_COUNT_OFFSET + 4)?),
                ..Self::default()
            });
        }

        let body = frame.get(FRAME_HEADER_BYTES + header.side_information_size()..)?;
        let fields = body.strip_prefix(b"Xing").or(body.strip_prefix(b"Info"))?;
        Self::from_xing_fields(fields)
    }

    fn from_xing_fields(mut fields: &[u8]) -> Option<Self> {
        let flags = Big.read(fields.split_off(..4)?);
        let mut info = Self::default();
        if flags & 1 != 0 {
            info.frame_count = Big.read(fields.get(..FIELD_SIZES[0])?);
        }

        for (bit, size) in FIELD_SIZES.into_iter().enumerate() {
            if flags >> bit & 1 != 0 {
                fields = fields.get(size..).unwrap_or_default();
            }
        }
        if ENCODERS.iter().any(|name| fields.starts_with(name))
            && let Some(gaps) = fields.get(GAPS_OFFSET..GAPS_OFFSET + 3)
        {
            let gaps = Big.read(gaps);
            info.delay = (gaps >> 12) + DECODER_DELAY;
            info.padding = (gaps & 0xfff).saturating_sub(DECODER_DELAY);
        }
        Some(info)
    }
}
