//! Finds what separates a table's cells.

use super::typical::{TYPICAL_ROWS, most_common};
use crate::shared::tabular::cell::CellKind;
use crate::shared::tabular::row::{BLANKS, Row, SEPARATORS};

/// For a table of one column. It splits nothing, and lets `1,234` have a decimal comma.
const SINGLE_COLUMN: u8 = b';';

/// The fewest rows that a separator is judged by, if the file has them.
const MIN_JUDGED_ROWS: usize = 3;

/// The cells of each row that a separator is judged by.
const JUDGED_CELLS: usize = 64;

/// Enough to settle a tie between scores, and less than any one cell adds.
const TIE_BREAK: f64 = 1e-6;

/// The separator of `rows`. A first row that declares it, as Excel's `sep=;` does, is removed.
pub(super) fn take_separator(rows: &mut Vec<Row>) -> u8 {
    let first = rows.first().map(|row| &row.text[..]).unwrap_or_default();
    let declaration = match first {
        [b'"', quoted @ .., b'"'] if quoted.starts_with(b"sep=") => quoted,
        _ => first,
    };
    if let Some(&[separator]) = declaration.strip_prefix(b"sep=") {
        rows.remove(0);
        return separator;
    }
    guess_separator(rows)
}

/// The separator under which most of the last rows' cells are values.
fn guess_separator(rows: &mut [Row]) -> u8 {
    // In a short table, the details above it would outweigh its rows.
    let begins_like_number = |row: &&Row| {
        let unsigned = row.trimmed().strip_prefix(b"-").unwrap_or(row.trimmed());
        unsigned.first().is_some_and(u8::is_ascii_digit)
    };
    let judged = match rows.iter().rev().take_while(begins_like_number).count() {
        count @ MIN_JUDGED_ROWS..TYPICAL_ROWS => count,
        _ => TYPICAL_ROWS,
    };
    let typical_start = rows.len().saturating_sub(judged);
    let mut best = SINGLE_COLUMN;
    let mut best_score = 0.0;

    for separator in SEPARATORS {
        let score = score(&mut rows[typical_start..], separator);
        if score > best_score {
            best = separator;
            best_score = score;
        }
    }

    if best == b',' && has_decimal_commas(rows) {
        return SINGLE_COLUMN;
    }
    best
}

/// How well `separator` suits `rows`: the sum of their shares of values.
fn score(rows: &mut [Row], separator: u8) -> f64 {
    for row in rows.iter_mut() {
        row.split(separator);
    }
    let score: f64 = rows.iter().map(share_of_values).sum();
    let mut widths = rows
        .iter()
        .rev()
        .filter(|row| row.has_value())
        .map(Row::width);

    if separator == BLANKS {
        // Blanks also stand between words, so they count only if they split most rows.
        let splits_most = most_common(widths) != Some(1);
        if splits_most { score } else { 0.0 }
    } else if widths.any(|width| width > 1) {
        // One that is nowhere leaves a single column, which wins only if no other does as well.
        score + TIE_BREAK
    } else {
        score
    }
}

/// The share of values among the cells of `row` that are not missing.
fn share_of_values(row: &Row) -> f64 {
    let mut values: u32 = 0;
    let mut texts: u32 = 0;
    for cell in row.cells().take(JUDGED_CELLS) {
        match CellKind::of(cell) {
            CellKind::Number | CellKind::Stamp => values += 1,
            CellKind::Text => texts += 1,
            CellKind::Missing => {}
        }
    }
    f64::from(values) / f64::from((values + texts).max(1))
}

/// Whether rows such as `0,25` are one number each rather than two whole ones.
fn has_decimal_commas(rows: &mut [Row]) -> bool {
    for row in rows.iter_mut() {
        row.split(b',');
    }
    let data_start = rows.iter().position(Row::has_value).unwrap_or(rows.len());
    let (above, data) = rows.split_at(data_start);
    if !data.iter().all(could_be_one_number) {
        return false;
    }

    // The header settles it if there is one, and else a row that makes no sense as two numbers.
    match (above.last(), data.first()) {
        (Some(names), Some(first)) if names.width() == 1 && names.is_just_above(first) => true,
        (Some(names), _) if names.width() == 2 => false,
        _ => data.iter().any(is_odd_as_two_numbers),
    }
}

fn could_be_one_number(row: &Row) -> bool {
    let is_whole = |cell: &[u8]| CellKind::of(cell) != CellKind::Stamp && !cell.contains(&b'.');
    let joins = row.width() == 2 && CellKind::of(row.trimmed()) == CellKind::Number;
    row.cells().all(is_whole) && (row.width() == 1 || joins)
}

/// Such as `7`, `-0,5` or `1,05`.
fn is_odd_as_two_numbers(row: &Row) -> bool {
    row.width() == 1 || row.cell(0) == b"-0" || matches!(row.cell(1), [b'0', _, ..])
}
