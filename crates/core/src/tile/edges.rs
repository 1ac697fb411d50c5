//! What lies beyond the ends of a signal. [`Pad`] has a picture of each mode.

use super::continuation::{Continuation, End};
use super::linear::LinearPadding;
use super::region::{Channel, Region};
use super::view::ViewMut;
use crate::options::Pad;
use crate::real::{Real, Scalar};

/// A padding mode with whatever it has measured of the whole signal.
#[derive(Clone, Debug)]
pub struct Edges {
    pad: Pad,
    /// The value of [`Pad::Constant`].
    constant: f64,
    /// For each channel, where the mode is measured, the line that continues it.
    trends: Vec<Trend>,
    /// What [`Pad::Predict`] puts before the first sample, and after the last.
    before: Continuation,
    after: Continuation,
    /// The inner channels, by which `trends` and the continuations are indexed.
    inner: usize,
}

/// A padding that takes each sample from the channel's nearer end, and at most one other sample.
/// At the distance `d` from the end `x[0]`, with `x[1]` next to it, it is:
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum LocalPadding {
    /// This value.
    Constant(f64),
    /// `x[0]`
    Edge,
    /// `x[d]`
    Reflect,
    /// `x[d − 1]`
    Symmetric,
    /// `−x[d − 1]`
    Antisymmetric,
    /// `2·x[0] − x[d]`
    Antireflect,
    /// `x[0] + d·(x[0] − x[1])`
    Smooth,
}

/// The line `level + slope·t`, with `t` counted from a channel's first sample.
#[derive(Clone, Copy, Debug, Default)]
struct Trend {
    level: f64,
    slope: f64,
}

/// A finite sample.
#[derive(Clone, Copy)]
struct Point {
    time: f64,
    value: f64,
}

impl Edges {
    /// Zeros on both sides.
    pub const ZEROS: &Self = &Self::local(Pad::Constant, 0.0);

    /// A mode that measures nothing, and looks only at the samples near each end.
    pub const fn local(pad: Pad, constant: f64) -> Self {
        Self {
            pad,
            constant,
            trends: Vec::new(),
            before: Continuation::UNUSED,
            after: Continuation::UNUSED,
            inner: 0,
        }
    }

    /// Measures the channels of the whole signal `region`, if `pad` needs that. `read` gives a
    /// sample by its index in its channel. NaN and infinities are left out, so that one of them
    /// spoils only its neighbours.
    pub(super) fn measure(
        pad: Pad,
        constant: f64,
        region: &Region,
        read: impl Fn(Channel, usize) -> f64,
    ) -> Self {
        let read = &read;
        let points_of = |channel: Channel| {
            (0..region.samples())
                .map(move |index| Point {
                    time: index as f64,
                    value: read(channel, index),
                })
                .filter(|point| point.value.is_finite())
        };
        let values_of = |channel: Channel| points_of(channel).map(|point| point.value);
        let levels = |level_of: &dyn Fn(Channel) -> Option<f64>| {
            let flat = |channel| Trend {
                level: level_of(channel).unwrap_or(0.0),
                slope: 0.0,
            };
            region.channels().map(flat).collect()
        };

        let trends = match pad {
            Pad::Line => region
                .channels()
                .map(points_of)
                .map(line_through_ends)
                .collect(),
            Pad::Mean => levels(&|channel| mean(values_of(channel))),
            Pad::Median => levels(&|channel| median(values_of(channel).collect())),
            Pad::Minimum => levels(&|channel| values_of(channel).reduce(f64::min)),
            Pad::Maximum => levels(&|channel| values_of(channel).reduce(f64::max)),
            Pad::Constant
            | Pad::Edge
            | Pad::Reflect
            | Pad::Symmetric
            | Pad::Wrap
            | Pad::Smooth
            | Pad::Antisymmetric
            | Pad::Antireflect
            | Pad::Predict => Vec::new(),
        };
        Self {
            trends,
            inner: region.inner.len(),
            ..Self::local(pad, constant)
        }
    }

    /// Sets what [`Pad::Predict`] puts beyond `end` of a signal with `inner` inner channels.
    pub fn set_continuation(&mut self, end: End, continuation: Continuation, inner: usize) {
        self.inner = inner;
        match end {
            End::First => self.before = continuation,
            End::Last => self.after = continuation,
        }
    }

    /// These edges for the imaginary part of a complex signal, since `pad_value` is a real number.
    pub(super) fn imaginary(&self) -> &Self {
        if self.pad == Pad::Constant {
            Self::ZEROS
        } else {
            self
        }
    }

    /// The rule for distances below the signal's length, unless it needs more samples than two.
    pub(super) fn local_padding(&self) -> Option<LocalPadding> {
        Some(match self.pad {
            Pad::Constant => LocalPadding::Constant(self.constant),
            Pad::Edge => LocalPadding::Edge,
            Pad::Reflect => LocalPadding::Reflect,
            Pad::Symmetric => LocalPadding::Symmetric,
            Pad::Antisymmetric => LocalPadding::Antisymmetric,
            Pad::Antireflect => LocalPadding::Antireflect,
            Pad::Smooth => LocalPadding::Smooth,
            Pad::Wrap
            | Pad::Line
            | Pad::Mean
            | Pad::Median
            | Pad::Minimum
            | Pad::Maximum
            | Pad::Predict => {
                return None;
            }
        })
    }

    /// The padding of the signal less its bias, if that is linear in its samples.
    pub(super) fn linear_padding(&self) -> Option<LinearPadding> {
        let pad = match self.pad {
            Pad::Constant if self.constant != 0.0 => return None,
            Pad::Line | Pad::Predict => return None,
            Pad::Constant | Pad::Mean | Pad::Median | Pad::Minimum | Pad::Maximum => Pad::Constant,
            Pad::Edge
            | Pad::Reflect
            | Pad::Symmetric
            | Pad::Wrap
            | Pad::Smooth
            | Pad::Antisymmetric
            | Pad::Antireflect => self.pad,
        };
        Some(LinearPadding { pad })
    }

