//! Reads the columns of a typed table side by side, and interleaves them.

use std::sync::Arc;

use polyrate_core::Dtype;
use polyrate_storage::Data;

use super::source::{ColumnCursor, TypedTable, Value};
use super::times::TimeSpeller;
use crate::error::Result;
use crate::fail;
use crate::model::header::{Reader, Samples};
use crate::shared::tabular::schema::ChannelField;
use crate::shared::tabular::time::parser::TimeParser;

/// The bytes that are interleaved at a time: few enough to stay in the cache.
const BATCH_BYTES: usize = 1 << 18;

/// The multiply-adds that take about as long as unpacking one cell.
const COST_PER_CELL: f64 = 50.0;

#[derive(Debug)]
pub(super) struct TypedReader {
    pub table: Arc<dyn TypedTable>,
    pub channels: Vec<ChannelField>,
    /// `Float32` or `Float64`.
    pub dtype: Dtype,
    pub memory: u64,
    /// The sample for a null among labels.
    pub empty_code: f64,
    /// For the cells of `time_column`, if they are uneven.
    pub times: Option<TimeParser>,
    pub time_column: usize,
}

impl Reader for TypedReader {
    fn samples<'a>(&self, data: Data<'a>) -> Result<Box<dyn Samples + 'a>> {
        let mut cursors = Vec::new();
        for channel in &self.channels {
            cursors.push(self.table.open(data, channel.column)?);
        }
        let mut times = None;
        if let Some(parser) = self.times.clone() {
            let field = &self.table.schema().fields[self.time_column];
            times = Some(TimeCursor {
                cursor: self.table.open(data, self.time_column)?,
                speller: TimeSpeller::new(&field.column_type),
                parser,
            });
        }
        Ok(Box::new(TypedSamples {
            times,
            empty_code: self.empty_code,
            cursors,
            channels: self.channels.clone(),
            dtype: self.dtype,
            rows_left: self.table.rows(),
            batch: Vec::new(),
            taken: 0,
        }))
    }

    fn memory(&self) -> u64 {
        self.memory
    }

    fn cost_per_sample(&self) -> f64 {
        COST_PER_CELL
    }
}

/// Reads a column of uneven times beside the channels.
struct TimeCursor<'a> {
    cursor: Box<dyn ColumnCursor + 'a>,
    speller: TimeSpeller,
    parser: TimeParser,
}

struct TypedSamples<'a> {
    times: Option<TimeCursor<'a>>,
    empty_code: f64,
    cursors: Vec<Box<dyn ColumnCursor + 'a>>,
    channels: Vec<ChannelField>,
    dtype: Dtype,
    rows_left: u64,
    /// The latest rows, and how many of their bytes have been handed on.
    batch: Vec<u8>,
    taken: usize,
}

impl TypedSamples<'_> {
    fn read_batch(&mut self) -> Result<()> {
        let size = self.dtype.size();
        let row_bytes = size * self.channels.len();
        let rows = self.rows_left.min(BATCH_BYTES.div_ceil(row_bytes) as u64) as usize;
        self.rows_left -= rows as u64;
        self.batch.resize(rows * row_bytes, 0);
        self.taken = 0;

        if let Some(times) = &mut self.times {
            let mut push = |value: Value<'_>| times.parser.push(times.speller.spell(value));
            times.cursor.read(rows, &mut push)?;
        }

        for (index, (cursor, channel)) in self.cursors.iter_mut().zip(&self.channels).enumerate() {
            let mut position = index * size;
            cursor.read(rows, &mut |value| {
                let sample = sample_of(value, channel, self.empty_code)?;
                let slot = &mut self.batch[position..];
                if self.dtype == Dtype::Float32 {
                    slot[..size_of::<f32>()].copy_from_slice(&(sample as f32).to_le_bytes());
                } else {
                    slot[..size_of::<f64>()].copy_from_slice(&sample.to_le_bytes());
                }
                position += row_bytes;
                Ok(())
            })?;
        }
        Ok(())
    }
}

#[inline]
fn sample_of(value: Value<'_>, channel: &ChannelField, empty_code: f64) -> Result<f64> {
    let Some(labels) = &channel.labels else {
        return Ok(value.to_f64());
    };
    let Value::Text(text) = value else {
        return Ok(empty_code);
    };
    match labels.code_of(text) {
        Some(code) => Ok(code),
        None => fail!(Input, "the file has changed while it was read: try again"),
    }
}

impl Samples for TypedSamples<'_> {
    fn read(&mut self, block: &mut [u8]) -> Result<usize> {
        let mut filled = 0;
        while filled < block.len() {
            if self.taken == self.batch.len() {
                if self.rows_left == 0 {
                    break;
                }
                self.read_batch()?;
            }

            let count = (block.len() - filled).min(self.batch.len() - self.taken);
            block[filled..][..count].copy_from_slice(&self.batch[self.taken..][..count]);
            filled += count;
            self.taken += count;
        }
        Ok(filled)
    }

    fn take_times(&mut self, instants: usize, times: &mut Vec<f64>) {
        if let Some(column) = &mut self.times {
            column.parser.take(instants, times);
        }
    }
}
