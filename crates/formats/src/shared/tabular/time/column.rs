//! Reads a time column of either kind, cell by cell.

use polyrate_core::Rate;

use super::names::{is_named_like_date, unit_in};
use super::numeric::NumericTimes;
use super::stamp::Stamp;
use super::stamped::StampedTimes;
use super::style::{ColumnTiming, Extent};
use crate::error::{Result, shown};
use crate::fail;
use crate::shared::number;

/// The times of the rows so far.
pub(crate) struct TimeColumn(Times);

enum Times {
    Numeric(NumericTimes),
    Stamped(StampedTimes),
}

impl TimeColumn {
    /// A reader for cells like `first`, in a column that has `name`, and `units` in a row of units.
    pub fn new(first: &[u8], name: &[u8], units: &[u8]) -> Self {
        // `20240301` is a date only under such a name.
        let is_named_date = is_named_like_date(name);
        if (is_named_date || !number::is_plain(first))
            && let Some(stamp) = Stamp::parse(first)
        {
            return Self(Times::Stamped(StampedTimes::new(stamp)));
        }

        let unit = unit_in(units).or_else(|| unit_in(name));
        Self(Times::Numeric(NumericTimes::new(unit, is_named_date)))
    }

    /// Adds the time of the row at `line`.
    pub fn push(&mut self, cell: &[u8], line: u64) -> Result<()> {
        let pushed = match &mut self.0 {
            Times::Numeric(times) => times.push(cell, line),
            Times::Stamped(times) => times.push(cell, line),
        };
        if pushed.is_none() {
            fail!(
                Input,
                "CSV line {line}: the time {} is neither a number nor a date like those of the \
                 other rows: correct or remove the row, or ignore the time with \
                 `time_column=none` and `columns`",
                shown(cell)
            );
        }
        Ok(())
    }

    /// The first time, and how long the times so far last.
    pub fn extent(&self) -> Option<Extent> {
        match &self.0 {
            Times::Numeric(times) => Some(times.extent()),
            Times::Stamped(times) => times.extent(),
        }
    }

    /// Whether the times are even at `rate`.
    pub fn fits(&self, rate: Rate) -> bool {
        match &self.0 {
            Times::Numeric(times) => times.fits(rate),
            Times::Stamped(times) => times.fits(rate),
        }
    }

    /// Where nothing states the unit, takes the one in which the times last about `seconds`.
    pub fn suit_unit_to(&mut self, seconds: f64) {
        match &mut self.0 {
            Times::Numeric(times) => times.suit_unit_to(seconds),
            Times::Stamped(_) => {}
        }
    }

    /// The clock and its rate. A rate that is `given` must fit the times.
    pub fn finish(self, given: Option<Rate>) -> Result<ColumnTiming> {
        match self.0 {
            Times::Numeric(times) => times.finish(given),
            Times::Stamped(times) => times.finish(given),
        }
    }
}
