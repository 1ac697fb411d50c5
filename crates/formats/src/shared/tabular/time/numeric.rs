//! Reads times that are plain numbers, exactly, and finds their unit and how they were rounded.

use std::ops::Range;

use polyrate_core::Rate;

use super::decimal::Decimal;
use super::parser::{TimeParser, TimeSpelling};
use super::rate::{RateFinder, Spacing};
use super::style::{ColumnTiming, DateStyle, Extent, UnevenColumn};
use crate::error::Result;
use crate::fail;
use crate::model::clock::{Clock, SECONDS_PER_DAY, TICKS_PER_UNIT, TimeScale, TimeUnit};

/// A rounding this coarse, as a power of ten, is past any time that ticks can hold. It is what a
/// column of nothing but zeros gets.
const COARSEST_EXPONENT: i32 = 30;

/// A spreadsheet counts days from 1900, and these are those from 1954 to 2119.
const SPREADSHEET_DAYS: Range<i128> = 20_000..80_000;

/// How many readings a day loggers take, from one an hour to one every two seconds.
const READINGS_A_DAY: [u128; 13] = [
    24, 48, 96, 144, 288, 720, 1440, 2880, 4320, 5760, 8640, 17_280, 43_200,
];

/// Which decimal places the times use, as powers of ten.
#[derive(Clone, Copy)]
struct Places {
    /// That of the lowest digit of any time.
    lowest: i32,
    /// That just above the highest digit of any time.
    highest: i32,
    /// The most digits that one time has.
    most_digits: i32,
}

impl Places {
    const NONE: Self = Self {
        lowest: i32::MAX,
        highest: -99,
        most_digits: 0,
    };

    fn add(&mut self, time: Decimal) {
        if time.digits == 0 {
            return;
        }
        let time = time.shortened();
        let count = time.digits.ilog10() as i32 + 1;
        self.lowest = self.lowest.min(time.exponent);
        self.highest = self.highest.max(time.exponent + count);
        self.most_digits = self.most_digits.max(count);
    }

    /// The step to which the times were rounded: either to so many decimals, or to so many digits.
    fn resolution(self) -> f64 {
        let exponent = self.lowest.max(self.highest - self.most_digits);
        10f64.powi(exponent.min(COARSEST_EXPONENT))
    }
}

pub(super) struct NumericTimes {
    /// The unit that the header states.
    stated_unit: Option<TimeUnit>,
    is_named_date: bool,
    finder: RateFinder,
    places: Places,
    scratch: Vec<u8>,
}

impl NumericTimes {
    pub fn new(stated_unit: Option<TimeUnit>, is_named_date: bool) -> Self {
        Self {
            stated_unit,
            is_named_date,
            finder: RateFinder::default(),
            places: Places::NONE,
            scratch: Vec::new(),
        }
    }

    /// Adds a time, unless `cell` is none.
    pub fn push(&mut self, cell: &[u8], line: u64) -> Option<()> {
        let time = Decimal::of_cell(cell, &mut self.scratch)?;
        self.finder.push(time.to_ticks()?, line);
        self.places.add(time);
        Some(())
    }

    fn first_whole_value(&self) -> i128 {
        self.finder.first() / TICKS_PER_UNIT
    }

    fn may_be_days(&self) -> bool {
        SPREADSHEET_DAYS.contains(&self.first_whole_value())
    }

    fn unit(&self) -> TimeUnit {
        if let Some(unit) = self.stated_unit {
            return unit;
        }
        // Unix times of our age have nine or ten digits in seconds, and three more for each finer
        // unit.
        let digits = self.first_whole_value().checked_ilog10().map(|log| log + 1);
        match digits {
            Some(12..=13) => TimeUnit::MILLISECOND,
            Some(15..=16) => TimeUnit::MICROSECOND,
            Some(18..=19) => TimeUnit::NANOSECOND,
            _ if self.is_named_date && self.may_be_days() => TimeUnit::DAY,
            _ => TimeUnit::SECOND,
        }
    }

    pub fn extent(&self) -> Extent {
        let unit = self.unit();
        Extent {
            clock: Clock {
                scale: TimeScale::Elapsed(unit),
                origin: self.finder.first(),
            },
            date_style: DateStyle::Iso,
            seconds: self.finder.span() / unit.per_second(),
        }
    }

    /// Whether the times are even at `rate`.
    pub fn fits(&self, rate: Rate) -> bool {
        (self.finder).fits(self.unit(), self.places.resolution(), rate)
    }

    /// Where nothing states the unit, takes the one in which the times last about `seconds`.
    pub fn suit_unit_to(&mut self, seconds: f64) {
        /// Rows may have been lost, and the units are a thousand apart.
        const ABOUT_ONE: Range<f64> = 0.8..1.25;

        if self.stated_unit.is_some() || self.unit() != TimeUnit::SECOND {
            return;
        }
        let units = [
            TimeUnit::MILLISECOND,
            TimeUnit::MICROSECOND,
            TimeUnit::NANOSECOND,
        ];
        let span = self.finder.span();
        let suits = |unit: &TimeUnit| ABOUT_ONE.contains(&(span / unit.per_second() / seconds));
        self.stated_unit = units.into_iter().find(suits);
    }

    pub fn finish(self, given: Option<Rate>) -> Result<ColumnTiming> {
        let unit = self.unit();
        let resolution = self.places.resolution();
        let is_unit_a_guess = self.stated_unit.is_none() && !self.is_named_date && given.is_none();

        let mut rate = None;
        let mut uneven = None;
        match self.finder.spacing(unit, resolution, given)? {
            Spacing::Even(found) => rate = found,
            Spacing::Uneven(mut times) => {
                times.is_unit_a_guess =
                    is_unit_a_guess && unit == TimeUnit::SECOND && resolution >= 1.0;
                uneven = Some(UnevenColumn {
                    times: *times,
                    parser: TimeParser::new(TimeSpelling::Number, unit, self.finder.first()),
                });
            }
        }

        if is_unit_a_guess && self.may_be_days() && rate.is_some_and(is_usual_per_day) {
            fail!(
                Input,
                "the time column is ambiguous, as it may count seconds or a spreadsheet's days: \
                 add `(s)` or `(days)` to its name"
            );
        }

        Ok(ColumnTiming {
            clock: self.extent().clock,
            rate,
            uneven,
            date_style: DateStyle::Iso,
        })
    }
}

/// Whether `rate`, found by taking the times for seconds, would be a usual one a day.
fn is_usual_per_day(rate: Rate) -> bool {
    match rate.to_fraction() {
        (count, 1) => {
            count.is_multiple_of(SECONDS_PER_DAY as u128) || READINGS_A_DAY.contains(&count)
        }
        _ => false,
    }
}
