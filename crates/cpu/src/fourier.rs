//! Resampling through the spectrum of a whole channel.
//!
//! ```text
//! y = DFT⁻¹ of M points (the bins that both lengths have, of DFT of N points (x)) / N
//! ```
//!
//! If the shorter length is even, its Nyquist bin stands for two frequencies of the longer one:
//! it is split between them going up, and they are joined in it going down.

use std::sync::Arc;

use num_complex::Complex;
use polyrate_core::tile::{Grid, Region, Repairs, Shape, Sink, Source, View, ViewMut};
use polyrate_core::{Cache, Error, ErrorKind, Progress, Real, Result, Scalar};
use realfft::{ComplexToReal, FftNum, RealFftPlanner, RealToComplex};

use crate::ahead::Ahead;
use crate::memory::ScratchPool;
use crate::simd::Lanes;
use crate::threads::Threads;
use crate::turn::turn;

const CACHE_BYTES: usize = 64 << 20;
/// Interleaved channels are turned a cache line at a time, if they fit in [`TILE_VALUES`].
const CHANNELS: usize = 16;
const TILE_VALUES: usize = 10 << 20;
/// The instants that are turned at once.
const ROWS: usize = 64;

type Pair<T> = (Arc<dyn RealToComplex<T>>, Arc<dyn ComplexToReal<T>>);
type Turn<T> = dyn Fn((usize, usize), (&[T], usize), (&mut [T], usize)) + Send + Sync;

pub(crate) struct Fourier<T> {
    /// Planned transforms, by input and output length.
    transforms: Cache<(usize, usize), Pair<T>>,
    turn: Box<Turn<T>>,
}

/// `region` in stretches of [`ROWS`], each with its first index.
fn stretches(region: &Region) -> impl Iterator<Item = (usize, Region)> {
    (0..region.samples()).step_by(ROWS).map(|at| {
        (
            at,
            region.during(at as i64..region.time.end.min((at + ROWS) as i64)),
        )
    })
}

impl<T: Real + FftNum> Fourier<T> {
    pub(crate) fn new<L: Lanes<T = T>>(lanes: L) -> Self {
        Self {
            transforms: Cache::new(CACHE_BYTES),
            turn: Box::new(move |size, from, to| turn(lanes, size, from, to)),
        }
    }

    pub(crate) fn run(
        &self,
        (source, sink): (&Source, Sink),
        (threads, pool): (&Threads, &ScratchPool<T>),
        progress: Progress,
    ) -> Result<()> {
        let (inputs, outputs) = (source.grid().region().samples(), sink.region().samples());
        let transforms = self.transforms.get(&(inputs, outputs), || {
            let mut planner = RealFftPlanner::new();
            (
                (
                    planner.plan_fft_forward(inputs),
                    planner.plan_fft_inverse(outputs),
                ),
                8 * size_of::<T>() * (inputs + outputs),
            )
        });
        let longer = inputs.max(outputs);
        let inner = (TILE_VALUES / longer)
            .clamp(1, CHANNELS)
            .min(sink.region().inner.len().div_ceil(threads.count()));
        let shape = Shape {
            outer: if sink.region().inner.len() == 1 {
                (1 << 16) / longer
            } else {
                1
            },
            samples: usize::MAX,
            inner,
        };
        threads.for_each(sink.tiles(shape), true, |mut tile, _| {
            pool.with(|scratch| {
                let (region, (forward, back)) = (tile.region().clone(), &*transforms);
                let (bins, spare) = (
                    longer / 2 + 1,
                    forward.get_scratch_len().max(back.get_scratch_len()),
                );
                // Each channel has a line, which holds its input and then its output. Their spacing
                // is odd in cache lines, so that they do not compete for the same sets.
                let line = longer.next_multiple_of(32) + 16;
                let values = scratch
                    .kernel
                    .take::<T>(2 * (bins + spare) + region.channel_count() * line);
                let (lines, complex) = values.split_at_mut(region.channel_count() * line);
                let (spectrum, spare) =
                    bytemuck::cast_slice_mut::<T, Complex<T>>(complex).split_at_mut(bins);
                self.read(source, &region.during(0..inputs as i64), lines, line);
                for (values, channel) in lines.chunks_mut(line).zip(region.channels()) {
                    let repairs = Repairs::tame(&mut values[..inputs], &alone(channel, inputs));
                    forward
                        .process_with_scratch(
                            &mut values[..inputs],
                            &mut spectrum[..inputs / 2 + 1],
                            spare,
                        )
                        .map_err(failed)?;
                    resize(spectrum, inputs, outputs);
                    back.process_with_scratch(
                        &mut spectrum[..outputs / 2 + 1],
                        &mut values[..outputs],
                        spare,
                    )
                    .map_err(failed)?;
                    repairs.apply_to_channels(&mut ViewMut::new(values, alone(channel, outputs)));
                    progress.advance(outputs)?;
                }
                tile.fill(&mut scratch.output, |output| {
                    self.write(lines, line, output)
                })
            })
        })
    }

