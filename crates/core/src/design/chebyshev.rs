//! Chebyshev type I low-pass filters, as second-order sections.
//!
//! The analogue filter of order `N` and ripple `ε` has its poles on an ellipse:
//!
//! ```text
//! pₖ = −sinh(μ)·sin(θₖ) + i·cosh(μ)·cos(θₖ)      μ = asinh(1/ε) / N      θₖ = π(2k + 1) / 2N
//! ```
//!
//! The bilinear transform `z = (1 + p) / (1 − p)` makes each conjugate pair a section, and puts
//! every zero at `z = −1`.

use std::f64::consts::PI;

use super::special::from_decibels;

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

    /// The first-order section of the real analogue pole `re`.
    fn of_real_pole(re: f64, dc_gain: f64) -> Self {
        let a = [-(1.0 + re) / (1.0 - re), 0.0];
        Self::scaled([0.5, 0.5, 0.0], a, dc_gain)
    }

    /// The section of the analogue poles `re ± i·im`.
    fn of_pole_pair(re: f64, im: f64, dc_gain: f64) -> Self {
        let magnitude_squared = re * re + im * im;
        let denominator = (1.0 - re).powi(2) + im * im;
        // −2·Re(z) and |z|².
        let a1 = -2.0 * (1.0 - magnitude_squared) / denominator;
        let a2 = ((1.0 + re).powi(2) + im * im) / denominator;
        Self::scaled([0.25, 0.5, 0.25], [a1, a2], dc_gain)
    }

    /// Scales `numerator`, which sums to 1, to give `dc_gain`. Each section gets its own gain,
    /// from its rounded poles: one gain for the whole filter would underflow at large factors.
    fn scaled(numerator: [f64; 3], a: [f64; 2], dc_gain: f64) -> Self {
        let b = numerator.map(|term| term * (1.0 + a[0] + a[1]) * dc_gain);
        Self { b, a }
    }
}

/// The filter with `ripple` decibels up to `cutoff` of the Nyquist frequency. The most resonant
/// section comes last.
pub(crate) fn chebyshev(order: usize, ripple: f64, cutoff: f64) -> Vec<Section> {
    let epsilon = (10f64.powf(ripple / 10.0) - 1.0).sqrt();
    let mu = (1.0 / epsilon).asinh() / order as f64;
    // The analogue frequency that the bilinear transform maps to `cutoff`.
    let prewarped = (PI * cutoff / 2.0).tan();

    let mut sections = Vec::new();
    for k in (0..order.div_ceil(2)).rev() {
        let theta = PI * (2 * k + 1) as f64 / (2 * order) as f64;
        let re = -prewarped * mu.sinh() * theta.sin();
        let im = prewarped * mu.cosh() * theta.cos();

        // An even order starts at the bottom of its ripple. One section carries that loss.
        let carries_loss = k == 0 && order.is_multiple_of(2);
        let dc_gain = if carries_loss {
            from_decibels(-ripple)
        } else {
            1.0
        };

        let is_real = 2 * k + 1 == order;
        if is_real {
            sections.push(Section::of_real_pole(re, dc_gain));
        } else {
            sections.push(Section::of_pole_pair(re, im, dc_gain));
        }
    }
    sections
}
