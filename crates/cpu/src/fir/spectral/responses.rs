//! The spectra of impulse responses, in `f64`, from which gains are made.

use std::f64::consts::PI;

use num_complex::Complex;
use polyrate_core::vectorised;
use realfft::RealFftPlanner;

/// Up to this many terms, summing them takes less time than planning a transform.
const MAX_SUMMED_TERMS: usize = 1 << 20;

/// The first `bins` bins of a transform of `points` of `taps`, which may be longer than that. The
/// bins may reach a quarter of the way round.
pub(super) fn low_bins(taps: &[f64], points: usize, bins: usize) -> Vec<Complex<f64>> {
    if taps.len() * bins <= MAX_SUMMED_TERMS {
        return summed_bins(taps, points, bins);
    }
    let mut signal = vec![0.0; points];
    for (n, tap) in taps.iter().enumerate() {
        signal[n % points] += tap;
    }
    let mut spectrum = RealSpectrum::new(points).of(&mut signal);
    spectrum.truncate(bins);
    spectrum
}

/// `Σₙ taps[n]·e^(−inω)` by Clenshaw's recurrence, in Reinsch's form. That carries the differences
/// of its terms, and so loses no digits for `ω` up to π/2.
fn summed_bins(taps: &[f64], points: usize, bins: usize) -> Vec<Complex<f64>> {
    /// Enough independent sums to hide the latency of each.
    const BINS: usize = 20;

    let mut sums = Vec::with_capacity(bins + BINS);
    for first in (0..bins).step_by(BINS) {
        // The sine of ω/2, and 2·cos(ω) − 2.
        let sines: [f64; BINS] =
            std::array::from_fn(|index| (PI * (first + index) as f64 / points as f64).sin());
        let factors = sines.map(|sine| -4.0 * sine * sine);
        let (terms, differences) = vectorised(
            #[inline(always)]
            move || {
                let mut terms = [0.0; BINS];
                let mut differences = [0.0; BINS];
                for tap in taps[1..].iter().rev() {
                    for bin in 0..BINS {
                        differences[bin] = (differences[bin] + tap) + factors[bin] * terms[bin];
                        terms[bin] += differences[bin];
                    }
                }
                (terms, differences)
            },
        );
        for bin in 0..BINS {
            let cosines = taps[0] + differences[bin] + factors[bin] / 2.0 * terms[bin];
            let sine = 2.0 * sines[bin] * (1.0 - sines[bin] * sines[bin]).sqrt();
            sums.push(Complex::new(cosines, -sine * terms[bin]));
        }
    }
    sums.truncate(bins);
    sums
}

/// A transform of real signals in `f64`, for designing.
pub(super) struct RealSpectrum(std::sync::Arc<dyn realfft::RealToComplex<f64>>);

impl RealSpectrum {
    pub(super) fn new(points: usize) -> Self {
        Self(RealFftPlanner::new().plan_fft_forward(points))
    }

    /// The bins up to the Nyquist frequency. `signal` has the planned length, and is spoilt.
    pub(super) fn of(&self, signal: &mut [f64]) -> Vec<Complex<f64>> {
        let mut spectrum = self.0.make_output_vec();
        self.0
            .process(signal, &mut spectrum)
            .expect("the lengths are those of the plan");
        spectrum
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn summed_bins_are_the_transform() {
        let taps: Vec<f64> = (0..1500).map(|n| f64::from(n * n).sin()).collect();
        let transformed = low_bins(&taps, 6000, 1500);
        assert!(taps.len() * transformed.len() > MAX_SUMMED_TERMS);
        for (summed, transformed) in summed_bins(&taps, 6000, 1500).iter().zip(transformed) {
            assert!((summed - transformed).norm() < 1e-10);
        }
    }
}
