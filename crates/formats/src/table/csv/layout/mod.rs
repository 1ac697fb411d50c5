//! Finds the table among a file's first lines: its separator, its header and its first row.
//!
//! Only a line that holds no sample is ever passed over. A doubtful one counts as a row of the
//! table, so that reading it fails and names it.

mod first_row;
mod heading;
mod separator;
mod typical;

use polyrate_storage::Data;

use self::first_row::find_first_row;
use self::heading::find_heading;
use self::separator::take_separator;
use self::typical::{column_kind, most_common, typical_rows};
use super::row::{MAX_COLUMNS, Row};
use super::rows::{Rows, TableBody};
use crate::error::{Error, ErrorKind, Result, shown};
use crate::fail;
use crate::shared::tabular::cell::CellKind;

/// The table must begin within this many lines that are not empty, and this many bytes.
const MAX_LEADING_ROWS: usize = 2000;
const MAX_LEADING_BYTES: usize = 1 << 20;
/// The rows that are looked at however long they are: a title, names, units and data.
const MIN_LEADING_ROWS: usize = 4;

/// What the first lines of a file show about its table.
pub(super) struct TableLayout {
    pub body: TableBody,
    /// What each column mostly holds.
    pub kinds: Vec<CellKind>,
    /// The row that names the columns.
    pub names: Option<Row>,
    /// The row after the names, if that is not yet data.
    pub units: Option<Row>,
    /// The first rows of data, of which there is at least one.
    pub first_rows: Vec<Row>,
}

impl TableLayout {
    pub fn find(data: Data<'_>) -> Result<Self> {
        let (comments, mut rows): (Vec<Row>, Vec<Row>) = leading_rows(data)?
            .into_iter()
            .partition(|row| row.comment().is_some());

        let separator = take_separator(&mut rows);
        split_rows(&mut rows, separator)?;

        // The last of these rows are the likeliest to be data, so they set the columns.
        let typical = typical_rows(&rows);
        let Some(width) = most_common(typical.iter().map(|row| row.width())) else {
            return Err(no_numbers(rows.last()));
        };
        let mut kinds: Vec<CellKind> = (0..width)
            .map(|column| column_kind(&typical, column))
            .collect();

        // A separator at the end of every row makes no column, unless the header names one.
        let filled_width = rows
            .iter()
            .filter(|row| row.has_value() && row.width() == width)
            .map(Row::filled_width)
            .max()
            .unwrap_or(1);

        let first_rows = rows.split_off(find_first_row(&rows, &kinds[..filled_width]));
        let body = TableBody {
            first_line: first_rows[0].line,
            separator,
        };
        let heading = find_heading(rows, &comments, body, width, filled_width)?;
        let named_width = heading.names.as_ref().map_or(0, Row::filled_width);
        kinds.truncate(named_width.max(filled_width));

        Ok(Self {
            body,
            kinds,
            names: heading.names,
            units: heading.units,
            first_rows,
        })
    }

    /// The number of columns.
    pub fn width(&self) -> usize {
        self.kinds.len()
    }

    /// What the row of units says of `column`; empty without one.
    pub fn unit(&self, column: usize) -> &[u8] {
        match &self.units {
            Some(row) => row.cell(column),
            None => &[],
        }
    }
}

/// The first rows of the file that are not empty, not yet split.
fn leading_rows(data: Data<'_>) -> Result<Vec<Row>> {
    let mut reader = Rows::new(data)?;
    let mut rows = Vec::new();
    let mut row = Row::default();
    let mut bytes = 0;

    while rows.len() < MAX_LEADING_ROWS
        && (bytes < MAX_LEADING_BYTES || rows.len() < MIN_LEADING_ROWS)
        && reader.next(&mut row)?
    {
        bytes += row.text.len();
        if !row.is_empty() {
            rows.push(row.clone());
        }
    }
    Ok(rows)
}

fn split_rows(rows: &mut [Row], separator: u8) -> Result<()> {
    for row in rows {
        row.split(separator);
        if row.width() > MAX_COLUMNS {
            fail!(
                Limit,
                "CSV line {} is past the limit of {MAX_COLUMNS} columns: give each sample a row",
                row.line
            );
        }
    }
    Ok(())
}

/// The error for text in which no row up to `last` has a value.
fn no_numbers(last: Option<&Row>) -> Error {
    let message = match last {
        None => "the input is empty but for blanks and comments: send rows of numbers".into(),
        Some(row) => format!(
            "the text has no row of numbers up to line {}, which is {}: send CSV, JSON, WAV or NPY",
            row.line,
            shown(row.trimmed())
        ),
    };
    Error::new(ErrorKind::Input, message)
}
