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

/// What the numbers count by which a message names a table's rows.
#[derive(Clone, Copy, Debug)]
pub(crate) enum RowNumbering {
    /// The lines of a text file.
    CsvLines,
    /// The rows of samples, from 1.
    Rows,
}

impl RowNumbering {
    /// The word before such a number.
    pub fn noun(self) -> &'static str {
        match self {
            Self::CsvLines => "CSV line",
            Self::Rows => "row",
        }
    }
}

/// The times of the rows so far.
pub(crate) struct TimeColumn {
    times: Times,
    numbering: RowNumbering,
}

enum Times {
    Numeric(NumericTimes),
    Stamped(StampedTimes),
}

impl TimeColumn {
    /// A reader for cells like `first`, in a column that has `name`, and `units` in a row of units.
    pub fn new(first: &[u8], name: &[u8], units: &[u8], numbering: RowNumbering) -> Self {
        // `20240301` is a date only under such a name.
        let is_named_date = is_named_like_date(name);
        if (is_named_date || !number::is_plain(first))
            && let Some(stamp) = Stamp::parse(first)
        {
            let times = Times::Stamped(StampedTimes::new(stamp));
            return Self { times, numbering };
        }

        let unit = unit_in(units).or_else(|| unit_in(name));
        let times = Times::Numeric(NumericTimes::new(unit, is_named_date));
        Self { times, numbering }
    }

    /// Adds the time of the row that has the number `line`.
    pub fn push(&mut self, cell: &[u8], line: u64) -> Result<()> {
        let pushed = match &mut self.times {
            Times::Numeric(times) => times.push(cell, line),
            Times::Stamped(times) => times.push(cell, line),
        };
        if pushed.is_none() {
            fail!(
                Input,
                "{} {line}: the time {} is neither a number nor a date like those of the \
                 other rows: correct or remove the row, or ignore the time with \
                 `time_column=none` and `columns`",
                self.numbering.noun(),
                shown(cell)
            );
        }
        Ok(())
    }

    /// The first time, and how long the times so far last.
    pub fn extent(&self) -> Option<Extent> {
        match &self.times {
            Times::Numeric(times) => Some(times.extent()),
            Times::Stamped(times) => times.extent(),
        }
    }

    /// Whether the times are even at `rate`.
    pub fn fits(&self, rate: Rate) -> bool {
        match &self.times {
            Times::Numeric(times) => times.fits(rate),
            Times::Stamped(times) => times.fits(rate),
        }
    }

    /// Where nothing states the unit, takes the one in which the times last about `seconds`.
    pub fn suit_unit_to(&mut self, seconds: f64) {
        match &mut self.times {
            Times::Numeric(times) => times.suit_unit_to(seconds),
            Times::Stamped(_) => {}
        }
    }

    /// The clock and its rate. A rate that is `given` must fit the times.
    pub fn finish(self, given: Option<Rate>) -> Result<ColumnTiming> {
        let mut timing = match self.times {
            Times::Numeric(times) => times.finish(given)?,
            Times::Stamped(times) => times.finish(given)?,
        };
        if let Some(uneven) = &mut timing.uneven {
            uneven.times.place = self.numbering.noun();
        }
        Ok(timing)
    }
}
