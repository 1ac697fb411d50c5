//! Finds the rate of a column of rounded times, or that it is uneven.
//!
//! Plot each time against its row's index. Times from an even clock, rounded to some resolution,
//! lie in a *band* that is one resolution high, around a straight line whose slope is the step.
//! Only the corners of their convex hull can touch the edges of a band, so only those are kept,
//! and memory stays constant. Of the rates whose band is thin enough, the roundest is taken.
//!
//! Floats here are in the column's unit.

use polyrate_core::{Rate, TimeSurvey};

use crate::error::Result;
use crate::fail;
use crate::model::clock::{TICKS_PER_UNIT, TimeUnit};
use crate::model::header::UnevenTimes;

/// The share of a step by which a time may be off, beyond its rounding.
const JITTER: f64 = 0.02;

/// The most corners on a side, which bounds memory: beyond it, the newest is replaced. Only a clock
/// that drifts has so many, and one corner less does not make it straight.
const MAX_CORNERS: usize = 4096;

/// Each round of the search keeps two thirds of its range, so these leave less than an `f64` shows.
const SEARCH_ROUNDS: usize = 100;

/// Rates in hertz that are likelier than the round numbers near them.
pub(super) const USUAL_RATES: [u64; 14] = [
    128, 256, 512, 1024, 2048, 4096, 8192, 11_025, 16_384, 22_050, 32_768, 44_100, 88_200, 176_400,
];

/// So many odd steps that are spread evenly are likelier to come of rounding than of lost rows.
const MIN_ROUNDED_STEPS: f64 = 2.5;

/// How the times of a column follow each other.
pub(super) enum Spacing {
    /// At this rate. A single row shows none.
    Even(Option<Rate>),
    Uneven(Box<UnevenTimes>),
}

pub(super) fn to_units(ticks: i128) -> f64 {
    ticks as f64 / TICKS_PER_UNIT as f64
}

/// One row in the plot.
#[derive(Clone, Copy, Debug)]
struct RowPoint {
    index: f64,
    /// Since the first row.
    time: f64,
}

impl RowPoint {
    /// How far the time lies above the line that rises by `step` a row.
    fn deviation(&self, step: f64) -> f64 {
        self.time - self.index * step
    }
}

/// The convex hull of points that come from left to right: Andrew's monotone chain.
#[derive(Default)]
struct Hull {
    upper: Vec<RowPoint>,
    lower: Vec<RowPoint>,
}

impl Hull {
    fn push(&mut self, point: RowPoint) {
        extend_chain(&mut self.upper, point, 1.0);
        extend_chain(&mut self.lower, point, -1.0);
    }

    fn corners(&self) -> impl Iterator<Item = &RowPoint> {
        self.upper.iter().chain(&self.lower)
    }

    /// The height of the band that holds all times, if each row adds `step`.
    fn band_height(&self, step: f64) -> f64 {
        let mut lowest = f64::MAX;
        let mut highest = f64::MIN;
        for corner in self.corners() {
            lowest = lowest.min(corner.deviation(step));
            highest = highest.max(corner.deviation(step));
        }
        highest - lowest
    }

    /// The step from `low` to `high` whose band is thinnest. The height is convex in the step, so a
    /// ternary search finds it.
    fn best_step(&self, mut low: f64, mut high: f64) -> f64 {
        for _ in 0..SEARCH_ROUNDS {
            let third = (high - low) / 3.0;
            if self.band_height(low + third) < self.band_height(high - third) {
                high -= third;
            } else {
                low += third;
            }
        }
        (low + high) / 2.0
    }
}

/// Appends `new` to one side of a hull, and drops the corners that then lie within. `outward` is 1
/// for the upper side and −1 for the lower.
fn extend_chain(chain: &mut Vec<RowPoint>, new: RowPoint, outward: f64) {
    while let [.., a, b] = chain[..] {
        let cross =
            (b.index - a.index) * (new.time - a.time) - (b.time - a.time) * (new.index - a.index);
        if outward * cross < 0.0 {
            break;
        }
        chain.pop();
    }
    chain.truncate(MAX_CORNERS);
    chain.push(new);
}

/// The shortest and the longest step from one row to the next, in ticks.
#[derive(Clone, Copy)]
struct Extremes {
    shortest: i128,
    longest: i128,
}

/// What matters of all the times so far.
#[derive(Default)]
pub(super) struct RateFinder {
    first: i128,
    last: i128,
    count: u64,
    /// From the second row on.
    extremes: Option<Extremes>,
    hull: Hull,
    survey: Box<TimeSurvey>,
}

impl RateFinder {
    /// The first time, in ticks.
    pub fn first(&self) -> i128 {
        self.first
    }

    /// The latest time, in ticks.
    pub fn last(&self) -> i128 {
        self.last
    }

