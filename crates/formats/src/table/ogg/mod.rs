//! Ogg, with Vorbis, Opus or FLAC in it, perhaps beside a film.

mod headers;
mod packets;
mod pages;
mod read;

use super::wav;
use crate::model::entry::{FormatEntry, FormatProbe, Reading};
use crate::shared::compressed::tags;

pub(super) static ENTRY: FormatEntry = FormatEntry {
    name: "ogg",
    title: "Ogg",
    description: "Ogg",
    extensions: &["ogg", "oga", "opus", "ogv", "spx"],
    media_types: &["audio/ogg"],
    probe: FormatProbe {
        signature: Some(pages::begins_a_stream),
        marker: Some(|start, data| {
            Ok(start.starts_with(b"OggS\0") || tags::follows_id3v2(pages::MAGIC, start, data)?)
        }),
        is_silent: Some(read::is_silent),
        ..FormatProbe::NONE
    },
    ..wav::answered_as_wav(Reading::AnyOrder(read::read_header))
};
