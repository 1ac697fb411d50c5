//! The FIR operations: zero-stuff, filter, and keep every Nth.

use std::ops::Range;

use crate::design::{interp_taps, window, windowed_sinc};
use crate::pad::{level, padded};

/// One channel, and what lies beyond its ends.
#[derive(Clone, Copy)]
pub struct Signal<'a> {
    /// The samples.
    pub x: &'a [f64],
    /// A `padtype` of SciPy's `resample_poly`.
    pub pad: &'a str,
    /// The value of `constant`.
    pub value: f64,
}

impl Signal<'_> {
    /// Applies `filter` to the extended signal.
    pub fn through(self, filter: impl FnOnce(&dyn Fn(i64) -> f64) -> Vec<f64>) -> Vec<f64> {
        match level(self.x, self.pad) {
            Some(level) => filter(&|t| padded(self.x, "constant", level, t) - level)
                .into_iter()
                .map(|y| y + level)
                .collect(),
            None => filter(&|t| padded(self.x, self.pad, self.value, t)),
        }
    }
}

/// `y[n] = Σₖ taps[k] · stuffed[n·down + delay − k]`, where `stuffed` is `x` with `up − 1` zeros after each sample.
fn convolve(
    signal: Signal,
    taps: &[f64],
    (up, down): (usize, usize),
    delay: usize,
    outputs: usize,
) -> Vec<f64> {
    signal.through(|x| {
        let stuffed = |m: i64| {
            if m % up as i64 == 0 {
                x(m / up as i64)
            } else {
                0.0
            }
        };
        let filtered = |m: usize| {
            taps.iter()
                .enumerate()
                .map(|(k, tap)| tap * stuffed(m as i64 - k as i64))
                .sum()
        };
        (0..outputs).map(|n| filtered(n * down + delay)).collect()
    })
}

/// `scipy.signal.upfirdn`.
pub fn upfirdn(signal: Signal, taps: &[f64], up: usize, down: usize) -> Vec<f64> {
    let outputs = signal
        .x
        .len()
        .checked_sub(1)
        .map_or(0, |last| (last * up + taps.len() - 1) / down + 1);
    convolve(signal, taps, (up, down), 0, outputs)
}

/// `scipy.signal.resample_poly` with `taps` as its window, for `up` and `down` in lowest terms.
pub fn resample_poly(
    signal: Signal,
    taps: &[f64],
    up: usize,
    down: usize,
    length: Option<usize>,
) -> Vec<f64> {
    let taps: Vec<f64> = taps.iter().map(|tap| tap * up as f64).collect();
    convolve(
        signal,
        &taps,
        (up, down),
        (taps.len() - 1) / 2,
        length.unwrap_or((signal.x.len() * up).div_ceil(down)),
    )
}

/// MATLAB's `interp`.
pub fn interp(x: &[f64], factor: usize, half_len: usize, cutoff: f64) -> Vec<f64> {
    let signal = Signal {
        x,
        pad: "antireflect",
        value: 0.0,
    };
    convolve(
        signal,
        &interp_taps(factor, half_len, cutoff),
        (factor, 1),
        half_len * factor,
        x.len() * factor,
    )
}

/// `scipy.signal.decimate` with `ftype="fir"`, keeping the samples from `phase` on.
pub fn decimate_fir(
    x: &[f64],
    factor: usize,
    order: usize,
    zero_phase: bool,
    phase: usize,
) -> Vec<f64> {
    let taps = windowed_sinc(order + 1, 1.0 / factor as f64, window("hamming"));
    let (delay, outputs) = (
        phase + if zero_phase { order / 2 } else { 0 },
        x.len().saturating_sub(phase).div_ceil(factor),
    );
    convolve(
        Signal {
            x,
            pad: "constant",
            value: 0.0,
        },
        &taps,
        (1, factor),
        delay,
        outputs,
    )
}

/// The weighted mean of the `2·half` samples around each instant `n·down/up`, by `kernel` of their
/// distance from it. It is the same sum, for ratios whose zero-stuffed signal would be too long to walk.
pub fn resample_kernel(
    x: &dyn Fn(i64) -> f64,
    (up, down): (u128, u128),
    half: i64,
    kernel: impl Fn(f64) -> f64,
    outputs: Range<i64>,
) -> Vec<f64> {
    let output = |n: i64| {
        let instant = i128::from(n) * down as i128;
        let (whole, fraction) = (
            instant.div_euclid(up as i128) as i64,
            instant.rem_euclid(up as i128) as f64 / up as f64,
        );
        let terms = (1 - half..=half).map(|m| (kernel(fraction - m as f64), x(whole + m)));
        let (sum, weights) = terms.fold((0.0, 0.0), |(sum, weights), (weight, x)| {
            (sum + weight * x, weights + weight)
        });
        sum / weights
    };
    outputs.map(output).collect()
}
