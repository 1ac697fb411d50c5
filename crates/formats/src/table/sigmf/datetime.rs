//! The times of `core:datetime`: RFC 3339 in UTC, such as `2021-06-18T23:17:51.163959Z`.

use crate::model::clock::TICKS_PER_UNIT;
use crate::shared::calendar::{
    CivilTime, fraction_text, midnight, parse_seconds, round_to, time_of_day,
};

const TICKS_PER_NANOSECOND: i128 = TICKS_PER_UNIT / 1_000_000_000;

/// The ticks of the time `text`, on the scale of dates.
pub(super) fn parse(text: &str) -> Option<i128> {
    let fields = text.strip_suffix('Z')?.splitn(6, ['-', 'T', ':']);
    let fields: Vec<&str> = fields.collect();
    let [year, month, day, hour, minute, seconds] = fields[..] else {
        return None;
    };

    let date = midnight(year.parse().ok()?, month.parse().ok()?, day.parse().ok()?)?;
    let whole_minutes = time_of_day(hour.parse().ok()?, minute.parse().ok()?, 0)?;
    Some(date + whole_minutes + parse_seconds(seconds)?)
}

/// The text of `ticks`, to the nanosecond.
pub(super) fn text(ticks: i128) -> Option<String> {
    let ticks = round_to(ticks, TICKS_PER_NANOSECOND);
    let CivilTime {
        date,
        hour,
        minute,
        second,
    } = CivilTime::of(ticks)?;
    let fraction = fraction_text(ticks);
    Some(format!(
        "{date}T{hour:02}:{minute:02}:{second:02}{fraction}Z"
    ))
}
