//! What a stage's filter does to a spectrum of `N` bins, to make one of `M`.

use std::f64::consts::PI;

use num_complex::Complex;
use polyrate_core::design::Band;
use polyrate_core::{Fir, Real, Scalar, vectorised};
use realfft::RealFftPlanner;

use crate::fft::Spectrum;

/// Up to this many terms, summing cosines takes less time than planning a transform.
const MAX_SUMMED_TERMS: usize = 1 << 20;

/// The gains of a filter whose stopband starts by the lower Nyquist frequency, and is taken to be
/// zero. The spectrum is then only cut or extended. The shorter one's Nyquist bin stays zero.
pub(super) struct BandGains<T> {
    /// From bin 0 up, and from the most negative bin up to −1.
    positive: Vec<T>,
    negative: Vec<T>,
}

impl<T: Real> BandGains<T> {
    pub(super) fn new(band: &Band, inputs: usize, outputs: usize) -> Self {
        // The impulse response is sampled at twice the lower rate, so only the far stopband
        // aliases.
        let points = 2 * inputs.min(outputs);
        let response = band.sampled(inputs as f64 / points as f64);
        let gains = even_spectrum(&response, points, points / 4);

        // Neither transform divides by its length.
        let scale = 1.0 / (gains[0] * inputs as f64);
        let positive: Vec<T> = gains.iter().map(|gain| (gain * scale).to()).collect();
        let negative = positive[1..].iter().rev().copied().collect();
        Self { positive, negative }
    }

    pub(super) fn bytes(&self) -> usize {
        2 * size_of_val(self.positive.as_slice())
    }

    /// The bins on each side that it reads.
    pub(super) fn reach(&self) -> usize {
        self.positive.len()
    }

    /// Sets the bins of `to` that are not zero, and leaves the others alone.
    #[inline(always)]
    pub(super) fn apply(&self, from: &Spectrum<T>, to: &mut Spectrum<T>) {
        self.apply_to_part(from.re, to.re);
        self.apply_to_part(from.im, to.im);
    }

    #[inline(always)]
    fn apply_to_part(&self, from: &[T], to: &mut [T]) {
        multiply(&self.positive, from, to);
        let from_negative = from.len() - self.negative.len();
        let to_negative = to.len() - self.negative.len();
        multiply(
            &self.negative,
            &from[from_negative..],
            &mut to[to_negative..],
        );
    }
}

#[inline(always)]
fn multiply<T: Real>(gains: &[T], from: &[T], to: &mut [T]) {
    for ((to, &from), &gain) in to.iter_mut().zip(from).zip(gains) {
        *to = from * gain;
    }
}

/// The first `bins` bins of a transform of `points` of the even signal with this right `half`. They
/// may reach a quarter of the way round.
fn even_spectrum(half: &[f64], points: usize, bins: usize) -> Vec<f64> {
    if half.len() * bins <= MAX_SUMMED_TERMS {
        return summed_cosines(half, points, bins);
    }
    let mut signal = vec![0.0; points];
    for (n, &value) in half.iter().enumerate() {
        signal[n] = value;
        signal[(points - n) % points] = value;
    }
    let spectrum = RealSpectrum::new(points).of(&mut signal);
    spectrum[..bins].iter().map(|bin| bin.re).collect()
}

/// `half[0] + 2·Σₙ half[n]·cos(nω)` by Clenshaw's recurrence, in Reinsch's form. That carries the
/// differences of its terms, and so loses no digits for `ω` up to π/2.
fn summed_cosines(half: &[f64], points: usize, bins: usize) -> Vec<f64> {
    /// Enough independent sums to hide the latency of each.
    const BINS: usize = 20;

    let mut sums = Vec::with_capacity(bins + BINS);
    for first in (0..bins).step_by(BINS) {
        // 2·cos(ω) − 2.
        let factors: [f64; BINS] = std::array::from_fn(|index| {
            let sine = (PI * (first + index) as f64 / points as f64).sin();
            -4.0 * sine * sine
        });
        let (terms, differences) = vectorised(
            #[inline(always)]
            move || {
                let mut terms = [0.0; BINS];
                let mut differences = [0.0; BINS];
                for value in half[1..].iter().rev() {
                    for bin in 0..BINS {
                        differences[bin] = (differences[bin] + value) + factors[bin] * terms[bin];
                        terms[bin] += differences[bin];
                    }
                }
                (terms, differences)
            },
        );
        sums.extend(
            (0..BINS).map(|bin| half[0] + 2.0 * differences[bin] + factors[bin] * terms[bin]),
        );
    }
    sums.truncate(bins);
    sums
}

