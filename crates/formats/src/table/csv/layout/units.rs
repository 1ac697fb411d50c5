//! Tells a row of units from a row of names.

use crate::shared::tabular::row::Row;
use crate::shared::tabular::time::names::is_time_unit;
use crate::shared::units::is_known_unit;

/// Whether `row` gives units, or is a rule under the names.
pub(super) fn is_units(row: &Row) -> bool {
    let is_unit = |cell: &&[u8]| {
        matches!(cell, [] | [b'(' | b'[' | b'-' | b'=', ..])
            || cell.len() > 1 && is_time_unit(cell)
            || is_known_unit(cell)
    };

    // A row with empty cells may as well name groups of columns.
    let filled = row.filled_width();
    let cells = || row.cells().take(filled);
    let empty = cells().filter(|cell| cell.is_empty()).count();
    let units = cells().filter(is_unit).count() - empty;
    is_time_unit(row.cell(0)) || 2 * units > filled - empty
}

/// The unit in a cell of such a row, without its brackets. A rule or a dash gives none.
pub(super) fn bare_unit(cell: &[u8]) -> &[u8] {
    let unit = match cell {
        [b'(', inner @ .., b')'] | [b'[', inner @ .., b']'] => inner.trim_ascii(),
        _ => cell,
    };
    let is_rule = unit.iter().all(|byte| b"-=_".contains(byte));
    if is_rule { &[] } else { unit }
}
