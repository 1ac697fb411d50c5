//! What a cell holds, before the table's decimal mark is known.

use super::numbers::{self, DecimalMark};
use super::time::stamp::Stamp;
use crate::shared::number;

/// What a cell holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum CellKind {
    Number,
    /// A date, a time of day or both.
    Stamp,
    Text,
    Missing,
}

impl CellKind {
    pub fn of(cell: &[u8]) -> Self {
        let is_number_with = |mark| numbers::value(cell, mark, &mut Vec::new()).is_some();

        if number::is_plain(cell) {
            Self::Number
        } else if numbers::is_missing(cell) {
            Self::Missing
        } else if is_number_with(DecimalMark::Point) || is_number_with(DecimalMark::Comma) {
            Self::Number
        } else if Stamp::parse(cell).is_some() {
            Self::Stamp
        } else {
            Self::Text
        }
    }

    /// Whether the cell is a *value*: what a row of data has, and a header has not.
    pub fn is_value(self) -> bool {
        match self {
            Self::Number | Self::Stamp => true,
            Self::Text | Self::Missing => false,
        }
    }
}
