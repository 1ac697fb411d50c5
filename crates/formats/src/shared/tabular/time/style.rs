//! How a table spelt its times, so that the output can spell them alike.

use polyrate_core::Rate;

use super::date::DateOrder;
use crate::model::clock::Clock;

/// What a table's reader attaches to the metadata for its writer.
#[derive(Clone, Debug)]
pub(crate) struct TimeStyle {
    /// One name for each column of the time: two where the date and the time of day are apart.
    pub names: Vec<Vec<u8>>,
    pub date_style: DateStyle,
}

/// For a clock that comes from another format.
impl Default for TimeStyle {
    fn default() -> Self {
        Self {
            names: vec![b"time".into()],
            date_style: DateStyle::Iso,
        }
    }
}

/// How dates are written.
#[derive(Clone, Copy, Debug)]
pub(crate) enum DateStyle {
    /// ISO 8601.
    Iso,
    /// As the input had them. It did not show which number is which, and so a wrong guess changes
    /// nothing.
    AsGuessed(GuessedDate),
}

/// The spelling of dates whose order has been guessed.
#[derive(Clone, Copy, Debug)]
pub(crate) struct GuessedDate {
    pub(super) order: DateOrder,
    pub(super) separator: u8,
    /// Whether a year that comes last lacks its century.
    pub(super) has_short_year: bool,
}

/// What a whole time column says.
pub(crate) struct ColumnTiming {
    pub clock: Clock,
    /// A single row shows none.
    pub rate: Option<Rate>,
    pub date_style: DateStyle,
}