    /// The time from the first row to the latest, in the column's unit.
    pub fn span(&self) -> f64 {
        to_units(self.last.saturating_sub(self.first))
    }

    /// Whether times in `unit` that are rounded to `resolution` are even at `rate`.
    pub fn fits(&self, unit: TimeUnit, resolution: f64, rate: Rate) -> bool {
        matches!(
            self.spacing(unit, resolution, Some(rate)),
            Ok(Spacing::Even(_))
        )
    }

    pub fn push(&mut self, ticks: i128, line: u64) {
        if self.count == 0 {
            self.first = ticks;
        } else {
            self.add_step(ticks.saturating_sub(self.last));
        }

        let time = to_units(ticks.saturating_sub(self.first));
        let index = self.count as f64;
        self.hull.push(RowPoint { index, time });
        self.survey.push(time, line);
        self.last = ticks;
        self.count += 1;
    }

    fn add_step(&mut self, step: i128) {
        let extremes = self.extremes.get_or_insert(Extremes {
            shortest: step,
            longest: step,
        });
        extremes.shortest = extremes.shortest.min(step);
        extremes.longest = extremes.longest.max(step);
    }

    /// The spacing of times in `unit` that are rounded to `resolution`. If they are even, a rate
    /// that is `given` must fit.
    pub fn spacing(&self, unit: TimeUnit, resolution: f64, given: Option<Rate>) -> Result<Spacing> {
        let Some(extremes) = self.extremes else {
            return Ok(Spacing::Even(given));
        };
        let fit = Fit {
            times: self,
            extremes,
            unit,
            resolution,
            mean_step: to_units(self.last.saturating_sub(self.first)) / (self.count - 1) as f64,
        };

        let Some(found) = fit.roundest_rate() else {
            return Ok(fit.uneven(None));
        };
        match given {
            Some(given) if fit.has_lost_a_few_rows_at(given) => Ok(fit.uneven(None)),
            Some(given) if fit.band_height_at(given) > fit.allowed_height() => fail!(
                Parameter,
                "`input_rate={given}` contradicts the time column, whose rate is {found} Hz: leave \
                 it out if the column is right, and else set `time_column=none` and leave the \
                 column out with `columns`"
            ),
            Some(given) => Ok(Spacing::Even(Some(given))),
            None if fit.rounding_looks_like_lost_rows() => {
                Ok(fit.uneven(fit.has_many_odd_steps().then_some(found)))
            }
            None => Ok(Spacing::Even(Some(found))),
        }
    }
}

/// The fit of a line to the times of at least two rows.
struct Fit<'a> {
    times: &'a RateFinder,
    extremes: Extremes,
    unit: TimeUnit,
    resolution: f64,
    mean_step: f64,
}

