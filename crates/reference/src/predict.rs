//! `pad=predict`: a signal's continuation by linear prediction.

use std::f64::consts::PI;

use crate::equations::solve;

/// The most samples, a stride apart, that a model is fitted to.
const FITTED: usize = 512;

/// A signal beyond its last sample.
pub(crate) struct Prediction {
    samples: Vec<f64>,
    /// What follows them for ever.
    level: f64,
}

impl Prediction {
    /// Continues the finite signal `x`, which is to be resampled by `up/down`, from a window of its
    /// last `512·stride` samples:
    ///
    /// ```text
    /// x[t] − level = Σₖ a[k]·(x[t − k·stride] − level) + r[t]        r[t] = Σₖ b[k]·r[t − k]
    /// ```
    ///
    /// `stride` is `⌊down/(2·up)⌋`, but at least 1 and at most a 96th of the window. Where it is 1,
    /// `r` is 0. `level` is the mean of the last `64·stride` samples. After `12·stride` zeros, only
    /// zeros follow.
    pub(crate) fn after(x: &[f64], up: usize, down: usize) -> Self {
        let widest = (down / (2 * up)).clamp(1, 50_000);
        let window = last(x, FITTED * widest);
        let stride = widest.min(window.len() / 96).max(1);
        if last(window, 12 * stride).iter().all(|&x| x == 0.0) {
            return Self {
                samples: Vec::new(),
                level: 0.0,
            };
        }
        let latest = last(window, 64 * stride);
        let level = latest.iter().sum::<f64>() / latest.len() as f64;

        let mut v: Vec<f64> = window.iter().map(|x| x - level).collect();
        let Model { weights: a, error } = model(&v, stride, &[63, 127], window.len());
        let mut r = Vec::new();
        let mut b = Vec::new();
        if stride > 1 {
            for t in a.len() * stride..v.len() {
                r.push(v[t] - next(&v[..t], &a, stride));
            }
            b = model(&r, 1, &[15], window.len()).weights;
        }

        for _ in 0..8 * window.len() {
            let residual = next(&r, &b, 1);
            r.push(residual);
            v.push(next(&v, &a, stride) + residual);
        }

        let (known, future) = v.split_at(window.len());
        let lower_samples = (window.len() * up.min(down)) as f64 / down as f64;
        let samples = faded(known, future, error, lower_samples)
            .iter()
            .map(|v| v + level)
            .collect();
        Self { samples, level }
    }

    /// The sample at `distance` from the last one, from 1 on.
    pub(crate) fn at(&self, distance: i64) -> f64 {
        let sample = self.samples.get(distance as usize - 1);
        *sample.unwrap_or(&self.level)
    }
}

fn last(x: &[f64], count: usize) -> &[f64] {
    &x[x.len().saturating_sub(count)..]
}

/// `Σₖ a[k]·x[t − k·stride]` for the `t` that follows `x`, with `k` from 1.
fn next(x: &[f64], a: &[f64], stride: usize) -> f64 {
    let term = |k: usize| a[k - 1] * x[x.len() - k * stride];
    (1..=a.len()).map(term).sum()
}

/// `future` times two gains. With `u` for its furthest distance so far from the centre of the range
/// of `known`, in units of `(1 + 7·trust/(1 + 10⁶·error))·3/4` of that range, where `trust` rises
/// from 0 to 1 between 8 and 32 `lower_samples`:
///
/// ```text
/// 1 / (1 + (u − 1)³)        once u is above 1
/// half a raised cosine      over its second half
/// ```
fn faded(known: &[f64], future: &[f64], error: f64, lower_samples: f64) -> Vec<f64> {
    let lowest = known.iter().copied().fold(f64::INFINITY, f64::min);
    let highest = known.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    let trust = ((lower_samples - 8.0) / 24.0).clamp(0.0, 1.0);
    let unit = (1.0 + 7.0 * trust / (1.0 + 1e6 * error)) * 0.75 * (highest - lowest);
    let half = future.len() / 2;

    let mut u: f64 = 1.0;
    let mut faded = Vec::new();
    for (t, v) in future.iter().enumerate() {
        if highest > lowest {
            u = u.max((v - (lowest + highest) / 2.0).abs() / unit);
        }
        let angle = PI * t.saturating_sub(half) as f64 / half as f64;
        faded.push(v / (1.0 + (u - 1.0).powi(3)) * (1.0 + angle.cos()) / 2.0);
    }
    faded
}

struct Model {
    weights: Vec<f64>,
    /// That of the candidate with as many weights.
    error: f64,
}

