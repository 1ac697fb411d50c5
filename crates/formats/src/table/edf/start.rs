//! The second at which a recording starts, as the header states it.

use std::str;

use super::fields::FileFields;
use crate::model::clock::{Clock, TICKS_PER_DAY, TimeScale};
use crate::shared::calendar::{CivilTime, midnight, time_of_day};

const MONTHS: [&str; 12] = [
    "JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC",
];

/// A year of two digits is one of the hundred from this on.
const FIRST_YEAR: i32 = 1985;

/// How the field of the recording begins in EDF+. The date with its century follows, or `X`.
const START_DATE: &str = "Startdate ";

/// The date of a file that states none.
const UNKNOWN_DATE: &str = "01.01.85";

/// The three numbers of a field such as `24.04.89`.
fn three_numbers(field: &[u8]) -> Option<[u8; 3]> {
    let parts = str::from_utf8(field).ok()?.split(['.', ':', '-', '/']);
    let numbers: Option<Vec<u8>> = parts.map(|part| part.trim().parse().ok()).collect();
    numbers?.try_into().ok()
}

/// The word after [`START_DATE`], and what follows that.
fn split_recording(recording: &[u8]) -> Option<(&[u8], &[u8])> {
    let rest = recording.strip_prefix(START_DATE.as_bytes())?;
    Some(rest.split_at(memchr::memchr(b' ', rest).unwrap_or(rest.len())))
}

/// The midnight of a date such as `24-APR-1989`.
fn long_date(word: &[u8]) -> Option<i128> {
    let parts: Vec<&str> = str::from_utf8(word).ok()?.split('-').collect();
    let [day, month, year] = parts[..] else {
        return None;
    };
    let month = MONTHS.iter().position(|m| m.eq_ignore_ascii_case(month))?;
    midnight(year.parse().ok()?, month as u8 + 1, day.parse().ok()?)
}

/// The midnight before the start, unless the date has been withheld or cannot be read.
fn start_date(fields: &FileFields) -> Option<i128> {
    if let Some((word, _)) = split_recording(&fields.recording) {
        if word == b"X" {
            return None;
        }
        if let Some(date) = long_date(word) {
            return Some(date);
        }
    }
    let [day, month, year] = three_numbers(&fields.date)?;
    let year = FIRST_YEAR + (i32::from(year) - FIRST_YEAR).rem_euclid(100);
    midnight(year, month, day)
}

/// The start that `fields` state, in local time.
pub(super) fn read(fields: &FileFields) -> Clock {
    let time = three_numbers(&fields.time).and_then(|[h, m, s]| time_of_day(h, m, s));
    let time = time.unwrap_or(0);
    match start_date(fields) {
        Some(date) => Clock {
            scale: TimeScale::Date { is_utc: false },
            origin: date + time,
        },
        None => Clock {
            scale: TimeScale::TimeOfDay {
                is_utc: false,
                wraps: true,
            },
            origin: time,
        },
    }
}

/// Makes `fields` state `start`, which is a whole second.
pub(super) fn write(fields: &mut FileFields, start: Clock) {
    if let Some(time) = CivilTime::of(start.origin.rem_euclid(TICKS_PER_DAY)) {
        let text = format!("{:02}.{:02}.{:02}", time.hour, time.minute, time.second);
        fields.time = text.into();
    }

    let date = match start.scale {
        TimeScale::Date { .. } => CivilTime::of(start.origin).map(|time| time.date),
        TimeScale::TimeOfDay { .. } | TimeScale::Elapsed(_) => None,
    };
    let Some(date) = date.filter(|date| date.year() >= 0) else {
        if fields.date.is_empty() {
            fields.date = UNKNOWN_DATE.into();
        }
        return;
    };

    let day = date.day();
    let month = u8::from(date.month());
    let year = date.year();
    fields.date = format!("{day:02}.{month:02}.{:02}", year % 100).into();
    if let Some((_, rest)) = split_recording(&fields.recording) {
        let month = MONTHS[usize::from(month) - 1];
        let opening = format!("{START_DATE}{day:02}-{month}-{year:04}");
        fields.recording = [opening.as_bytes(), rest].concat();
    }
}

/// Gives the fields of the patient and of the recording the parts that EDF+ demands. All are
/// unknown, and any text that they had follows them.
pub(super) fn identify_as_plus(fields: &mut FileFields) {
    fields.patient = [b"X X X X ", &fields.patient[..]].concat();
    fields.recording = [START_DATE.as_bytes(), b"X X X X ", &fields.recording].concat();
}
