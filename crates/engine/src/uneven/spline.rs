//! The curve through uneven samples, at the points of the grid.
//!
//! Between the samples `i` and `i + 1`, which are `h` apart, and at the share `u` of that way:
//!
//! ```text
//! y = yᵢ + u²(3 − 2u)·(yᵢ₊₁ − yᵢ) + h·u(1 − u)²·sᵢ − h·u²(1 − u)·sᵢ₊₁
//! ```
//!
//! The slopes `s` make the second derivative continuous, and at the second and the last but one
//! sample the third too: the not-a-knot spline. They solve a tridiagonal system that is the same
//! for all channels. Its diagonal is twice the rest of its row, so a sample's effect falls by half
//! or more with each sample further on. A piece of the curve therefore needs only [`MARGIN`]
//! samples on each side, and pieces can be computed apart.
//!
//! Values lie as `[sample][channel]`, and so do the points.

use std::ops::Range;

use polyrate_core::Real;

use crate::time_grid::TimeGrid;

/// The samples on each side of a piece. Their effect is below 2⁻⁴⁰, and 10⁻²² at even steps.
pub(super) const MARGIN: usize = 40;

/// The samples on each side of a NaN between which the cubic curve is NaN. At even steps, a value
/// in its place would move the curve beyond them by less than 10⁻⁹ of itself.
const CUBIC_NAN_REACH: usize = 16;

/// Rising times, with a value of each channel at each.
#[derive(Clone, Copy)]
pub(super) struct Knots<'a> {
    pub times: &'a [f64],
    pub values: &'a [f64],
    pub channels: usize,
}

/// The memory of one thread's pieces.
#[derive(Debug, Default)]
pub(super) struct SplineScratch {
    slopes: Vec<f64>,
    /// One over each step between two samples.
    inverse_steps: Vec<f64>,
    /// For each point, the sample that begins its step.
    indices: Vec<u32>,
    /// The superdiagonal, once the subdiagonal has been eliminated and the diagonal is 1.
    upper: Vec<f64>,
    /// The values, with a number in place of each NaN.
    filled: Vec<f64>,
}

/// One row of the system:
///
/// ```text
/// lower·sᵢ₋₁ + diagonal·sᵢ + upper·sᵢ₊₁ = before·(yₘ − yₘ₋₁) + after·(yₘ₊₁ − yₘ)
/// ```
///
/// where `m` is `i`, or its neighbour at an end.
struct Equation {
    lower: f64,
    diagonal: f64,
    upper: f64,
    before: f64,
    after: f64,
}

impl Equation {
    /// For a sample with the steps `left` and `right` beside it, which have these `inverses`.
    #[inline(always)]
    fn inner(left: f64, right: f64, inverses: [f64; 2]) -> Self {
        Self {
            lower: right,
            diagonal: 2.0 * (left + right),
            upper: left,
            before: 3.0 * right * inverses[0],
            after: 3.0 * left * inverses[1],
        }
    }

    /// For the first of `samples`, which the steps `near` and `far` follow.
    fn first(near: f64, far: f64, samples: usize) -> Self {
        // Three samples have a parabola, whose mean slope over a step is that of its two ends.
        if samples == 3 {
            return Self {
                lower: 0.0,
                diagonal: near,
                upper: near,
                before: 2.0,
                after: 0.0,
            };
        }
        let both = near + far;
        Self {
            lower: 0.0,
            diagonal: far,
            upper: both,
            before: (near + 2.0 * both) / both * (far / near),
            after: near / both * (near / far),
        }
    }

    /// The same condition at the other end.
    fn mirrored(self) -> Self {
        Self {
            lower: self.upper,
            diagonal: self.diagonal,
            upper: self.lower,
            before: self.after,
            after: self.before,
        }
    }
}

impl<'a> Knots<'a> {
    /// The samples `range`.
    pub fn part(self, range: Range<usize>) -> Self {
        Self {
            values: &self.values[range.start * self.channels..range.end * self.channels],
            times: &self.times[range],
            channels: self.channels,
        }
    }

    /// The last sample at or before `time`, or else the first.
    pub fn index_at(self, time: f64) -> usize {
        let later = self.times.partition_point(|&own| own <= time);
        later.saturating_sub(1)
    }

    /// The values at the two ends of the step `index`.
    #[inline(always)]
    fn rows_around(self, index: usize) -> (&'a [f64], &'a [f64]) {
        self.values[index * self.channels..][..2 * self.channels].split_at(self.channels)
    }

    #[inline(always)]
    fn row(self, index: usize) -> &'a [f64] {
        &self.values[index * self.channels..][..self.channels]
    }
}

