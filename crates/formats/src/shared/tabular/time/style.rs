//! How a table spelt its times, so that the output can spell them alike.

use polyrate_core::Rate;

use super::date::DateOrder;
use super::parser::TimeParser;
use crate::model::clock::Clock;
use crate::model::header::UnevenTimes;

/// How dates are written.
#[derive(Clone, Copy, Debug)]
pub(crate) enum DateStyle {
    /// ISO 8601.
    Iso,
    /// As the input had them. It did not show which number is which, and so a wrong guess changes
    /// nothing.
    AsGuessed(GuessedDate),
    /// Not a date but a duration, as pandas writes one: `0 days 00:00:01.5`.
    Days,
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
    /// What stands in place of a rate, if the times are uneven.
    pub uneven: Option<UnevenColumn>,
    pub date_style: DateStyle,
}

/// Where a time column begins and how long it lasts, whether or not it is even.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Extent {
    pub clock: Clock,
    pub date_style: DateStyle,
    pub seconds: f64,
}

/// A time column that has no rate.
#[derive(Clone, Debug)]
pub(crate) struct UnevenColumn {
    pub times: UnevenTimes,
    /// For the second pass, which needs each row's time.
    pub parser: TimeParser,
}

impl UnevenColumn {
    /// What the header tells, and what the reader keeps.
    pub fn split(self) -> (UnevenTimes, TimeParser) {
        (self.times, self.parser)
    }
}
