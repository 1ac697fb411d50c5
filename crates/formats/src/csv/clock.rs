//! Finds the rate of a column of rounded times, or the row at which it has none.
//!
//! Times from an even clock, rounded to some unit, lie in a band one unit high around a straight
//! line. Only the corners of their convex hull can touch the band, so only those are kept. Of the
//! rates whose band is thin enough, the roundest is taken.

use polyrate_core::Rate;

use super::date::TICKS;
use super::time::Unit;
use crate::{Error, ErrorKind, Result, fail};

/// The share of a step by which a time may be off, beyond its rounding.
const JITTER: f64 = 0.02;

/// Rates that are likelier than the round numbers near them.
const USUAL: [u64; 14] = [
    128, 256, 512, 1024, 2048, 4096, 8192, 11_025, 16_384, 22_050, 32_768, 44_100, 88_200, 176_400,
];

#[derive(Clone, Copy, Debug)]
struct Point {
    index: f64,
    /// Since the first, in the column's unit.
    time: f64,
    line: u64,
}

/// What matters of all the times so far.
#[derive(Clone, Debug, Default)]
pub(super) struct Series {
    pub first: i128,
    pub last: i128,
    count: u64,
    /// The shortest and the longest step, each with the line that it first led to.
    shortest: Option<(i128, u64)>,
    longest: Option<(i128, u64)>,
    hulls: [Vec<Point>; 2],
}

fn units(ticks: i128) -> f64 {
    ticks as f64 / TICKS as f64
}

impl Series {
    pub fn push(&mut self, ticks: i128, line: u64) {
        let step = ticks.saturating_sub(self.last);
        if self.count == 0 {
            self.first = ticks;
        } else {
            self.shortest = self
                .shortest
                .filter(|(shortest, _)| *shortest <= step)
                .or(Some((step, line)));
            self.longest = self
                .longest
                .filter(|(longest, _)| *longest >= step)
                .or(Some((step, line)));
        }
        let new = Point {
            index: self.count as f64,
            time: units(ticks.saturating_sub(self.first)),
            line,
        };
        (self.last, self.count) = (ticks, self.count + 1);
        for (hull, side) in self.hulls.iter_mut().zip([1.0, -1.0]) {
            while let [.., a, b] = hull[..]
                && side
                    * ((b.index - a.index) * (new.time - a.time)
                        - (b.time - a.time) * (new.index - a.index))
                    >= 0.0
            {
                hull.pop();
            }
            // Only a smooth curve has this many corners, and one less does not make it straight.
            hull.truncate(4096);
            hull.push(new);
        }
    }

    /// The height of the band that holds all times, if each row adds `step`.
    fn band(&self, step: f64) -> f64 {
        let errors = self
            .hulls
            .iter()
            .flatten()
            .map(|point| point.time - point.index * step);
        errors.clone().fold(f64::MIN, f64::max) - errors.fold(f64::MAX, f64::min)
    }

    /// The step whose band is thinnest. The height is convex in the step.
    fn best_step(&self, mut low: f64, mut high: f64) -> f64 {
        for _ in 0..100 {
            let third = (high - low) / 3.0;
            if self.band(low + third) < self.band(high - third) {
                high -= third
            } else {
                low += third
            }
        }
        (low + high) / 2.0
    }

