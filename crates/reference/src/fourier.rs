//! Resampling of a periodic signal, through its Fourier series.

use std::f64::consts::TAU;

/// `scipy.signal.resample`: `M = length` samples of the periodic signal through the `N` of `x`,
/// without the frequencies that either length cannot hold.
///
/// ```text
/// y[n] = Σₖ wₖ/N · (aₖ·cos(2πkn/M) + bₖ·sin(2πkn/M))        k from 0 to min(N, M)/2
///
/// aₖ = Σₜ x[t]·cos(2πkt/N)        bₖ = Σₜ x[t]·sin(2πkt/N)
/// ```
///
/// `wₖ` is 2, for the frequencies `k` and `−k`. It is 1 where those are the same frequency of the
/// input: at 0 and at `N/2`.
pub fn fourier(x: &[f64], length: usize) -> Vec<f64> {
    let samples = x.len();
    let mut y = vec![0.0; length];

    for k in 0..=samples.min(length) / 2 {
        let mut a = 0.0;
        let mut b = 0.0;
        for (t, sample) in x.iter().enumerate() {
            let angle = angle(k * t, samples);
            a += sample * angle.cos();
            b += sample * angle.sin();
        }

        let w = if k == 0 || 2 * k == samples { 1.0 } else { 2.0 };
        for (n, output) in y.iter_mut().enumerate() {
            let angle = angle(k * n, length);
            *output += w / samples as f64 * (a * angle.cos() + b * angle.sin());
        }
    }
    y
}

/// `2π·steps/period`. Whole periods are taken out in integers, so that they cost no precision.
fn angle(steps: usize, period: usize) -> f64 {
    TAU * (steps % period) as f64 / period as f64
}
