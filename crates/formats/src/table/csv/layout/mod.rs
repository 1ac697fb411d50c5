//! Finds the table among a file's first lines: its separator, its header and its first row.
//!
//! Only a line that holds no sample is ever passed over. A doubtful one counts as a row of the
//! table, so that reading it fails and names it.

mod details;
mod first_row;
mod heading;
mod keyed;
mod preamble;
mod separator;
mod start_and_rate;
mod typical;
mod units;

use polyrate_storage::Data;

use self::details::{StatedTime, stated_time};
use self::first_row::{find_first_row, is_damaged_number};
use self::heading::{Widths, find_heading, stated_heading};
use self::preamble::preamble_length;
use self::separator::take_separator;
use self::start_and_rate::{StartAndRate, take_start_and_rate};
use self::typical::{column_kind, most_common, typical_rows};
use self::units::is_units;
use super::decimal_mark::likely_mark;
use super::rows::{Rows, TableBody};
use crate::error::{Error, ErrorKind, Result, shown};
use crate::fail;
use crate::model::options::ReadOptions;
use crate::shared::tabular::cell::CellKind;
use crate::shared::tabular::names::is_named_like_event;
use crate::shared::tabular::numbers::{self, DecimalMark};
use crate::shared::tabular::row::{MAX_COLUMNS, Row};

/// The table must begin within this many lines that are not empty, and this many bytes.
const MAX_LEADING_ROWS: usize = 2000;
const MAX_LEADING_BYTES: usize = 1 << 20;
/// The rows that are looked at however long they are: a title, names, units and data.
const MIN_LEADING_ROWS: usize = 4;

/// A row this near the top that does not fit may be part of the header.
const MAX_HEADER_ROW: u64 = 3;
/// A column of markers has at most this many different numbers in its first rows.
const MAX_MARKER_CODES: usize = 32;

/// What the first lines of a file show about its table.
pub(super) struct TableLayout {
    pub body: TableBody,
    /// What each column mostly holds.
    pub kinds: Vec<CellKind>,
    /// The cells that every row must have. The columns after those hold comments or events.
    pub required_width: usize,
    /// The name and the unit of each column, as the file spells them. Either list may be empty.
    pub names: Vec<Vec<u8>>,
    pub units: Vec<Vec<u8>>,
    /// Whether the names stand in the file just as any program that reads CSV finds them.
    pub has_plain_names: bool,
    /// The cells that most rows have.
    pub usual_width: usize,
    pub stated: StatedTime,
    pub start_and_rate: Option<StartAndRate>,
    /// The mark that the first rows suggest. Only all rows settle it.
    pub likely_mark: DecimalMark,
    /// The first rows of data, of which there is at least one.
    pub first_rows: Vec<Row>,
}

impl TableLayout {
    pub fn find(data: Data<'_>, options: &ReadOptions) -> Result<Self> {
        let skipped_lines = options.skip_rows.unwrap_or(0);
        let header_end = (options.header_rows).map(|rows| skipped_lines.saturating_add(rows));
        let (mut comments, mut rows): (Vec<Row>, Vec<Row>) =
            leading_rows(data, skipped_lines, header_end)?
                .into_iter()
                .partition(|row| row.comment().is_some());

        let separator = take_separator(&mut rows);
        split_rows(&mut rows, separator)?;

        // The last of these rows are the likeliest to be data, so they set the columns.
        let top = match header_end {
            Some(end) => rows.partition_point(|row| row.line <= end),
            None => preamble_length(&rows),
        };
        let typical = typical_rows(&rows[top..]);
        let Some(width) = most_common(typical.iter().map(|row| row.width())) else {
            return Err(no_numbers(rows.last(), options));
        };
        let mut kinds: Vec<CellKind> = (0..width)
            .map(|column| column_kind(&typical, column))
            .collect();
        let widths = measure(&rows[top..], width);

        let first = match header_end {
            Some(_) => top,
            None => find_first_row(&rows, top, &kinds[..without_text(&kinds[..widths.filled])]),
        };
        let mut first_rows = rows.split_off(first);
        let likely_mark = likely_mark(&first_rows, separator);
        let mut start_and_rate = None;
        if header_end.is_none() {
            start_and_rate = take_start_and_rate(&mut first_rows, likely_mark, skipped_lines)?;
        }

        let mut body = TableBody {
            skipped_lines,
            first_line: first_rows[0].line,
            separator,
            comment_column: width,
        };
        comments.retain(|row| row.line < body.first_line);
        let stated = stated_time(&rows, &comments, separator);
        let heading = match header_end {
            Some(_) => stated_heading(rows, body, widths),
            None => find_heading(rows, &comments, body, widths)?,
        };

        // A separator at the end of every row makes no column, unless the header names one.
        kinds.resize(heading.names.len().max(widths.filled), CellKind::Missing);
        let required_width = required_width(&kinds[..width.min(kinds.len())], &heading.names);
        body.comment_column = kinds.len() - usize::from(required_width < kinds.len());

        Ok(Self {
            body,
            kinds,
            required_width,
            names: heading.names,
            units: heading.units,
            has_plain_names: heading.is_plain,
            usual_width: width,
            stated,
            start_and_rate,
            likely_mark,
            first_rows,
        })
    }

