//! AAC in ADTS (ISO 14496-3, section 1.A.2): a chain of frames, each with a header of seven bytes.
//!
//! No header states the encoder's delay, so that mostly stays in the signal.

use polyrate_storage::Data;

use super::wav;
use crate::error::Result;
use crate::model::entry::PROBE_BYTES;
use crate::model::entry::{FormatEntry, FormatProbe, Reading};
use crate::model::header::Header;
use crate::model::options::ReadOptions;
use crate::shared::binary::ByteOrder::Big;
use crate::shared::codec::aac::AacCodec;
use crate::shared::codec::interface::Codec;
use crate::shared::compressed::decode::describe;
use crate::shared::compressed::frame_chain::{FrameChain, Link, has_chain, has_chain_anywhere};
use crate::shared::compressed::packets::{PacketStream, Packets};
use crate::shared::compressed::tags;
use crate::shared::refusal::{cut_before_samples, damaged};

const NAME: &str = "AAC";
const HEADER_BYTES: usize = 7;

/// The frames in a row that show ADTS at the very start, and after bytes of something else.
const FRAMES_AT_START: usize = 2;
const FRAMES_ELSEWHERE: usize = 5;

pub(super) static ENTRY: FormatEntry = FormatEntry {
    name: "aac",
    title: "AAC",
    description: "AAC",
    extensions: &["aac", "adts"],
    media_types: &["audio/aac"],
    probe: FormatProbe {
        marker: Some(has_marker),
        pattern: Some(|start| has_chain_anywhere(parse_link, start, FRAMES_ELSEWHERE)),
        ..FormatProbe::NONE
    },
    ..wav::answered_as_wav(Reading::AnyOrder(read_header))
};

fn has_marker(_start: &[u8], data: Data<'_>) -> Result<bool> {
    let start = tags::skip_id3v2(data)?.read_at(0, PROBE_BYTES)?;
    Ok(has_chain(parse_link, &start, FRAMES_AT_START))
}

/// A header is 12 ones, a version, two zeros and a flag; then the profile, the rate and the
/// channels; and from its 31st bit on, 13 bits of size.
fn parse_link(bytes: &[u8]) -> Option<Link> {
    const RATE_COUNT: u8 = 13;
    /// The profile, the rate and the channels, among the first four bytes.
    const FIXED_BITS: u32 = 0x0000_fdc0;

    let header @ [0xff, 0xf0 | 0xf1 | 0xf8 | 0xf9, third, ..] = bytes.get(..HEADER_BYTES)? else {
        return None;
    };
    let size = (Big.read(&header[3..6]) >> 5 & 0x1fff) as usize;
    if third >> 2 & 0x0f >= RATE_COUNT || size <= HEADER_BYTES {
        return None;
    }
    Some(Link {
        size,
        fixed_bits: Big.read(&header[..4]) as u32 & FIXED_BITS,
    })
}

fn open_frames(data: Data<'_>) -> Result<FrameChain<'_>> {
    Ok(FrameChain::new(parse_link, tags::strip_end_tags(data)?))
}

fn read_header(data: Data<'_>, options: &ReadOptions) -> Result<Header> {
    let mut frames = open_frames(data)?;
    let Some(first_frame) = frames.next()? else {
        return Err(cut_before_samples(NAME));
    };
    let mut codec = AacCodec::new(None, first_frame)?;

    let mut length = codec.count_samples(first_frame)?;
    while let Some(frame) = frames.next()? {
        length += codec.count_samples(frame)?;
    }
    if let Some(offset) = frames.first_gap {
        let reason = format!("its frames break off near byte {offset}");
        return Err(damaged(NAME, reason));
    }

    let kept = codec.delay()..length;
    let stream = PacketStream::new(Box::new(codec), [kept], |data| {
        Ok(Box::new(open_frames(data)?))
    });
    let mut header = describe(NAME, vec![stream])?;
    if frames.is_cut {
        let note = options.keep_truncated(NAME, "it ends within a frame")?;
        header.notes.push(note);
    }
    Ok(header)
}
