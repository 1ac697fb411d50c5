//! Finds the schema of an Arrow file or stream, and where its batches lie.

use polyrate_storage::Data;

use super::numbers::{self as ipc, BufferCodec, END_MAGIC, LONG, LONGS_PER_BLOCK, LONGS_PER_ENTRY};
use crate::error::{Error, ErrorKind, Result};
use crate::fail;
use crate::model::options::ReadOptions;
use crate::shared::arrow::flatbuffer::{FlatTable, WORD};
use crate::shared::arrow::message::{self, CONTINUATION, flatbuffer_of, schema_in};
use crate::shared::arrow::read_schema::{ArrowSchema, read_schema};
use crate::shared::binary::ByteOrder;

/// The most bytes of a footer, or of a message without its body.
const MAX_DESCRIPTION_BYTES: u64 = 64 << 20;
/// The memory that a schema takes once it is parsed, with its copies, for each byte.
const MEMORY_PER_BYTE: u64 = 8;

/// A run of bytes in the file.
#[derive(Clone, Copy, Debug)]
pub(super) struct FileSpan {
    pub start: u64,
    pub size: u64,
}

/// Where a record batch lies. Its lists stay in the file, so that the index is small.
#[derive(Debug)]
pub(super) struct BatchPlace {
    pub rows: u64,
    pub nodes: FileSpan,
    pub buffers: FileSpan,
    /// How many buffers of text each column of views has.
    pub view_buffers: FileSpan,
    pub body: FileSpan,
    pub codec: Option<BufferCodec>,
    /// How many dictionaries come before it.
    pub dictionaries_before: usize,
}

#[derive(Debug)]
pub(super) struct DictionaryPlace {
    pub id: i64,
    /// Whether it adds to the last dictionary with that id, and does not replace it.
    pub is_delta: bool,
    pub values: BatchPlace,
}

#[derive(Debug)]
pub(super) struct ArrowIndex {
    pub schema: ArrowSchema,
    pub dictionaries: Vec<DictionaryPlace>,
    pub batches: Vec<BatchPlace>,
    pub rows: u64,
}

pub(super) fn damaged(reason: &str) -> Error {
    let message = format!("the Arrow table is truncated or damaged ({reason}): get it again");
    Error::new(ErrorKind::Input, message)
}

/// Whether `start` begins with the message of a schema.
pub(super) fn begins_stream(start: &[u8]) -> bool {
    // The schema itself may lie past these bytes.
    let kind = || FlatTable::root(flatbuffer_of(start)?)?.byte(message::HEADER_TYPE);
    start.starts_with(CONTINUATION) && kind() == Some(message::SCHEMA)
}

impl FileSpan {
    pub fn of(self, data: Data<'_>) -> Data<'_> {
        data.part(self.start, self.size)
    }

    fn end(self) -> u64 {
        self.start.saturating_add(self.size)
    }

    /// The bytes of a footer or of a message's FlatBuffer.
    fn read(self, data: Data<'_>, options: &ReadOptions) -> Result<Vec<u8>> {
        if self.end() > data.size() || self.size > MAX_DESCRIPTION_BYTES {
            return Err(damaged("a description runs past the end"));
        }
        options.check_memory(
            self.size * MEMORY_PER_BYTE,
            "the Arrow schema",
            "send fewer columns",
        )?;
        Ok(data.read_at(self.start, self.size as usize)?.into_owned())
    }
}

/// Where the FlatBuffer of the message at `offset` lies. That of the end of a stream is empty.
fn flatbuffer_at(data: Data<'_>, offset: u64) -> Result<FileSpan> {
    let prefix = data.read_at(offset, 2 * WORD)?;
    let marker_bytes = if prefix.starts_with(CONTINUATION) {
        WORD
    } else {
        0
    };
    match prefix.get(marker_bytes..marker_bytes + WORD) {
        Some(size) => Ok(FileSpan {
            start: offset + (marker_bytes + WORD) as u64,
            size: ByteOrder::Little.read(size),
        }),
        None => Err(damaged("it ends within a message")),
    }
}

impl ArrowIndex {
    fn new(schema: Option<FlatTable<'_>>, buffer_bytes: usize) -> Result<Self> {
        let schema = schema.and_then(|schema| read_schema(schema, buffer_bytes));
        let schema = schema.ok_or_else(|| damaged("its schema cannot be read"))?;
        if schema.is_big_endian {
            fail!(
                Unsupported,
                "the Arrow table is big-endian, which is not read: save it again with pyarrow"
            );
        }
        Ok(Self {
            schema,
            dictionaries: Vec::new(),
            batches: Vec::new(),
            rows: 0,
        })
    }