impl SplineScratch {
    /// Fills `output` with the curve through `knots`, from the point `first` of `grid` on.
    pub fn compute<T: Real>(
        &mut self,
        grid: &TimeGrid,
        knots: Knots,
        first: i64,
        output: &mut [T],
    ) {
        let points = first..first + (output.len() / knots.channels) as i64;
        let start = knots.index_at(grid.time_of(points.start));
        let end = knots.index_at(grid.time_of(points.end - 1)) + 2;
        let knots = knots.part(start.saturating_sub(MARGIN)..(end + MARGIN).min(knots.times.len()));

        if f64::all_safe(knots.values) {
            return self.compute_finite(grid, knots, first, output);
        }
        let mut filled = std::mem::take(&mut self.filled);
        fill_missing(knots, &mut filled);
        let values = &filled;
        self.compute_finite(grid, Knots { values, ..knots }, first, output);
        mark_missing(grid, knots, points, output);
        self.filled = filled;
    }

    fn compute_finite<T: Real>(
        &mut self,
        grid: &TimeGrid,
        knots: Knots,
        first: i64,
        output: &mut [T],
    ) {
        // With the number of channels known, the loops over them are unrolled.
        let with = |channels| Knots { channels, ..knots };
        match knots.channels {
            1 => self.solve_and_evaluate(grid, with(1), first, output),
            2 => self.solve_and_evaluate(grid, with(2), first, output),
            3 => self.solve_and_evaluate(grid, with(3), first, output),
            4 => self.solve_and_evaluate(grid, with(4), first, output),
            _ => self.solve_and_evaluate(grid, knots, first, output),
        }
    }

    #[inline(always)]
    fn solve_and_evaluate<T: Real>(
        &mut self,
        grid: &TimeGrid,
        knots: Knots,
        first: i64,
        output: &mut [T],
    ) {
        let samples = knots.times.len();
        if samples == 1 {
            for (target, value) in output.iter_mut().zip(knots.values.iter().cycle()) {
                *target = T::from_f64(*value);
            }
            return;
        }

        self.locate(grid, knots.times, first, output.len() / knots.channels);
        if samples == 2 || grid.is_linear {
            self.evaluate_lines(grid, knots, first, output);
        } else {
            self.solve(knots);
            self.evaluate_cubics(grid, knots, first, output);
        }
    }

    /// Finds the step between two of `times` that each of so many `points` lies in. A search from
    /// point to point would wait for each comparison, and jitter makes those hard to predict.
    fn locate(&mut self, grid: &TimeGrid, times: &[f64], first: i64, points: usize) {
        self.inverse_steps.clear();
        let steps = times.windows(2).map(|pair| pair[1] - pair[0]);
        self.inverse_steps.extend(steps.map(f64::recip));

        // Each sample between two steps is counted at the first point after it, and then summed up.
        self.indices.clear();
        self.indices.resize(points + 1, 0);
        for &time in &times[1..times.len() - 1] {
            let next_point = (time * grid.points_per_second) as i64 + 1 - first;
            self.indices[next_point.clamp(0, points as i64) as usize] += 1;
        }
        let mut passed = 0;
        for index in &mut self.indices {
            passed += *index;
            *index = passed;
        }
    }

    /// Finds the slopes at three or more `knots`, by Thomas's algorithm.
    #[inline(always)]
    fn solve(&mut self, knots: Knots) {
        let channels = knots.channels;
        let last = knots.times.len() - 1;
        let step = |index: usize| knots.times[index + 1] - knots.times[index];
        // A row of zeros stands before the first, so that it needs no case of its own.
        self.slopes.resize((last + 2) * channels, 0.0);
        self.slopes[..channels].fill(0.0);
        self.upper.resize(last + 1, 0.0);

        // Forward: take each row's subdiagonal out with the row before it.
        let mut upper = 0.0;
        let mut scale = 0.0;
        for index in 0..=last {
            let equation = if index == 0 {
                Equation::first(step(0), step(1), last + 1)
            } else if index == last {
                Equation::first(step(last - 1), step(last - 2), last + 1).mirrored()
            } else {
                let inverses = [self.inverse_steps[index - 1], self.inverse_steps[index]];
                Equation::inner(step(index - 1), step(index), inverses)
            };
            scale = 1.0 / (equation.diagonal - (equation.lower * upper) * scale);
            upper = equation.upper;
            self.upper[index] = upper * scale;
            let lower = equation.lower * scale;

            let middle = index.clamp(1, last - 1);
            let left = knots.row(middle - 1);
            let centre = knots.row(middle);
            let right = knots.row(middle + 1);
            let rows = &mut self.slopes[index * channels..][..2 * channels];
            let (previous, own) = rows.split_at_mut(channels);
            for channel in 0..channels {
                let sum = equation.before * (centre[channel] - left[channel])
                    + equation.after * (right[channel] - centre[channel]);
                own[channel] = sum * scale - lower * previous[channel];
            }
        }

        // Backward: put each slope into the row before it. A lone channel has nothing else to do
        // while a slope goes through memory, so that is kept in a register.
        if channels == 1 {
            let mut next = self.slopes[last + 1];
            let rows = self.slopes[1..=last].iter_mut().zip(&self.upper[..last]);
            for (slope, upper) in rows.rev() {
                next = *slope - upper * next;
                *slope = next;
            }
            return;
        }
        for index in (0..last).rev() {
            let upper = self.upper[index];
            let rows = &mut self.slopes[(index + 1) * channels..][..2 * channels];
            let (own, next) = rows.split_at_mut(channels);
            for channel in 0..channels {
                own[channel] -= upper * next[channel];
            }
        }
    }

