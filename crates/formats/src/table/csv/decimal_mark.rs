//! Tells a table's decimal mark from all of its cells.

use crate::error::Result;
use crate::fail;
use crate::shared::number;
use crate::shared::tabular::numbers::{self, DecimalMark};
use crate::shared::tabular::row::Row;

/// What the cells so far say about the decimal mark. Each field has the place of the first cell
/// that said so.
#[derive(Default)]
pub(super) struct MarkEvidence {
    point: Option<String>,
    comma: Option<String>,
    /// A cell such as `1,234`, which is a number either way.
    ambiguous: Option<String>,
    scratch: Vec<u8>,
}

impl MarkEvidence {
    /// Takes note of `cell`, which lies at `place`. Returns whether it is a number with any mark.
    #[inline]
    pub fn add(&mut self, cell: &[u8], place: impl Fn() -> String) -> bool {
        // Nearly every cell says nothing new.
        if number::is_plain(cell) && (self.point.is_some() || !cell.contains(&b'.')) {
            return true;
        }

        let with_point = numbers::value(cell, DecimalMark::Point, &mut self.scratch).is_some();
        let with_comma = numbers::value(cell, DecimalMark::Comma, &mut self.scratch).is_some();
        let evidence = match (with_point, with_comma) {
            (false, false) => return false,
            (true, false) => &mut self.point,
            (false, true) => &mut self.comma,
            (true, true) if cell.contains(&b',') => &mut self.ambiguous,
            (true, true) => return true,
        };
        evidence.get_or_insert_with(place);
        true
    }

    /// The mark of a table whose cells have all been added.
    pub fn decide(self, separator: u8) -> Result<DecimalMark> {
        match (self.point, self.comma, self.ambiguous) {
            (Some(point), Some(comma), _) => fail!(
                Input,
                "the table mixes decimal points ({point}) and decimal commas ({comma}): use one of \
                 them"
            ),
            (None, Some(_), _) => Ok(DecimalMark::Comma),
            // Semicolons are what spreadsheets use where the comma is the decimal mark.
            (None, None, Some(_)) if separator == b';' => Ok(DecimalMark::Comma),
            (None, None, Some(cell)) => fail!(
                Input,
                "CSV {cell} is ambiguous, as its comma may mark decimals or thousands: save the \
                 table with decimal points and without thousands separators"
            ),
            (Some(_), None, _) | (None, None, None) => Ok(DecimalMark::Point),
        }
    }
}

/// The mark that `rows` suggest, for what must be decided before all rows have been seen.
pub(super) fn likely_mark(rows: &[Row], separator: u8) -> DecimalMark {
    let mut evidence = MarkEvidence::default();
    for cell in rows.iter().flat_map(Row::cells) {
        evidence.add(cell, String::new);
        if evidence.point.is_some() || evidence.comma.is_some() {
            break;
        }
    }
    evidence.decide(separator).unwrap_or(DecimalMark::Point)
}
