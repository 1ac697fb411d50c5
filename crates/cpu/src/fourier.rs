//! Resampling through the spectrum of a whole channel, from `N` samples to `M`.
//!
//! ```text
//! y = DFT⁻¹ of M points (the bins that both lengths have, of DFT of N points (x)) / N
//! ```
//!
//! If the shorter length is even, its Nyquist bin stands for two frequencies of the longer one:
//! it is split between them going up, and they are joined in it going down.
//!
//! A tile is a few whole channels. Each is copied to a contiguous line, which holds its input and
//! then its output.

use std::sync::Arc;

use num_complex::Complex;
use polyrate_core::tile::{
    Blank, Channel, Grid, Region, Repairs, Shape, Sink, Source, View, ViewMut,
};
use polyrate_core::{Cache, Error, ErrorKind, Progress, Real, Result, Scalar};
use realfft::{ComplexToReal, FftNum, RealFftPlanner, RealToComplex};

use crate::context::Context;
use crate::memory::TileScratch;
use crate::prefetch::Prefetcher;
use crate::simd::Lanes;
use crate::transpose::Transposition;

/// The bytes of planned transforms that are kept, for each precision.
const CACHE_BYTES: usize = 64 << 20;
/// About what a planned transform holds for each point, in real numbers.
const PLAN_VALUES_PER_POINT: usize = 8;
/// The interleaved channels of a tile: a cache line of `f32`, if they fit in [`MAX_TILE_VALUES`].
const TILE_CHANNELS: usize = 16;
const MAX_TILE_VALUES: usize = 10 << 20;
/// Short planar channels share a tile up to this many values, which is worth a thread's while.
const PLANAR_TILE_VALUES: usize = 1 << 16;
/// The instants that are transposed at once.
const STRETCH: usize = 64;

/// [`Transposition::apply`] for one instruction set.
type Transpose<T> = dyn Fn(Transposition, &[T], &mut [T]) + Send + Sync;

/// Runs `fourier` at one precision.
pub(crate) struct Fourier<T> {
    /// By input and output length.
    transforms: Cache<(usize, usize), TransformPair<T>>,
    transpose: Box<Transpose<T>>,
}

/// The two transforms for one input and output length.
struct TransformPair<T> {
    forward: Arc<dyn RealToComplex<T>>,
    inverse: Arc<dyn ComplexToReal<T>>,
}

/// The channels of a tile, each in a line of its own.
struct Lines<'a, T> {
    values: &'a mut [T],
    /// The values from the start of one line to the start of the next.
    spacing: usize,
}

impl<T: Real + FftNum> Fourier<T> {
    pub(crate) fn new<L: Lanes<T = T>>(lanes: L) -> Self {
        Self {
            transforms: Cache::new(CACHE_BYTES),
            transpose: Box::new(move |transposition, from, to| {
                transposition.apply(lanes, from, to)
            }),
        }
    }

    pub(crate) fn run(&self, source: &Source, sink: Sink, context: Context<T>) -> Result<()> {
        let inputs = source.region().samples();
        let outputs = sink.region().samples();
        let transforms = self.transforms.get(&(inputs, outputs), || {
            let bytes = PLAN_VALUES_PER_POINT * size_of::<T>() * (inputs + outputs);
            (TransformPair::new(inputs, outputs), bytes)
        });

        let shape = tile_shape(sink.region(), inputs.max(outputs), context.threads.count());
        context.threads.share(sink.tiles(shape), |tile, _| {
            context
                .scratch
                .with(|scratch| self.run_tile(&transforms, source, tile, scratch, context.progress))
        })
    }

    fn run_tile(
        &self,
        transforms: &TransformPair<T>,
        source: &Source,
        tile: Sink,
        scratch: &mut TileScratch<T>,
        progress: Progress,
    ) -> Result<()> {
        let region = tile.region().clone();
        let spacing = line_spacing(transforms.longer());
        let line_values = region.channel_count() * spacing;
        let memory = scratch
            .kernel
            .take::<T>(line_values + 2 * transforms.workspace());
        let (values, workspace) = memory.split_at_mut(line_values);
        let workspace: &mut [Complex<T>] = bytemuck::cast_slice_mut(workspace);
        let mut lines = Lines { values, spacing };

        self.read(
            source,
            &region.during(source.region().time.clone()),
            &mut lines,
        );
        for (line, channel) in lines.values.chunks_mut(spacing).zip(region.channels()) {
            transforms.resample(line, channel, workspace)?;
            progress.advance(region.samples())?;
        }
        tile.fill(&mut scratch.output, |output| Ok(self.write(&lines, output)))
    }

    /// Copies `region` of `source` to the start of `lines`.
    fn read(&self, source: &Source, region: &Region, lines: &mut Lines<T>) {
        let channels = region.inner.len();
        if channels == 1 {
            for (line, channel) in lines
                .values
                .chunks_mut(lines.spacing)
                .zip(region.channels())
            {
                source.read(Blank::new(line, line_grid(channel, region.samples())));
            }
            return;
        }

        let mut rows = [T::ZERO; STRETCH * TILE_CHANNELS];
        for stretch in region.stretches(STRETCH) {
            source.read(Blank::new(&mut rows, Grid::interleaved(stretch.clone())));

            let next = stretch.time.end..stretch.time.end + STRETCH as i64;
            Prefetcher::new(source.stripes(&stretch.during(next))).fetch_all();
            lines.prefetch_after(&stretch);

            let to_lines = Transposition {
                rows: stretch.samples(),
                columns: channels,
                from_stride: channels,
                to_stride: lines.spacing,
            };
            (self.transpose)(
                to_lines,
                &rows,
                &mut lines.values[stretch.time.start as usize..],
            );
        }
    }