    #[inline(always)]
    fn evaluate_lines<T: Real>(&self, grid: &TimeGrid, knots: Knots, first: i64, output: &mut [T]) {
        let rows = output.chunks_exact_mut(knots.channels).zip(&self.indices);
        for ((targets, &index), point) in rows.zip(first..) {
            let index = index as usize;
            let share = (grid.time_of(point) - knots.times[index]) * self.inverse_steps[index];
            let (left, right) = knots.rows_around(index);
            for channel in 0..knots.channels {
                let value = left[channel] + share * (right[channel] - left[channel]);
                targets[channel] = T::from_f64(value);
            }
        }
    }

    #[inline(always)]
    fn evaluate_cubics<T: Real>(
        &self,
        grid: &TimeGrid,
        knots: Knots,
        first: i64,
        output: &mut [T],
    ) {
        let slopes = Knots {
            values: &self.slopes[knots.channels..],
            ..knots
        };
        let rows = output.chunks_exact_mut(knots.channels).zip(&self.indices);
        for ((targets, &index), point) in rows.zip(first..) {
            let index = index as usize;
            let elapsed = grid.time_of(point) - knots.times[index];
            let share = elapsed * self.inverse_steps[index];
            let rest = 1.0 - share;
            let rise_weight = share * share * (1.0 + 2.0 * rest);
            let left_weight = elapsed * rest * rest;
            let right_weight = elapsed * rest * share;

            let (left, right) = knots.rows_around(index);
            let (left_slope, right_slope) = slopes.rows_around(index);
            for channel in 0..knots.channels {
                let bend = left_weight * left_slope[channel] - right_weight * right_slope[channel];
                let value = left[channel] + (rise_weight * (right[channel] - left[channel]) + bend);
                targets[channel] = T::from_f64(value);
            }
        }
    }
}

/// Makes `filled` the values of `knots`, with a finite neighbour in place of each that is not
/// finite.
fn fill_missing(knots: Knots, filled: &mut Vec<f64>) {
    filled.clear();
    filled.extend_from_slice(knots.values);
    for channel in 0..knots.channels {
        let mut values = knots.values[channel..].iter().step_by(knots.channels);
        let mut neighbour = *values.find(|value| value.is_finite()).unwrap_or(&0.0);
        for value in filled[channel..].iter_mut().step_by(knots.channels) {
            if value.is_finite() {
                neighbour = *value;
            } else {
                *value = neighbour;
            }
        }
    }
}

/// Makes NaN of those `points` in `output` that are within reach of a value that is not finite.
fn mark_missing<T: Real>(grid: &TimeGrid, knots: Knots, points: Range<i64>, output: &mut [T]) {
    let reach = if grid.is_linear { 1 } else { CUBIC_NAN_REACH };
    for channel in 0..knots.channels {
        let mut marked_to = points.start;
        for index in 0..knots.times.len() {
            if knots.row(index)[channel].is_finite() {
                continue;
            }
            let start = match index.checked_sub(reach) {
                Some(before) => grid.points_until(knots.times[before]),
                None => points.start,
            };
            let end = match knots.times.get(index + reach) {
                Some(&after) => grid.points_before(after),
                None => points.end,
            };

            for point in start.max(marked_to)..end.min(points.end) {
                output[(point - points.start) as usize * knots.channels + channel] = T::NAN;
            }
            marked_to = marked_to.max(end);
        }
    }
}