    /// The rate of times in `unit` that are rounded to `resolution`. One that is `given` must fit.
    pub fn rate(&self, unit: Unit, resolution: f64, given: Option<Rate>) -> Result<Option<Rate>> {
        let (Some(shortest), Some(longest)) = (self.shortest, self.longest) else {
            return Ok(given);
        };
        let (low, high) = (units(shortest.0), units(longest.0));
        let mean = units(self.last.saturating_sub(self.first)) / (self.count - 1) as f64;
        let step_of = |rate: &Rate| unit.per_second() / rate.to_f64();
        let peak = units(self.first).abs().max(units(self.last).abs());
        // Times that were once held in an `f32` are rounded by that too.
        let single = Some(peak * f64::from(f32::EPSILON))
            .filter(|error| 4.0 * error < mean)
            .unwrap_or(0.0);
        let rounding =
            resolution * (1.0 + 1e-6) + 4.0 * f64::EPSILON * mean.abs() * self.count as f64;
        let allowed = rounding.max(single) + JITTER * mean;

        let step = self.best_step(low, high);
        let thinnest = self.band(step);
        if low < 0.0
            || high <= 0.0
            || thinnest > allowed
            || high - low > 2.0 * allowed.min(resolution.max(mean) * 0.75)
        {
            return Err(self.uneven(mean, ""));
        }
        let height = if thinnest <= rounding {
            rounding
        } else {
            2.0 * thinnest
        };
        let found = match shortest.0 {
            exact if low == high && is_short(exact) => unit.rate_of(exact),
            _ => {
                candidates(unit.per_second() / step).find(|rate| self.band(step_of(rate)) <= height)
            }
        };
        let Some(found) = found else {
            return Err(self.uneven(mean, ""));
        };
        if let Some(given) = given {
            if self.band(step_of(&given)) > allowed {
                fail!(
                    Parameter,
                    "`input_rate={given}` contradicts the time column, whose rate is {found} Hz: leave it out"
                );
            }
            return Ok(Some(given));
        }
        // Where the rounding is as coarse as the step, it looks just like lost or repeated rows.
        let steps = mean / resolution;
        let is_rare = steps * (self.count as f64) < 4.0;
        if low != high
            && high - low > resolution / 2.0
            && (is_rare || (0.5 + 1e-9..1.5).contains(&steps))
        {
            return Err(self.uneven(
                mean,
                &format!(" If the times are only rounded, set `input_rate`, which would be about {found}."),
            ));
        }
        Ok(Some(found))
    }

    fn uneven(&self, mean: f64, hint: &str) -> Error {
        let round = |value: f64| format!("{value:.5e}").parse().unwrap_or(value);
        let off = |(step, _): &(i128, u64)| (units(*step) - mean).abs();
        let worst = self
            .shortest
            .into_iter()
            .chain(self.longest)
            .max_by(|a, b| off(a).total_cmp(&off(b)));
        let drift = |point: &&Point| (point.time - point.index * mean).abs();
        let farthest = self
            .hulls
            .iter()
            .flatten()
            .max_by(|a, b| drift(a).total_cmp(&drift(b)));
        let (line, found) = match (worst, farthest) {
            (Some(worst), Some(point)) if mean > 0.0 && off(&worst) < JITTER * mean => (
                point.line,
                format!("it has drifted by {}", round(drift(&point))),
            ),
            (worst, _) => {
                let (step, line) = worst.unwrap_or_default();
                (
                    line,
                    format!(
                        "it steps by {} to this row, and by {} on average",
                        round(units(step)),
                        round(mean)
                    ),
                )
            }
        };
        let message = format!(
            "CSV line {line}: the time is uneven or does not rise: {found}. Fill in or remove rows, or ignore the \
             time with `time_column=none` and `columns`.{hint}"
        );
        Error::new(ErrorKind::Input, message)
    }
}

/// Whether a step has so few digits that they were meant, and are not a float's noise.
fn is_short(mut ticks: i128) -> bool {
    while ticks != 0 && ticks % 10 == 0 {
        ticks /= 10;
    }
    ticks < 1_000_000_000
}

/// Rates near `hertz`, the roundest first: whole ones, then those that have few digits or whose
/// step has.
fn candidates(hertz: f64) -> impl Iterator<Item = Rate> {
    let rounded = |value: f64, digits: usize| format!("{value:.digits$e}");
    let rate = move |digits| rounded(hertz, digits).parse::<Rate>().ok();
    let step = move |digits| {
        format!("1/{}", rounded(1.0 / hertz, digits))
            .parse::<Rate>()
            .ok()
    };
    let whole = (0..10)
        .filter_map(rate)
        .filter(|rate| rate.to_fraction().1 == 1);
    let usual = USUAL.into_iter().filter_map(|hertz| Rate::hz(hertz).ok());
    let others = (0..17)
        .flat_map(move |digits| [rate(digits), step(digits)])
        .flatten();
    rate(0).into_iter().chain(usual).chain(whole).chain(others)
}
