//! Tells a row of units from a row of names.

use crate::shared::tabular::row::Row;
use crate::shared::tabular::time::names::is_time_unit;

/// What rows of units usually hold, in lower case.
const UNITS: &str = "- % v mv uv µv μv kv volt volts a ma ua w kw hz khz g mg n nm nmm n.m n.mm kn \
    lbf pa hpa kpa mpa bar mbar psi m mm cm km um µm kg k c °c degc °f degf deg degrees ° rad rpm \
    bpm db dbm ohm ut µt mt gauss lux ppm mmhg m/s m/s2 m/s^2 m/s² mm/s km/h deg/s °/s dps rad/s \
    a.u. unit units counts sequence smp avg";

/// Whether `row` gives units, or is a rule under the names.
pub(super) fn is_units(row: &Row) -> bool {
    let is_unit = |cell: &&[u8]| {
        let text = String::from_utf8_lossy(cell).to_lowercase();
        text.is_empty()
            || text.starts_with(['(', '[', '-', '='])
            || text.len() > 1 && is_time_unit(cell)
            || UNITS.split(' ').any(|unit| unit == text)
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
