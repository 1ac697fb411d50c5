//! FLAC (RFC 9639), in its own container.

mod frames;
mod read;
mod write;

use super::wav;
use crate::model::entry::{FormatEntry, FormatProbe, Reading};

pub(super) static ENTRY: FormatEntry = FormatEntry {
    name: "flac",
    title: "FLAC",
    description: "FLAC",
    extensions: &["flac"],
    media_types: &["audio/flac", "audio/x-flac"],
    probe: FormatProbe {
        signature: Some(frames::has_signature),
        marker: Some(read::has_marker),
        pattern: Some(|start| frames::find_first_frame(start).is_some()),
        ..FormatProbe::NONE
    },
    writing: Some(write::WRITING),
    ..wav::answered_as_wav(Reading::AnyOrder(read::read_header))
};
