//! Internal to polyrate: each operation straight from its definition, on one channel of `f64`.
//!
//! It is the oracle of the tests, so it is slow, short, and depends on no other crate of the project.

mod design;
mod fir;
mod iir;
mod pad;

use std::f64::consts::TAU;

pub use design::{interp_taps, kaiser, sinc, window, windowed_sinc};
pub use fir::{Signal, decimate_fir, interp, resample_kernel, resample_poly, upfirdn};
pub use iir::decimate_iir;
pub use pad::padded;

/// `factor − 1` zeros around each sample, `phase` of them before it.
pub fn upsample(x: &[f64], factor: usize, phase: usize) -> Vec<f64> {
    (0..x.len() * factor)
        .map(|n| {
            if n % factor == phase {
                x[n / factor]
            } else {
                0.0
            }
        })
        .collect()
}

/// Every `factor`-th sample from `phase` on.
pub fn downsample(x: &[f64], factor: usize, phase: usize) -> Vec<f64> {
    x.iter().copied().skip(phase).step_by(factor).collect()
}

/// `length` samples of the periodic signal through `x`, without the frequencies that either length cannot hold.
pub fn fourier(x: &[f64], length: usize) -> Vec<f64> {
    let n = x.len();
    let angle = |k: usize, t: usize, period: usize| TAU * (k * t % period) as f64 / period as f64;
    let mut y = vec![0.0; length];
    for k in 0..=n.min(length) / 2 {
        let cosine: f64 = (0..n).map(|t| x[t] * angle(k, t, n).cos()).sum();
        let sine: f64 = (0..n).map(|t| x[t] * angle(k, t, n).sin()).sum();
        // Frequencies k and −k are one and the same at 0 and at the input's Nyquist frequency.
        let weight = if k == 0 || 2 * k == n { 1.0 } else { 2.0 } / n as f64;
        for (t, y) in y.iter_mut().enumerate() {
            *y += weight * (cosine * angle(k, t, length).cos() + sine * angle(k, t, length).sin());
        }
    }
    y
}
