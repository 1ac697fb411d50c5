//! Overlap-save on panels, for a filter whose stopband starts by the lower Nyquist frequency.
//!
//! ```text
//! y = DFT⁻¹ of periods·up points (H · DFT of periods·down points (x))
//! ```
//!
//! The spectrum is cut or extended between the two, which takes the stopband to be zero. The two
//! halves of a row are the real and the imaginary part. They are blocks of the same channel, so no
//! channel's rounding noise reaches another, and as `H` is real and even they do not mix.
//!
//! Sample `t` goes to row `t` modulo the size, on both sides. Any block is then on the output's
//! grid, whatever phase it starts at, and one `H` serves all.

use polyrate_core::design::Band;
use polyrate_core::tile::{View, ViewMut};
use polyrate_core::{Fir, Real, Scalar};
use rustfft::FftPlanner;
use rustfft::num_complex::Complex;

use super::Kernel;
use super::panel::{Row, panel_count, panels};
use super::transform::Transform;
use crate::ahead::Ahead;
use crate::memory::Aligned;
use crate::simd::Lanes;

pub(super) struct Spectral<L: Lanes> {
    lanes: L,
    stage: Fir,
    periods: usize,
    forward: Transform<L>,
    back: Transform<L>,
    /// For each row of the output's spectrum, its row in the input's and its gain.
    bins: Vec<(u32, L::T)>,
}

/// The outputs of one transform that the wrap-around leaves whole, in whole periods.
pub(super) fn block(stage: &Fir, periods: usize) -> usize {
    periods.saturating_sub(stage.width().div_ceil(stage.down() as usize)) * stage.up() as usize
}

/// The gain of `band` at the first `size / 2` bins of a transform that spans `span` input samples.
fn gains(band: &Band, span: usize, size: usize) -> Vec<f64> {
    // Sampled finely enough that only the far stopband folds back.
    let points = 2 * size;
    let step = span as f64 / points as f64;
    let mut kernel = vec![Complex::default(); points];
    for k in 0..=(band.half as f64 / step) as usize {
        kernel[k].re = band.at(k as f64 * step);
        kernel[(points - k) % points] = kernel[k];
    }
    FftPlanner::new()
        .plan_fft_forward(points)
        .process(&mut kernel);
    kernel[..size.div_ceil(2)]
        .iter()
        .map(|bin| bin.re / kernel[0].re)
        .collect()
}

impl<L: Lanes> Spectral<L> {
    pub(super) fn new(lanes: L, stage: &Fir, band: &Band, periods: usize) -> Self {
        let (inputs, outputs) = (
            periods * stage.down() as usize,
            periods * stage.up() as usize,
        );
        let (forward, back) = (
            Transform::new(lanes, inputs),
            Transform::new(lanes, outputs),
        );
        let mut bins = vec![(0, L::T::ZERO); outputs];
        for (bin, gain) in gains(band, inputs, inputs.min(outputs))
            .into_iter()
            .enumerate()
        {
            // Negating the bins makes a second forward transform the inverse.
            let gain = (gain / inputs as f64).to();
            bins[back.row_of((outputs - bin) % outputs)] = (forward.row_of(bin) as u32, gain);
            bins[back.row_of(bin)] = (forward.row_of((inputs - bin) % inputs) as u32, gain);
        }
        Self {
            lanes,
            stage: stage.clone(),
            periods,
            forward,
            back,
            bins,
        }
    }

    fn weigh(&self, spectrum: &[Row<L>], first: usize, rows: &mut [Row<L>]) {
        let lanes = self.lanes;
        lanes.enter(
            #[inline(always)]
            || {
                for (row, &(from, gain)) in rows.iter_mut().zip(&self.bins[first..]) {
                    let ([re, im], gain) = (spectrum[from as usize], lanes.splat(gain));
                    *row = [lanes.mul(re, gain), lanes.mul(im, gain)];
                }
            },
        );
    }
}

impl<L: Lanes> Kernel<L::T> for Spectral<L> {
    fn bytes(&self) -> usize {
        (2 * self.stage.down() as usize + 4 * self.stage.up() as usize)
            * self.periods
            * size_of::<L::T>()
    }

    fn run(
        &self,
        input: &View<L::T>,
        output: &mut ViewMut<L::T>,
        scratch: &mut Aligned,
        ahead: Ahead,
    ) -> bool {
        let (stage, lanes, time) = (&self.stage, self.lanes, output.grid().region().time.start);
        let (size, first, block) = (
            self.periods * stage.down() as usize,
            stage.locate(time).0,
            block(stage, self.periods),
        );
        let (inputs, outputs) = scratch
            .take::<Row<L>>(size + self.bins.len())
            .split_at_mut(size);
        let (input_turn, output_turn) = (
            first.rem_euclid(size as i64) as usize,
            time.rem_euclid(outputs.len() as i64) as usize,
        );
        let unwrapped = block.min(outputs.len() - output_turn);
        let butterflies = self.forward.butterflies() + self.back.butterflies();
        let (mut ahead, mut finite) = (
            ahead.over(butterflies * panel_count(output.grid().region(), L::N, block)),
            true,
        );
        for panel in panels::<L>(stage, input.grid(), output.grid(), block, false) {
            panel.gather(lanes, input, first, &mut inputs[input_turn..]);
            panel.gather(
                lanes,
                input,
                first + (size - input_turn) as i64,
                &mut inputs[..input_turn],
            );
            self.forward.scramble(inputs, &mut ahead);
            self.back.unscramble(
                outputs,
                &|first, rows| self.weigh(inputs, first, rows),
                &mut ahead,
            );
            finite &= panel.scatter(lanes, &outputs[output_turn..][..unwrapped], time, output);
            finite &= panel.scatter(
                lanes,
                &outputs[..block - unwrapped],
                time + unwrapped as i64,
                output,
            );
        }
        finite
    }
}