    /// Copies the start of `lines` to `output`.
    fn write<'a>(&self, lines: &Lines<T>, mut output: Blank<'a, T>) -> ViewMut<'a, T> {
        let region = output.region().clone();
        let channels = region.inner.len();
        if channels == 1 {
            let whole_lines = Grid::planar(region.during(0..lines.spacing as i64));
            let outputs = View::new(lines.values, whole_lines).part(region);
            return output.assign(&outputs, |value| value);
        }

        let mut rows = [T::ZERO; STRETCH * TILE_CHANNELS];
        for stretch in region.stretches(STRETCH) {
            lines.prefetch_after(&stretch);
            let to_rows = Transposition {
                rows: channels,
                columns: stretch.samples(),
                from_stride: lines.spacing,
                to_stride: channels,
            };
            (self.transpose)(
                to_rows,
                &lines.values[stretch.time.start as usize..],
                &mut rows,
            );
            output.append(&View::new(&rows, Grid::interleaved(stretch)), |value| value);
        }
        output.finish()
    }
}

impl<T> Lines<'_, T> {
    /// Asks for the stretch of every line that follows `stretch`.
    fn prefetch_after(&self, stretch: &Region) {
        let first = self.values.as_ptr().wrapping_add(stretch.time.end as usize);
        Prefetcher::of_values(first, STRETCH, self.spacing, stretch.inner.len()).fetch_all();
    }
}

impl<T: Real + FftNum> TransformPair<T> {
    fn new(inputs: usize, outputs: usize) -> Self {
        let mut planner = RealFftPlanner::new();
        Self {
            forward: planner.plan_fft_forward(inputs),
            inverse: planner.plan_fft_inverse(outputs),
        }
    }

    fn longer(&self) -> usize {
        self.forward.len().max(self.inverse.len())
    }

    /// The complex values that [`TransformPair::resample`] works in: a spectrum, and what the
    /// transforms need themselves.
    fn workspace(&self) -> usize {
        bins(self.longer())
            + self
                .forward
                .get_scratch_len()
                .max(self.inverse.get_scratch_len())
    }

    /// Replaces the input at the start of `line` by the output.
    fn resample(
        &self,
        line: &mut [T],
        channel: Channel,
        workspace: &mut [Complex<T>],
    ) -> Result<()> {
        let inputs = self.forward.len();
        let outputs = self.inverse.len();
        let (spectrum, spare) = workspace.split_at_mut(bins(self.longer()));

        let repairs = Repairs::sanitise(&mut line[..inputs], &line_grid(channel, inputs));
        self.forward
            .process_with_scratch(&mut line[..inputs], &mut spectrum[..bins(inputs)], spare)
            .map_err(failed)?;
        resize(spectrum, inputs, outputs);
        self.inverse
            .process_with_scratch(&mut spectrum[..bins(outputs)], &mut line[..outputs], spare)
            .map_err(failed)?;
        repairs.apply_to_channels(&mut ViewMut::new(line, line_grid(channel, outputs)));
        Ok(())
    }
}

/// Whole channels of up to `longer` samples: either interleaved ones or planar ones, never both.
fn tile_shape(region: &Region, longer: usize, threads: usize) -> Shape {
    if region.inner.len() == 1 {
        return Shape {
            outer: PLANAR_TILE_VALUES / longer,
            ..Shape::WHOLE
        };
    }
    let fitting = (MAX_TILE_VALUES / longer).clamp(1, TILE_CHANNELS);
    let per_thread = region.inner.len().div_ceil(threads);
    Shape {
        outer: 1,
        inner: fitting.min(per_thread),
        ..Shape::WHOLE
    }
}

/// Room for `samples` values in an odd number of cache lines of `f32`, so that the same instant of
/// every line does not fall into the same cache set.
fn line_spacing(samples: usize) -> usize {
    samples.next_multiple_of(2 * TILE_CHANNELS) + TILE_CHANNELS
}

/// One channel by itself.
fn line_grid(channel: Channel, samples: usize) -> Grid {
    Grid::planar(Region::of_channel(channel, 0..samples as i64))
}

/// The bins from zero to the Nyquist frequency of a real signal.
fn bins(samples: usize) -> usize {
    samples / 2 + 1
}

/// Makes the half spectrum of `inputs` samples that of `outputs` samples.
fn resize<T: Real + FftNum>(spectrum: &mut [Complex<T>], inputs: usize, outputs: usize) {
    let shorter = inputs.min(outputs);
    let (shared, added) = spectrum[..bins(outputs)].split_at_mut(bins(shorter));
    added.fill(T::ZERO.into());

    // Neither transform divides by its length.
    let scale: T = (1.0 / inputs as f64).to();
    for bin in shared.iter_mut() {
        *bin = bin.scale(scale);
    }

    if shorter.is_multiple_of(2) {
        let nyquist = &mut shared[shorter / 2];
        let factor: f64 = if outputs < inputs { 2.0 } else { 0.5 };
        *nyquist = (nyquist.re * factor.to()).into();
    }
    // The inverse transform refuses a constant term that rounding has left complex.
    shared[0].im = T::ZERO;
}

fn failed(error: realfft::FftError) -> Error {
    let message = format!("the Fourier transform failed ({error}): use resample instead");
    Error::new(ErrorKind::Signal, message)
}
