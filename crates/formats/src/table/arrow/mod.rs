//! Tables in Arrow's IPC formats: the file, which is also Feather version 2, and the stream.
//!
//! Both are a schema and then messages, each of which is a dictionary or a *record batch* of rows.
//! A file has a magic around them, and a footer that lists them. `index` finds the messages, and
//! `cursor` reads one column through all batches.

mod array;
mod buffers;
mod cursor;
mod index;
mod numbers;
mod write;

use std::sync::Arc;

use polyrate_storage::Data;

use self::cursor::ArrowTable;
use self::index::{ArrowIndex, begins_stream};
use self::numbers::{FILE_MAGIC, Framing};
use crate::error::Result;
use crate::fail;
use crate::model::entry::{FormatEntry, FormatProbe, Reading, Selection, Writing};
use crate::model::header::Header;
use crate::model::options::ReadOptions;
use crate::shared::typed::read::read_header;

/// How the first version of Feather begins. It is refused by name.
const FEATHER_1_MAGIC: &[u8] = b"FEA1\0\0\0\0";

pub(super) static ENTRY: FormatEntry = FormatEntry {
    name: "arrow",
    title: "Arrow",
    description: "an Arrow file",
    extensions: &["arrow", "feather", "ipc"],
    read_only_extensions: &[],
    media_types: &["application/vnd.apache.arrow.file"],
    probe: FormatProbe {
        signature: Some(|start| {
            start.starts_with(FILE_MAGIC) || start.starts_with(FEATHER_1_MAGIC)
        }),
        ..FormatProbe::NONE
    },
    selection: Selection::ByExtension,
    parameters: &["time_column", "columns", "hold"],
    reading: Reading::AnyOrder(read_file),
    writing: Some(Writing::of_table(|target| {
        write::create_writer(target, Framing::File)
    })),
    default_output: None,
};

pub(super) static STREAM_ENTRY: FormatEntry = FormatEntry {
    name: "arrows",
    title: "Arrow stream",
    description: "an Arrow stream",
    extensions: &["arrows"],
    read_only_extensions: &[],
    media_types: &["application/vnd.apache.arrow.stream"],
    probe: FormatProbe {
        marker: Some(|start, _| Ok(begins_stream(start))),
        ..FormatProbe::NONE
    },
    selection: Selection::ByExtension,
    parameters: &["time_column", "columns", "hold"],
    reading: Reading::AnyOrder(|data, options| {
        read(ArrowIndex::of_stream(data, options)?, data, options)
    }),
    writing: Some(Writing::of_table(|target| {
        write::create_writer(target, Framing::Stream)
    })),
    default_output: None,
};

fn read_file(data: Data<'_>, options: &ReadOptions) -> Result<Header> {
    if *data.read_at(0, FEATHER_1_MAGIC.len())? == *FEATHER_1_MAGIC {
        fail!(
            Unsupported,
            "the input is Feather of version 1, which is not read: save it again with pyarrow"
        );
    }
    read(ArrowIndex::of_file(data, options)?, data, options)
}

fn read(index: ArrowIndex, data: Data<'_>, options: &ReadOptions) -> Result<Header> {
    let codec = index.batches.first().and_then(|batch| batch.codec);
    let table = ArrowTable {
        index: Arc::new(index),
    };

    let mut header = read_header(Arc::new(table), data, options)?;
    if let Some(codec) = codec {
        header.metadata.attach(codec);
    }
    Ok(header)
}
