//! The two passes over a table's rows.

use polyrate_core::Dtype;

use super::cell::{self, Kind};
use super::columns::Columns;
use super::layout::Layout;
use super::rows::{Row, Rows};
use super::{Heading, time};
use crate::header::{Body, frames};
use crate::{Data, Format, Header, Options, Result, Samples, fail, number, shown};

/// All that the second pass needs.
#[derive(Clone, Debug)]
pub(crate) struct Table {
    separator: u8,
    first_line: u64,
    channels: Vec<usize>,
    decimal_mark: u8,
}

/// What the cells so far say about the decimal mark, each as the first cell that said so.
#[derive(Default)]
struct Marks {
    point: Option<String>,
    comma: Option<String>,
    /// A cell such as `1,234`, which is a number either way.
    doubtful: Option<String>,
    scratch: Vec<u8>,
}

impl Marks {
    /// False if `cell` is a number with neither mark.
    #[inline]
    fn admit(&mut self, cell: &[u8], place: impl Fn() -> String) -> bool {
        if number::is_plain(cell) && (self.point.is_some() || !cell.contains(&b'.')) {
            return true;
        }
        let evidence =
            match [b'.', b','].map(|mark| cell::value(cell, mark, &mut self.scratch).is_some()) {
                [false, false] => return false,
                [true, false] => &mut self.point,
                [false, true] => &mut self.comma,
                [true, true] if cell.contains(&b',') => &mut self.doubtful,
                [true, true] => return true,
            };
        evidence.get_or_insert_with(place);
        true
    }

    fn decide(self, separator: u8) -> Result<u8> {
        match (self.point, self.comma, self.doubtful) {
            (Some(point), Some(comma), _) => {
                fail!(
                    Input,
                    "the table mixes decimal points ({point}) and decimal commas ({comma}): use one of them"
                )
            }
            (None, Some(_), _) => Ok(b','),
            // Semicolons are what spreadsheets use where the comma is the decimal mark.
            (None, None, Some(_)) if separator == b';' => Ok(b','),
            (None, None, Some(cell)) => fail!(
                Input,
                "CSV {cell} is ambiguous, as its comma may mark decimals or thousands: save the table with decimal \
                 points and without thousands separators"
            ),
            _ => Ok(b'.'),
        }
    }
}

fn check_row(row: &Row, layout: &Layout, columns: &Columns, marks: &mut Marks) -> Result<()> {
    let (line, width) = (row.line, layout.kinds.len());
    if row.width() < width || row.filled() > width {
        fail!(
            Input,
            "CSV line {line} has {} cells, where the other rows have {width}: correct or remove {}, or begin a note with #",
            row.width(),
            shown(row.trimmed())
        );
    }
    for &column in &columns.channels {
        let cell = row.cell(column);
        let place = || format!("line {line}, {}: {}", columns.describe(column), shown(cell));
        if !marks.admit(cell, place) {
            let remedy = match layout.kinds[column] {
                Kind::Number => {
                    "correct the cell, empty it to mean NaN, or leave the column out with `columns`"
                }
                _ => "the column holds text, so choose the numeric ones with `columns`",
            };
            fail!(Input, "CSV {} is not a number: {remedy}", place());
        }
    }
    Ok(())
}

/// The time of `row`: one cell, or a date and a time of day joined in `joined`.
fn time_cell<'a>(row: &'a Row, columns: &[usize], joined: &'a mut Vec<u8>) -> &'a [u8] {
    let &[date, clock] = columns else {
        return row.cell(columns[0]);
    };
    joined.clear();
    joined.extend(row.cell(date).iter().chain(b" ").chain(row.cell(clock)));
    joined
}

pub(crate) fn inspect(data: Data<'_>, options: &Options) -> Result<Header> {
    let layout = Layout::find(data)?;
    let columns = Columns::choose(&layout, options)?;
    let name = |column: usize| columns.names.get(column).map_or(&[][..], Vec::as_slice);
    let units = |column| {
        layout
            .units
            .as_ref()
            .map_or(&[][..], |row| row.cell(column))
    };
    let mut joined = Vec::new();
    let mut times = columns.time.first().map(|&column| {
        time::Reader::new(
            time_cell(&layout.sample[0], &columns.time, &mut joined),
            name(column),
            units(column),
        )
    });

    let (mut rows, mut row, mut marks, mut length) =
        (Rows::new(data)?, Row::default(), Marks::default(), 0);
    while rows.next_data(&mut row, layout.first_line, layout.separator)? {
        check_row(&row, &layout, &columns, &mut marks)?;
        if let Some(times) = &mut times {
            times.push(time_cell(&row, &columns.time, &mut joined), row.line)?;
        }
        length += 1;
    }
    let decimal_mark = marks.decide(layout.separator)?;
    let (clock, rate) = times
        .map(|times| times.finish(options.input_rate))
        .transpose()?
        .unzip();

    let time_names = columns
        .time
        .iter()
        .map(|&column| time::name_with_unit(name(column), units(column)));
    let names = time_names.chain(columns.channels.iter().map(|&column| name(column).to_vec()));
    let names = if layout.header.is_some() {
        names.collect()
    } else {
        Vec::new()
    };
    let heading = Heading {
        names,
        clock,
        time_cells: columns.time.len(),
        shift: 0.0,
    };
    let spec = frames(Dtype::Float64, length, columns.channels.len())?;
    let spec = rate
        .flatten()
        .into_iter()
        .fold(spec, polyrate_core::Spec::with_rate);
    let Layout {
        separator,
        first_line,
        ..
    } = layout;
    let table = Table {
        separator,
        first_line,
        channels: columns.channels,
        decimal_mark,
    };
    let mut header = Header::new(spec, Format::Csv, Body::Csv(Box::new(table)));
    header.labels.table = Some(Box::new(heading));
    Ok(header)
}

/// The numbers of a table that has been checked.
pub(crate) struct Numbers<'a> {
    table: Table,
    rows: Rows<'a>,
    row: Row,
    /// The channel that comes next.
    channel: usize,
    scratch: Vec<u8>,
}

impl<'a> Numbers<'a> {
    pub fn new(data: Data<'a>, table: &Table) -> Result<Self> {
        Ok(Self {
            table: table.clone(),
            rows: Rows::new(data)?,
            row: Row::default(),
            channel: 0,
            scratch: Vec::new(),
        })
    }
}

impl Samples for Numbers<'_> {
    fn read(&mut self, block: &mut [u8]) -> Result<usize> {
        let Table {
            separator,
            first_line,
            ref channels,
            decimal_mark,
        } = self.table;
        let mut filled = 0;
        for slot in block.as_chunks_mut().0 {
            if self.channel == 0 && !self.rows.next_data(&mut self.row, first_line, separator)? {
                break;
            }
            let Some(value) = cell::value(
                self.row.cell(channels[self.channel]),
                decimal_mark,
                &mut self.scratch,
            ) else {
                fail!(
                    Input,
                    "CSV line {} has changed while the file was read: try again",
                    self.row.line
                );
            };
            *slot = value.to_le_bytes();
            self.channel = if self.channel + 1 == channels.len() {
                0
            } else {
                self.channel + 1
            };
            filled += 8;
        }
        Ok(filled)
    }
}
