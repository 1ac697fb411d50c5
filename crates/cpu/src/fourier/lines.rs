//! One channel at a time, with rustfft. Each is copied to a contiguous line, which holds its input
//! and then its output.

use std::sync::Arc;

use num_complex::Complex;
use polyrate_core::plan::is_smooth;
use polyrate_core::tile::{Channel, Grid, Region, Repairs, Sink, Source, View, ViewMut};
use polyrate_core::{Error, ErrorKind, Real, Result, Scalar};
use realfft::{ComplexToReal, FftNum, RealFftPlanner, RealToComplex};

use super::Lengths;
use crate::context::Context;
use crate::memory::TileScratch;
use crate::staging::line_length;

/// About what a planned transform holds for each point, in real numbers: its twiddle factors, or
/// for a length with a large prime factor the tables of Bluestein's algorithm.
const SMOOTH_PLAN_VALUES: usize = 2;
const PLAN_VALUES: usize = 8;

/// The two transforms for one input and output length.
pub(super) struct LinePair<T> {
    lengths: Lengths,
    forward: Arc<dyn RealToComplex<T>>,
    inverse: Arc<dyn ComplexToReal<T>>,
}

impl<T: Real + FftNum> LinePair<T> {
    pub(super) fn new(lengths: Lengths) -> Self {
        let mut planner = RealFftPlanner::new();
        Self {
            lengths,
            forward: planner.plan_fft_forward(lengths.inputs),
            inverse: planner.plan_fft_inverse(lengths.outputs),
        }
    }

    /// About the memory that a pair for `lengths` holds.
    pub(super) fn bytes(lengths: Lengths) -> usize {
        let values = |points: usize| {
            if is_smooth(points as u128) {
                SMOOTH_PLAN_VALUES * points
            } else {
                PLAN_VALUES * points
            }
        };
        size_of::<T>() * (values(lengths.inputs) + values(lengths.outputs))
    }

    pub(super) fn fill(
        &self,
        source: &Source,
        tile: Sink,
        scratch: &mut TileScratch<T>,
        context: Context<T>,
    ) -> Result<()> {
        let region = tile.region().clone();
        let length = line_length::<T>(self.lengths.longer());
        let lines = scratch
            .kernel
            .input
            .take::<T>(region.channel_count() * length);
        // A spectrum, and what the transforms need themselves.
        let spare = self
            .forward
            .get_scratch_len()
            .max(self.inverse.get_scratch_len());
        let workspace = scratch.kernel.own.take(bins(self.lengths.longer()) + spare);

        let inputs = Grid::lines(region.during(source.region().time.clone()), length);
        context
            .stager
            .read(source, lines, &inputs, &mut scratch.kernel.piece);
        for (line, channel) in lines.chunks_mut(length).zip(region.channels()) {
            self.resample(line, channel, workspace)?;
            context.progress.advance(region.samples())?;
        }
        let outputs = View::new(lines, Grid::lines(region, length));
        context.stager.write(&outputs, tile, &mut scratch.output)
    }

    /// Replaces the input at the start of `line` by the output.
    fn resample(
        &self,
        line: &mut [T],
        channel: Channel,
        workspace: &mut [Complex<T>],
    ) -> Result<()> {
        let Lengths { inputs, outputs } = self.lengths;
        let (spectrum, spare) = workspace.split_at_mut(bins(self.lengths.longer()));

        let repairs = Repairs::sanitise(&mut line[..inputs], &line_grid(channel, inputs));
        self.forward
            .process_with_scratch(&mut line[..inputs], &mut spectrum[..bins(inputs)], spare)
            .map_err(failed)?;
        resize(spectrum, self.lengths);
        self.inverse
            .process_with_scratch(&mut spectrum[..bins(outputs)], &mut line[..outputs], spare)
            .map_err(failed)?;
        repairs.apply_to_channels(&mut ViewMut::new(line, line_grid(channel, outputs)));
        Ok(())
    }
}

/// One channel by itself.
fn line_grid(channel: Channel, samples: usize) -> Grid {
    Grid::planar(Region::of_channel(channel, 0..samples as i64))
}

/// The bins from zero to the Nyquist frequency of a real signal.
fn bins(samples: usize) -> usize {
    samples / 2 + 1
}

/// Makes the half spectrum of the inputs that of the outputs.
fn resize<T: Real + FftNum>(spectrum: &mut [Complex<T>], lengths: Lengths) {
    let shorter = lengths.shorter();
    let (shared, added) = spectrum[..bins(lengths.outputs)].split_at_mut(bins(shorter));
    added.fill(T::ZERO.into());

    // Neither transform divides by its length.
    let scale: T = (1.0 / lengths.inputs as f64).to();
    for bin in shared.iter_mut() {
        *bin = bin.scale(scale);
    }

    if shorter.is_multiple_of(2) {
        let nyquist = &mut shared[shorter / 2];
        *nyquist = (nyquist.re * lengths.nyquist_factor().to()).into();
    }
    // The inverse transform refuses a constant term that rounding has left complex.
    shared[0].im = T::ZERO;
}

fn failed(error: realfft::FftError) -> Error {
    let message = format!("the Fourier transform failed ({error}): use resample instead");
    Error::new(ErrorKind::Signal, message)
}
