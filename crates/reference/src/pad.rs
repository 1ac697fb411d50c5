//! A signal beyond its ends.

use crate::predict::Prediction;

/// One channel, continued for ever in both directions.
#[derive(Clone, Copy, Debug)]
pub struct Padded<'a> {
    pub(crate) x: &'a [f64],
    mode: &'a str,
    /// The terms of the ratio that it is resampled by, on which `predict` depends.
    up: usize,
    down: usize,
}

impl<'a> Padded<'a> {
    /// `mode` is a `padtype` of SciPy's `resample_poly`, or `predict`. The value of `constant`
    /// is 0.
    pub fn new(x: &'a [f64], mode: &'a str) -> Self {
        Self {
            x,
            mode,
            up: 1,
            down: 1,
        }
    }

    /// The same, for a filter that resamples by `up/down`.
    pub fn for_ratio(self, up: usize, down: usize) -> Self {
        Self { up, down, ..self }
    }

    /// Calls `filter` with the endless signal, as a function of its index.
    ///
    /// `mean`, `median`, `minimum` and `maximum` take that level out first, and pad with zeros:
    ///
    /// ```text
    /// y = filter(x − level) + level
    /// ```
    pub fn filter(self, filter: impl FnOnce(&dyn Fn(i64) -> f64) -> Vec<f64>) -> Vec<f64> {
        if self.mode == "predict" && !self.x.is_empty() {
            return filter(&self.predicted());
        }
        let Some(level) = self.level() else {
            return filter(&|t| self.at(t));
        };

        let centred: Vec<f64> = self.x.iter().map(|x| x - level).collect();
        let centred = Padded::new(&centred, "constant");
        let y = filter(&|t| centred.at(t));
        y.iter().map(|y| y + level).collect()
    }

    /// The signal between its two predictions. That of its start is made backwards in time.
    fn predicted(self) -> impl Fn(i64) -> f64 {
        let reversed: Vec<f64> = self.x.iter().rev().copied().collect();
        let before = Prediction::after(&reversed, self.up, self.down);
        let after = Prediction::after(self.x, self.up, self.down);
        let last = self.x.len() as i64 - 1;
        move |t| {
            if t < 0 {
                before.at(-t)
            } else if t > last {
                after.at(t - last)
            } else {
                self.x[t as usize]
            }
        }
    }

    /// The level that the mode takes out, if it is such a mode.
    fn level(self) -> Option<f64> {
        let count = self.x.len();
        if count == 0 {
            return None;
        }

        let mut sorted = self.x.to_vec();
        sorted.sort_by(f64::total_cmp);
        match self.mode {
            "mean" => Some(self.x.iter().sum::<f64>() / count as f64),
            "median" => Some((sorted[(count - 1) / 2] + sorted[count / 2]) / 2.0),
            "minimum" => Some(sorted[0]),
            "maximum" => Some(sorted[count - 1]),
            _ => None,
        }
    }

    /// `x[t]` at any `t`. Beyond the end `e`, which is 0 or `L = len − 1`, in the direction
    /// `d`, which is −1 or 1:
    ///
    /// ```text
    /// constant       0
    /// edge           x[e]
    /// line           x[0] + t·(x[L] − x[0])/L
    /// smooth         x[e] + |t − e|·(x[e] − x[e − d])
    /// wrap           x[t − d·len]
    /// reflect        x[2e − t]
    /// antireflect    2·x[e] − x[2e − t]
    /// symmetric      x[2e + d − t]
    /// antisymmetric  −x[2e + d − t]
    /// ```
    ///
    /// An index on the right may lie beyond the other end, and then the rule applies again.
    pub(crate) fn at(self, mut t: i64) -> f64 {
        let last = self.x.len() as i64 - 1;
        let x = |t: i64| self.x[t.clamp(0, last) as usize];

        // The sample sought is `offset + sign·x[t]`, and each round brings `t` nearer the signal.
        let mut offset = 0.0;
        let mut sign = 1.0;
        while t < 0 || t > last {
            let end = t.max(0).min(last);
            let direction = (t - end).signum();
            match self.mode {
                "constant" => return 0.0,
                "edge" => return x(end),
                "line" => return x(0) + t as f64 * (x(last) - x(0)) / last.max(1) as f64,
                "smooth" => return x(end) + (t - end).abs() as f64 * (x(end) - x(end - direction)),
                "wrap" => t -= direction * (last + 1),
                // A single sample reflects onto itself.
                "reflect" | "antireflect" if last == 0 => return x(0),
                "reflect" => t = 2 * end - t,
                "antireflect" => {
                    offset += sign * 2.0 * x(end);
                    sign = -sign;
                    t = 2 * end - t;
                }
                "symmetric" => t = 2 * end + direction - t,
                "antisymmetric" => {
                    sign = -sign;
                    t = 2 * end + direction - t;
                }
                other => panic!("the reference does not define the padding {other}"),
            }
        }
        offset + sign * x(t)
    }
}
