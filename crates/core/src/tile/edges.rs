//! What lies beyond the ends of a signal.

use crate::Pad;

/// A padding mode with whatever it has measured of the whole signal.
#[derive(Clone, Debug)]
pub struct Edges {
    pad: Pad,
    value: f64,
    inner: usize,
    /// For each channel, a level at time 0 and its slope, where the mode needs them.
    lines: Vec<(f64, f64)>,
}

impl Edges {
    /// Zeros on both sides.
    pub const ZEROS: &Self = &Self {
        pad: Pad::Constant,
        value: 0.0,
        inner: 0,
        lines: Vec::new(),
    };

    /// A mode that looks only at the samples near each end.
    pub fn local(pad: Pad, value: f64) -> Self {
        Self {
            pad,
            value,
            inner: 0,
            lines: Vec::new(),
        }
    }

    /// Measures the `outer` × `inner` channels of `samples` samples that `read` gives, if `pad`
    /// needs that. NaN and infinities are left out, so that one of them spoils only its neighbours.
    pub(super) fn measure(
        pad: Pad,
        value: f64,
        (outer, samples, inner): (usize, usize, usize),
        read: impl Fn((usize, usize), usize) -> f64,
    ) -> Self {
        if !matches!(
            pad,
            Pad::Line | Pad::Mean | Pad::Median | Pad::Minimum | Pad::Maximum
        ) {
            return Self::local(pad, value);
        }
        let line = |channel: usize| {
            let mut finite = (0..samples)
                .map(|t| (t as f64, read((channel / inner, channel % inner), t)))
                .filter(|point| point.1.is_finite());
            if pad != Pad::Line {
                return (level(pad, finite.map(|point| point.1)).unwrap_or(0.0), 0.0);
            }
            let first = finite.next().unwrap_or_default();
            let slope = finite
                .next_back()
                .map_or(0.0, |last| (last.1 - first.1) / (last.0 - first.0));
            (first.1 - slope * first.0, slope)
        };
        Self {
            pad,
            value,
            inner,
            lines: (0..outer * inner).map(line).collect(),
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

    /// Whether a level is taken out of each channel before the filter and put back after it.
    pub(super) fn has_bias(&self) -> bool {
        !self.lines.is_empty() && self.pad != Pad::Line
    }

    /// The level of a channel at time 0, and its slope.
    pub(super) fn line(&self, (outer, inner): (usize, usize)) -> (f64, f64) {
        self.lines[outer * self.inner + inner]
    }

    /// Sample `t`, which is below 0 or from `n` on, of the channel whose `n` samples `x` gives.
    #[inline(always)]
    pub(super) fn beyond(
        &self,
        channel: (usize, usize),
        x: impl Fn(i64) -> f64,
        n: i64,
        t: i64,
    ) -> f64 {
        let last = n - 1;
        // Which repetition of `period` samples `t` is in, and where.
        let fold = |period: i64| match t {
            // Nearly always the nearest two, which need no division.
            _ if (0..period).contains(&t) => (0, t),
            _ if (-period..0).contains(&t) => (-1, t + period),
            _ => (t.div_euclid(period), t.rem_euclid(period)),
        };
        match self.pad {
            Pad::Constant => self.value,
            Pad::Edge => x(t.clamp(0, last)),
            Pad::Reflect | Pad::Antireflect | Pad::Smooth if n == 1 => x(0),
            Pad::Wrap => x(fold(n).1),
            Pad::Reflect => x(last - (fold(2 * last).1 - last).abs()),
            Pad::Symmetric | Pad::Antisymmetric => match fold(2 * n).1 {
                at if at < n => x(at),
                at if self.pad == Pad::Symmetric => x(2 * n - 1 - at),
                at => -x(2 * n - 1 - at),
            },
            Pad::Smooth if t < 0 => x(0) + t as f64 * (x(1) - x(0)),
            Pad::Smooth => x(last) + (t - last) as f64 * (x(last) - x(last - 1)),
            // The first reflection must not read the far end: a piece does not have it.
            Pad::Antireflect if (-last..0).contains(&t) => 2.0 * x(0) - x(-t),
            Pad::Antireflect => {
                let (turns, at) = fold(2 * last);
                let within = if at <= last {
                    x(at)
                } else {
                    2.0 * x(last) - x(2 * last - at)
                };
                if turns == 0 {
                    within
                } else {
                    within + 2.0 * turns as f64 * (x(last) - x(0))
                }
            }
            Pad::Line | Pad::Mean | Pad::Median | Pad::Minimum | Pad::Maximum => {
                let (level, slope) = self.line(channel);
                level + slope * t as f64
            }
        }
    }
}

fn level(pad: Pad, values: impl Iterator<Item = f64>) -> Option<f64> {
    match pad {
        Pad::Minimum => values.reduce(f64::min),
        Pad::Maximum => values.reduce(f64::max),
        Pad::Mean => {
            // Summed from the first value, so that a large offset costs no digits.
            let mut values = values.peekable();
            let first = *values.peek()?;
            let (sum, count) = values.fold((0.0, 0.0), |(sum, count), value| {
                (sum + (value - first), count + 1.0)
            });
            Some(first + sum / count)
        }
        _ => {
            let mut values: Vec<f64> = values.collect();
            let count = values.len();
            let (_, &mut low, above) =
                values.select_nth_unstable_by(count.checked_sub(1)? / 2, f64::total_cmp);
            Some(if count % 2 == 1 {
                low
            } else {
                low.midpoint(above.iter().copied().reduce(f64::min)?)
            })
        }
    }
}
