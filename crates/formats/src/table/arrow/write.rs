//! Writes an Arrow file or stream, with the compression that the input had.

use std::io::{self, Write};

use super::numbers::{
    self as ipc, BufferCodec, END_MAGIC, FILE_MAGIC, Framing, LONGS_PER_BLOCK, LONGS_PER_ENTRY,
    NOT_PACKED,
};
use crate::error::Result;
use crate::model::writer::{FileSize, Length, Trailer, WriteTarget, Writer};
use crate::shared::arrow::builder::{Content, TableDraft};
use crate::shared::arrow::message::{
    ALIGNMENT, CONTINUATION, DICTIONARY_BATCH, FORMAT_VERSION, RECORD_BATCH, encode_message,
};
use crate::shared::arrow::write_schema::{integer_bits, schema_message, schema_table};
use crate::shared::tabular::labels::Labels;
use crate::shared::typed::field::ColumnType;
use crate::shared::typed::output::{ColumnBatch, ColumnValues, OutputTable};

/// About the size of a record batch.
const BATCH_BYTES: u64 = 4 << 20;
/// The most that a column takes in a batch beside its cells, and that a batch takes by itself.
const CHUNK_BYTES: u64 = 512;
/// The level that pyarrow has by default.
const ZSTD_LEVEL: i32 = 1;

#[derive(Debug)]
struct ArrowWriter {
    table: OutputTable,
    framing: Framing,
    codec: Option<BufferCodec>,
    /// The bytes so far.
    position: u64,
    /// The footer's lists of where the messages lie.
    dictionary_blocks: Vec<i64>,
    batch_blocks: Vec<i64>,
}

/// A record batch that is being put together.
struct BatchBody {
    codec: Option<BufferCodec>,
    rows: usize,
    nodes: Vec<i64>,
    buffers: Vec<i64>,
    bytes: Vec<u8>,
}

pub(super) fn create_writer(target: &WriteTarget<'_>, framing: Framing) -> Result<Box<dyn Writer>> {
    Ok(Box::new(ArrowWriter {
        table: OutputTable::new(target, BATCH_BYTES, |column_type| column_type)?,
        framing,
        codec: target.metadata.detail().copied(),
        position: 0,
        dictionary_blocks: Vec::new(),
        batch_blocks: Vec::new(),
    }))
}

fn pack_bits(bits: impl ExactSizeIterator<Item = bool>) -> Vec<u8> {
    let mut bytes = vec![0; bits.len().div_ceil(8)];
    for (index, bit) in bits.enumerate() {
        bytes[index / 8] |= u8::from(bit) << (index % 8);
    }
    bytes
}

/// The low `bits` of each of `numbers`.
fn narrowed(numbers: &[i64], bits: u32) -> Vec<u8> {
    let size = bits as usize / 8;
    let mut bytes = Vec::with_capacity(numbers.len() * size);
    for number in numbers {
        bytes.extend(&number.to_le_bytes()[..size]);
    }
    bytes
}

fn compress(codec: BufferCodec, bytes: &[u8]) -> io::Result<Vec<u8>> {
    match codec {
        BufferCodec::Lz4 => {
            let mut encoder = lz4_flex::frame::FrameEncoder::new(Vec::new());
            encoder.write_all(bytes)?;
            Ok(encoder.finish()?)
        }
        BufferCodec::Zstd => zstd::bulk::compress(bytes, ZSTD_LEVEL),
    }
}

impl BatchBody {
    fn new(rows: usize, codec: Option<BufferCodec>) -> Self {
        Self {
            codec,
            rows,
            nodes: Vec::new(),
            buffers: Vec::new(),
            bytes: Vec::new(),
        }
    }

    fn add_buffer(&mut self, content: &[u8]) -> Result<()> {
        let start = self.bytes.len();
        match self.codec {
            Some(codec) if !content.is_empty() => {
                let packed = compress(codec, content)?;
                if packed.len() < content.len() {
                    self.bytes.extend((content.len() as i64).to_le_bytes());
                    self.bytes.extend(packed);
                } else {
                    self.bytes.extend(NOT_PACKED.to_le_bytes());
                    self.bytes.extend(content);
                }
            }
            Some(_) | None => self.bytes.extend(content),
        }

        self.buffers
            .extend([start as i64, (self.bytes.len() - start) as i64]);
        self.bytes
            .resize(self.bytes.len().next_multiple_of(ALIGNMENT), 0);
        Ok(())
    }

    fn add_column(
        &mut self,
        column: &ColumnBatch,
        column_type: &ColumnType,
        labels: Option<&Labels>,
    ) -> Result<()> {
        let nulls = column
            .is_valid
            .iter()
            .filter(|is_valid| !**is_valid)
            .count();
        self.nodes.extend([self.rows as i64, nulls as i64]);
        match nulls {
            0 => self.add_buffer(&[])?,
            _ => self.add_buffer(&pack_bits(column.is_valid.iter().copied()))?,
        }

        match (&column.values, column_type, labels) {
            (ColumnValues::Floats(floats), ColumnType::Float32, _) => {
                let narrow: Vec<f32> = floats.iter().map(|&float| float as f32).collect();
                self.add_buffer(bytemuck::cast_slice(&narrow))
            }
            (ColumnValues::Floats(floats), _, _) => self.add_buffer(bytemuck::cast_slice(floats)),
            (ColumnValues::Integers(flags), ColumnType::Bool, _) => {
                self.add_buffer(&pack_bits(flags.iter().map(|&flag| flag != 0)))
            }
            (
                ColumnValues::Integers(places),
                ColumnType::Text | ColumnType::LargeText,
                Some(labels),
            ) => {
                let mut texts = Vec::new();
                let mut offsets = vec![0];
                for (&place, &is_valid) in places.iter().zip(&column.is_valid) {
                    if is_valid {
                        texts.extend(
                            String::from_utf8_lossy(&labels.texts()[place as usize]).as_bytes(),
                        );
                    }
                    offsets.push(texts.len() as i64);
                }
                let bits = if *column_type == ColumnType::Text {
                    32
                } else {
                    64
                };
                self.add_buffer(&narrowed(&offsets, bits))?;
                self.add_buffer(&texts)
            }
            (ColumnValues::Integers(numbers), _, _) => {
                self.add_buffer(&narrowed(numbers, integer_bits(column_type)))
            }
        }
    }

