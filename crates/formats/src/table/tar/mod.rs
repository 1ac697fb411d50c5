//! Tar archives, such as WebDataset shards, as they are or compressed with gzip.

mod block;
mod gzipped;
mod read;
mod walk;
mod write;

use crate::model::entry::{Archiving, Contents, FormatEntry, FormatProbe, Reading, Selection};
use crate::model::member::MemberNaming;
use crate::shared::gzip;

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
        open: read::open_plain,
        holds_sound: None,
        contents: Contents::AnyFiles,
        names: MemberNaming::Keys,
    }),
    writing: None,
    default_output: None,
};

pub(super) static GZIPPED_ENTRY: FormatEntry = FormatEntry {
    name: "tar.gz",
    title: "tar.gz",
    description: "a tar.gz archive",
    extensions: &["gz", "tgz"],
    read_only_extensions: &[],
    media_types: &["application/gzip"],
    probe: FormatProbe {
        marker: Some(|start, data| Ok(start.starts_with(gzip::SIGNATURE) && gzipped::is_tar(data))),
        ..FormatProbe::NONE
    },
    selection: Selection::ByContent(gzipped::is_tar),
    parameters: &[],
    reading: Reading::Archive(Archiving {
        open: read::open_gzipped,
        holds_sound: Some(gzipped::holds_sound),
        contents: Contents::AnyFiles,
        names: MemberNaming::Keys,
    }),
    writing: None,
    default_output: None,
};
