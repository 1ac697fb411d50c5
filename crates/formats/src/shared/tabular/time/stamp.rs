//! A cell that holds a date, a time of day or both.

use super::date::{DateParts, SpeltDate};
use super::duration::parse_duration;
use super::time_of_day::{Position, TimeOfDay, parse_time};
use crate::shared::number::leading_digits;

/// A longer cell is text.
const MAX_BYTES: usize = 64;

/// A cell's date and time, of which it has at least one.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Stamp {
    pub date: Option<SpeltDate>,
    pub time: Option<TimeOfDay>,
}

impl Stamp {
    pub fn parse(cell: &[u8]) -> Option<Self> {
        if cell.len() > MAX_BYTES {
            return None;
        }
        if let Some(usual) = with_colons(cell).or_else(|| without_brackets(cell)) {
            return Self::parse(&usual);
        }
        if let Some(duration) = parse_duration(cell) {
            return Some(Self {
                date: None,
                time: Some(duration),
            });
        }

        let Some(colon) = memchr::memchr(b':', cell) else {
            return Some(Self {
                date: Some(DateParts::scan(cell)?.to_date()?),
                time: None,
            });
        };

        // The time begins with the digits before the first colon.
        let before_colon = cell[..colon].iter().rev();
        let hour_digits = before_colon
            .take_while(|byte| byte.is_ascii_digit())
            .count();
        let (date_text, time_text) = cell.split_at(colon - hour_digits);
        let position = match date_text {
            [] => Position::Alone,
            _ => Position::AfterDate,
        };
        let found = parse_time(time_text, position)?;

        let mut parts = DateParts::scan(date_text)?;
        if let Some(year) = found.year {
            parts.push_number(year)?;
        }
        let date = match position {
            Position::Alone if parts.is_empty() => None,
            Position::Alone | Position::AfterDate => Some(parts.to_date()?),
        };
        Some(Self {
            date,
            time: Some(found.time),
        })
    }
}

/// `[10:15:00.000 01/03/2024]` as `01/03/2024 10:15:00.000`. The date may be missing.
fn without_brackets(cell: &[u8]) -> Option<Vec<u8>> {
    let inner = cell.strip_prefix(b"[")?.strip_suffix(b"]")?;
    memchr::memchr(b':', inner)?;
    match inner.iter().position(|&byte| byte == b' ') {
        Some(blank) if inner[..blank].contains(&b':') => {
            Some([&inner[blank + 1..], b" ", &inner[..blank]].concat())
        }
        Some(_) | None => Some(inner.to_vec()),
    }
}

/// ISO 8601's basic format, `20240301T101500`, as `20240301T10:15:00`.
fn with_colons(cell: &[u8]) -> Option<Vec<u8>> {
    let (date, time) = cell.split_at_checked("20240301T".len())?;
    if !date.ends_with(b"T") || leading_digits(time) < "101500".len() {
        return None;
    }
    Some([date, &time[..2], b":", &time[2..4], b":", &time[4..]].concat())
}
