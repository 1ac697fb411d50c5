//! Reads one flat column through all row groups.
//!
//! The library's decoder must own its source of pages, but the file is only borrowed here. So the
//! cursor reads each page itself, and hands it to the decoder through a queue.

use std::sync::mpsc::{Receiver, Sender, channel};

use parquet::basic::Type as PhysicalType;
use parquet::column::page::{Page, PageMetadata, PageReader};
use parquet::column::reader::ColumnReaderImpl;
use parquet::data_type::{
    BoolType, ByteArrayType, DataType, DoubleType, FixedLenByteArrayType, FloatType, Int32Type,
    Int64Type, Int96Type,
};
use parquet::errors::ParquetError;
use polyrate_storage::Data;

use crate::error::Result;
use crate::shared::parquet::file::{ChunkId, ParquetFile};
use crate::shared::parquet::guard::{damaged, guarded};
use crate::shared::pcm::float::from_half;
use crate::shared::typed::field::ColumnType;
use crate::shared::typed::source::{ColumnCursor, Value, VisitValue, decimal_value};

/// The most cells that are decoded at a time.
const DECODED_ROWS: usize = 4096;

/// Tells what a stored value means in a column of the given type.
type Interpret<T> = for<'v> fn(&'v <T as DataType>::T, &ColumnType) -> Value<'v>;

struct ParquetCursor<'a, T: DataType> {
    file: ParquetFile<Data<'a>>,
    leaf: usize,
    column_type: ColumnType,
    interpret: Interpret<T>,
    next_group: usize,
    chunk: Option<OpenChunk<'a, T>>,
    values: Vec<T::T>,
    definitions: Vec<i16>,
}

/// The column in one row group.
struct OpenChunk<'a, T: DataType> {
    pages: Box<dyn PageReader + 'a>,
    queue: Sender<Page>,
    decoder: ColumnReaderImpl<T>,
    rows_left: u64,
    /// The rows of the pages that the decoder has been given, and has not decoded.
    queued_rows: u64,
}

/// The decoder's end of the queue.
struct QueuedPages(Receiver<Page>);

pub(super) fn open<'a>(
    file: ParquetFile<Data<'a>>,
    leaf: usize,
    column_type: &ColumnType,
) -> Box<dyn ColumnCursor + 'a> {
    fn boxed<'a, T: DataType>(
        file: ParquetFile<Data<'a>>,
        leaf: usize,
        column_type: &ColumnType,
        interpret: Interpret<T>,
    ) -> Box<dyn ColumnCursor + 'a> {
        Box::new(ParquetCursor::<T> {
            file,
            leaf,
            column_type: column_type.clone(),
            interpret,
            next_group: 0,
            chunk: None,
            values: Vec::new(),
            definitions: Vec::new(),
        })
    }

    match file.schema().column(leaf).physical_type() {
        PhysicalType::BOOLEAN => boxed::<BoolType>(file, leaf, column_type, |&flag, _| {
            Value::Integer(flag.into())
        }),
        PhysicalType::INT32 => boxed::<Int32Type>(file, leaf, column_type, |&number, own| {
            integer_value(number.into(), number.cast_unsigned().into(), own)
        }),
        PhysicalType::INT64 => boxed::<Int64Type>(file, leaf, column_type, |&number, own| {
            integer_value(number, number.cast_unsigned(), own)
        }),
        PhysicalType::INT96 => boxed::<Int96Type>(file, leaf, column_type, |time, _| {
            Value::Integer(time.to_nanos())
        }),
        PhysicalType::FLOAT => boxed::<FloatType>(file, leaf, column_type, |&number, _| {
            Value::Float(number.into())
        }),
        PhysicalType::DOUBLE => {
            boxed::<DoubleType>(file, leaf, column_type, |&number, _| Value::Float(number))
        }
        PhysicalType::BYTE_ARRAY => {
            boxed::<ByteArrayType>(file, leaf, column_type, |bytes, own| {
                bytes_value(bytes.data(), own)
            })
        }
        PhysicalType::FIXED_LEN_BYTE_ARRAY => {
            boxed::<FixedLenByteArrayType>(file, leaf, column_type, |bytes, own| {
                bytes_value(bytes.data(), own)
            })
        }
    }
}

/// Parquet stores an unsigned integer as the signed one that has the same bits.
fn integer_value(signed: i64, unsigned: u64, column_type: &ColumnType) -> Value<'static> {
    if let ColumnType::Decimal { scale } = column_type {
        decimal_value(signed.into(), *scale)
    } else if matches!(column_type, ColumnType::Integer(integer) if !integer.is_signed) {
        Value::Unsigned(unsigned)
    } else {
        Value::Integer(signed)
    }
}

