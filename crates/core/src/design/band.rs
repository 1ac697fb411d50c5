//! A Kaiser-windowed sinc that meets a passband, a stopband and an attenuation.
//!
//! Its response is the ideal one smoothed by the window's transform. For a window that reaches `T`
//! samples to each side, the main lobe of that transform is
//!
//! ```text
//! W(u) = sinh(β√(1 − u²)) / (β√(1 − u²))      u = ωT/β from −1 to 1
//! ```
//!
//! Its area is `π·I₀(β)/β`, and the area beyond `u = 1` is `1/β²`. The error at a frequency is the
//! share of the area that lies across the cutoff from it. So `β` follows from the attenuation, with
//! the stopband starting at `u = 1`. Kaiser's usual length formula puts the passband edge at
//! `u = −1`; a passband that may droop can end inside the lobe, which saves a seventh of the taps.

use std::f64::consts::PI;

use super::special::{bessel_i0, from_decibels, kaiser, sinc};

/// The side lobes also ripple the passband. They may take this share of the droop.
const RIPPLE_SHARE_OF_DROOP: f64 = 0.25;

/// A low-pass filter in continuous time. Time is in input samples.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Band {
    /// Where the gain is a half, as a fraction of the input's Nyquist frequency.
    pub cutoff: f64,
    /// Where the stopband starts, in the same unit.
    pub stop: f64,
    /// The window's β.
    pub beta: f64,
    /// The impulse response is zero beyond this many samples to each side.
    pub half: usize,
}

/// The β for which the area beyond the main lobe is `ripple` of the whole: it solves
/// `ln(π·β·I₀(β)·ripple) = 0` by Newton's method.
fn beta_for(ripple: f64) -> f64 {
    // The function is nearly a straight line, so any start converges in a few steps.
    const START: f64 = 10.0;
    const STEPS: usize = 5;

    let mut beta = START;
    for _ in 0..STEPS {
        let error = (PI * beta * bessel_i0(beta) * ripple).ln();
        // From I₀(β) ≈ e^β / √(2πβ).
        let slope = 1.0 + 0.5 / beta;
        beta -= error / slope;
    }
    beta
}

/// The `u` beyond which lies `droop` of the area, by the midpoint rule from `u = 1` inwards.
fn passband_edge(beta: f64, droop: f64) -> f64 {
    const STEP: f64 = 1.0 / 200.0;

    let allowed = droop * PI * bessel_i0(beta) / beta;
    let mut u = 1.0;
    let mut area = 1.0 / (beta * beta);
    loop {
        let root = beta * (1.0 - (u - STEP / 2.0).powi(2)).sqrt();
        area += STEP * root.sinh() / root;
        if area > allowed {
            return u;
        }
        u -= STEP;
    }
}

impl Band {
    /// The shortest filter whose gain is within `droop` of 1 up to `pass`, and `attenuation`
    /// decibels down from `stop` on. Both edges are fractions of the input's Nyquist frequency.
    pub(crate) fn design(pass: f64, stop: f64, attenuation: f64, droop: f64) -> Self {
        let ripple = from_decibels(-attenuation).min(droop * RIPPLE_SHARE_OF_DROOP);
        let beta = beta_for(ripple);

        // The width of the transition, for a window that reaches one sample to each side.
        let unit_transition = (1.0 + passband_edge(beta, droop)) * beta / PI;
        let half = (unit_transition / (stop - pass)).ceil();

        // Rounding the length up leaves room in the transition; the stopband gets half of it.
        let room = (stop - pass - unit_transition / half) / 2.0;
        let half_lobe = beta / (PI * half);
        Self {
            cutoff: stop - room - half_lobe,
            stop,
            beta,
            half: half as usize,
        }
    }

    /// The impulse response at `distance` samples from its centre, up to a constant factor.
    pub fn at(&self, distance: f64) -> f64 {
        sinc(self.cutoff * distance) * kaiser(self.beta, distance / self.half as f64)
    }

    /// The `2·half` weights for an output `fraction` of a sample past input `half − 1`. They sum
    /// to 1, so that a constant stays constant however low the attenuation.
    pub(crate) fn weights(&self, fraction: f64, row: &mut [f64]) {
        let position = fraction + (self.half - 1) as f64;
        for (input, weight) in row.iter_mut().enumerate() {
            *weight = self.at(position - input as f64);
        }

        let scale = 1.0 / row.iter().sum::<f64>();
        for weight in row {
            *weight *= scale;
        }
    }
}
