//! Spells the cells of a typed time column as text, so that they are read as those of CSV are.

use std::io::Write;

use super::field::{ColumnType, CountUnit};
use super::source::Value;
use crate::model::clock::{Clock, SECONDS_PER_DAY, TICKS_PER_DAY, TimeScale, TimeUnit};
use crate::shared::tabular::outline::ColumnOutline;
use crate::shared::tabular::time::column::{RowNumbering, TimeColumn};

/// The ticks of a clock of dates at the start of 1970, whose Julian day number is 2,440,588.
pub(super) const UNIX_EPOCH_TICKS: i128 = 2_440_588 * TICKS_PER_DAY;

/// Spells one column. A timestamp, date or duration becomes the seconds since the first row's,
/// which keeps all its digits.
#[derive(Clone, Debug)]
pub(super) struct TimeSpeller {
    column_type: ColumnType,
    first_count: Option<i64>,
    text: Vec<u8>,
}

impl TimeSpeller {
    pub fn new(column_type: &ColumnType) -> Self {
        Self {
            column_type: column_type.clone(),
            first_count: None,
            text: Vec::new(),
        }
    }

    /// A reader for the texts of `column`, of which `first` is the first.
    pub fn reader(first: &[u8], column: &ColumnOutline, column_type: &ColumnType) -> TimeColumn {
        if column_type.is_time() {
            TimeColumn::new(first, b"", b"s", RowNumbering::Rows)
        } else {
            TimeColumn::new(first, &column.name, &column.unit, RowNumbering::Rows)
        }
    }

    /// The text for the next row's `value`.
    pub fn spell(&mut self, value: Value<'_>) -> &[u8] {
        let text = &mut self.text;
        text.clear();
        match value {
            Value::Null => text.extend(b"null"),
            Value::Text(own) => text.extend(own),
            Value::Float(number) if self.column_type == ColumnType::Float32 => {
                text.extend(zmij::Buffer::new().format(number as f32).as_bytes());
            }
            Value::Float(number) => text.extend(zmij::Buffer::new().format(number).as_bytes()),
            Value::Unsigned(number) => text.extend(itoa::Buffer::new().format(number).as_bytes()),
            Value::Integer(count) if self.column_type.is_time() => {
                let first = *self.first_count.get_or_insert(count);
                let mut counts = i128::from(count) - i128::from(first);
                if self.column_type == ColumnType::Date {
                    counts *= SECONDS_PER_DAY;
                }
                let decimals = count_unit(&self.column_type).decimals();
                let _ = write!(text, "{}e-{decimals}", itoa::Buffer::new().format(counts));
            }
            Value::Integer(number) => text.extend(itoa::Buffer::new().format(number).as_bytes()),
        }
        &self.text
    }

    /// The time of the first row, if the texts count from it.
    pub fn start(&self) -> Option<Clock> {
        let count = i128::from(self.first_count?);
        let ticks = count * count_unit(&self.column_type).ticks();

        let mut clock = Clock {
            scale: TimeScale::Elapsed(TimeUnit::SECOND),
            origin: ticks,
        };
        if let ColumnType::Timestamp { zone, .. } = &self.column_type {
            let is_utc = zone.is_some();
            clock.scale = TimeScale::Date { is_utc };
            clock.origin += UNIX_EPOCH_TICKS;
        } else if self.column_type == ColumnType::Date {
            clock.scale = TimeScale::Date { is_utc: false };
            clock.origin = count
                .saturating_mul(TICKS_PER_DAY)
                .saturating_add(UNIX_EPOCH_TICKS);
        } else if let ColumnType::TimeOfDay(_) = self.column_type {
            clock.scale = TimeScale::TimeOfDay {
                is_utc: false,
                wraps: true,
            };
        }
        Some(clock)
    }
}

/// What a time of `column_type` counts. Any other type is taken to count seconds.
pub(super) fn count_unit(column_type: &ColumnType) -> CountUnit {
    if let ColumnType::Timestamp { unit, .. }
    | ColumnType::Duration(unit)
    | ColumnType::TimeOfDay(unit) = column_type
    {
        *unit
    } else {
        CountUnit::Second
    }
}
