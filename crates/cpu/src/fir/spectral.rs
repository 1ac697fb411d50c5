//! Overlap-save on [panels](super::panel), for a filter whose stopband starts by the lower Nyquist
//! frequency.
//!
//! ```text
//! y = IDFT_M(H · DFT_N(x))          N = periods·down,  M = periods·up
//! ```
//!
//! A period is `down` inputs and `up` outputs, so both transforms span the same time, and their
//! bins have the same frequencies. The spectrum is cut or extended between the two, which takes
//! the stopband to be zero. The convolution is circular: the outputs whose windows wrap around are
//! dropped, and the rest are one block.
//!
//! The two halves of a row are the real and the imaginary part. As `H` is real and even they do
//! not mix, and as they are blocks of the same channel, no channel's rounding noise reaches
//! another.
//!
//! Sample `t` goes to row `t` modulo the size, on both sides. Any block is then on the output's
//! grid, whatever phase it starts at, and one `H` serves all.

use polyrate_core::design::Band;
use polyrate_core::tile::{Blank, View};
use polyrate_core::{Fir, Real, Scalar};
use rustfft::FftPlanner;
use rustfft::num_complex::Complex;

use super::fft::Transform;
use super::kernel::{Filtered, Kernel};
use super::panel::{BlockLength, Row, for_each_panel, panel_count};
use crate::memory::Aligned;
use crate::prefetch::Prefetcher;
use crate::simd::Lanes;

pub(super) struct Spectral<L: Lanes> {
    lanes: L,
    stage: Fir,
    /// The outputs that one pair of transforms gives.
    block: usize,
    forward: Transform<L>,
    /// A forward transform too: with each bin k moved to −k, it is the inverse.
    backward: Transform<L>,
    /// One for each row of the output's spectrum.
    bins: Vec<Bin<L::T>>,
}

/// How one row of the output's spectrum is made.
#[derive(Clone, Copy)]
struct Bin<T> {
    /// The row of the input's spectrum that it is taken from.
    input_row: u32,
    gain: T,
}

/// The outputs of one transform that the wrap-around leaves whole, in whole periods.
pub(super) fn block_length(stage: &Fir, periods: usize) -> usize {
    periods.saturating_sub(overlap_periods(stage)) * stage.up() as usize
}

/// The periods by which consecutive transforms overlap.
pub(super) fn overlap_periods(stage: &Fir) -> usize {
    stage.width().div_ceil(stage.down() as usize)
}

/// The gain of `band` at the bins below the Nyquist frequency of a transform of `size` points that
/// spans `span` input samples.
fn gains(band: &Band, span: usize, size: usize) -> Vec<f64> {
    // The impulse response is sampled at twice the lower rate, so only the far stopband aliases.
    let points = 2 * size;
    let step = span as f64 / points as f64;

    // Centred on point 0, so that its transform is real.
    let mut response = vec![Complex::default(); points];
    for k in 0..=(band.half as f64 / step) as usize {
        response[k].re = band.at(k as f64 * step);
        response[(points - k) % points] = response[k];
    }
    FftPlanner::new()
        .plan_fft_forward(points)
        .process(&mut response);

    let dc_gain = response[0].re;
    response[..size.div_ceil(2)]
        .iter()
        .map(|bin| bin.re / dc_gain)
        .collect()
}

impl<L: Lanes> Spectral<L> {
    pub(super) fn new(lanes: L, stage: &Fir, band: &Band, periods: usize) -> Self {
        let inputs = periods * stage.down() as usize;
        let outputs = periods * stage.up() as usize;
        let forward = Transform::new(lanes, inputs);
        let backward = Transform::new(lanes, outputs);

        // The bins that only the output has keep a gain of zero, as does the shorter transform's
        // Nyquist bin.
        let mut bins = vec![
            Bin {
                input_row: 0,
                gain: L::T::ZERO
            };
            outputs
        ];
        for (k, gain) in gains(band, inputs, inputs.min(outputs))
            .into_iter()
            .enumerate()
        {
            // Neither transform divides by its length.
            let gain = (gain / inputs as f64).to();
            let from_bin = |bin: usize| Bin {
                input_row: forward.row_of(bin) as u32,
                gain,
            };
            // Bin k goes to bin −k, and bin −k to bin k.
            bins[backward.row_of((outputs - k) % outputs)] = from_bin(k);
            bins[backward.row_of(k)] = from_bin((inputs - k) % inputs);
        }

        let block = block_length(stage, periods);
        Self {
            lanes,
            stage: stage.clone(),
            block,
            forward,
            backward,
            bins,
        }
    }

    /// Fills `rows` of the output's spectrum, from row `first` on, from the input's `spectrum`.
    fn apply_gains(&self, spectrum: &[Row<L>], first: usize, rows: &mut [Row<L>]) {
        let lanes = self.lanes;
        lanes.enter(
            #[inline(always)]
            || {
                for (row, bin) in rows.iter_mut().zip(&self.bins[first..]) {
                    let [re, im] = spectrum[bin.input_row as usize];
                    let gain = lanes.splat(bin.gain);
                    *row = [lanes.mul(re, gain), lanes.mul(im, gain)];
                }
            },
        );
    }
}

impl<L: Lanes> Kernel<L::T> for Spectral<L> {
    fn bytes(&self) -> usize {
        self.forward.bytes() + self.backward.bytes() + size_of_val(self.bins.as_slice())
    }

    fn run<'a>(
        &self,
        input: &View<L::T>,
        output: Blank<'a, L::T>,
        scratch: &mut Aligned,
        prefetcher: Prefetcher,
    ) -> Filtered<'a, L::T> {
        let input_rows = self.forward.size();
        let output_rows = self.backward.size();
        let rows = scratch.take::<Row<L>>(input_rows + output_rows);
        let (inputs, outputs) = rows.split_at_mut(input_rows);

        // Where the first sample lies on each side, and how many follow before the rows wrap.
        let first_output = output.region().time.start;
        let first_input = self.stage.first_input(first_output);
        let first_input_row = first_input.rem_euclid(input_rows as i64) as usize;
        let first_output_row = first_output.rem_euclid(output_rows as i64) as usize;
        let unwrapped_inputs = input_rows - first_input_row;
        let unwrapped_outputs = self.block.min(output_rows - first_output_row);

        let butterflies = self.forward.butterflies() + self.backward.butterflies();
        let panels = panel_count(output.region(), L::N, self.block);
        let mut prefetcher = prefetcher.spread_over(butterflies * panels);

        let length = BlockLength::Exactly(self.block);
        for_each_panel(self.lanes, &self.stage, input, output, length, |panel| {
            panel.gather(first_input, &mut inputs[first_input_row..]);
            panel.gather(
                first_input + unwrapped_inputs as i64,
                &mut inputs[..first_input_row],
            );

            self.forward.to_digit_reversed(inputs, &mut prefetcher);
            let load = |first: usize, rows: &mut [Row<L>]| self.apply_gains(inputs, first, rows);
            self.backward.to_natural(outputs, &load, &mut prefetcher);

            panel.scatter(&outputs[first_output_row..][..unwrapped_outputs]);
            panel.scatter(&outputs[..self.block - unwrapped_outputs]);
        })
    }
}
