//! Reads times that are dates or times of day.
//!
//! A date such as `01/02/24` is read in every order that it may have. An order drops out at the
//! first date that does not exist in it, and of the rest the first that gives an even rate wins. If
//! none does, the one in which the times rise and last the least wins.

use polyrate_core::Rate;

use super::date::{DateOrder, SpeltDate, is_short_year};
use super::parser::{TimeParser, TimeSpelling, dated_ticks, undated_ticks};
use super::rate::{RateFinder, Spacing};
use super::stamp::Stamp;
use super::style::{ColumnTiming, DateStyle, Extent, GuessedDate, UnevenColumn};
use super::time_of_day::TimeOfDay;
use crate::error::Result;
use crate::fail;
use crate::model::clock::{Clock, SECONDS_PER_DAY, TICKS_PER_DAY, TimeScale, TimeUnit};

/// The times so far, if their dates have `order`.
struct Candidate {
    order: DateOrder,
    finder: RateFinder,
}

pub(super) struct StampedTimes {
    first: Stamp,
    candidates: Vec<Candidate>,
    /// The finest unit that any time has used, in seconds.
    resolution: f64,
    /// For times without a date: the ticks of the midnights, or full hours, that have passed.
    wrapped_ticks: i128,
}

impl StampedTimes {
    pub fn new(first: Stamp) -> Self {
        let orders: &[DateOrder] = match first.date {
            Some(_) => &[
                DateOrder::DayMonthYear,
                DateOrder::MonthDayYear,
                DateOrder::YearMonthDay,
            ],
            // There is nothing to put in order, so any one will do.
            None => &[DateOrder::YearMonthDay],
        };
        let candidate = |&order| Candidate {
            order,
            finder: RateFinder::default(),
        };

        Self {
            first,
            candidates: orders.iter().map(candidate).collect(),
            resolution: f64::MAX,
            wrapped_ticks: 0,
        }
    }

    /// Adds a time, unless `cell` is none like the first.
    pub fn push(&mut self, cell: &[u8], line: u64) -> Option<()> {
        let stamp = Stamp::parse(cell)?;
        if stamp.date.is_some() != self.first.date.is_some() {
            return None;
        }

        let resolution = match stamp.time {
            Some(time) => time.resolution,
            None => SECONDS_PER_DAY as f64,
        };
        self.resolution = self.resolution.min(resolution);

        match stamp.date {
            Some(date) => self.push_dated(date, stamp.time, line),
            None => self.push_undated(stamp.time?, line),
        }
    }

    fn push_dated(&mut self, date: SpeltDate, time: Option<TimeOfDay>, line: u64) -> Option<()> {
        self.candidates.retain_mut(|candidate| {
            let Some(ticks) = dated_ticks(date, time, candidate.order) else {
                return false;
            };
            candidate.finder.push(ticks, line);
            true
        });
        (!self.candidates.is_empty()).then_some(())
    }

    fn push_undated(&mut self, time: TimeOfDay, line: u64) -> Option<()> {
        let finder = &mut self.candidates.first_mut()?.finder;
        finder.push(
            undated_ticks(time, finder.last(), &mut self.wrapped_ticks),
            line,
        );
        Some(())
    }