impl Fit<'_> {
    fn shortest_step(&self) -> f64 {
        to_units(self.extremes.shortest)
    }

    fn longest_step(&self) -> f64 {
        to_units(self.extremes.longest)
    }

    fn band_height_at(&self, rate: Rate) -> f64 {
        let step = self.unit.per_second() / rate.to_f64();
        self.times.hull.band_height(step)
    }

    /// The height that the rounding of the digits explains, with room for that of our own floats.
    fn rounding_height(&self) -> f64 {
        const MARGIN: f64 = 1e-6;
        const FLOAT_ERROR: f64 = 4.0 * f64::EPSILON;

        self.resolution * (1.0 + MARGIN)
            + FLOAT_ERROR * self.mean_step.abs() * self.times.count as f64
    }

    /// The height of the highest band that still counts as even.
    fn allowed_height(&self) -> f64 {
        // Times that were once held in an `f32` are rounded by that too. It counts only while it
        // is well below a step, since it would otherwise hide a lost row.
        let largest = to_units(self.times.first)
            .abs()
            .max(to_units(self.times.last).abs());
        let f32_error = largest * f64::from(f32::EPSILON);
        let mut rounding = self.rounding_height();
        if 4.0 * f32_error < self.mean_step {
            rounding = rounding.max(f32_error);
        }
        rounding + JITTER * self.mean_step
    }

    /// Whether the times never fall and rise at least once, and no step is as far from the others
    /// as a lost row would put it.
    fn has_regular_steps(&self) -> bool {
        // Rounding moves a step by at most the band's height either way. A lost row and a repeated
        // one differ by two steps, which must not pass unless the rounding is coarser than a step.
        const MAX_SPREAD_IN_STEPS: f64 = 1.5;

        let spread = self.longest_step() - self.shortest_step();
        let limit = MAX_SPREAD_IN_STEPS * self.resolution.max(self.mean_step);
        self.shortest_step() >= 0.0
            && self.longest_step() > 0.0
            && spread <= limit.min(2.0 * self.allowed_height())
    }

    /// The roundest rate that fits the times about as well as any does, if they are even.
    fn roundest_rate(&self) -> Option<Rate> {
        let hull = &self.times.hull;
        let best_step = hull.best_step(self.shortest_step(), self.longest_step());
        let thinnest = hull.band_height(best_step);
        if !self.has_regular_steps() || thinnest > self.allowed_height() {
            return None;
        }

        let shortest = self.extremes.shortest;
        if self.shortest_step() == self.longest_step() && has_few_digits(shortest) {
            return self.unit.rate_of(shortest);
        }

        // Where jitter makes the band higher than rounding can, the true rate need not be the best.
        // So any rate is taken whose band is up to twice the thinnest.
        let mut height = self.rounding_height();
        if thinnest > height {
            height = 2.0 * thinnest;
        }
        let mut rates = rates_near(self.unit.per_second() / best_step);
        rates.find(|&rate| self.band_height_at(rate) <= height)
    }

    /// Whether the rounding is about as coarse as the step. It then cannot be told from rows that
    /// were lost or repeated.
    fn rounding_looks_like_lost_rows(&self) -> bool {
        /// The step, in resolutions, at which a time sometimes repeats or jumps by two. At exactly
        /// one half, every time comes twice, which is a pattern and no fault.
        const NEAR_ONE: std::ops::Range<f64> = 0.5 + 1e-9..1.5;
        /// A column that rises by fewer resolutions than this in all shows no pattern.
        const MIN_RISES: f64 = 4.0;

        let steps_differ = self.longest_step() - self.shortest_step() > self.resolution / 2.0;
        let step = self.mean_step / self.resolution;
        let rises = step * self.times.count as f64;
        steps_differ && (rises < MIN_RISES || NEAR_ONE.contains(&step))
    }

    /// Whether the steps that rounding would explain are too many to be rows lost or repeated.
    fn has_many_odd_steps(&self) -> bool {
        let steps = (self.times.count - 1) as f64;
        let spread = self.longest_step() - self.shortest_step();
        let long_steps = steps * (self.mean_step - self.shortest_step()) / spread;
        long_steps.min(steps - long_steps) >= MIN_ROUNDED_STEPS
    }

    /// Whether the rows come at exactly `rate` but for a few longer steps. Rounding makes none
    /// such.
    fn has_lost_a_few_rows_at(&self, rate: Rate) -> bool {
        const FLOAT_ERROR: f64 = 1e-9;

        let step = self.unit.per_second() / rate.to_f64();
        (self.shortest_step() / step - 1.0).abs() < FLOAT_ERROR
            && self.rounding_looks_like_lost_rows()
            && !self.has_many_odd_steps()
    }

    fn uneven(&self, rate_if_rounded: Option<Rate>) -> Spacing {
        let survey = TimeSurvey::clone(&self.times.survey);
        Spacing::Uneven(Box::new(UnevenTimes {
            survey: survey.in_unit(self.unit.per_second().recip()),
            // The column knows how its rows are numbered, and says so when it is finished.
            place: "",
            rate_if_rounded,
            is_unit_a_guess: false,
        }))
    }
}

/// Whether a step has so few digits that they were meant, and are not a float's noise.
fn has_few_digits(mut ticks: i128) -> bool {
    const MAX_DIGITS: u32 = 9;

    while ticks != 0 && ticks % 10 == 0 {
        ticks /= 10;
    }
    ticks < 10i128.pow(MAX_DIGITS)
}

/// Rates near `hertz`, the roundest first.
fn rates_near(hertz: f64) -> impl Iterator<Item = Rate> {
    /// Whole rates are preferred up to this many digits, and an `f64` has no more than the other.
    const WHOLE_DIGITS: usize = 10;
    const ALL_DIGITS: usize = 17;

    let rounded = |value: f64, digits: usize| format!("{value:.*e}", digits - 1);
    let with_round_rate = move |digits| rounded(hertz, digits).parse::<Rate>().ok();
    let with_round_step = move |digits| {
        let step = rounded(1.0 / hertz, digits);
        format!("1/{step}").parse::<Rate>().ok()
    };

    let one_digit = with_round_rate(1).into_iter();
    let usual = USUAL_RATES
        .into_iter()
        .filter_map(|hertz| Rate::hz(hertz).ok());
    let whole = (1..=WHOLE_DIGITS)
        .filter_map(with_round_rate)
        .filter(|rate| matches!(rate.to_fraction(), (_, 1)));
    let others = (1..=ALL_DIGITS)
        .flat_map(move |digits| [with_round_rate(digits), with_round_step(digits)])
        .flatten();
    one_digit.chain(usual).chain(whole).chain(others)
}