/// A transform of real signals in `f64`, for designing.
struct RealSpectrum(std::sync::Arc<dyn realfft::RealToComplex<f64>>);

impl RealSpectrum {
    fn new(points: usize) -> Self {
        Self(RealFftPlanner::new().plan_fft_forward(points))
    }

    /// The bins up to the Nyquist frequency. `signal` has the planned length, and is spoilt.
    fn of(&self, signal: &mut [f64]) -> Vec<Complex<f64>> {
        let mut spectrum = self.0.make_output_vec();
        self.0
            .process(signal, &mut spectrum)
            .expect("the lengths are those of the plan");
        spectrum
    }
}

/// The gains of any filter, on the upsampled grid, where a transform has `U = N·up` bins.
/// Upsampling repeats the input's spectrum to that length, and downsampling folds it:
///
/// ```text
/// Y[k] = Σ H[i]·X[i mod N]          over the i < U with i mod M = k
/// ```
///
/// Here `H` is that of one part of each window, so that a very long filter needs no very long
/// transform.
pub(super) struct TapGains<T> {
    re: Vec<T>,
    im: Vec<T>,
}

impl<T: Real> TapGains<T> {
    /// The gains of each `part_width` inputs of the windows of `stage`, which has this `table`.
    pub(super) fn of_parts(
        stage: &Fir,
        table: &[f64],
        inputs: usize,
        part_width: usize,
    ) -> Vec<Self> {
        let up = stage.up() as usize;
        let width = stage.width();
        let points = inputs * up;
        let transform = RealSpectrum::new(points);
        // Downsampling and the two transforms leave this factor.
        let scale = 1.0 / points as f64;

        // Output 0 is at time 0, so `c(phase, j)` is the filter at this many steps of the upsampled
        // grid: `delay + phase − j·up`.
        let (first, phase) = stage.locate(0);
        let delay = -first * up as i64 - phase as i64;

        let mut parts = Vec::new();
        for start in (0..width).step_by(part_width) {
            let mut response = vec![0.0; points];
            for (phase, row) in table.chunks(width).enumerate() {
                for (j, coefficient) in row.iter().enumerate().skip(start).take(part_width) {
                    let time = delay + phase as i64 - (j * up) as i64;
                    response[time.rem_euclid(points as i64) as usize] = coefficient * scale;
                }
            }

            let lower = transform.of(&mut response);
            let upper = lower[1..points / 2].iter().rev().map(Complex::conj);
            let all = lower.iter().copied().chain(upper);
            let (re, im) = all.map(|bin| (bin.re.to::<T>(), bin.im.to::<T>())).unzip();
            parts.push(Self { re, im });
        }
        parts
    }

    pub(super) fn bytes(&self) -> usize {
        2 * size_of_val(self.re.as_slice())
    }

    /// Adds this part's share to `to`.
    #[inline(always)]
    pub(super) fn add(&self, from: &Spectrum<T>, to: &mut Spectrum<T>) {
        let mut done = 0;
        while done < self.re.len() {
            // The longest run in which neither spectrum wraps around.
            let read = done % from.re.len();
            let written = done % to.re.len();
            let length = (from.re.len() - read).min(to.re.len() - written);
            add_products(
                [&self.re[done..][..length], &self.im[done..][..length]],
                [&from.re[read..][..length], &from.im[read..][..length]],
                &mut to.re[written..][..length],
                &mut to.im[written..][..length],
            );
            done += length;
        }
    }
}

/// Adds the products of two runs of complex numbers, each given as `[re, im]`.
#[inline(always)]
fn add_products<T: Real>(a: [&[T]; 2], b: [&[T]; 2], re: &mut [T], im: &mut [T]) {
    for k in 0..re.len() {
        re[k] += a[0][k] * b[0][k] - a[1][k] * b[1][k];
        im[k] += a[0][k] * b[1][k] + a[1][k] * b[0][k];
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn summed_cosines_are_the_transform() {
        let half: Vec<f64> = (0..1500).map(|n| f64::from(n * n).sin()).collect();
        let transformed = even_spectrum(&half, 6000, 1500);
        assert!(half.len() * transformed.len() > MAX_SUMMED_TERMS);
        for (summed, transformed) in summed_cosines(&half, 6000, 1500).iter().zip(transformed) {
            assert!((summed - transformed).abs() < 1e-10);
        }
    }
}
