//! The two passes over a table's rows: one checks them, and one reads their numbers.

use polyrate_core::Dtype;
use polyrate_storage::Data;

use super::columns::Columns;
use super::decimal_mark::MarkEvidence;
use super::layout::TableLayout;
use super::row::Row;
use super::rows::{Rows, TableBody};
use crate::error::{Result, shown};
use crate::fail;
use crate::model::header::{Header, Reader, Samples, interleaved_spec};
use crate::model::metadata::Metadata;
use crate::model::options::ReadOptions;
use crate::shared::tabular::cell::CellKind;
use crate::shared::tabular::numbers::{self, DecimalMark};
use crate::shared::tabular::time::column::TimeColumn;
use crate::shared::tabular::time::names::name_with_unit;
use crate::shared::tabular::time::style::TimeStyle;

pub(super) fn read_header(data: Data<'_>, options: &ReadOptions) -> Result<Header> {
    let whole = read_table(data, options);
    if whole.is_err()
        && options.keeps_truncated()
        && let Some(lines) = without_unended_line(data)?
        && let Ok(mut header) = read_table(lines, options)
    {
        let note = options.keep_truncated("CSV", "it ends within a row")?;
        header.notes.push(note);
        return Ok(header);
    }
    whole
}

/// `data` up to its last line feed, if the start of another line follows that.
fn without_unended_line(data: Data<'_>) -> Result<Option<Data<'_>>> {
    /// As much as a row may have.
    const SEARCHED_BYTES: u64 = 4 << 20;

    let start = data.size().saturating_sub(SEARCHED_BYTES);
    let tail = data.read_at(start, SEARCHED_BYTES as usize)?;
    Ok(match memchr::memrchr(b'\n', &tail) {
        Some(index) if index + 1 < tail.len() => Some(data.part(0, start + index as u64 + 1)),
        _ => None,
    })
}

fn read_table(data: Data<'_>, options: &ReadOptions) -> Result<Header> {
    let layout = TableLayout::find(data)?;
    let columns = Columns::choose(&layout, options)?;
    let scan = Scan::of(data, &layout, &columns)?;
    let decimal_mark = scan.marks.decide(layout.body.separator)?;

    let mut metadata = Metadata::default();
    metadata.listed_states.clone_from(&columns.held);
    if layout.names.is_some() {
        let names = columns.channels.iter().map(|&column| columns.name(column));
        metadata.channel_names = names.map(Vec::from).collect();
    }
    if layout.units.is_some() {
        let units = columns.channels.iter().map(|&column| layout.unit(column));
        metadata.channel_units = units.map(Vec::from).collect();
    }

    let mut rate = None;
    if let Some(times) = scan.times {
        let timing = times.finish(options.input_rate)?;
        let name_of = |&column: &usize| name_with_unit(columns.name(column), layout.unit(column));
        metadata.clock = Some(timing.clock);
        metadata.attach(TimeStyle {
            names: columns.time.iter().map(name_of).collect(),
            date_style: timing.date_style,
        });
        rate = timing.rate;
    }

    let mut spec = interleaved_spec(Dtype::Float64, scan.length, columns.channels.len())?;
    if let Some(rate) = rate {
        spec = spec.with_rate(rate);
    }
    let reader = CsvReader {
        size: data.size(),
        body: layout.body,
        channels: columns.channels,
        decimal_mark,
    };
    Ok(Header {
        metadata,
        ..Header::new(spec, reader)
    })
}

/// What the first pass finds.
struct Scan {
    /// The rows of data.
    length: u64,
    marks: MarkEvidence,
    times: Option<TimeColumn>,
}

impl Scan {
    fn of(data: Data<'_>, layout: &TableLayout, columns: &Columns) -> Result<Self> {
        let mut joined = Vec::new();
        let mut scan = Self {
            length: 0,
            marks: MarkEvidence::default(),
            times: None,
        };
        if let Some(&column) = columns.time.first() {
            let first = time_text(&layout.first_rows[0], &columns.time, &mut joined);
            let times = TimeColumn::new(first, columns.name(column), layout.unit(column));
            scan.times = Some(times);
        }

        let mut rows = Rows::new(data)?;
        let mut row = Row::default();
        while rows.next_data(&mut row, layout.body)? {
            check_row(&row, layout, columns, &mut scan.marks)?;
            if let Some(times) = &mut scan.times {
                times.push(time_text(&row, &columns.time, &mut joined), row.line)?;
            }
            scan.length += 1;
        }
        Ok(scan)
    }
}

/// Checks that `row` has the table's width, and a number for every channel.
fn check_row(
    row: &Row,
    layout: &TableLayout,
    columns: &Columns,
    marks: &mut MarkEvidence,
) -> Result<()> {
    let line = row.line;
    let width = layout.width();
    if row.width() < width || row.filled_width() > width {
        fail!(
            Input,
            "CSV line {line} has {} cells, where the other rows have {width}: correct or remove \
             {}, or begin a note with #",
            row.width(),
            shown(row.trimmed())
        );
    }

    for &column in &columns.channels {
        let cell = row.cell(column);
        let place = || format!("line {line}, {}: {}", columns.describe(column), shown(cell));
        if !marks.add(cell, place) {
            let remedy = if layout.kinds[column] == CellKind::Number {
                "correct the cell, empty it to mean NaN, or leave the column out with `columns`"
            } else {
                "the column holds text, so choose the numeric ones with `columns`"
            };
            fail!(Input, "CSV {} is not a number: {remedy}", place());
        }
    }
    Ok(())
}

/// The time of `row`: its one cell, or a date and a time of day put together in `joined`.
fn time_text<'a>(row: &'a Row, columns: &[usize], joined: &'a mut Vec<u8>) -> &'a [u8] {
    let &[date, time_of_day] = columns else {
        return row.cell(columns[0]);
    };
    joined.clear();
    joined.extend(row.cell(date));
    joined.push(b' ');
    joined.extend(row.cell(time_of_day));
    joined
}

/// All that the second pass needs.
#[derive(Clone, Debug)]
struct CsvReader {
    /// The bytes of the file that are the table.
    size: u64,
    body: TableBody,
    /// The column of each channel.
    channels: Vec<usize>,
    decimal_mark: DecimalMark,
}

impl Reader for CsvReader {
    fn samples<'a>(&self, data: Data<'a>) -> Result<Box<dyn Samples + 'a>> {
        Ok(Box::new(CsvSamples {
            table: self.clone(),
            rows: Rows::new(data.part(0, self.size))?,
            row: Row::default(),
            next_channel: 0,
            scratch: Vec::new(),
        }))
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
        let table = &self.table;
        let (slots, _) = block.as_chunks_mut();
        let mut filled = 0;

        for slot in slots {
            if self.next_channel == 0 && !self.rows.next_data(&mut self.row, table.body)? {
                break;
            }

            let cell = self.row.cell(table.channels[self.next_channel]);
            let Some(value) = numbers::value(cell, table.decimal_mark, &mut self.scratch) else {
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
}
