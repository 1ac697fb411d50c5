//! What any stage's filter does to a spectrum of `N` bins, to make one of `M`.

use num_complex::Complex;
use polyrate_core::{Fir, Real, Scalar};

use super::responses::RealSpectrum;
use crate::fft::Spectrum;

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
