//! Times of day in the usual spellings: `23:59`, `11:59:59.5 PM`, `10:00:00+01:00`, `59:59.9`.

use super::scan::{Scanner, value_of};
use crate::model::clock::{TICKS_PER_DAY, TICKS_PER_UNIT};

const SECONDS_PER_MINUTE: i128 = 60;
const SECONDS_PER_HOUR: i128 = 3600;

/// The decimals of a second that a tick resolves.
const MAX_DECIMALS: usize = 18;

/// The period of a duration.
const ENDLESS: i128 = i128::MAX;

/// Some locales put this before AM and PM.
const NARROW_SPACE: &str = "\u{202f}";

/// Whether anything comes before the time in its cell.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Position {
    AfterDate,
    Alone,
}

/// The time in a cell.
#[derive(Clone, Copy, Debug)]
pub(crate) struct TimeOfDay {
    /// Since midnight, less the zone's offset.
    pub ticks: i128,
    /// The unit of its last digit that is not zero, in seconds.
    pub resolution: f64,
    /// The ticks after which it starts again from zero.
    pub period: i128,
    /// Whether it states its zone, and so has been made UTC.
    pub is_utc: bool,
}

/// A time, and the year that C's `ctime` and the `date` command put after it.
pub(super) struct TimeAndYear<'a> {
    pub time: TimeOfDay,
    pub year: Option<&'a [u8]>,
}

/// Reads `text`, which begins with the first number of a time.
pub(super) fn parse_time(text: &[u8], position: Position) -> Option<TimeAndYear<'_>> {
    let mut scanner = Scanner::new(text);
    let first = i128::from(value_of(scanner.digits())?);
    let second = value_of(scanner.digits_after(b":")?).filter(|&value| value < 60)?;
    let second = i128::from(second);
    let third = scanner.digits_after(b":");
    let fraction = scanner.digits_after(b".,:");

    let mut time = TimeOfDay {
        ticks: 0,
        resolution: 1.0,
        period: TICKS_PER_DAY,
        is_utc: false,
    };
    let hours_and_minutes = first * SECONDS_PER_HOUR + second * SECONDS_PER_MINUTE;
    match (third, fraction) {
        (Some(third), _) => {
            // 60 is a leap second.
            let seconds = value_of(third).filter(|&value| value <= 60)?;
            time.add_seconds(hours_and_minutes + i128::from(seconds));
        }
        // A spreadsheet shows tenths of a second as 59:59.9.
        (None, Some(_)) if position == Position::Alone => {
            time.add_seconds(first * SECONDS_PER_MINUTE + second);
            time.period = SECONDS_PER_HOUR * TICKS_PER_UNIT;
        }
        (None, Some(_)) => return None,
        (None, None) => {
            time.add_seconds(hours_and_minutes);
            time.resolution = SECONDS_PER_MINUTE as f64;
        }
    }
    time.add_fraction(fraction.unwrap_or_default());

    // A zone, AM or PM, and a year may follow in any order.
    let mut year = None;
    while let Some(byte) = scanner.peek() {
        if let Some(digits) = scanner.digits_after(b"+-") {
            let offset = zone_offset(digits, &mut scanner)?;
            time.add_seconds(if byte == b'+' { -offset } else { offset });
            time.is_utc = true;
        } else if byte.is_ascii_digit() {
            year = Some(scanner.digits());
        } else if byte.is_ascii_alphabetic() {
            time.apply_word(scanner.letters(), first)?;
        } else if !scanner.skip(b" ") && !scanner.skip(NARROW_SPACE.as_bytes()) {
            return None;
        }
    }
    Some(TimeAndYear { time, year })
}

/// The seconds of an offset such as `01`, `0100` or `01:00`, whose first `digits` have been taken.
fn zone_offset(digits: &[u8], scanner: &mut Scanner<'_>) -> Option<i128> {
    let value = value_of(digits)?;
    let (hours, minutes) = match scanner.digits_after(b":") {
        Some(minutes) => (value, value_of(minutes)?),
        None if digits.len() == 4 => (value / 100, value % 100),
        None => (value, 0),
    };

    if hours >= 24 || minutes >= 60 {
        return None;
    }
    Some(i128::from(hours) * SECONDS_PER_HOUR + i128::from(minutes) * SECONDS_PER_MINUTE)
}

impl TimeOfDay {
    /// A duration of no time, which is no time of day and so never starts again.
    pub(super) const NO_DURATION: Self = Self {
        ticks: 0,
        resolution: 1.0,
        period: ENDLESS,
        is_utc: false,
    };

    pub(super) fn is_duration(&self) -> bool {
        self.period == ENDLESS
    }

    pub(super) fn add_seconds(&mut self, seconds: i128) {
        self.ticks += seconds * TICKS_PER_UNIT;
    }

    /// Adds the `decimals` of a second.
    pub(super) fn add_fraction(&mut self, decimals: &[u8]) {
        let mut place_value = TICKS_PER_UNIT as u64;
        for digit in decimals.iter().take(MAX_DECIMALS) {
            place_value /= 10;
            if *digit != b'0' {
                self.ticks += i128::from(place_value * u64::from(digit - b'0'));
                self.resolution = place_value as f64 / TICKS_PER_UNIT as f64;
            }
        }
    }

    /// Applies a `word` that follows a time with `hour`, unless it has no meaning there.
    fn apply_word(&mut self, word: &[u8], hour: i128) -> Option<()> {
        const HALF_DAY: i128 = 12 * SECONDS_PER_HOUR;

        match (&word.to_ascii_uppercase()[..], hour) {
            (b"AM", 12) => self.add_seconds(-HALF_DAY),
            (b"PM", 0..12) => self.add_seconds(HALF_DAY),
            (b"AM", 0..12) | (b"PM", 12) => {}
            (b"Z" | b"UTC" | b"GMT", _) => self.is_utc = true,
            // Names such as CET are not unique, so the time counts as local.
            ([_, _, b'T'] | [_, _, _, b'T'], _) => {}
            _ => return None,
        }
        Some(())
    }
}
