//! The minimum-phase filter that has the gain of a [`Band`].
//!
//! The zeros of an even filter lie on the unit circle, where they make the stopband, or in pairs
//! `z` and `1/z̄`, which shape the passband. To move each outer zero onto its inner twin changes no
//! gain and no length, and leaves the least delay. That is an all-pass with the phase
//!
//! ```text
//! θ(ω) = 2·Σₖ s(k)·sin(kω) / k          s(k) = Σ z⁻ᵏ over the outer zeros, for k from 1
//! ```
//!
//! The zeros need not be found. On a circle of radius `ρ` that passes between the unit circle and
//! the outer zeros, the logarithmic derivative `z·H′(z)/H(z)` is a Laurent series whose term in
//! `zᵏ` is `−s(k)`, so three transforms give `s`. The usual cepstrum takes the logarithm on the
//! unit circle, through the stopband's zeros, and needs transforms that are ten times as long.

use std::f64::consts::PI;

use rustfft::algorithm::Radix4;
use rustfft::num_complex::Complex;
use rustfft::{Fft, FftDirection};

use super::band::Band;

/// The outer zeros come nearest to the unit circle beside the cutoff, where the gain is about an
/// error function of deviation `√β / half`. The first zeros of erfc, at −1.35 ± 1.99i, put them
/// `1.99·√2` deviations away, and `ln ρ` is half of that.
const RADIUS_PER_ROOT_BETA: f64 = 1.4;
/// The transforms span this many half lengths. What wraps around has then shrunk by ρ to the power
/// of their length, which is below the stopband of every filter that is allowed.
const HALF_LENGTHS_PER_TRANSFORM: f64 = 4.5;
/// The filter is sampled at this many times the rate that its stopband needs.
const OVERSAMPLING: f64 = 2.0;

/// The gain is taken to step down this far from the cutoff towards the stopband. With the next
/// constant, it was fitted to designed filters, and a test checks both over all that are allowed.
const LOBE_SHARE_OF_EDGE: f64 = 0.6;
/// The delay is at least this part of its estimate, but for the faint end of the response.
const LEAST_SHARE_OF_DELAY: f64 = 0.8;

/// The inputs around an output's instant that a minimum-phase filter uses.
#[derive(Clone, Copy, Debug)]
pub(crate) struct MinimumReach {
    /// Those at or before the instant.
    pub before: usize,
    /// Those after it. They make up for the filter's delay.
    pub after: usize,
}

impl Band {
    /// The taps of its minimum-phase form in one input sample.
    pub fn taps_per_input(&self) -> usize {
        /// Keeps a product that should be whole from being rounded up.
        const ROUNDING: f64 = 1e-9;

        (OVERSAMPLING * self.stop - ROUNDING).ceil().max(1.0) as usize
    }

    /// The points of the transforms that design that form.
    pub(crate) fn minimum_phase_points(&self) -> usize {
        let half_length = (self.half * self.taps_per_input()) as f64;
        ((HALF_LENGTHS_PER_TRANSFORM * half_length) as usize).next_power_of_two()
    }

    /// How far that form reaches, known without designing it.
    pub(crate) fn minimum_phase_reach(&self) -> MinimumReach {
        // A gain that steps down by A nepers at ω has the least delay 2A / (πω) at 0 Hz. The far
        // side lobes, which set A, lie below e^−β by about the filter's length, and one neper more
        // is a margin.
        let per_input = self.taps_per_input() as f64;
        let half = self.half as f64;
        let nepers = self.beta + (half * per_input).ln() + 1.0;
        let edge = PI * self.cutoff + LOBE_SHARE_OF_EDGE * self.beta / half;
        let delay = 2.0 * nepers / (PI * edge);

        // Interpolation spreads the first taps a little.
        let spread = (OVERSAMPLING * self.stop).recip();
        MinimumReach {
            before: 2 * self.half - (LEAST_SHARE_OF_DELAY * delay) as usize,
            after: (delay + spread).ceil() as usize,
        }
    }
}

/// The minimum-phase form of a [`Band`], as taps that are finer than the input's samples.
pub struct MinimumPhase {
    /// They sum to 1, and are [`Band::taps_per_input`] to a sample.
    pub taps: Vec<f64>,
    /// Their delay at 0 Hz, in taps. This point lies on the output's instant, so that a slow signal
    /// is not shifted.
    pub delay: f64,
}

