//! Tar archives, such as WebDataset shards.

mod block;
mod read;
mod write;

use crate::model::entry::{Archiving, Contents, FormatEntry, FormatProbe, Reading, Selection};

pub(super) static ENTRY: FormatEntry = FormatEntry {
    name: "tar",
    title: "tar",
    description: "a tar archive",
    extensions: &["tar"],
    read_only_extensions: &[],
    media_types: &["application/x-tar"],
    probe: FormatProbe {
        marker: Some(|start, _| Ok(block::is_header(start))),
        ..FormatProbe::NONE
    },
    selection: Selection::ByExtension,
    parameters: &[],
    reading: Reading::Archive(Archiving {
        members: read::list_members,
        contents: Contents::AnyFiles,
        create: write::create_writer,
    }),
    writing: None,
    default_output: None,
};
