//! MP3 and MP2: MPEG audio of layer III, and of the two simpler layers. They have no signature,
//! but are a chain of frames.

use polyrate_storage::Data;

use super::wav;
use crate::error::Result;
use crate::fail;
use crate::model::entry::PROBE_BYTES;
use crate::model::entry::{FormatEntry, FormatProbe, Reading};
use crate::model::header::Header;
use crate::model::options::ReadOptions;
use crate::shared::codec::mpeg_frame::MpegFrame;
use crate::shared::compressed::frame_chain::{Link, has_chain, has_chain_anywhere};
use crate::shared::compressed::mpeg_stream::{parse_link, read_frames};
use crate::shared::compressed::{id3_text, tags};
use crate::shared::refusal::CONVERT_FIRST;

/// The bytes after the tags within which the frames must begin.
const SEARCHED_BYTES: usize = 1 << 16;

/// The frames in a row that show layer II or III at the very start.
const FRAMES_AT_START: usize = 2;
/// The frames in a row that show them after bytes of something else. Layer I always needs
/// as many, as small negative integers look like its headers.
const FRAMES_ELSEWHERE: usize = 4;

pub(super) static MP3_ENTRY: FormatEntry = FormatEntry {
    name: "mp3",
    title: "MP3",
    description: "MP3",
    extensions: &["mp3"],
    media_types: &["audio/mpeg"],
    probe: FormatProbe {
        marker: Some(|start, _| Ok(tags::has_id3v2(start) || begins_with_mp3(start))),
        pattern: Some(|start| has_chain_anywhere(parse_mp3_link, start, FRAMES_ELSEWHERE)),
        ..FormatProbe::NONE
    },
    ..wav::answered_as_wav(Reading::AnyOrder(read_header))
};

pub(super) static MP2_ENTRY: FormatEntry = FormatEntry {
    name: "mp2",
    title: "MP2",
    description: "MP2",
    extensions: &["mp2", "mp1", "mpa"],
    media_types: &["audio/mpa"],
    probe: FormatProbe {
        marker: Some(|_, data| {
            Ok(begins_with_mp2(
                &tags::skip_id3v2(data)?.read_at(0, PROBE_BYTES)?,
            ))
        }),
        pattern: Some(|start| has_chain_anywhere(parse_mp2_link, start, FRAMES_ELSEWHERE)),
        ..FormatProbe::NONE
    },
    ..wav::answered_as_wav(Reading::AnyOrder(read_header))
};

/// As [`parse_link`], for layer III alone.
fn parse_mp3_link(bytes: &[u8]) -> Option<Link> {
    match MpegFrame::parse(bytes)?.layer {
        3 => parse_link(bytes),
        _ => None,
    }
}

/// As [`parse_link`], for layer II alone.
fn parse_mp2_link(bytes: &[u8]) -> Option<Link> {
    match MpegFrame::parse(bytes)?.layer {
        2 => parse_link(bytes),
        _ => None,
    }
}

fn begins_with_mp3(start: &[u8]) -> bool {
    has_chain(parse_mp3_link, start, FRAMES_AT_START)
}

/// Whether `start` begins with frames of layer II or I.
fn begins_with_mp2(start: &[u8]) -> bool {
    has_chain(parse_mp2_link, start, FRAMES_AT_START)
        || (has_chain(parse_link, start, FRAMES_ELSEWHERE) && !begins_with_mp3(start))
}

fn read_header(data: Data<'_>, options: &ReadOptions) -> Result<Header> {
    let start = tags::skip_id3v2(data)?.read_at(0, SEARCHED_BYTES)?;
    if !has_chain(parse_link, &start, FRAMES_AT_START)
        && !has_chain_anywhere(parse_link, &start, FRAMES_ELSEWHERE)
    {
        fail!(
            Input,
            "no MP3, AAC or FLAC follows the ID3 tag: the file is truncated, or else \
             {CONVERT_FIRST}"
        );
    }
    let mut header = read_frames(data, 0..tags::strip_end_tags(data)?.size(), options)?;
    header.metadata.tags = id3_text::read_tags(data)?;
    Ok(header)
}