    /// The number of columns.
    pub fn width(&self) -> usize {
        self.kinds.len()
    }

    /// Whether `row`, which does not fit, may be the header's last and not a damaged row of data.
    /// `rows_above` have passed for data, and would be lost if they are.
    pub fn may_end_header(&self, row: &Row, rows_above: u64) -> bool {
        let has_names = !self.names.is_empty();
        let begins_with_value = CellKind::of(row.cell(0)).is_value();
        let is_damaged = row
            .cells()
            .any(|cell| CellKind::of(cell) == CellKind::Text && is_damaged_number(cell));

        match rows_above {
            0 if has_names => !begins_with_value && !is_damaged,
            0 => !begins_with_value || !is_damaged,
            1..MAX_HEADER_ROW => !row.has_value() && !is_damaged && (!has_names || is_units(row)),
            _ => false,
        }
    }

    /// Whether a date or a time has passed for the first name, which is more likely a detail.
    pub fn is_headed_by_a_time(&self) -> bool {
        (self.names.first()).is_some_and(|name| CellKind::of(name) == CellKind::Stamp)
    }

    /// Whether the `text` in a `column` of numbers may be a marker, and not a fault in a signal.
    pub fn may_be_marker(&self, column: usize, text: &[u8]) -> bool {
        if (self.names.get(column)).is_some_and(|name| is_named_like_event(name)) {
            return true;
        }

        let mut scratch = Vec::new();
        let mut codes = Vec::new();
        for row in &self.first_rows {
            if let Some(number) = numbers::value(row.cell(column), self.likely_mark, &mut scratch)
                && number.is_finite()
                && !codes.contains(&number)
            {
                codes.push(number);
            }
        }
        !is_damaged_number(text)
            && codes.len() <= MAX_MARKER_CODES
            && codes.iter().all(|code| code.fract() == 0.0)
    }
}

/// How the rows of data among `rows` are filled, if most have `usual` cells.
fn measure(rows: &[Row], usual: usize) -> Widths {
    let data = || rows.iter().filter(|row| row.has_value());
    let of_usual_width = data().filter(|row| row.width() == usual);
    Widths {
        usual,
        filled: of_usual_width.map(Row::filled_width).max().unwrap_or(1),
        has_comments: data().any(|row| {
            CellKind::of(row.cell(0)).is_value() && CellKind::of(row.cell(usual)) == CellKind::Text
        }),
    }
}

/// The number of columns without those of text or of rare events at their end.
fn required_width(kinds: &[CellKind], names: &[Vec<u8>]) -> usize {
    let is_rare_event = |column: usize| {
        let name = names.get(column);
        kinds[column] == CellKind::Missing && name.is_some_and(|name| is_named_like_event(name))
    };
    let mut width = without_text(kinds);
    while width > 1 && is_rare_event(width - 1) {
        width -= 1;
    }
    width
}

/// The number of columns of `kinds` without those of text at their end.
fn without_text(kinds: &[CellKind]) -> usize {
    match kinds.iter().rposition(|&kind| kind != CellKind::Text) {
        Some(last) => last + 1,
        None => kinds.len(),
    }
}

/// The first rows of the file that are not empty, not yet split. Up to the line `header_end`, a
/// comment is a row of the header.
fn leading_rows(data: Data<'_>, skipped_lines: u64, header_end: Option<u64>) -> Result<Vec<Row>> {
    let mut reader = Rows::new(data, skipped_lines)?;
    let mut rows = Vec::new();
    let mut row = Row::default();
    let mut bytes = 0;

    while rows.len() < MAX_LEADING_ROWS
        && (bytes < MAX_LEADING_BYTES || rows.len() < MIN_LEADING_ROWS)
        && reader.next(&mut row)?
    {
        bytes += row.text.len();
        if header_end.is_some_and(|end| row.line <= end)
            && let Some(text) = row.comment()
        {
            row = Row::new(text, row.line);
        }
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
fn no_numbers(last: Option<&Row>, options: &ReadOptions) -> Error {
    let is_overruled = options.skip_rows.is_some() || options.header_rows.is_some();
    let message = match last {
        _ if is_overruled => "no row of numbers follows the lines that `skip_rows` and \
                              `header_rows` count: check them against the file"
            .into(),
        None => "the input is empty but for blanks and comments: send rows of numbers".into(),
        Some(row) if row.trimmed().starts_with(b"<") => format!(
            "the input is HTML or XML, with {} on line {}: if it is a failed download, fetch it \
             again, and else send CSV, JSON, WAV or NPY",
            shown(row.trimmed()),
            row.line
        ),
        Some(row) => format!(
            "the text has no row of numbers up to line {}, which is {}: send CSV, JSON, WAV or \
             NPY, or set `skip_rows` if the table begins further down",
            row.line,
            shown(row.trimmed())
        ),
    };
    Error::new(ErrorKind::Input, message)
}
