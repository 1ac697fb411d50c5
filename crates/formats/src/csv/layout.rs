//! Finds the table among a file's first lines: its separator, its header and its first row.
//!
//! Only a line that holds no sample is ever passed over. A doubtful one counts as a row of the
//! table, so that reading it fails and names it.

use std::collections::HashMap;

use super::cell::Kind;
use super::rows::{MAX_COLUMNS, Row, Rows, SEPARATORS};
use super::time;
use crate::{Data, Result, fail, shown};

/// The table must begin within this many lines.
const HEAD_LINES: usize = 2000;
const HEAD_BYTES: usize = 1 << 20;
/// The rows at the end of those that are taken as typical.
const TYPICAL: usize = 40;

const UNITS: &str = "- % v mv uv µv kv volt a ma ua w kw hz khz g mg n nm kn pa hpa kpa mpa bar mbar psi m mm cm km \
                     um kg k c °c degc °f deg rad rpm db ohm m/s m/s2 m/s^2 m/s² deg/s rad/s unit units counts smp avg";

pub(super) struct Layout {
    pub separator: u8,
    pub first_line: u64,
    /// What each column mostly holds.
    pub kinds: Vec<Kind>,
    pub header: Option<Row>,
    /// The row after the header, if that is not yet data.
    pub units: Option<Row>,
    /// The first rows of data.
    pub sample: Vec<Row>,
}

fn head(data: Data<'_>) -> Result<Vec<Row>> {
    let (mut rows, mut head, mut bytes) = (Rows::new(data)?, Vec::new(), 0);
    let mut row = Row::default();
    while head.len() < HEAD_LINES
        && (bytes < HEAD_BYTES || head.len() < 4)
        && rows.next(&mut row)?
    {
        bytes += row.text.len();
        head.extend((!row.is_empty()).then(|| row.clone()));
    }
    Ok(head)
}

/// The most common of `items`; of equals, the one that comes first.
fn mode<T: Copy + Eq + std::hash::Hash>(items: impl Iterator<Item = T>) -> Option<T> {
    let mut counts = HashMap::new();
    for (index, item) in items.enumerate() {
        counts
            .entry(item)
            .or_insert((0, std::cmp::Reverse(index)))
            .0 += 1;
    }
    counts
        .into_iter()
        .max_by_key(|(_, count)| *count)
        .map(|(item, _)| item)
}

fn has_value(row: &Row) -> bool {
    row.cells().any(|cell| Kind::of(cell).is_value())
}

/// Whether rows such as `0,25` are one number each rather than two whole ones.
fn has_decimal_commas(rows: &mut [Row]) -> bool {
    rows.iter_mut().for_each(|row| row.split(b','));
    let start = rows.iter().position(has_value).unwrap_or(rows.len());
    let data = &rows[start..];
    let whole = |row: &Row| {
        row.cells()
            .all(|cell| Kind::of(cell) != Kind::Stamp && !cell.contains(&b'.'))
    };
    let joins =
        |row: &Row| row.width() == 1 || Kind::of(row.trimmed()) == Kind::Number && row.width() == 2;
    let odd = |row: &Row| {
        row.width() == 1 || row.cell(0) == b"-0" || matches!(row.cell(1), [b'0', _, ..])
    };
    let names = start.checked_sub(1).map(|above| &rows[above]);
    let one_name = names.is_some_and(|names| {
        names.width() == 1 && data.first().is_some_and(|row| row.line == names.line + 1)
    });
    data.iter().all(|row| whole(row) && joins(row))
        && (one_name || (names.is_none_or(|names| names.width() != 2) && data.iter().any(odd)))
}

/// The separator under which most of the last rows' cells are values.
fn separator(rows: &mut [Row]) -> u8 {
    let typical = rows.len().saturating_sub(TYPICAL)..;
    let mut score = |separator| {
        let shares = rows[typical.clone()].iter_mut().map(|row| {
            row.split(separator);
            let count = |wanted: fn(Kind) -> bool| {
                row.cells()
                    .take(64)
                    .filter(|cell| wanted(Kind::of(cell)))
                    .count()
            };
            count(Kind::is_value) as f64 / count(|kind| kind != Kind::Missing).max(1) as f64
        });
        let share: f64 = shares.sum();
        // Blanks also stand between words, so they count only if they part most rows.
        let widths = rows[typical.clone()]
            .iter()
            .filter(|row| has_value(row))
            .map(Row::width);
        if separator == b' ' && mode(widths.rev()) == Some(1) {
            return 0.0;
        }
        // One that is nowhere leaves a single column, which wins only if no other does as well.
        let used = rows[typical.clone()]
            .iter()
            .any(|row| row.width() > 1 && has_value(row));
        share + if used && separator != b' ' { 1e-6 } else { 0.0 }
    };
    let scores = SEPARATORS.map(|separator| (separator, score(separator)));
    let (best, _) = scores.into_iter().fold(
        (b';', 0.0),
        |best, next| if next.1 > best.1 { next } else { best },
    );
    if best == b',' && has_decimal_commas(rows) {
        b';'
    } else {
        best
    }
}

