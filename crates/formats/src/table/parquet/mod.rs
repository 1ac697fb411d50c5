//! Parquet shards with audio files in their cells, as Hugging Face's `datasets` writes them.
//!
//! A shard is taken as an archive whose members are those cells. The other columns pass through.

mod columns;
mod features;
mod group;
mod read;
mod shard;
mod write;

pub(super) use self::columns::{TRIED_ROWS, TRIED_VALUES, holds_bytes};
pub(super) use self::features::FEATURES_KEY;
use crate::model::entry::{Archiving, Contents, FormatEntry, FormatProbe, Reading, Selection};
use crate::model::member::MemberNaming;
use crate::shared::parquet::file::begins_like_parquet;

pub(super) static ENTRY: FormatEntry = FormatEntry {
    name: "parquet-audio",
    title: "Parquet with audio",
    description: "a Parquet file with a column of audio files",
    extensions: &["parquet", "pq"],
    read_only_extensions: &[],
    media_types: &["application/vnd.apache.parquet"],
    // It is found as a special case of the table.
    probe: FormatProbe::NONE,
    selection: Selection::ByContent(begins_like_parquet),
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
