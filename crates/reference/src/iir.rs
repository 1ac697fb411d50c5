//! Recursive decimation, one complex pole at a time.

use std::f64::consts::PI;

use crate::downsample;
use crate::pad::padded;

type Complex = (f64, f64);

fn times(a: Complex, b: Complex) -> Complex {
    (a.0 * b.0 - a.1 * b.1, a.0 * b.1 + a.1 * b.0)
}

/// The Chebyshev I low-pass with 0.05 dB of ripple, as if `before` had always been its input.
fn chebyshev(x: &[f64], order: usize, cutoff: f64, before: f64) -> Vec<f64> {
    let ripple = 10f64.powf(0.05 / 20.0);
    let mu = (1.0 / (ripple * ripple - 1.0).sqrt()).asinh() / order as f64;
    let mut y: Vec<Complex> = x.iter().map(|x| (x - before, 0.0)).collect();
    for k in 0..order {
        let (theta, edge) = (
            PI * (k as f64 + 0.5) / order as f64,
            (PI * cutoff / 2.0).tan(),
        );
        let s = (
            -edge * mu.sinh() * theta.sin(),
            edge * mu.cosh() * theta.cos(),
        );
        // The bilinear transform of −s/(S − s) is gain·(1 + z⁻¹)/(1 − pole·z⁻¹).
        let size = (1.0 - s.0).powi(2) + s.1 * s.1;
        let over = ((1.0 - s.0) / size, s.1 / size);
        let (pole, gain) = (times((1.0 + s.0, s.1), over), times((-s.0, -s.1), over));
        let (mut last_in, mut last_out) = ((0.0, 0.0), (0.0, 0.0));
        for value in &mut y {
            let (fed, kept) = (
                times(gain, (value.0 + last_in.0, value.1 + last_in.1)),
                times(pole, last_out),
            );
            (last_in, last_out) = (*value, (fed.0 + kept.0, fed.1 + kept.1));
            *value = last_out;
        }
    }
    y.iter()
        .map(|y| (y.0 + before) / if order.is_multiple_of(2) { ripple } else { 1.0 })
        .collect()
}

/// `scipy.signal.decimate` with `ftype="iir"`, keeping the samples from `phase` on.
pub fn decimate_iir(
    x: &[f64],
    factor: usize,
    order: usize,
    zero_phase: bool,
    phase: usize,
) -> Vec<f64> {
    let (cutoff, extra) = (0.8 / factor as f64, 3 * (order + 1));
    if !zero_phase || x.is_empty() {
        return downsample(&chebyshev(x, order, cutoff, 0.0), factor, phase);
    }
    let mut y: Vec<f64> = (-(extra as i64)..(x.len() + extra) as i64)
        .map(|t| padded(x, "antireflect", 0.0, t))
        .collect();
    for _pass in 0..2 {
        y = chebyshev(&y, order, cutoff, y[0]);
        y.reverse();
    }
    downsample(&y[extra..extra + x.len()], factor, phase)
}
