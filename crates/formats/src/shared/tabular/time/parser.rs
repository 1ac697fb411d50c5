//! Reads the times of an uneven column again, in the second pass, as the first has settled them.

use super::date::{DateOrder, SpeltDate};
use super::decimal::Decimal;
use super::rate::to_units;
use super::stamp::Stamp;
use super::time_of_day::TimeOfDay;
use crate::error::Result;
use crate::fail;
use crate::model::clock::{TICKS_PER_DAY, TimeUnit};

/// How the cells of a time column are spelt.
#[derive(Clone, Copy, Debug)]
pub(super) enum TimeSpelling {
    Number,
    /// Times of day, and any dates in this order.
    Stamp(DateOrder),
}

/// Turns the cells of all rows, one after the other, into seconds since the first.
#[derive(Clone, Debug)]
pub(crate) struct TimeParser {
    spelling: TimeSpelling,
    unit: TimeUnit,
    /// In ticks, as the next two are.
    first: i128,
    last: i128,
    /// For times without a date: the midnights, or full hours, that have passed.
    wrapped: i128,
    scratch: Vec<u8>,
    /// The times that have not been taken yet.
    seconds: Vec<f64>,
}

impl TimeParser {
    pub(super) fn new(spelling: TimeSpelling, unit: TimeUnit, first: i128) -> Self {
        Self {
            spelling,
            unit,
            first,
            last: 0,
            wrapped: 0,
            scratch: Vec::new(),
            seconds: Vec::new(),
        }
    }

    /// Adds the next row's `cell`.
    pub fn push(&mut self, cell: &[u8]) -> Result<()> {
        let Some(ticks) = self.ticks(cell) else {
            fail!(Input, "the file has changed while it was read: try again");
        };
        self.last = ticks;
        // The very steps of the survey, so that the last time is its last to the bit.
        let units = to_units(ticks.saturating_sub(self.first));
        self.seconds.push(units * self.unit.per_second().recip());
        Ok(())
    }

    /// Moves the times of the next `rows` to `times`.
    pub fn take(&mut self, rows: usize, times: &mut Vec<f64>) {
        times.extend(self.seconds.drain(..rows.min(self.seconds.len())));
    }

    fn ticks(&mut self, cell: &[u8]) -> Option<i128> {
        let TimeSpelling::Stamp(order) = self.spelling else {
            return Decimal::of_cell(cell, &mut self.scratch)?.to_ticks();
        };
        let stamp = Stamp::parse(cell)?;
        match stamp.date {
            Some(date) => dated_ticks(date, stamp.time, order),
            None => Some(undated_ticks(stamp.time?, self.last, &mut self.wrapped)),
        }
    }
}

/// The ticks of `time` on `date`, if that exists in `order`.
pub(super) fn dated_ticks(
    date: SpeltDate,
    time: Option<TimeOfDay>,
    order: DateOrder,
) -> Option<i128> {
    let since_midnight = time.map_or(0, |time| time.ticks);
    Some(i128::from(date.julian_day(order)?) * TICKS_PER_DAY + since_midnight)
}

/// The ticks of a `time` that follows those of `last`. `wrapped` has the periods that have passed.
pub(super) fn undated_ticks(time: TimeOfDay, last: i128, wrapped: &mut i128) -> i128 {
    // A time that falls by more than half its period has started again from zero.
    let fall = last - (time.ticks + *wrapped);
    if fall > time.period / 2 {
        *wrapped += time.period;
    }
    time.ticks + *wrapped
}