    pub fn finish(self, given: Option<Rate>) -> Result<ColumnTiming> {
        if given.is_none() {
            self.check_dates_alone()?;
        }

        let mut spacings = Vec::new();
        for candidate in &self.candidates {
            spacings.push(
                candidate
                    .finder
                    .spacing(TimeUnit::SECOND, self.resolution, given),
            );
        }
        let misfits: Vec<f64> = spacings.iter().map(misfit).collect();
        let least = misfits.iter().copied().fold(f64::INFINITY, f64::min);
        let best = misfits.iter().position(|&own| own == least).unwrap_or(0);
        let fitting_count = misfits.iter().filter(|&&own| own == least).count();

        let winner = &self.candidates[best];
        let date_style = match fitting_count {
            _ if self.is_duration() => DateStyle::Days,
            1 => DateStyle::Iso,
            _ => self.style_of_guess(winner.order),
        };
        let first = winner.finder.first();

        let mut rate = None;
        let mut uneven = None;
        match spacings.swap_remove(best)? {
            Spacing::Even(found) => rate = found,
            Spacing::Uneven(times) => {
                let spelling = TimeSpelling::Stamp(winner.order);
                uneven = Some(UnevenColumn {
                    times: *times,
                    parser: TimeParser::new(spelling, TimeUnit::SECOND, first),
                });
            }
        }
        Ok(ColumnTiming {
            clock: self.clock(first),
            rate,
            uneven,
            date_style,
        })
    }

    /// The times so far, in the first order that their dates may have.
    pub fn extent(&self) -> Option<Extent> {
        let winner = self.candidates.first()?;
        let finder = &winner.finder;
        let date_style = match self.candidates.len() {
            _ if self.is_duration() => DateStyle::Days,
            1 => DateStyle::Iso,
            _ => self.style_of_guess(winner.order),
        };
        Some(Extent {
            clock: self.clock(finder.first()),
            date_style,
            seconds: finder.span(),
        })
    }

    /// Whether the times are even at `rate`.
    pub fn fits(&self, rate: Rate) -> bool {
        let mut finders = self.candidates.iter().map(|candidate| &candidate.finder);
        finders.any(|finder| finder.fits(TimeUnit::SECOND, self.resolution, rate))
    }

    fn is_duration(&self) -> bool {
        self.first.time.is_some_and(|time| time.is_duration())
    }

    /// Dates without times may be even in both orders, as days or as months, at different rates.
    fn check_dates_alone(&self) -> Result<()> {
        let span = |candidate: &Candidate| candidate.finder.last() - candidate.finder.first();
        if let [day_first, month_first, ..] = self.candidates.as_slice()
            && day_first.order == DateOrder::DayMonthYear
            && month_first.order == DateOrder::MonthDayYear
            && self.first.time.is_none()
            && span(day_first) != span(month_first)
        {
            fail!(
                Input,
                "the dates are ambiguous, as the day or the month may come first: write them as \
                 2024-03-01"
            );
        }
        Ok(())
    }

    fn clock(&self, origin: i128) -> Clock {
        let is_utc = self.first.time.is_some_and(|time| time.is_utc);
        let scale = match self.first.date {
            Some(_) => TimeScale::Date { is_utc },
            None if self.is_duration() => TimeScale::Elapsed(TimeUnit::SECOND),
            None => TimeScale::TimeOfDay {
                is_utc,
                wraps: origin < TICKS_PER_DAY,
            },
        };
        Clock { scale, origin }
    }

    /// How to write dates that have been read in `order`, though another would have fitted too.
    fn style_of_guess(&self, order: DateOrder) -> DateStyle {
        let Some(SpeltDate::Ambiguous {
            numbers: [.., last],
            separator,
        }) = self.first.date
        else {
            return DateStyle::Iso;
        };

        // Nobody writes the month first with points.
        let has_short_year = is_short_year(last);
        if separator == b'.' && order == DateOrder::DayMonthYear && !has_short_year {
            return DateStyle::Iso;
        }
        DateStyle::AsGuessed(GuessedDate {
            order,
            separator,
            has_short_year,
        })
    }
}

/// How badly an order of the dates suits the times, by their `spacing` in it.
fn misfit(spacing: &Result<Spacing>) -> f64 {
    match spacing {
        Ok(Spacing::Even(_)) => -2.0,
        // They are even, at another rate than the one that is given.
        Err(_) => -1.0,
        Ok(Spacing::Uneven(times)) => match times.survey.first_fault() {
            Some(step) if step.seconds < 0.0 => f64::INFINITY,
            Some(_) | None => times.survey.last(),
        },
    }
}
