//! The type and the values of an output's time column.
//!
//! It keeps the input's type where that holds the new times. Otherwise a timestamp gets a finer
//! unit, and a number becomes a `Float64`.

use polyrate_core::Rate;

use super::field::{ColumnType, CountUnit, IntegerType};
use super::times::{UNIX_EPOCH_TICKS, count_unit};
use crate::error::Result;
use crate::fail;
use crate::model::clock::{TICKS_PER_DAY, TICKS_PER_UNIT, TickCounter, TickStep, TimeScale};
use crate::shared::tabular::schema::TimeField;
use crate::shared::tabular::time::style::DateStyle;

/// A type that rounds the times is kept if it resolves this many parts of a step.
const MIN_PARTS_OF_A_STEP: i128 = 1000;
/// A first time is taken for a round one within this part of a step, as its shift was a float.
const NOISE_PARTS_OF_A_STEP: i128 = 1_000_000_000;
/// Times from here on, such as Unix times in nanoseconds, have no decimals to spare in an `f64`.
const LARGE_TIME: i128 = (1 << 50) * TICKS_PER_UNIT;

/// Counts the times of one column.
#[derive(Debug)]
pub(super) struct OutputTime {
    pub column_type: ColumnType,
    counter: TickCounter,
}

/// The times of all rows, in ticks from the zero of their type.
#[derive(Clone, Copy)]
struct Grid {
    first: i128,
    last: i128,
    step: TickStep,
}

impl OutputTime {
    /// For `rows` at `rate`. `source` is the type that the input had.
    pub fn new(
        field: &TimeField,
        source: Option<&ColumnType>,
        rate: Rate,
        rows: u64,
    ) -> Result<Self> {
        let scale = field.clock.scale;
        let mut first = field.clock.origin;
        if let TimeScale::Date { .. } = scale {
            first = first.saturating_sub(UNIX_EPOCH_TICKS);
        }

        if let Some(step) = scale.unit().step_of(rate) {
            let last = first.saturating_add(step.whole.saturating_mul(rows.into()));
            let grid = Grid { first, last, step };
            if let Some(column_type) = grid.column_type(field, source) {
                return Ok(Self {
                    column_type,
                    counter: TickCounter::new(first, step),
                });
            }
        }
        fail!(
            Parameter,
            "the time column cannot count steps of {rate} Hz: set `format` to npy or json"
        )
    }

    /// The next time, of a type that is stored as a float.
    pub fn next_float(&mut self) -> f64 {
        const BILLION: i128 = 1_000_000_000;

        // One division of two exact numbers gives the very float that the decimal would.
        let ticks = self.counter.next_ticks();
        if ticks % BILLION == 0 && (ticks / BILLION).unsigned_abs() >> f64::MANTISSA_DIGITS == 0 {
            return (ticks / BILLION) as f64 / (TICKS_PER_UNIT / BILLION) as f64;
        }
        (ticks / TICKS_PER_UNIT) as f64 + (ticks % TICKS_PER_UNIT) as f64 / TICKS_PER_UNIT as f64
    }

    /// The next time, of a type that is stored as an integer.
    pub fn next_integer(&mut self) -> i64 {
        let count_ticks = if self.column_type == ColumnType::Date {
            TICKS_PER_DAY
        } else {
            count_unit(&self.column_type).ticks()
        };
        let mut ticks = self.counter.next_ticks().saturating_add(count_ticks / 2);
        if let ColumnType::TimeOfDay(_) = self.column_type {
            ticks = ticks.rem_euclid(TICKS_PER_DAY);
        }
        ticks.div_euclid(count_ticks) as i64
    }
}

impl Grid {
    fn column_type(self, field: &TimeField, source: Option<&ColumnType>) -> Option<ColumnType> {
        let own_time = source.filter(|source| source.is_time());
        let unit = self.finest_needed(own_time.map_or(CountUnit::Microsecond, count_unit));
        let is_duration = own_time.is_some() || matches!(field.date_style, DateStyle::Days);

        Some(match field.clock.scale {
            TimeScale::Date { .. }
                if own_time == Some(&ColumnType::Date) && self.is_exact(TICKS_PER_DAY) =>
            {
                ColumnType::Date
            }
            TimeScale::Date { is_utc } => {
                let zone = match own_time {
                    Some(ColumnType::Timestamp { zone, .. }) => zone.clone(),
                    Some(_) | None => is_utc.then(|| "UTC".into()),
                };
                ColumnType::Timestamp { unit: unit?, zone }
            }
            // A clock time of a text table may run past midnight, which only a duration can show.
            TimeScale::TimeOfDay { .. } if own_time.is_some() => ColumnType::TimeOfDay(unit?),
            TimeScale::TimeOfDay { .. } => ColumnType::Duration(unit?),
            TimeScale::Elapsed(_) if is_duration => ColumnType::Duration(unit?),
            TimeScale::Elapsed(_) => self.number_type(source),
        })
    }

    /// Whether every time is a multiple of `ticks`.
    fn is_exact(self, ticks: i128) -> bool {
        let noise = (self.step.whole / NOISE_PARTS_OF_A_STEP).min(ticks / MIN_PARTS_OF_A_STEP);
        self.step.numerator == 0
            && self.step.whole % ticks == 0
            && self.first.saturating_add(noise).rem_euclid(ticks) <= 2 * noise
    }

    fn fits(self, integer: IntegerType, ticks: i128) -> bool {
        integer.holds(self.first / ticks) && integer.holds(self.last / ticks)
    }

    /// The first unit from `coarsest` on that is exact, or else the finest that does not overflow.
    fn finest_needed(self, coarsest: CountUnit) -> Option<CountUnit> {
        let mut chosen = None;
        for unit in CountUnit::ALL {
            if unit >= coarsest && self.fits(IntegerType::INT64, unit.ticks()) {
                chosen = Some(unit);
                if self.is_exact(unit.ticks()) {
                    break;
                }
            }
        }
        chosen.filter(|unit| self.step.whole >= unit.ticks())
    }

    fn number_type(self, source: Option<&ColumnType>) -> ColumnType {
        let largest = self.first.saturating_abs().max(self.last.saturating_abs());
        let resolution = self.step.whole / MIN_PARTS_OF_A_STEP;
        let suits = |integer: IntegerType| {
            self.fits(integer, TICKS_PER_UNIT)
                && (self.is_exact(TICKS_PER_UNIT) || resolution >= TICKS_PER_UNIT)
        };

        match source {
            Some(ColumnType::Float32) if largest >> f32::MANTISSA_DIGITS <= resolution => {
                ColumnType::Float32
            }
            Some(&ColumnType::Integer(integer)) if suits(integer) => ColumnType::Integer(integer),
            None if largest >= LARGE_TIME && suits(IntegerType::INT64) => {
                ColumnType::Integer(IntegerType::INT64)
            }
            Some(_) | None => ColumnType::Float64,
        }
    }
}
