//! Chebyshev type I low-pass filters, as second-order sections.

use std::f64::consts::PI;

/// `(b₀ + b₁z⁻¹ + b₂z⁻²) / (1 + a₁z⁻¹ + a₂z⁻²)`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Section {
    /// `b₀`, `b₁`, `b₂`.
    pub b: [f64; 3],
    /// `a₁`, `a₂`.
    pub a: [f64; 2],
}

impl Section {
    /// The gain for a constant.
    pub fn dc_gain(&self) -> f64 {
        self.b.iter().sum::<f64>() / (1.0 + self.a[0] + self.a[1])
    }
}

/// The filter with `ripple` decibels up to `cutoff` of the Nyquist frequency, by the bilinear
/// transform. The most resonant section comes last.
pub(crate) fn chebyshev(order: usize, ripple: f64, cutoff: f64) -> Vec<Section> {
    let epsilon = (10f64.powf(ripple / 10.0) - 1.0).sqrt();
    let spread = (1.0 / epsilon).asinh() / order as f64;
    let warp = (PI * cutoff / 2.0).tan();
    let section = |k: usize| {
        let angle = PI * (2 * k + 1) as f64 / (2 * order) as f64;
        let (re, im) = (
            -warp * spread.sinh() * angle.sin(),
            warp * spread.cosh() * angle.cos(),
        );
        let (zeros, a) = if 2 * k + 1 == order {
            ([0.5, 0.5, 0.0], [-(1.0 + re) / (1.0 - re), 0.0])
        } else {
            let (square, scale) = (re * re + im * im, (1.0 - re).powi(2) + im * im);
            (
                [0.25, 0.5, 0.25],
                [
                    -2.0 * (1.0 - square) / scale,
                    ((1.0 + re).powi(2) + im * im) / scale,
                ],
            )
        };
        // Each section gets its own gain, from its rounded poles: one gain for all would underflow
        // at large factors. An even order starts at the bottom of its ripple.
        let trough = if k == 0 && order.is_multiple_of(2) {
            10f64.powf(-ripple / 20.0)
        } else {
            1.0
        };
        Section {
            b: zeros.map(|zero| zero * (1.0 + a[0] + a[1]) * trough),
            a,
        }
    };
    (0..order.div_ceil(2)).rev().map(section).collect()
}
