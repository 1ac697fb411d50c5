//! Durations as pandas, Python and ISO 8601 spell them: `0 days 00:00:01.5`, `1 day, 0:00:00`,
//! `PT1.5S`.

use super::scan::{Scanner, value_of};
use super::time_of_day::{Position, TimeOfDay, parse_time};
use crate::model::clock::SECONDS_PER_DAY;

/// The duration in `cell`, as a time since a midnight that lies any number of days back.
pub(super) fn parse_duration(cell: &[u8]) -> Option<TimeOfDay> {
    match cell {
        [b'P', parts @ ..] => parse_iso(parts),
        _ => parse_days(cell),
    }
}

/// Days, which may be negative, and a time that is added to them.
fn parse_days(cell: &[u8]) -> Option<TimeOfDay> {
    let mut scanner = Scanner::new(cell);
    let sign = if scanner.skip(b"-") { -1 } else { 1 };
    let days = sign * i128::from(value_of(scanner.digits())?);
    if !scanner.skip(b" days") && !scanner.skip(b" day") {
        return None;
    }

    let mut duration = TimeOfDay::NO_DURATION;
    if scanner.peek().is_some() {
        for filler in [b",", b" ", b"+"] {
            scanner.skip(filler);
        }
        let time = parse_time(scanner.rest(), Position::AfterDate)?.time;
        duration.ticks = time.ticks;
        duration.resolution = time.resolution;
    }
    duration.add_seconds(days * SECONDS_PER_DAY);
    Some(duration)
}

/// What follows the `P`. Months and years have no fixed length, and are not read.
fn parse_iso(parts: &[u8]) -> Option<TimeOfDay> {
    let mut scanner = Scanner::new(parts);
    let mut duration = TimeOfDay::NO_DURATION;

    // Without a time, it could be the name of a column.
    if !scanner.skip(b"T") {
        duration.add_seconds(i128::from(value_of(scanner.digits())?) * SECONDS_PER_DAY);
        if !scanner.skip(b"DT") {
            return None;
        }
    }
    scanner.peek()?;

    for (letter, seconds) in [(b"H", 3600), (b"M", 60), (b"S", 1)] {
        let mut ahead = Scanner::new(scanner.rest());
        let whole = value_of(ahead.digits());
        let decimals = ahead.digits_after(b".,").unwrap_or_default();
        if let Some(whole) = whole
            && ahead.skip(letter)
            && (decimals.is_empty() || seconds == 1)
        {
            duration.add_seconds(i128::from(whole) * seconds);
            duration.add_fraction(decimals);
            scanner = ahead;
        }
    }
    scanner.peek().is_none().then_some(duration)
}
