//! Parquet shards with audio files in their cells, as Hugging Face's `datasets` writes them.
//!
//! A shard is taken as an archive whose members are those cells. The other columns pass through.

mod columns;
mod features;
mod group;
mod read;
mod shard;
mod write;

use crate::model::entry::{Archiving, Contents, FormatEntry, FormatProbe, Reading, Selection};
use crate::model::member::MemberNaming;
use crate::shared::parquet::file::MAGIC;

pub(super) static ENTRY: FormatEntry = FormatEntry {
    name: "parquet",
    title: "Parquet",
    description: "a Parquet file",
    extensions: &["parquet", "pq"],
    read_only_extensions: &[],
    media_types: &["application/vnd.apache.parquet"],
    probe: FormatProbe {
        marker: Some(|start, _| Ok(has_marker(start))),
        ..FormatProbe::NONE
    },
    selection: Selection::ByContent(|data| {
        data.read_at(0, MAGIC.len() + 1)
            .is_ok_and(|start| has_marker(&start))
    }),
    parameters: &[],
    reading: Reading::Archive(Archiving {
        open: read::open,
        holds_sound: Some(read::holds_sound),
        contents: Contents::Sound,
        names: MemberNaming::Labels,
    }),
    writing: None,
    default_output: None,
};

/// A page or the footer follows the magic, and both begin with this byte of Thrift's. The header
/// of a text table could begin with the magic alone.
fn has_marker(start: &[u8]) -> bool {
    matches!(start.strip_prefix(MAGIC), Some([0x15, ..]))
}