impl MinimumPhase {
    /// Designs it.
    pub fn new(band: &Band) -> Self {
        let right_half = band.sampled((band.taps_per_input() as f64).recip());
        let half = right_half.len() - 1;
        let transform = DesignFft::new(band.minimum_phase_points());

        let log_radius = RADIUS_PER_ROOT_BETA * band.beta.sqrt() / half as f64;
        let sums = outer_zero_sums(&right_half, log_radius, &transform);
        // The taps that come before time 0. The term for k = 0 is the count of the outer zeros less
        // `half`, and the series leaves out the tap of delay that each of them adds.
        let start = (-sums[0]).round().clamp(0.0, half as f64) as usize;

        // The phase is the imaginary part of this series' transform, and the gain is real.
        let mut phases = transform.zeros();
        for k in 1..sums.len() {
            phases[k].re = -2.0 * sums[k] / k as f64;
        }
        transform.forward(&mut phases);
        let mut spectrum = transform.zeros();
        for (n, &value) in right_half.iter().enumerate() {
            spectrum[n].re = value;
            spectrum[transform.negated(n)].re = value;
        }
        transform.forward(&mut spectrum);
        for bin in 0..=transform.points / 2 {
            let shifted = Complex::from_polar(spectrum[bin].re, phases[bin].im);
            spectrum[transform.negated(bin)] = shifted.conj();
            spectrum[bin] = shifted;
        }

        // A second forward transform gives the signal back, reversed.
        transform.forward(&mut spectrum);
        spectrum.reverse();
        spectrum.rotate_right(start + 1);
        Self::normalised(spectrum[..=2 * half].iter().map(|tap| tap.re).collect())
    }

    fn normalised(mut taps: Vec<f64>) -> Self {
        let sum: f64 = taps.iter().sum();
        let mut delay = 0.0;
        for (index, tap) in taps.iter_mut().enumerate() {
            *tap /= sum;
            delay += index as f64 * *tap;
        }
        Self { taps, delay }
    }
}

/// `s(k)` from `k = 0` on, for the zeros beyond `e^log_radius` of the even filter that has this
/// `right_half`.
fn outer_zero_sums(right_half: &[f64], log_radius: f64, transform: &DesignFft) -> Vec<f64> {
    let shrinking = powers(-log_radius, transform.points);

    // Weighting tap n by ρ⁻ⁿ puts its transform on the circle, and n times that gives −z·H′.
    let mut filter = transform.zeros();
    let mut derivative = transform.zeros();
    for (n, &value) in right_half.iter().enumerate() {
        filter[n].re = value * shrinking[n];
        derivative[n].re = n as f64 * filter[n].re;
        let before = transform.negated(n);
        filter[before].re = value / shrinking[n];
        derivative[before].re = -(n as f64) * filter[before].re;
    }
    transform.forward(&mut filter);
    transform.forward(&mut derivative);

    let mut series = derivative;
    for (quotient, divisor) in series.iter_mut().zip(&filter) {
        *quotient /= divisor;
    }
    transform.forward(&mut series);

    let terms = series.iter().zip(shrinking);
    terms
        .map(|(term, power)| term.re * power / transform.points as f64)
        .collect()
}

/// `e^(k·exponent)` for `count` values of `k` from 0. Each is one product, so no error builds up.
fn powers(exponent: f64, count: usize) -> Vec<f64> {
    const RUN: usize = 32;

    let within_run: [f64; RUN] = std::array::from_fn(|k| (k as f64 * exponent).exp());
    let mut values = Vec::with_capacity(count + RUN);
    for first in (0..count).step_by(RUN) {
        let scale = (first as f64 * exponent).exp();
        values.extend(within_run.map(|power| power * scale));
    }
    values.truncate(count);
    values
}

/// Transforms of one size. They are scalar, so every machine designs the same filter.
struct DesignFft {
    fft: Radix4<f64>,
    points: usize,
}

impl DesignFft {
    fn new(points: usize) -> Self {
        Self {
            fft: Radix4::new(points, FftDirection::Forward),
            points,
        }
    }

    fn zeros(&self) -> Vec<Complex<f64>> {
        vec![Complex::ZERO; self.points]
    }

    /// The index of `−n`.
    fn negated(&self, n: usize) -> usize {
        (self.points - n) & (self.points - 1)
    }

    fn forward(&self, values: &mut [Complex<f64>]) {
        self.fft.process(values);
    }
}
