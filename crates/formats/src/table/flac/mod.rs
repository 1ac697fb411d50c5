//! FLAC (RFC 9639), in its own container.

mod frames;
mod read;
mod write;

use super::wav;
use crate::model::entry::{FormatEntry, FormatProbe, Reading, Selection};

pub(super) static ENTRY: FormatEntry = FormatEntry {
    name: "flac",
    title: "FLAC",
    description: "FLAC",
    extensions: &["flac"],
    read_only_extensions: &[],
    media_types: &["audio/flac", "audio/x-flac"],
    probe: FormatProbe {
        signature: Some(frames::has_signature),
        marker: Some(read::has_marker),
        ..FormatProbe::NONE
    },
    selection: Selection::Audio,
    parameters: &[],
    reading: Reading::AnyOrder(read::read_header),
    writing: Some(write::WRITING),
    default_output: Some(&wav::ENTRY),
};