    pub fn of_file(data: Data<'_>, options: &ReadOptions) -> Result<Self> {
        let tail_bytes = WORD + END_MAGIC.len();
        let end = data.size().saturating_sub(tail_bytes as u64);
        let tail = data.read_at(end, tail_bytes)?;
        let size = tail
            .strip_suffix(END_MAGIC)
            .map(|size| ByteOrder::Little.read(size));
        let Some(size) = size.filter(|&size| size <= end) else {
            return Err(damaged("it has no footer"));
        };

        let start = end - size;
        let bytes = FileSpan { start, size }.read(data, options)?;
        let footer = FlatTable::root(&bytes).ok_or_else(|| damaged("it has no footer"))?;
        let mut index = Self::new(footer.table(ipc::FOOTER_SCHEMA), bytes.len())?;

        // A footer could list one message many times, and so stand for far more than the file.
        let mut listed_bytes = 0;
        for list in [ipc::FOOTER_DICTIONARIES, ipc::FOOTER_BATCHES] {
            let blocks = footer
                .items(list, LONGS_PER_BLOCK * LONG)
                .unwrap_or_default();
            for block in blocks.chunks_exact(LONGS_PER_BLOCK * LONG) {
                let offset = ByteOrder::Little.read(&block[..LONG]);
                listed_bytes +=
                    index.add_message(data, flatbuffer_at(data, offset)?, options)? - offset;
                if listed_bytes > data.size() {
                    return Err(damaged("its batches overlap"));
                }
            }
        }
        Ok(index)
    }

    pub fn of_stream(data: Data<'_>, options: &ReadOptions) -> Result<Self> {
        let first = flatbuffer_at(data, 0)?;
        let bytes = first.read(data, options)?;
        let mut index = Self::new(schema_in(&bytes), bytes.len())?;

        // A writer may end a stream by closing it, without a last message.
        let mut offset = first.end();
        while offset < data.size() {
            let flatbuffer = flatbuffer_at(data, offset)?;
            if flatbuffer.size == 0 && flatbuffer.start < data.size() {
                fail!(
                    Input,
                    "more bytes follow the end of the Arrow stream: send one stream at a time"
                );
            }
            if flatbuffer.size == 0 {
                break;
            }
            offset = index.add_message(data, flatbuffer, options)?;
        }
        Ok(index)
    }

    /// Adds the dictionary or the batch that `flatbuffer` describes. Returns where its body ends.
    fn add_message(
        &mut self,
        data: Data<'_>,
        flatbuffer: FileSpan,
        options: &ReadOptions,
    ) -> Result<u64> {
        let bytes = flatbuffer.read(data, options)?;
        let body = self.add_described(&bytes, flatbuffer);
        let body = body.ok_or_else(|| damaged("a batch cannot be read"))?;
        if body.end() > data.size() {
            return Err(damaged("a batch runs past the end"));
        }

        // A list that grows may be half empty.
        let places = self.batches.len() + self.dictionaries.len();
        let memory = 2 * places * size_of::<DictionaryPlace>();
        options.check_memory(memory as u64, "the list of batches", "write larger batches")?;
        Ok(body.end())
    }

    /// The same for the `bytes` of `flatbuffer`, unless they are damaged. Returns the body.
    fn add_described(&mut self, bytes: &[u8], flatbuffer: FileSpan) -> Option<FileSpan> {
        let message = FlatTable::root(bytes)?;
        let header = message.table(message::HEADER)?;
        let body = FileSpan {
            start: flatbuffer.end(),
            size: message
                .long(message::BODY_LENGTH)
                .unwrap_or(0)
                .try_into()
                .ok()?,
        };

        match message.byte(message::HEADER_TYPE)? {
            message::RECORD_BATCH => {
                let batch = self.place_of(header, flatbuffer, body)?;
                self.rows = self.rows.checked_add(batch.rows)?;
                self.batches.push(batch);
            }
            message::DICTIONARY_BATCH => self.dictionaries.push(DictionaryPlace {
                id: header.long(ipc::DICTIONARY_ID).unwrap_or(0),
                is_delta: header.flag(ipc::DICTIONARY_IS_DELTA),
                values: self.place_of(header.table(ipc::DICTIONARY_DATA)?, flatbuffer, body)?,
            }),
            _ => return None,
        }
        Some(body)
    }

    fn place_of(
        &self,
        batch: FlatTable<'_>,
        flatbuffer: FileSpan,
        body: FileSpan,
    ) -> Option<BatchPlace> {
        let list = |field, item_bytes: usize| {
            let vector = batch.vector(field, item_bytes).unwrap_or_default();
            FileSpan {
                start: flatbuffer.start + vector.start as u64,
                size: (vector.count * item_bytes) as u64,
            }
        };
        let codec = match batch.table(ipc::BATCH_COMPRESSION) {
            None => None,
            Some(compression) => {
                let number = compression.byte(ipc::COMPRESSION_CODEC).unwrap_or(0);
                let mut codecs = [BufferCodec::Lz4, BufferCodec::Zstd].into_iter();
                Some(codecs.find(|&codec| codec as u8 == number)?)
            }
        };

        Some(BatchPlace {
            rows: batch.long(ipc::BATCH_ROWS).unwrap_or(0).try_into().ok()?,
            nodes: list(ipc::BATCH_NODES, LONGS_PER_ENTRY * LONG),
            buffers: list(ipc::BATCH_BUFFERS, LONGS_PER_ENTRY * LONG),
            view_buffers: list(ipc::BATCH_VIEW_BUFFERS, LONG),
            body,
            codec,
            dictionaries_before: self.dictionaries.len(),
        })
    }
}
