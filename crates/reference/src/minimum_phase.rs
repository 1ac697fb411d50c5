//! Minimum phase: find the zeros of a filter, and move those outside the unit circle inside.

use std::f64::consts::TAU;

use crate::complex::Complex;
use crate::design::{kaiser, sinc};

/// The taps with the same gain as the even filter `h`, and no zero outside the unit circle. They
/// sum to 1. Each outer zero `z₀` becomes `1/z̄₀`, which is an all-pass:
///
/// ```text
/// G(z) = H(z) · Π (z̄₀ − z⁻¹) / (1 − z₀·z⁻¹)        H(z) = Σₖ h[k]·z⁻ᵏ
/// ```
pub fn minimum_phase(h: &[f64]) -> Vec<f64> {
    let count = h.len();
    // Rounding scatters the zeros of a deep stopband about the circle, but by less than this.
    let circle = (6.0 / count as f64).exp();
    let mut outer_zeros = zeros(h);
    outer_zeros.retain(|zero| zero.abs() > circle);

    // G has as many taps as H, so that many points of the unit circle fix it.
    let point = |n: usize| Complex::at_angle(TAU * (n % count) as f64 / count as f64);
    let mut g = vec![0.0; count];
    for bin in 0..count {
        let z_inverse = point(bin).conj();
        let mut value = Complex::ZERO;
        for (k, &tap) in h.iter().enumerate() {
            value = value + Complex::real(tap) * point(bin * k).conj();
        }
        for &zero in &outer_zeros {
            value = value * (zero.conj() - z_inverse) / (Complex::ONE - zero * z_inverse);
        }
        for (k, tap) in g.iter_mut().enumerate() {
            *tap += (value * point(bin * k)).re;
        }
    }

    let sum: f64 = g.iter().sum();
    g.iter().map(|tap| tap / sum).collect()
}

/// All zeros of the even filter `h`, by Aberth's method:
///
/// ```text
/// zᵢ ← zᵢ − 1 / (p′(zᵢ)/p(zᵢ) − Σ 1/(zᵢ − zⱼ))        over j ≠ i        p(z) = Σₖ h[k]·zᵏ
/// ```
fn zeros(h: &[f64]) -> Vec<Complex> {
    const ROUNDS: usize = 60;

    let degree = h.len() - 1;
    // Just off the unit circle, and not symmetric about the real axis.
    let radius = Complex::real(1.0 + 4.0 / degree as f64);
    let start = |i: usize| radius * Complex::at_angle(TAU * (i as f64 + 0.3) / degree as f64);
    let mut zeros: Vec<Complex> = (0..degree).map(start).collect();

    for _ in 0..ROUNDS {
        for i in 0..degree {
            let mut slope = logarithmic_derivative(h, zeros[i]);
            for j in (0..degree).filter(|&j| j != i) {
                slope = slope - Complex::ONE / (zeros[i] - zeros[j]);
            }
            // It is not a number on a zero itself.
            if slope.abs().is_finite() {
                zeros[i] = zeros[i] - Complex::ONE / slope;
            }
        }
    }
    zeros
}

/// `p′(z)/p(z)`. Large powers of `z` would overflow, but `h` is even, so `p(z) = zⁿ·p(1/z)`.
fn logarithmic_derivative(h: &[f64], z: Complex) -> Complex {
    let by_horner = |z: Complex| {
        let mut value = Complex::ZERO;
        let mut derivative = Complex::ZERO;
        for &tap in h {
            derivative = derivative * z + value;
            value = value * z + Complex::real(tap);
        }
        derivative / value
    };
    if z.abs() <= 1.0 {
        return by_horner(z);
    }
    let w = Complex::ONE / z;
    w * (Complex::real((h.len() - 1) as f64) - w * by_horner(w))
}

/// The continuous filter through the oversampled taps `g`, at `distance` taps from their delay at
/// 0 Hz.
///
/// ```text
/// g(d) = Σₖ g[k]·sinc(τ + d − k)·w(τ + d − k)        τ = Σₖ k·g[k]
/// ```
pub fn undelayed(g: &[f64], distance: f64) -> f64 {
    /// This window is exact to rounding for taps that are oversampled twice.
    const BETA: f64 = 32.0;
    const HALF_LEN: f64 = 22.0;

    let delay: f64 = g.iter().enumerate().map(|(k, tap)| k as f64 * tap).sum();
    let mut sum = 0.0;
    for (k, tap) in g.iter().enumerate() {
        let offset = delay + distance - k as f64;
        if offset.abs() < HALF_LEN {
            sum += tap * sinc(offset) * kaiser(BETA, offset / HALF_LEN);
        }
    }
    sum
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_outer_zero_moves_onto_its_twin() {
        // (1 + 9z⁻¹)·(9 + z⁻¹)·(1 + z⁻¹) becomes (9 + z⁻¹)²·(1 + z⁻¹).
        let g = minimum_phase(&[9.0, 91.0, 91.0, 9.0]);
        for (tap, wanted) in g.iter().zip([81.0, 99.0, 19.0, 1.0]) {
            assert!((tap - wanted / 200.0).abs() < 1e-14, "{g:?}");
        }
    }
}
