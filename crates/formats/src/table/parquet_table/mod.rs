//! Parquet tables whose columns are channels, as pandas, Polars, DuckDB and Spark write them.
//!
//! A file that has a column of audio files is a shard, which `table/parquet` reads.

mod cursor;
mod probe;
mod read;
mod schema;
mod write;

use super::parquet;
use crate::model::entry::{FormatEntry, FormatProbe, Reading, Selection, SpecialCase, Writing};
use crate::shared::parquet::file::{begins_like_parquet, has_marker};

pub(super) static ENTRY: FormatEntry = FormatEntry {
    name: "parquet",
    title: "Parquet",
    description: "a Parquet table",
    extensions: &["parquet", "pq"],
    read_only_extensions: &[],
    media_types: &["application/vnd.apache.parquet"],
    probe: FormatProbe {
        marker: Some(|start, _| Ok(has_marker(start))),
        special_case: Some(SpecialCase {
            format: &parquet::ENTRY,
            matches: probe::is_shard,
        }),
        ..FormatProbe::NONE
    },
    selection: Selection::ByContent(begins_like_parquet),
    parameters: &["time_column", "columns", "hold"],
    reading: Reading::AnyOrder(read::read_header),
    writing: Some(Writing::of_table(write::create_writer)),
    default_output: None,
};
