//! Bare rows above the samples that hold the time of the first one, and then the rate.
//!
//! Wearables write them, with the same number in every column. Nothing labels them, but a Unix time
//! is far larger than any sample below it.

use std::ops::Range;

use polyrate_core::Rate;

use crate::error::Result;
use crate::fail;
use crate::model::clock::Clock;
use crate::shared::tabular::numbers::{self, DecimalMark};
use crate::shared::tabular::row::Row;

/// Unix times from 2001 to 2096, in seconds and in milliseconds.
const UNIX_SECONDS: Range<f64> = 1e9..4e9;
const UNIX_MILLISECONDS: Range<f64> = 1e12..4e12;

/// Every sample must be smaller than this for a Unix time to stand out. It holds 24-bit samples.
const MAX_SAMPLE: f64 = 2e7;
/// Fewer rows than this show nothing.
const MIN_SAMPLE_ROWS: usize = 3;

/// What the two rows say.
pub(crate) struct StartAndRate {
    pub clock: Clock,
    pub rate: Rate,
    /// The line of the start time.
    pub line: u64,
}

/// Removes the two rows from the start of `rows`, if they are there. A start time without a rate
/// that is beyond doubt is refused.
pub(super) fn take_start_and_rate(
    rows: &mut Vec<Row>,
    mark: DecimalMark,
    skipped_lines: u64,
) -> Result<Option<StartAndRate>> {
    let [first, second, samples @ ..] = rows.as_slice() else {
        return Ok(None);
    };
    let start = repeated_value(first, mark).and_then(unix_seconds);
    let second_value = repeated_value(second, mark);
    let is_second_a_start = second_value.and_then(unix_seconds).is_some();
    if start.is_some() == is_second_a_start || samples.len() < MIN_SAMPLE_ROWS {
        return Ok(None);
    }

    let values = || samples.iter().flat_map(|row| values_of(row, mark));
    if values().any(|value| value.abs() >= MAX_SAMPLE) {
        return Ok(None);
    }

    // A whole number could be a sample too, unless the samples have fractions or columns differ.
    let stands_out = second.filled_width() > 1 || values().any(|value| value.fract().abs() > 0.0);
    if let Some(clock) = start.and_then(Clock::of_seconds)
        && let Some(hertz) = second_value.filter(|hertz| stands_out && hertz.fract() == 0.0)
        && let Ok(rate) = Rate::hz(hertz as u64)
    {
        let found = StartAndRate {
            clock,
            rate,
            line: first.line,
        };
        rows.drain(..2);
        return Ok(Some(found));
    }

    if start.is_none() {
        fail!(
            Input,
            "CSV line {0} looks like a start time, and not like a sample: set `skip_rows={0}` and \
             `input_rate`, or `header_rows={1}` if it is one",
            second.line,
            first.line - 1 - skipped_lines
        );
    }
    fail!(
        Input,
        "CSV line {0} looks like a start time, and line {1} may be a rate or a sample: set \
         `skip_rows={1}` and `input_rate` if it is the rate, `skip_rows={0}` if it is a sample, or \
         `header_rows={2}` if both are",
        first.line,
        second.line,
        first.line - 1 - skipped_lines
    )
}

fn values_of(row: &Row, mark: DecimalMark) -> impl Iterator<Item = f64> {
    let filled = row.cells().take(row.filled_width());
    filled.map(move |cell| numbers::value(cell, mark, &mut Vec::new()).unwrap_or(f64::NAN))
}

/// The number that every cell of `row` has.
fn repeated_value(row: &Row, mark: DecimalMark) -> Option<f64> {
    let first = values_of(row, mark).next()?;
    let is_repeated = values_of(row, mark).all(|value| value == first);
    is_repeated.then_some(first)
}

fn unix_seconds(value: f64) -> Option<f64> {
    if UNIX_SECONDS.contains(&value) {
        Some(value)
    } else if UNIX_MILLISECONDS.contains(&value) {
        Some(value / 1000.0)
    } else {
        None
    }
}
