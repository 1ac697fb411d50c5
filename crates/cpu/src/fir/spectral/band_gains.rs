//! What a filter given by its band does to a spectrum of `N` bins, to make one of `M`.

use std::f64::consts::TAU;

use num_complex::Complex;
use polyrate_core::design::{Band, MinimumPhase};
use polyrate_core::{Real, Scalar};

use super::responses::low_bins;
use crate::fft::Spectrum;

/// The gains of a filter whose stopband starts by the lower Nyquist frequency, and is taken to be
/// zero. The spectrum is then only cut or extended. The shorter one's Nyquist bin stays zero.
pub(super) struct BandGains<T> {
    /// From bin 0 up.
    positive: GainRun<T>,
    /// From the most negative bin up to −1.
    negative: GainRun<T>,
}

/// The gains of consecutive bins.
struct GainRun<T> {
    re: Vec<T>,
    /// Empty for linear phase.
    im: Vec<T>,
}

impl<T: Real> BandGains<T> {
    /// For linear phase, between transforms of `inputs` and of `outputs` points.
    pub(super) fn linear(band: &Band, inputs: usize, outputs: usize) -> Self {
        // The impulse response is sampled at twice the lower rate, so only the far stopband
        // aliases. It is even, so its right half gives half of each gain.
        let points = 2 * inputs.min(outputs);
        let mut right_half = band.sampled(inputs as f64 / points as f64);
        right_half[0] /= 2.0;
        let gains = low_bins(&right_half, points, points / 4);

        // Neither transform divides by its length.
        let scale = 1.0 / (gains[0].re * inputs as f64);
        Self::mirrored(GainRun {
            re: gains.iter().map(|gain| (gain.re * scale).to()).collect(),
            im: Vec::new(),
        })
    }

    /// The same for minimum phase.
    pub(super) fn minimum(band: &Band, inputs: usize, outputs: usize) -> Self {
        let MinimumPhase { taps, delay } = MinimumPhase::new(band);
        let points = inputs * band.taps_per_input();
        let gains = low_bins(&taps, points, inputs.min(outputs) / 2);

        let mut positive = GainRun {
            re: Vec::with_capacity(gains.len()),
            im: Vec::with_capacity(gains.len()),
        };
        let scale = 1.0 / inputs as f64;
        let advance = TAU * delay / points as f64;
        for (bin, gain) in gains.iter().enumerate() {
            let undelayed = gain * Complex::from_polar(scale, advance * bin as f64);
            positive.re.push(undelayed.re.to());
            positive.im.push(undelayed.im.to());
        }
        Self::mirrored(positive)
    }

    /// The filter is real, so a negative bin has the conjugate of its mirror image's gain.
    fn mirrored(positive: GainRun<T>) -> Self {
        let negative = GainRun {
            re: positive.re.iter().skip(1).rev().copied().collect(),
            im: positive.im.iter().skip(1).rev().map(|&im| -im).collect(),
        };
        Self { positive, negative }
    }

    pub(super) fn bytes(&self) -> usize {
        2 * size_of::<T>() * (self.positive.re.len() + self.positive.im.len())
    }

    /// The bins on each side that it reads.
    pub(super) fn reach(&self) -> usize {
        self.positive.re.len()
    }

    /// Sets the bins of `to` that are not zero, and leaves the others alone.
    #[inline(always)]
    pub(super) fn apply(&self, from: &Spectrum<T>, to: &mut Spectrum<T>) {
        self.positive.apply(from.re, from.im, to.re, to.im);

        let read = from.re.len() - self.negative.re.len();
        let written = to.re.len() - self.negative.re.len();
        self.negative.apply(
            &from.re[read..],
            &from.im[read..],
            &mut to.re[written..],
            &mut to.im[written..],
        );
    }
}

impl<T: Real> GainRun<T> {
    /// Multiplies the first bins of one spectrum into those of another.
    #[inline(always)]
    fn apply(&self, from_re: &[T], from_im: &[T], to_re: &mut [T], to_im: &mut [T]) {
        if self.im.is_empty() {
            multiply(&self.re, from_re, to_re);
            multiply(&self.re, from_im, to_im);
            return;
        }

        let gains = self.re.iter().zip(&self.im);
        let from = from_re.iter().zip(from_im);
        let to = to_re.iter_mut().zip(to_im);
        for (((&gain_re, &gain_im), (&re, &im)), (to_re, to_im)) in gains.zip(from).zip(to) {
            *to_re = gain_re * re - gain_im * im;
            *to_im = gain_re * im + gain_im * re;
        }
    }
}

#[inline(always)]
fn multiply<T: Real>(gains: &[T], from: &[T], to: &mut [T]) {
    for ((to, &from), &gain) in to.iter_mut().zip(from).zip(gains) {
        *to = from * gain;
    }
}