/// The least-squares predictor of one order.
struct Candidate {
    weights: Vec<f64>,
    /// As a share of the error of order 0.
    error: f64,
    /// `equations·ln(error) + 3.5·order`
    score: f64,
}

/// The weights for `x` at `stride`, fitted to the two series that end in its last two samples.
///
/// The highest order is the first of `limits` whose best order is within 3/4 of it. While the
/// weights can grow by more than `e⁸` within `window` samples, their order is cut to 3/4.
fn model(x: &[f64], stride: usize, limits: &[usize], window: usize) -> Model {
    let length = FITTED.min(x.len() / stride);
    let mut series = Vec::new();
    for skipped in 0..stride.min(2) {
        let backwards = x.iter().rev().skip(skipped).step_by(stride);
        series.push(backwards.take(length).copied().collect());
    }

    let mut candidates = Vec::new();
    for &limit in limits {
        let order = limit.min((length - 1) / 2);
        candidates = candidates_up_to(&series, order);
        if best(&candidates).weights.len() <= order * 3 / 4 {
            break;
        }
    }

    let radius = 1.0 + 8.0 * stride as f64 / window as f64;
    loop {
        let weights = mean_of(&candidates);
        if has_roots_within(&weights, radius) {
            let error = candidates[weights.len()].error;
            return Model { weights, error };
        }
        candidates.truncate(weights.len() * 3 / 4 + 1);
    }
}

/// For each order up to `highest`, the `a` that minimises the following over every run `w` of
/// `highest + 1` samples in `series`, taken both forwards and backwards:
///
/// ```text
/// error = Σ (w[0] − Σₖ a[k]·w[k])² + 10⁻¹²·(1 + Σₖ a[k]²)·Σ x²
/// ```
fn candidates_up_to(series: &[Vec<f64>], highest: usize) -> Vec<Candidate> {
    let size = highest + 1;
    let mut c = vec![vec![0.0; size]; size];
    for w in series.iter().flat_map(|x| x.windows(size)) {
        for i in 0..size {
            for j in 0..size {
                c[i][j] += w[i] * w[j] + w[highest - i] * w[highest - j];
            }
        }
    }
    let energy: f64 = series.iter().flatten().map(|x| x * x).sum();
    if energy == 0.0 {
        return vec![Candidate {
            weights: Vec::new(),
            error: 1.0,
            score: 0.0,
        }];
    }
    for (i, row) in c.iter_mut().enumerate() {
        row[i] += 1e-12 * energy;
    }

    let equations = (series[0].len() - highest) as f64;
    let mut candidates = Vec::new();
    for order in 0..=highest {
        let equation = |row: &Vec<f64>| [&row[1..=order], &row[..1]].concat();
        let weights = solve(c[1..=order].iter().map(equation).collect());
        let explained: f64 = weights.iter().zip(&c[0][1..]).map(|(a, c)| a * c).sum();
        let error = 1.0 - explained / c[0][0];
        let score = equations * error.ln() + 3.5 * order as f64;
        candidates.push(Candidate {
            weights,
            error,
            score,
        });
    }
    candidates
}

fn best(candidates: &[Candidate]) -> &Candidate {
    let by_score = |one: &&Candidate, other: &&Candidate| one.score.total_cmp(&other.score);
    candidates.iter().min_by(by_score).unwrap()
}

/// The mean in which a candidate counts `exp(−score/4)`, up to the last within 32 of the best.
fn mean_of(candidates: &[Candidate]) -> Vec<f64> {
    let lowest = best(candidates).score;
    let is_near = |candidate: &Candidate| candidate.score < lowest + 32.0;
    let order = candidates.iter().rposition(is_near).unwrap();

    let mut sums = vec![0.0; order];
    let mut total = 0.0;
    for candidate in &candidates[..=order] {
        let count = ((lowest - candidate.score) / 4.0).exp();
        total += count;
        for (sum, weight) in sums.iter_mut().zip(&candidate.weights) {
            *sum += count * weight;
        }
    }
    sums.iter().map(|sum| sum / total).collect()
}

/// Whether all roots of `1 − Σₖ a[k]·z⁻ᵏ` lie within `radius`, by Jury's table.
fn has_roots_within(a: &[f64], radius: f64) -> bool {
    let mut row = vec![1.0];
    for (k, a) in (1..).zip(a) {
        row.push(-a / radius.powi(k));
    }
    for degree in (1..row.len()).rev() {
        let ratio = row[degree] / row[0];
        if ratio.abs() >= 1.0 {
            return false;
        }
        row = (0..degree)
            .map(|k| row[k] - ratio * row[degree - k])
            .collect();
    }
    true
}