    fn read(&self, source: &Source, region: &Region, lines: &mut [T], line: usize) {
        let (channels, mut rows) = (region.inner.len(), [T::ZERO; ROWS * CHANNELS]);
        if channels == 1 {
            let each = lines.chunks_mut(line).zip(region.channels());
            return each.for_each(|(values, channel)| {
                source.read(&mut ViewMut::new(values, alone(channel, region.samples())))
            });
        }
        for (at, stretch) in stretches(region) {
            source.read(&mut ViewMut::new(
                &mut rows,
                Grid::interleaved(stretch.clone()),
            ));
            Ahead::new(
                source.stripes(&stretch.during(stretch.time.end..stretch.time.end + ROWS as i64)),
            )
            .over(1)
            .step();
            Ahead::within(lines, at + ROWS, (ROWS, line, channels))
                .over(1)
                .step();
            (self.turn)(
                (stretch.samples(), channels),
                (&rows, channels),
                (&mut lines[at..], line),
            );
        }
    }

    fn write(&self, lines: &[T], line: usize, output: &mut ViewMut<T>) {
        let region = output.grid().region().clone();
        let (channels, mut rows) = (region.inner.len(), [T::ZERO; ROWS * CHANNELS]);
        let mut store = |values: &[T], grid: Grid| {
            output
                .part(grid.region().clone())
                .assign(&View::new(values, grid), |value| value)
        };
        if channels == 1 {
            return lines
                .chunks(line)
                .zip(region.channels())
                .for_each(|(values, channel)| store(values, alone(channel, region.samples())));
        }
        for (at, stretch) in stretches(&region) {
            Ahead::within(lines, at + ROWS, (ROWS, line, channels))
                .over(1)
                .step();
            (self.turn)(
                (channels, stretch.samples()),
                (&lines[at..], line),
                (&mut rows, channels),
            );
            store(&rows, Grid::interleaved(stretch));
        }
    }
}

/// One channel by itself.
fn alone((outer, inner): (usize, usize), samples: usize) -> Grid {
    Grid::planar(Region {
        outer: outer..outer + 1,
        inner: inner..inner + 1,
        time: 0..samples as i64,
    })
}

/// Turns the half spectrum of `inputs` samples into that of `outputs`.
fn resize<T: Real + FftNum>(spectrum: &mut [Complex<T>], inputs: usize, outputs: usize) {
    let (shorter, scale) = (inputs.min(outputs), (1.0 / inputs as f64).to::<T>());
    let (shared, new) = spectrum[..outputs / 2 + 1].split_at_mut(shorter / 2 + 1);
    shared.iter_mut().for_each(|bin| *bin = bin.scale(scale));
    new.fill(T::ZERO.into());
    if shorter.is_multiple_of(2) {
        shared[shorter / 2] =
            (shared[shorter / 2].re * if outputs < inputs { 2.0 } else { 0.5 }.to()).into();
    }
    shared[0].im = T::ZERO;
}

fn failed(error: realfft::FftError) -> Error {
    Error::new(
        ErrorKind::Signal,
        format!("the Fourier transform failed ({error}): use resample instead"),
    )
}
