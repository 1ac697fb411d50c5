//! The second pass over a table's rows, which reads their numbers.

use polyrate_storage::Data;

use super::rows::{Rows, TableBody};
use super::scan::{UsedColumns, time_text};
use crate::error::Result;
use crate::fail;
use crate::model::header::{Reader, Samples};
use crate::shared::tabular::numbers::{self, DecimalMark};
use crate::shared::tabular::row::Row;
use crate::shared::tabular::schema::{ChannelField, label_memory};
use crate::shared::tabular::time::parser::TimeParser;

/// All that the second pass needs.
#[derive(Clone, Debug)]
pub(super) struct CsvReader {
    /// The bytes of the file that are the table.
    pub size: u64,
    pub body: TableBody,
    /// The labels among them are spelt as the cells are.
    pub channels: Vec<ChannelField>,
    pub used_columns: UsedColumns,
    pub decimal_mark: DecimalMark,
    /// The sample for an empty cell among labels.
    pub empty_code: f64,
    /// For the cells of `time_columns`, if they are uneven.
    pub times: Option<TimeParser>,
    pub time_columns: Vec<usize>,
}

impl Reader for CsvReader {
    fn samples<'a>(&self, data: Data<'a>) -> Result<Box<dyn Samples + 'a>> {
        Ok(Box::new(CsvSamples {
            table: self.clone(),
            rows: Rows::new(data.part(0, self.size), self.body.skipped_lines)?,
            row: Row::default(),
            next_channel: 0,
            scratch: Vec::new(),
        }))
    }

    fn memory(&self) -> u64 {
        // The writer has them too, as they are meant.
        2 * label_memory(&self.channels)
    }
}

/// The numbers of a table that has been checked.
struct CsvSamples<'a> {
    table: CsvReader,
    rows: Rows<'a>,
    row: Row,
    next_channel: usize,
    scratch: Vec<u8>,
}

impl Samples for CsvSamples<'_> {
    fn read(&mut self, block: &mut [u8]) -> Result<usize> {
        let table = &mut self.table;
        let (slots, _) = block.as_chunks_mut();
        let mut filled = 0;

        for slot in slots {
            if self.next_channel == 0 {
                loop {
                    if !self.rows.next_data(&mut self.row, table.body)? {
                        return Ok(filled);
                    }
                    if !table.used_columns.are_empty_in(&self.row) {
                        break;
                    }
                }
                if let Some(times) = &mut table.times {
                    times.push(time_text(&self.row, &table.time_columns, &mut self.scratch))?;
                }
            }

            let channel = &table.channels[self.next_channel];
            let cell = self.row.cell(channel.column);
            let value = match &channel.labels {
                None => numbers::value(cell, table.decimal_mark, &mut self.scratch),
                Some(_) if cell.is_empty() => Some(table.empty_code),
                Some(labels) => labels.code_of(cell),
            };
            let Some(value) = value else {
                fail!(
                    Input,
                    "CSV line {} has changed while the file was read: try again",
                    self.row.line
                );
            };
            *slot = value.to_le_bytes();
            filled += size_of::<f64>();

            self.next_channel += 1;
            if self.next_channel == table.channels.len() {
                self.next_channel = 0;
            }
        }
        Ok(filled)
    }

    fn take_times(&mut self, instants: usize, times: &mut Vec<f64>) {
        if let Some(parser) = &mut self.table.times {
            parser.take(instants, times);
        }
    }
}