    fn description(&self) -> TableDraft {
        let entries = |longs: &[i64]| Content::Structs {
            longs: longs.into(),
            longs_each: LONGS_PER_ENTRY,
        };
        let batch = TableDraft::default()
            .with_number(ipc::BATCH_ROWS, self.rows as i64)
            .with(ipc::BATCH_NODES, entries(&self.nodes))
            .with(ipc::BATCH_BUFFERS, entries(&self.buffers));

        let Some(codec) = self.codec else {
            return batch;
        };
        let compression = TableDraft::default().with_number(ipc::COMPRESSION_CODEC, codec as u8);
        batch.with(ipc::BATCH_COMPRESSION, Content::Table(compression))
    }
}

impl ArrowWriter {
    /// Appends a message, and returns its block for the footer.
    fn write_message(
        &mut self,
        kind: u8,
        header: TableDraft,
        body: &[u8],
        out: &mut Vec<u8>,
    ) -> [i64; LONGS_PER_BLOCK] {
        let message = encode_message(kind, header, body.len());
        let block = [
            self.position as i64,
            message.len() as i64,
            body.len() as i64,
        ];
        self.position += (message.len() + body.len()) as u64;
        out.extend(message);
        out.extend(body);
        block
    }

    /// Appends all the labels of `column`, which is a category.
    fn write_dictionary(
        &mut self,
        column: usize,
        labels: &Labels,
        out: &mut Vec<u8>,
    ) -> Result<()> {
        let count = labels.texts().len();
        let entries = ColumnBatch {
            values: ColumnValues::Integers((0..count as i64).collect()),
            is_valid: vec![true; count],
        };
        let mut body = BatchBody::new(count, self.codec);
        body.add_column(&entries, &ColumnType::Text, Some(labels))?;

        let header = TableDraft::default()
            .with_number(ipc::DICTIONARY_ID, column as i64)
            .with(ipc::DICTIONARY_DATA, Content::Table(body.description()));
        let block = self.write_message(DICTIONARY_BATCH, header, &body.bytes, out);
        self.dictionary_blocks.extend(block);
        Ok(())
    }

    fn write_batch(&mut self, out: &mut Vec<u8>) -> Result<()> {
        let table = &mut self.table;
        let mut body = BatchBody::new(table.pending_rows(), self.codec);
        for column in 0..table.schema.fields.len() {
            let cells = table.take_column(column);
            let labels = table.labels(column).map(|labels| &**labels);
            body.add_column(&cells, &table.schema.fields[column].column_type, labels)?;
        }
        table.end_batch();

        let block = self.write_message(RECORD_BATCH, body.description(), &body.bytes, out);
        if self.framing == Framing::File {
            self.batch_blocks.extend(block);
        }
        Ok(())
    }

    fn footer(self) -> Vec<u8> {
        let blocks = |longs| Content::Structs {
            longs,
            longs_each: LONGS_PER_BLOCK,
        };
        let footer = TableDraft::default()
            .with_number(ipc::FOOTER_VERSION, FORMAT_VERSION)
            .with(
                ipc::FOOTER_SCHEMA,
                Content::Table(schema_table(&self.table.schema)),
            )
            .with(ipc::FOOTER_DICTIONARIES, blocks(self.dictionary_blocks))
            .with(ipc::FOOTER_BATCHES, blocks(self.batch_blocks))
            .to_bytes();
        [&footer, &(footer.len() as u32).to_le_bytes()[..], END_MAGIC].concat()
    }
}

impl Writer for ArrowWriter {
    fn size(&self) -> FileSize {
        FileSize::AtMost(self.table.most_bytes(CHUNK_BYTES))
    }

    fn memory(&self) -> u64 {
        self.table.memory()
    }

    fn start(&mut self, _length: Length) -> Result<Vec<u8>> {
        let mut head = match self.framing {
            Framing::File => FILE_MAGIC.to_vec(),
            Framing::Stream => Vec::new(),
        };
        head.extend(schema_message(&self.table.schema));
        self.position = head.len() as u64;

        for column in 0..self.table.schema.fields.len() {
            if let ColumnType::Category { .. } = self.table.schema.fields[column].column_type
                && let Some(labels) = self.table.labels(column).cloned()
            {
                self.write_dictionary(column, &labels, &mut head)?;
            }
        }
        Ok(head)
    }

    fn encode<'a>(&mut self, mut samples: &'a [u8], out: &'a mut Vec<u8>) -> Result<&'a [u8]> {
        while self.table.fill(&mut samples) {
            self.write_batch(out)?;
        }
        Ok(out)
    }

    fn finish(mut self: Box<Self>) -> Result<Trailer> {
        let mut tail = Vec::new();
        if self.table.pending_rows() > 0 {
            self.write_batch(&mut tail)?;
        }

        // A message of no size ends the stream.
        tail.extend(CONTINUATION);
        tail.extend(0u32.to_le_bytes());
        if self.framing == Framing::File {
            tail.extend(self.footer());
        }
        Ok(Trailer {
            tail,
            ..Trailer::default()
        })
    }
}
