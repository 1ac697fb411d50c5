//! A Kaiser-windowed sinc that meets a passband, a stopband and an attenuation.
//!
//! Its response is the ideal one smoothed by the window's transform. For a window that reaches `T`
//! samples to each side, that transform's main lobe is `sinh(β√(1−u²)) / (β√(1−u²))` at
//! `u = ωT/β` from −1 to 1, its area is `π·I₀(β)/β`, and the area beyond `u = 1` is `1/β²`.
//! So `β` follows from the attenuation. Kaiser's usual length formula puts the passband edge at
//! `u = −1`; a passband that may droop can end inside the lobe, which saves a seventh of the taps.

use std::f64::consts::PI;

use super::{bessel_i0, kaiser, sinc};

/// A low-pass kernel in continuous time. Time is in input samples.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Band {
    /// Where the gain is a half, as a fraction of the input's Nyquist frequency.
    pub cutoff: f64,
    /// Where the stopband starts, in the same unit.
    pub stop: f64,
    /// The window's β.
    pub beta: f64,
    /// The kernel is zero beyond this many samples to each side.
    pub half: usize,
}

/// The β for which the area beyond the main lobe is `ripple` of the whole.
fn beta_for(ripple: f64) -> f64 {
    let mut beta = 10.0;
    for _ in 0..5 {
        // The logarithm of β·I₀(β) has a slope close to 1.
        beta -= (PI * beta * bessel_i0(beta) * ripple).ln() / (1.0 + 0.5 / beta);
    }
    beta
}

/// The `u` beyond which lies `droop` of the area.
fn edge_for(beta: f64, droop: f64) -> f64 {
    const STEP: f64 = 1.0 / 200.0;
    let allowed = droop * PI * bessel_i0(beta) / beta;
    let (mut u, mut area) = (1.0, 1.0 / (beta * beta));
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
    /// The shortest kernel whose gain is within `droop` of 1 up to `pass`, and `attenuation`
    /// decibels down from `stop` on. Both are fractions of the input's Nyquist frequency.
    pub(crate) fn design(pass: f64, stop: f64, attenuation: f64, droop: f64) -> Self {
        let beta = beta_for(10f64.powf(-attenuation / 20.0).min(droop / 4.0));
        let lobe = (1.0 + edge_for(beta, droop)) * beta / PI;
        let half = (lobe / (stop - pass)).ceil();
        // Rounding the length up leaves room in the transition; the stopband gets half of it.
        let room = (stop - pass - lobe / half) / 2.0;
        Self {
            cutoff: stop - room - beta / (PI * half),
            stop,
            beta,
            half: half as usize,
        }
    }

    /// The kernel at `distance` samples from its centre, up to a constant factor.
    pub fn at(&self, distance: f64) -> f64 {
        sinc(self.cutoff * distance) * kaiser(self.beta, distance / self.half as f64)
    }

    /// The `2·half` weights for an output `fraction` of a sample past input `half − 1`. They sum
    /// to 1, so that a constant stays constant however low the attenuation.
    pub(crate) fn weights(&self, fraction: f64, row: &mut [f64]) {
        for (j, weight) in row.iter_mut().enumerate() {
            *weight = self.at(fraction + (self.half - 1) as f64 - j as f64);
        }
        let scale = 1.0 / row.iter().sum::<f64>();
        row.iter_mut().for_each(|weight| *weight *= scale);
    }
}