fn bytes_value<'v>(bytes: &'v [u8], column_type: &ColumnType) -> Value<'v> {
    match (column_type, bytes) {
        // It is big-endian, in two's complement.
        (ColumnType::Decimal { scale }, [first, rest @ ..]) => {
            let mut digits = i128::from(first.cast_signed());
            for &byte in rest {
                digits = digits << 8 | i128::from(byte);
            }
            decimal_value(digits, *scale)
        }
        (ColumnType::Float32, &[low, high]) => {
            Value::Float(from_half(u16::from_le_bytes([low, high])).into())
        }
        _ if column_type.is_text() => Value::Text(bytes),
        _ => Value::Null,
    }
}

impl<'a, T: DataType> ParquetCursor<'a, T> {
    fn open_next_chunk(&mut self) -> Result<()> {
        let group = self.next_group;
        if group == self.file.metadata.num_row_groups() {
            return Err(damaged("it has fewer rows than it says"));
        }
        self.next_group += 1;

        let leaf = self.leaf;
        let (queue, queued) = channel();
        self.chunk = Some(OpenChunk {
            pages: self.file.pages_of(ChunkId { group, leaf })?,
            queue,
            decoder: ColumnReaderImpl::new(
                self.file.schema().column(leaf),
                Box::new(QueuedPages(queued)),
            ),
            rows_left: self.file.rows(group),
            queued_rows: 0,
        });
        Ok(())
    }
}

impl<T: DataType> OpenChunk<'_, T> {
    /// Gives the decoder pages until it has some rows.
    fn queue_rows(&mut self) -> Result<()> {
        while self.queued_rows == 0 {
            let page = guarded(|| self.pages.get_next_page())?;
            let page = page.ok_or_else(|| damaged("a column has fewer rows than its group"))?;

            let count = page.num_values();
            if page.is_data_page() {
                self.queued_rows = count.into();
            } else if count as usize > page.buffer().len() {
                // The library would make room for them all.
                return Err(damaged("a dictionary has fewer values than it says"));
            }
            // The decoder takes a page without rows for the end.
            if count > 0 || !page.is_data_page() {
                let _ = self.queue.send(page);
            }
        }
        Ok(())
    }
}

impl<T: DataType> ColumnCursor for ParquetCursor<'_, T> {
    fn read(&mut self, mut rows: usize, visit: VisitValue<'_>) -> Result<()> {
        while rows > 0 {
            let Some(chunk) = self.chunk.as_mut().filter(|chunk| chunk.rows_left > 0) else {
                self.open_next_chunk()?;
                continue;
            };
            chunk.queue_rows()?;

            let at_hand = chunk.queued_rows.min(chunk.rows_left);
            let count = at_hand.min(rows.min(DECODED_ROWS) as u64) as usize;
            self.values.clear();
            self.definitions.clear();
            let (decoded, _values, _levels) = guarded(|| {
                let definitions = Some(&mut self.definitions);
                chunk
                    .decoder
                    .read_records(count, definitions, None, &mut self.values)
            })?;
            if decoded != count {
                return Err(damaged("a page has fewer rows than it says"));
            }
            chunk.queued_rows -= count as u64;
            chunk.rows_left -= count as u64;
            rows -= count;

            // A column that cannot have nulls has no levels.
            let mut values = self.values.iter();
            for row in 0..count {
                let is_null = self.definitions.get(row) == Some(&0);
                let stored = if is_null { None } else { values.next() };
                visit(match stored {
                    Some(stored) => (self.interpret)(stored, &self.column_type),
                    None => Value::Null,
                })?;
            }
        }
        Ok(())
    }
}

impl PageReader for QueuedPages {
    fn get_next_page(&mut self) -> Result<Option<Page>, ParquetError> {
        Ok(self.0.try_recv().ok())
    }

    /// The decoder looks ahead only to skip rows, and in columns of lists.
    fn peek_next_page(&mut self) -> Result<Option<PageMetadata>, ParquetError> {
        Ok(None)
    }

    fn skip_next_page(&mut self) -> Result<(), ParquetError> {
        self.get_next_page().map(drop)
    }
}

impl Iterator for QueuedPages {
    type Item = Result<Page, ParquetError>;

    fn next(&mut self) -> Option<Self::Item> {
        self.get_next_page().transpose()
    }
}
