//! The FIR operations: put zeros between the samples, filter, and keep every `down`-th.

use std::ops::Range;

use crate::design::interp_taps;
use crate::pad::Padded;

/// The first `outputs` values of the sum behind every operation in this module:
///
/// ```text
/// y[n] = Σₖ h[k] · v[n·down + delay − k]        v[t·up] = x[t], and v is 0 elsewhere
/// ```
pub(crate) fn convolve(
    signal: Padded,
    h: &[f64],
    up: usize,
    down: usize,
    delay: usize,
    outputs: usize,
) -> Vec<f64> {
    let signal = signal.for_ratio(up, down);
    let up = up as i64;
    signal.filter(|x| {
        let v = |m: i64| if m % up == 0 { x(m / up) } else { 0.0 };

        let mut y = vec![0.0; outputs];
        for (n, output) in y.iter_mut().enumerate() {
            for (k, tap) in h.iter().enumerate() {
                *output += tap * v((n * down + delay) as i64 - k as i64);
            }
        }
        y
    })
}

/// `scipy.signal.upfirdn`: every output that a sample of `x` reaches.
///
/// ```text
/// y[n] = Σₖ h[k] · v[n·down − k]        v is x with up − 1 zeros after each sample
/// ```
pub fn upfirdn(signal: Padded, h: &[f64], up: usize, down: usize) -> Vec<f64> {
    if signal.x.is_empty() {
        return Vec::new();
    }

    let filtered_length = (signal.x.len() - 1) * up + h.len();
    convolve(signal, h, up, down, 0, filtered_length.div_ceil(down))
}

/// `scipy.signal.resample_poly` with `h` as its window, for `up` and `down` in lowest terms. There
/// are `length` outputs, or by default `⌈len·up/down⌉`.
///
/// ```text
/// y[n] = up · Σₖ h[k] · v[n·down + (taps − 1)/2 − k]        v as in upfirdn
/// ```
pub fn resample_poly(
    signal: Padded,
    h: &[f64],
    up: usize,
    down: usize,
    length: Option<usize>,
) -> Vec<f64> {
    let scaled: Vec<f64> = h.iter().map(|tap| tap * up as f64).collect();
    let delay = (h.len() - 1) / 2;
    let outputs = length.unwrap_or((signal.x.len() * up).div_ceil(down));
    convolve(signal, &scaled, up, down, delay, outputs)
}

/// MATLAB's `interp`, with `h` from [`interp_taps`] and each end continued by its odd reflection.
///
/// ```text
/// y[n] = Σₖ h[k] · v[n + half_len·factor − k]        v is x with factor − 1 zeros after each
/// ```
pub fn interp(x: &[f64], factor: usize, half_len: usize, cutoff: f64) -> Vec<f64> {
    let signal = Padded::new(x, "antireflect");
    let h = interp_taps(factor, half_len, cutoff);
    convolve(signal, &h, factor, 1, half_len * factor, x.len() * factor)
}

/// Resampling with a continuous `kernel`, for ratios whose `up` is too large for a list of taps.
/// Each of `outputs` is a weighted mean of the `2·half_len` samples around its instant `τ`:
///
/// ```text
/// y[n] = Σₜ kernel(τ − t)·x(t) / Σₜ kernel(τ − t)
///
/// τ = n·down/up        t from ⌊τ⌋ + 1 − half_len to ⌊τ⌋ + half_len
/// ```
pub fn resample_kernel(
    x: &dyn Fn(i64) -> f64,
    mut kernel: impl FnMut(f64) -> f64,
    half_len: i64,
    up: u128,
    down: u128,
    outputs: Range<i64>,
) -> Vec<f64> {
    let mut y = Vec::new();
    for n in outputs {
        // τ = whole + fraction, split in integers so that it is exact however large the terms are.
        let numerator = i128::from(n) * down as i128;
        let whole = numerator.div_euclid(up as i128) as i64;
        let fraction = numerator.rem_euclid(up as i128) as f64 / up as f64;

        let mut sum = 0.0;
        let mut total_weight = 0.0;
        for step in 1 - half_len..=half_len {
            let weight = kernel(fraction - step as f64);
            sum += weight * x(whole + step);
            total_weight += weight;
        }
        y.push(sum / total_weight);
    }
    y
}
