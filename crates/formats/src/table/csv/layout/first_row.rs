//! Finds where a table's data begins, below any title, details, names and units.

use crate::shared::tabular::cell::CellKind;
use crate::shared::tabular::row::Row;
use crate::shared::tabular::time::names::is_named_like_time;

/// How the error values of spreadsheets and instruments begin, and the most bytes that they have.
const ERROR_PREFIXES: [&str; 3] = ["#", "err", "over"];
const MAX_ERROR_BYTES: usize = 8;

/// The index of the first row of data, in a table whose columns hold `kinds`. The first `top`
/// rows have no samples.
pub(super) fn find_first_row(rows: &[Row], top: usize, kinds: &[CellKind]) -> usize {
    let first_clean = rows[top..].iter().position(|row| is_clean(row, kinds));
    let first_value = || rows[top..].iter().position(Row::has_value);
    let mut first = top + first_clean.or_else(first_value).unwrap_or(0);

    let below = &rows[first + 1..];
    if !below.is_empty() && is_numbered_header(&rows[first], below) {
        return first + 1;
    }

    // Rows above the first clean one may be data too, with a gap or a fault.
    while first > 0 && is_imperfect_data(rows, first - 1, kinds) {
        first -= 1;
    }
    first
}

/// Whether some cell of `row` holds the kind of value that its column does.
fn has_sample(row: &Row, kinds: &[CellKind]) -> bool {
    let mut pairs = kinds.iter().zip(row.cells());
    pairs.any(|(&kind, cell)| kind.is_value() && CellKind::of(cell) == kind)
}

/// Whether `row` is beyond doubt a row of data.
fn is_clean(row: &Row, kinds: &[CellKind]) -> bool {
    let mut pairs = kinds.iter().zip(row.cells());
    let fits = |(&kind, cell): (&CellKind, &[u8])| {
        !kind.is_value() || [kind, CellKind::Missing].contains(&CellKind::of(cell))
    };
    row.width() >= kinds.len() && pairs.all(fits) && has_sample(row, kinds)
}

/// Whether `rows[index]`, which lies just above a row of data, is one too.
fn is_imperfect_data(rows: &[Row], index: usize, kinds: &[CellKind]) -> bool {
    let width = kinds.len();
    let row = &rows[index];
    let below = &rows[index + 1..];

    // All channels are missing. Dashes, though, are a rule under the names.
    let is_gap = |cell: &[u8]| CellKind::of(cell) == CellKind::Missing && !cell.starts_with(b"-");
    if row.cells().all(is_gap) {
        return true;
    }

    let is_under_names = row.width() >= width
        && (rows[..index].last())
            .is_some_and(|above| above.filled_width() >= width && !above.has_value());
    if is_under_names && row.cells().take(width).all(is_damaged_number) {
        return true;
    }

    // A detail above the table, such as `Rate:,100`, has a number but is no sample.
    let label = row.cell(0);
    let stands_apart = row.filled_width() != width || !row.is_just_above(&below[0]);
    let is_detail = CellKind::of(label) != kinds[0]
        && (label.ends_with(b":") || stands_apart && !is_under_names);

    has_sample(row, kinds) && !is_detail && !is_numbered_header(row, below)
}

/// Whether a row that holds numbers is a header all the same.
fn is_numbered_header(row: &Row, below: &[Row]) -> bool {
    // Such as `time,1,2`.
    if is_named_like_time(row.cell(0)) {
        return true;
    }

    // pandas writes `,0,1` over columns without names, and row numbers under the empty cell.
    let has_row_numbers = row.cell(0).is_empty()
        && below.first().is_some_and(|next| next.cell(0) == b"0")
        && row.width() > 1;
    if has_row_numbers && counts_from_zero(row.cells().skip(1)) {
        return true;
    }

    // Without row numbers it writes `0,1,2`, which shows as a header only above floats.
    let is_all_floats = |row: &Row| {
        row.cells()
            .all(|cell| cell.is_empty() || cell.contains(&b'.'))
    };
    row.width() > 2
        && counts_from_zero(row.cells())
        && !below.is_empty()
        && below.iter().all(is_all_floats)
}

fn counts_from_zero<'a>(cells: impl Iterator<Item = &'a [u8]>) -> bool {
    cells
        .enumerate()
        .all(|(number, cell)| cell == number.to_string().as_bytes())
}

/// Whether a cell of text was more likely a number than a name: `1.5 V`, `about 1.5`, `#DIV/0!`.
pub(super) fn is_damaged_number(cell: &[u8]) -> bool {
    let text = String::from_utf8_lossy(cell).to_lowercase();

    let unqualified = text.trim_start_matches(['(', '<', '>', '~', '-']);
    let begins_with_digit = unqualified.starts_with(char::is_numeric);

    let is_decimal =
        |word: &str| word.contains(['.', ',']) && CellKind::of(word.as_bytes()) == CellKind::Number;
    let is_error_value = text.len() <= MAX_ERROR_BYTES
        && ERROR_PREFIXES.iter().any(|prefix| text.starts_with(prefix));

    begins_with_digit || text.split(' ').any(is_decimal) || is_error_value
}