    /// Whether a level is taken out of each channel before the filter and put back after it, as
    /// SciPy does for the mean and its like.
    pub(super) fn has_bias(&self) -> bool {
        !self.trends.is_empty() && self.pad != Pad::Line
    }

    /// The level that is taken out of `channel`.
    pub(super) fn bias(&self, channel: Channel) -> f64 {
        if self.has_bias() {
            self.trend(channel).level
        } else {
            0.0
        }
    }

    /// Puts the bias back into `output`, which was computed without it.
    pub(super) fn restore_bias<T: Real>(&self, output: &mut ViewMut<T>) {
        if !self.has_bias() {
            return;
        }
        for channel in output.region().channels() {
            let bias = self.bias(channel);
            output.map_channel(channel, |value| (value.to::<f64>() + bias).to());
        }
    }

    fn trend(&self, channel: Channel) -> Trend {
        self.trends[self.index_of(channel)]
    }

    #[inline(always)]
    fn index_of(&self, channel: Channel) -> usize {
        channel.outer * self.inner + channel.inner
    }

    /// Sample `t`, which is below 0 or from `n` on, of the channel whose `n` samples `x` gives.
    #[inline(always)]
    pub(super) fn beyond(&self, channel: Channel, x: impl Fn(i64) -> f64, n: i64, t: i64) -> f64 {
        let last = n - 1;
        match self.pad {
            Pad::Constant => self.constant,
            Pad::Edge => x(t.clamp(0, last)),
            // A single sample has no neighbour to reflect or to take a slope from.
            Pad::Reflect | Pad::Antireflect | Pad::Smooth if n == 1 => x(0),
            Pad::Wrap => x(Cycle::of(t, n).index),
            Pad::Reflect => {
                let index = Cycle::of(t, 2 * last).index;
                x(if index <= last {
                    index
                } else {
                    2 * last - index
                })
            }
            Pad::Symmetric => {
                let index = Cycle::of(t, 2 * n).index;
                x(if index < n { index } else { 2 * n - 1 - index })
            }
            Pad::Antisymmetric => {
                let index = Cycle::of(t, 2 * n).index;
                if index < n {
                    x(index)
                } else {
                    -x(2 * n - 1 - index)
                }
            }
            Pad::Smooth if t < 0 => x(0) + t as f64 * (x(1) - x(0)),
            Pad::Smooth => x(last) + (t - last) as f64 * (x(last) - x(last - 1)),
            Pad::Antireflect => antireflected(x, last, t),
            Pad::Predict if t < 0 => self.before.get(self.index_of(channel), -1 - t),
            Pad::Predict => self.after.get(self.index_of(channel), t - n),
            Pad::Line | Pad::Mean | Pad::Median | Pad::Minimum | Pad::Maximum => {
                let Trend { level, slope } = self.trend(channel);
                level + slope * t as f64
            }
        }
    }
}

/// Where an instant lies in a signal that repeats.
struct Cycle {
    /// Which repetition it is in. Number 0 starts at time 0.
    number: i64,
    /// Its place in that repetition.
    index: i64,
}

impl Cycle {
    #[inline(always)]
    fn of(t: i64, period: i64) -> Self {
        // It is nearly always in one of the nearest two, which need no division.
        if (0..period).contains(&t) {
            Self {
                number: 0,
                index: t,
            }
        } else if (-period..0).contains(&t) {
            Self {
                number: -1,
                index: t + period,
            }
        } else {
            Self {
                number: t.div_euclid(period),
                index: t.rem_euclid(period),
            }
        }
    }
}

/// Sample `t` of `x[0..=last]`, reflected through its end points again and again.
#[inline(always)]
fn antireflected(x: impl Fn(i64) -> f64, last: i64, t: i64) -> f64 {
    // The first reflection must not read the far end: a piece does not have it.
    if (-last..0).contains(&t) {
        return 2.0 * x(0) - x(-t);
    }

    let Cycle { number, index } = Cycle::of(t, 2 * last);
    let in_first_cycle = if index <= last {
        x(index)
    } else {
        2.0 * x(last) - x(2 * last - index)
    };
    if number == 0 {
        return in_first_cycle;
    }
    // Each cycle lies higher than the one before by twice the signal's own rise.
    in_first_cycle + 2.0 * number as f64 * (x(last) - x(0))
}

fn line_through_ends(mut points: impl DoubleEndedIterator<Item = Point>) -> Trend {
    let Some(first) = points.next() else {
        return Trend::default();
    };
    let slope = match points.next_back() {
        Some(last) => (last.value - first.value) / (last.time - first.time),
        None => 0.0,
    };
    Trend {
        level: first.value - slope * first.time,
        slope,
    }
}

fn mean(mut values: impl Iterator<Item = f64>) -> Option<f64> {
    // Summed from the first value, so that a large offset costs no digits.
    let first = values.next()?;
    let mut sum = 0.0;
    let mut count = 1.0;
    for value in values {
        sum += value - first;
        count += 1.0;
    }
    Some(first + sum / count)
}

fn median(mut values: Vec<f64>) -> Option<f64> {
    let count = values.len();
    let middle = count.checked_sub(1)? / 2;
    let (_, &mut lower, above) = values.select_nth_unstable_by(middle, f64::total_cmp);
    if count % 2 == 1 {
        return Some(lower);
    }
    let upper = above.iter().copied().reduce(f64::min)?;
    Some(lower.midpoint(upper))
}
