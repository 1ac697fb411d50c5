//! Finds where the details above a table end, so that their numbers are not taken for its first.

use crate::shared::tabular::cell::CellKind;
use crate::shared::tabular::row::Row;

/// A row with a single number is a detail only above rows that have this many cells.
const MIN_WIDTH_UNDER_A_LONE_NUMBER: usize = 3;

/// How many of `rows` are certainly no data: those up to the last row of words, if nothing above
/// that could be a sample. Otherwise none.
pub(super) fn preamble_length(rows: &[Row]) -> usize {
    let Some(last_data) = rows.iter().rposition(Row::has_value) else {
        return 0;
    };
    let Some(words) = rows[..last_data].iter().rposition(is_words) else {
        return 0;
    };

    // Labelled numbers below may be a summary under the table.
    let below = &rows[words + 1..=last_data];
    if below.iter().any(begins_with_text) {
        return 0;
    }

    let width = rows[last_data].filled_width();
    if (0..words).all(|index| is_detail(rows, index, width)) {
        words + 1
    } else {
        0
    }
}

fn has_text(row: &Row) -> bool {
    row.cells().any(|cell| CellKind::of(cell) == CellKind::Text)
}

fn begins_with_text(row: &Row) -> bool {
    CellKind::of(row.cell(0)) == CellKind::Text
}

fn is_words(row: &Row) -> bool {
    !row.has_value() && has_text(row)
}

/// Whether `rows[index]` cannot be a sample of a table with `width` columns.
fn is_detail(rows: &[Row], index: usize, width: usize) -> bool {
    let row = &rows[index];
    if !row.has_value() || begins_with_text(row) {
        return true;
    }
    if row.filled_width() == 1 {
        return width >= MIN_WIDTH_UNDER_A_LONE_NUMBER;
    }

    // Such as `,0,inches`, or values under their keys.
    let is_under_words = rows[..index].last().is_some_and(is_words);
    has_text(row) && (row.cell(0).is_empty() || is_under_words && row.filled_width() != width)
}