/// Whether a row that holds numbers is a header all the same: `time,1,2`, or what pandas writes
/// for columns without names.
fn is_numbered_header(row: &Row, below: &[Row]) -> bool {
    let counts = |skip| {
        row.cells()
            .skip(skip)
            .zip(0..)
            .all(|(cell, n): (_, u32)| cell == n.to_string().as_bytes())
    };
    let has_points = || {
        below.iter().all(|row| {
            row.cells()
                .all(|cell| cell.is_empty() || cell.contains(&b'.'))
        })
    };
    time::is_named_like_time(row.cell(0))
        || (row.width() > 1
            && row.cell(0).is_empty()
            && counts(1)
            && below.first().is_some_and(|row| row.cell(0) == b"0"))
        || (row.width() > 2 && counts(0) && !below.is_empty() && has_points())
}

/// Whether a cell of text was more likely a number than a name: `1.5 V`, `about 1.5`, `#DIV/0!`.
fn is_damaged_number(cell: &[u8]) -> bool {
    let text = String::from_utf8_lossy(cell).to_lowercase();
    let is_decimal =
        |word: &str| word.contains(['.', ',']) && Kind::of(word.as_bytes()) == Kind::Number;
    text.trim_start_matches(['(', '<', '>', '~', '-'])
        .starts_with(char::is_numeric)
        || text.split(' ').any(is_decimal)
        || ["#", "err", "over"]
            .iter()
            .any(|start| text.starts_with(start) && text.len() <= 8)
}

/// The index of the first row of data.
fn first_row(rows: &[Row], kinds: &[Kind]) -> usize {
    let width = kinds.len();
    let fits = |(kind, cell): (&Kind, &[u8])| {
        !kind.is_value() || [*kind, Kind::Missing].contains(&Kind::of(cell))
    };
    let has_sample = |row: &Row| {
        kinds
            .iter()
            .zip(row.cells())
            .any(|(kind, cell)| kind.is_value() && *kind == Kind::of(cell))
    };
    let is_clean = |row: &Row| {
        row.width() >= width && kinds.iter().zip(row.cells()).all(fits) && has_sample(row)
    };
    let first = rows
        .iter()
        .position(is_clean)
        .or_else(|| rows.iter().position(has_value))
        .unwrap_or(0);
    if first + 1 < rows.len() && is_numbered_header(&rows[first], &rows[first + 1..]) {
        return first + 1;
    }
    let is_data = |&index: &usize| {
        let (row, label) = (&rows[index], rows[index].cell(0));
        let above = index.checked_sub(1).map(|above| &rows[above]);
        let under_names = row.width() >= width
            && above.is_some_and(|names| names.filled() >= width && !has_value(names));
        let stands_apart =
            row.filled() != width || row.line + 1 < rows[index + 1].line || label.ends_with(b":");
        let is_detail = Kind::of(label) != kinds[0] && stands_apart && !under_names;
        let is_gap = row
            .cells()
            .all(|cell| Kind::of(cell) == Kind::Missing && !cell.starts_with(b"-"));
        is_gap
            || (under_names && row.cells().take(width).all(is_damaged_number))
            || (has_sample(row) && !is_detail && !is_numbered_header(row, &rows[index + 1..]))
    };
    (0..first).rev().take_while(is_data).last().unwrap_or(first)
}

fn is_time_unit(cell: &[u8]) -> bool {
    time::unit(&String::from_utf8_lossy(cell).to_lowercase()).is_some()
}

/// Whether `row` gives units, or is a rule under the names.
fn is_units(row: &Row) -> bool {
    let is_unit = |cell: &&[u8]| {
        let lower = String::from_utf8_lossy(cell).to_lowercase();
        lower.is_empty()
            || lower.starts_with(['(', '[', '-', '='])
            || UNITS.split(' ').any(|unit| unit == lower)
    };
    is_time_unit(row.cell(0))
        || 2 * row.cells().take(row.filled()).filter(is_unit).count() > row.filled()
}

