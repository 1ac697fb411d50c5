//! The dates and times that the headers of recordings state, as the ticks of a clock.

use time::{Date, Month};

use crate::model::clock::{TICKS_PER_DAY, TICKS_PER_UNIT};

/// The decimals that a tick has.
const TICK_DECIMALS: usize = TICKS_PER_UNIT.ilog10() as usize;

/// The most whole seconds that are read: 30,000 years. Sums of such ticks cannot overflow.
const MAX_SECOND_DIGITS: usize = 12;

/// A whole second, by the calendar and the clock.
#[derive(Clone, Copy, Debug)]
pub(crate) struct CivilTime {
    pub date: Date,
    pub hour: u8,
    pub minute: u8,
    pub second: u8,
}

impl CivilTime {
    /// The second in which `ticks` lie, counted as on [the scale of dates](crate::TimeScale).
    pub fn of(ticks: i128) -> Option<Self> {
        let day = i32::try_from(ticks.div_euclid(TICKS_PER_DAY)).ok()?;
        let seconds = ticks.rem_euclid(TICKS_PER_DAY) / TICKS_PER_UNIT;
        Some(Self {
            date: Date::from_julian_day(day).ok()?,
            hour: (seconds / 3600) as u8,
            minute: (seconds / 60 % 60) as u8,
            second: (seconds % 60) as u8,
        })
    }
}

/// The ticks of the midnight with which a day begins, if there is such a day.
pub(crate) fn midnight(year: i32, month: u8, day: u8) -> Option<i128> {
    let date = Date::from_calendar_date(year, Month::try_from(month).ok()?, day).ok()?;
    Some(i128::from(date.to_julian_day()) * TICKS_PER_DAY)
}

/// The ticks from midnight to a time of day, if there is such a time.
pub(crate) fn time_of_day(hour: u8, minute: u8, second: u8) -> Option<i128> {
    if hour >= 24 || minute >= 60 || second >= 60 {
        return None;
    }
    let minutes = i128::from(hour) * 60 + i128::from(minute);
    Some((minutes * 60 + i128::from(second)) * TICKS_PER_UNIT)
}

/// The ticks of a decimal number of seconds without a sign, such as `12.5`.
pub(crate) fn parse_seconds(text: &str) -> Option<i128> {
    let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
    let digits = || whole.bytes().chain(fraction.bytes());
    if digits().count() == 0 || !digits().all(|digit| digit.is_ascii_digit()) {
        return None;
    }
    if whole.trim_start_matches('0').len() > MAX_SECOND_DIGITS {
        return None;
    }

    let padded = digits().chain(std::iter::repeat(b'0'));
    let mut ticks = 0;
    for digit in padded.take(whole.len() + TICK_DECIMALS) {
        ticks = ticks * 10 + i128::from(digit - b'0');
    }
    Some(ticks)
}

/// The point and the decimals of the part of a second in `ticks`, or nothing for a whole second.
pub(crate) fn fraction_text(ticks: i128) -> String {
    let fraction = ticks.rem_euclid(TICKS_PER_UNIT);
    if fraction == 0 {
        return String::new();
    }
    let decimals = format!(".{fraction:0TICK_DECIMALS$}");
    decimals.trim_end_matches('0').into()
}

/// `ticks`, rounded to a multiple of `step`.
pub(crate) fn round_to(ticks: i128, step: i128) -> i128 {
    ticks
        .saturating_add(step / 2)
        .div_euclid(step)
        .saturating_mul(step)
}
