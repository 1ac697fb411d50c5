//! Writes the output's times, counted exactly from the first so that they never drift.

use std::io::Write;

use polyrate_core::Rate;
use time::Date;

use super::date::DateOrder;
use super::style::{DateStyle, GuessedDate};
use crate::error::Result;
use crate::fail;
use crate::model::clock::{TICKS_PER_DAY, TICKS_PER_UNIT, TickCounter, TickStep, TimeScale};
use crate::shared::tabular::schema::TimeField;

/// The most bytes that a row's time takes with its comma: a sign, 21 digits, a point and 18 more.
pub(crate) const MAX_TIME_BYTES: u64 = 44;

/// Dates and times of day are written to the nanosecond at most.
const TICKS_PER_NANOSECOND: i128 = TICKS_PER_UNIT / 1_000_000_000;

/// Times that no number of decimals makes exact are written to this part of a step.
const PARTS_OF_A_STEP: i128 = 1_000_000_000;

/// A first time is taken for a round one within this part of a step, as its shift was a float.
const NOISE_PARTS_OF_A_STEP: i128 = 1_000_000_000_000;

#[derive(Debug)]
pub(crate) struct TimeWriter {
    scale: TimeScale,
    date_style: DateStyle,
    /// What stands between a date and its time of day.
    date_separator: u8,
    counter: TickCounter,
    /// The ticks that the last decimal stands for.
    last_place: i128,
}

impl TimeWriter {
    pub fn new(style: &TimeField, rate: Rate) -> Result<Self> {
        let clock = style.clock;
        let finest_place = match clock.scale {
            TimeScale::Elapsed(_) if matches!(style.date_style, DateStyle::Days) => {
                TICKS_PER_NANOSECOND
            }
            TimeScale::Elapsed(_) => 1,
            TimeScale::TimeOfDay { .. } | TimeScale::Date { .. } => TICKS_PER_NANOSECOND,
        };
        let step = clock.scale.unit().step_of(rate);
        let Some(step) = step.filter(|step| step.whole >= finest_place) else {
            fail!(
                Parameter,
                "the time column cannot count steps of {rate} Hz: set `format` to npy or json"
            );
        };

        let has_two_columns = style.names.len() == 2;
        let date_separator = match style.date_style {
            _ if has_two_columns => b',',
            DateStyle::Iso | DateStyle::Days => b'T',
            DateStyle::AsGuessed(_) => b' ',
        };
        Ok(Self {
            scale: clock.scale,
            date_style: style.date_style,
            date_separator,
            counter: TickCounter::new(clock.origin, step),
            last_place: choose_last_place(clock.origin, step, finest_place),
        })
    }

    /// Appends the time of the next row.
    pub fn write_next(&mut self, out: &mut Vec<u8>) {
        let exact = self.counter.next_ticks();
        // The digits are cut off, so half of the last place rounds them.
        let rounded = exact.saturating_add(self.last_place / 2);
        match self.scale {
            TimeScale::Elapsed(_) if matches!(self.date_style, DateStyle::Days) => {
                self.write_duration(rounded, out);
            }
            TimeScale::Elapsed(_) => self.write_number(exact, out),
            TimeScale::TimeOfDay { is_utc, wraps } => {
                let ticks = if wraps {
                    rounded.rem_euclid(TICKS_PER_DAY)
                } else {
                    rounded
                };
                self.write_time_of_day(ticks, is_utc, out);
            }
            TimeScale::Date { is_utc } => {
                write_date(rounded, self.date_style, out);
                out.push(self.date_separator);
                self.write_time_of_day(rounded.rem_euclid(TICKS_PER_DAY), is_utc, out);
            }
        }
    }

    fn write_number(&self, ticks: i128, out: &mut Vec<u8>) {
        let magnitude = ticks.saturating_abs().saturating_add(self.last_place / 2);
        let rounds_to_zero = magnitude < self.last_place;
        if ticks < 0 && !rounds_to_zero {
            out.push(b'-');
        }
        out.extend(
            itoa::Buffer::new()
                .format(magnitude / TICKS_PER_UNIT)
                .as_bytes(),
        );
        self.write_decimals(magnitude, out);
    }

    /// The time is added to the days, which may be negative.
    fn write_duration(&self, ticks: i128, out: &mut Vec<u8>) {
        let days = ticks.div_euclid(TICKS_PER_DAY);
        let sign = if days < 0 { "+" } else { "" };
        let _ = write!(out, "{days} days {sign}");

        let is_utc = false;
        self.write_time_of_day(ticks.rem_euclid(TICKS_PER_DAY), is_utc, out);
    }

    fn write_time_of_day(&self, ticks: i128, is_utc: bool, out: &mut Vec<u8>) {
        let total = (ticks / TICKS_PER_UNIT) as u64;
        let hours = total / 3600;
        let minutes = total / 60 % 60;
        let seconds = total % 60;
        let _ = write!(out, "{hours:02}:{minutes:02}:{seconds:02}");

        self.write_decimals(ticks.max(0), out);
        if is_utc {
            out.push(b'Z');
        }
    }

    /// Appends the point and the decimals of `ticks`, which are not negative, if any are written.
    fn write_decimals(&self, ticks: i128, out: &mut Vec<u8>) {
        if self.last_place == TICKS_PER_UNIT {
            return;
        }
        // A leading 1, which is then left out, keeps the zeros after the point.
        let one_and_fraction = (TICKS_PER_UNIT + ticks % TICKS_PER_UNIT) as u64;
        let digits = one_and_fraction / self.last_place as u64;
        out.push(b'.');
        out.extend(&itoa::Buffer::new().format(digits).as_bytes()[1..]);
    }
}

/// The ticks of the last decimal to write: as few decimals as make every time exact, and else
/// enough for a billionth of a step.
fn choose_last_place(origin: i128, step: TickStep, finest_place: i128) -> i128 {
    let noise = step.whole / NOISE_PARTS_OF_A_STEP;
    let is_exact = |place: i128| {
        let is_origin_round = origin.saturating_add(noise).rem_euclid(place) <= 2 * noise;
        step.numerator == 0 && step.whole % place == 0 && is_origin_round
    };

    let fine_enough = finest_place.max(step.whole / PARTS_OF_A_STEP);
    let mut place = TICKS_PER_UNIT;
    while place > fine_enough && !is_exact(place) {
        place /= 10;
    }
    place
}

fn write_date(ticks: i128, style: DateStyle, out: &mut Vec<u8>) {
    let julian_day = i32::try_from(ticks.div_euclid(TICKS_PER_DAY)).unwrap_or(i32::MAX);
    let date = Date::from_julian_day(julian_day).unwrap_or(Date::MAX);
    let (year, month, day) = date.to_calendar_date();
    let month = u8::from(month);

    let mut write_year_last = |first: u8, second: u8, guess: GuessedDate| {
        let sign = char::from(guess.separator);
        let year = if guess.has_short_year {
            year % 100
        } else {
            year
        };
        let _ = write!(out, "{first:02}{sign}{second:02}{sign}{year:02}");
    };
    if let DateStyle::AsGuessed(guess) = style {
        match guess.order {
            DateOrder::DayMonthYear => return write_year_last(day, month, guess),
            DateOrder::MonthDayYear => return write_year_last(month, day, guess),
            DateOrder::YearMonthDay => {}
        }
    }
    let _ = write!(out, "{year:04}-{month:02}-{day:02}");
}