/// Of the rows just above the data, the index of the one that best names `width` columns.
fn header(above: &[Row], width: usize) -> Option<usize> {
    let fits = |row: &Row| row.width() >= width && row.filled() <= width;
    let last = above
        .iter()
        .rposition(fits)
        .filter(|last| above.len() - last <= 3)?;
    let adjoins = |&index: &usize| {
        fits(&above[index])
            && above[index].line + 1 == above[index + 1].line
            && !has_value(&above[index])
    };
    let merit = |&index: &usize| {
        let label = above[index].cell(0);
        (
            time::is_named_like_time(label) && !is_time_unit(label),
            !is_units(&above[index]),
            index,
        )
    };
    // A title that a spreadsheet has padded with separators names nothing.
    let names_most = |index: &usize| 2 * above[*index].filled() > width;
    (0..last)
        .rev()
        .take(3)
        .take_while(adjoins)
        .chain([last])
        .filter(names_most)
        .max_by_key(merit)
}

/// The header that `numpy.savetxt` writes: the last comment above the data, if it fits.
fn commented_header(comments: &[Row], first_line: u64, separator: u8, width: usize) -> Option<Row> {
    let comment = comments.iter().rfind(|row| row.line < first_line)?;
    [separator, b',', b' '].into_iter().find_map(|separator| {
        let mut row = Row::new(comment.comment()?, comment.line);
        row.split(separator);
        if row.width() > width {
            row.join_units();
        }
        (row.filled() == width && !row.cell(0).ends_with(b":")).then_some(row)
    })
}

impl Layout {
    pub fn find(data: Data<'_>) -> Result<Self> {
        let (comments, mut rows): (Vec<_>, Vec<_>) = head(data)?
            .into_iter()
            .partition(|row| row.comment().is_some());
        let declared = match rows.first().map(|row| &row.text[..]) {
            Some(
                &([b's', b'e', b'p', b'=', sign] | [b'"', b's', b'e', b'p', b'=', sign, b'"']),
            ) => Some(sign),
            _ => None,
        };
        rows.drain(..usize::from(declared.is_some()));
        let separator = declared.unwrap_or_else(|| separator(&mut rows));
        rows.iter_mut().for_each(|row| row.split(separator));
        if let Some(row) = rows.iter().find(|row| row.width() > MAX_COLUMNS) {
            fail!(
                Limit,
                "CSV line {} is past the limit of {MAX_COLUMNS} columns: give each sample a row",
                row.line
            );
        }

        let mut typical: Vec<_> = rows
            .iter()
            .rev()
            .filter(|row| has_value(row))
            .take(TYPICAL)
            .collect();
        typical.reverse();
        let Some(width) = mode(typical.iter().map(|row| row.width())) else {
            match rows.last() {
                None => fail!(
                    Input,
                    "the input is empty but for blanks and comments: send rows of numbers"
                ),
                Some(row) => fail!(
                    Input,
                    "the text has no row of numbers up to line {}, which is {}: send CSV, JSON, WAV or NPY",
                    row.line,
                    shown(row.trimmed())
                ),
            }
        };
        let kind = |column| {
            let kinds = || typical.iter().map(|row| Kind::of(row.cell(column)));
            let values = mode(kinds().filter(|kind| kind.is_value()));
            values
                .or_else(|| kinds().find(|kind| *kind == Kind::Text))
                .unwrap_or(Kind::Missing)
        };
        let mut kinds: Vec<_> = (0..width).map(kind).collect();
        // A separator at the end of every row makes no column, unless the header names one.
        let filled = rows
            .iter()
            .filter(|row| has_value(row) && row.width() == width)
            .map(Row::filled)
            .max()
            .unwrap_or(1);
        let first = first_row(&rows, &kinds[..filled]);
        let sample = rows.split_off(first);
        if separator == b' ' {
            rows.iter_mut()
                .filter(|row| row.width() > width)
                .for_each(Row::join_units);
        }
        let named = [width, filled]
            .into_iter()
            .find_map(|width| header(&rows, width));
        let first_line = sample[0].line;
        let header = match (named, rows.last()) {
            (Some(index), _) => Some(rows[index].clone()),
            (None, Some(row))
                if separator != b' '
                    && row.filled() > 1
                    && row.line + 1 == first_line
                    && !has_value(row) =>
            {
                fail!(
                    Input,
                    "CSV line {} has {} names, but the rows below have {width} cells: make them agree, or begin a title with #",
                    row.line,
                    row.filled()
                )
            }
            _ => commented_header(&comments, first_line, separator, filled),
        };
        kinds.truncate(header.as_ref().map_or(0, Row::filled).max(filled));
        let units = named.and_then(|index| rows.get(index + 1).cloned());
        Ok(Self {
            separator,
            first_line,
            kinds,
            header,
            units,
            sample,
        })
    }
}
