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

use super::special::{KaiserWindow, bessel_i0, from_decibels, kaiser, sinc};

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

    /// The highest gain in its stopband.
    pub(super) fn ripple(&self) -> f64 {
        1.0 / (PI * self.beta * bessel_i0(self.beta))
    }

    /// The impulse response at `distance` samples from its centre, up to a constant factor.
    pub fn at(&self, distance: f64) -> f64 {
        sinc(self.cutoff * distance) * kaiser(self.beta, distance / self.half as f64)
    }

    /// [`Band::at`] from the centre to the end, every `step` samples.
    pub fn sampled(&self, step: f64) -> Vec<f64> {
        let half = self.half as f64;
        let mut values = vec![0.0; (half / step) as usize + 1];
        KaiserWindow::new(self.beta).fill(0.0, step, half, &mut values);
        for (index, value) in values.iter_mut().enumerate() {
            *value *= sinc(self.cutoff * index as f64 * step);
        }
        values
    }
}

/// Makes the rows of coefficients of one [`Band`], with one sine for each and not for each weight.
pub(crate) struct BandRows {
    band: Band,
    window: KaiserWindow,
    /// For each input of a row, its distance `k` at a fraction of 0, and the sine and the cosine of
    /// `π·cutoff·k`.
    distances: Vec<f64>,
    sines: Vec<f64>,
    cosines: Vec<f64>,
}

impl BandRows {
    pub(crate) fn new(band: &Band) -> Self {
        let half = band.half as i64;
        let distances: Vec<f64> = (-half..half).rev().map(|k| k as f64).collect();
        let angles = distances.iter().map(|k| PI * band.cutoff * k);
        let (sines, cosines) = angles.map(f64::sin_cos).unzip();
        Self {
            band: *band,
            window: KaiserWindow::new(band.beta),
            distances,
            sines,
            cosines,
        }
    }

    /// The `2·half` weights for an output `fraction` of a sample past input `half − 1`. They sum
    /// to 1, so that a constant stays constant however low the attenuation.
    pub(crate) fn weights(&self, fraction: f64, row: &mut [f64]) {
        // The filter is even. Near a fraction of 1, the sum of angles below would cancel.
        if fraction > 0.5 {
            self.weights(1.0 - fraction, row);
            row.reverse();
            return;
        }
        let Band { cutoff, half, .. } = self.band;
        self.window
            .fill(self.distances[0] + fraction, -1.0, half as f64, row);
        let nearest = row[half - 1] * PI * cutoff * sinc(cutoff * fraction);

        let (sin, cos) = (PI * cutoff * fraction).sin_cos();
        let whole_angles = self.sines.iter().zip(&self.cosines);
        let inputs = row.iter_mut().zip(&self.distances).zip(whole_angles);
        for ((weight, k), (sin_k, cos_k)) in inputs {
            *weight *= (sin_k * cos + cos_k * sin) / (k + fraction);
        }
        // That was 0/0 for an output on the input itself.
        row[half - 1] = nearest;
        scale_to_unit_sum(row);
    }
}

/// Scales `row` so that it sums to 1.
pub(super) fn scale_to_unit_sum(row: &mut [f64]) {
    // As pairs, whose two sums do not wait for each other.
    let (pairs, rest) = row.as_chunks();
    let mut sums = [0.0; 2];
    for [even, odd] in pairs {
        sums = [sums[0] + even, sums[1] + odd];
    }
    let scale = 1.0 / (sums[0] + sums[1] + rest.iter().sum::<f64>());
    for weight in row {
        *weight *= scale;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rows_and_samples_are_the_impulse_response() {
        for (stop, attenuation) in [(0.36, 87.0), (1.0, 132.0), (1.5, 247.0)] {
            let band = Band::design(0.3, stop, attenuation, 1e-3);
            let rows = BandRows::new(&band);
            let mut row = vec![0.0; 2 * band.half];
            for fraction in [0.0, 1e-9, 0.3, 0.5, 0.9999999, 1.0] {
                rows.weights(fraction, &mut row);
                let plain =
                    |input: usize| band.at(fraction + (band.half - 1) as f64 - input as f64);
                let sum: f64 = (0..row.len()).map(plain).sum();
                for (input, weight) in row.iter().enumerate() {
                    assert!((weight - plain(input) / sum).abs() < 1e-13, "{fraction}");
                }
            }

            for (index, value) in band.sampled(0.7).into_iter().enumerate() {
                let error = value - band.at(0.7 * index as f64);
                assert!(error.abs() < 1e-13 * band.at(0.0));
            }
        }
    }
}
