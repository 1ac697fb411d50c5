//! The special functions that filters are made of.

use std::f64::consts::PI;

/// A term this far below a sum no longer changes it in `f64`.
const NEGLIGIBLE: f64 = 1e-17;

/// `sin(πx) / (πx)`.
pub(super) fn sinc(x: f64) -> f64 {
    let angle = PI * x;
    if angle == 0.0 {
        1.0
    } else {
        angle.sin() / angle
    }
}

/// The modified Bessel function `I₀(x) = Σₖ (x²/4)ᵏ / (k!)²`.
pub(super) fn bessel_i0(x: f64) -> f64 {
    let quarter_square = x * x / 4.0;
    let mut sum = 1.0;
    let mut term = 1.0;
    let mut k = 1.0;
    while term > sum * NEGLIGIBLE {
        term *= quarter_square / (k * k);
        sum += term;
        k += 1.0;
    }
    sum
}

/// Kaiser's window `I₀(β√(1 − x²))`, for `x` from −1 to 1. It is not divided by its peak `I₀(β)`,
/// since every filter is scaled to its gain afterwards.
pub(super) fn kaiser(beta: f64, x: f64) -> f64 {
    bessel_i0(beta * (1.0 - x * x).max(0.0).sqrt())
}

/// The amplitude ratio of `decibels`.
pub(super) fn from_decibels(decibels: f64) -> f64 {
    10f64.powf(decibels / 20.0)
}
