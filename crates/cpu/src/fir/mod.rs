//! FIR stages: cuts the output into tiles, and pulls each tile's input through the stages before it.

mod butterfly;
mod direct;
mod dot;
mod method;
mod panel;
mod spectral;
mod transform;

use polyrate_core::tile::{FirTask, Grid, Region, Shape, Sink, Source, View, ViewMut};
use polyrate_core::{Cache, Coefficients, Fir, Progress, Real, Result, chain_inputs};

use self::method::{Method, Vector};
use crate::ahead::Ahead;
use crate::memory::{Aligned, Scratch, ScratchPool, grown};
use crate::simd::Lanes;
use crate::threads::Threads;

/// The bytes of coefficients that are kept, for each precision.
const CACHE_BYTES: usize = 96 << 20;
/// Less work than this, in multiply-adds, is done before another thread could wake.
const SHARED_WORK: f64 = 4e6;
/// The most outputs in a tile whose length an earlier stage sets.
const MOST_VALUES: usize = 1 << 19;

/// One stage, ready to run.
trait Kernel<T>: Send + Sync {
    /// The memory that it holds.
    fn bytes(&self) -> usize;

    /// Fills `output` from `input`, which covers all that it needs. Returns false if a NaN, an
    /// infinity or an overflow may have spoiled it.
    fn run(
        &self,
        input: &View<T>,
        output: &mut ViewMut<T>,
        scratch: &mut Aligned,
        ahead: Ahead,
    ) -> bool;
}

type Build<T> = dyn Fn(&Fir, Method) -> Box<dyn Kernel<T>> + Send + Sync;

/// Runs FIR stages at one precision.
pub(crate) struct Filters<T> {
    vector: Vector,
    build: Box<Build<T>>,
    kernels: Cache<(Fir, Method), Box<dyn Kernel<T>>>,
    pub scratch: ScratchPool<T>,
}

fn build<L: Lanes>(lanes: L, stage: &Fir, method: Method) -> Box<dyn Kernel<L::T>> {
    if let (Method::Spectral(periods), polyrate_core::Kernel::Band(band)) = (method, stage.kernel())
    {
        return Box::new(spectral::Spectral::new(lanes, stage, band, periods));
    }
    match stage.coefficients() {
        Coefficients::Table(table) if method == Method::Direct => {
            Box::new(direct::Direct::new(lanes, stage, &table))
        }
        coefficients => Box::new(dot::Dot::new(lanes, stage, &coefficients)),
    }
}

/// What all tiles of one job share.
struct Run<'a> {
    source: &'a Source<'a>,
    threads: &'a Threads,
    progress: Progress<'a>,
    share: bool,
}

impl<T: Real> Filters<T> {
    pub(crate) fn new<L: Lanes<T = T>>(lanes: L, threads: usize) -> Self {
        Self {
            vector: Vector {
                lanes: L::N,
                bytes: size_of::<L::V>(),
            },
            build: Box::new(move |stage, method| build(lanes, stage, method)),
            kernels: Cache::new(CACHE_BYTES),
            scratch: ScratchPool::new(threads),
        }
    }

    pub(crate) fn run(&self, job: FirTask, threads: &Threads, progress: Progress) -> Result<()> {
        let FirTask {
            stages,
            source,
            sink,
        } = job;
        let region = sink.region().clone();
        if region.values() == 0 {
            return Ok(());
        }
        let inputs = region
            .during(chain_inputs(stages, region.time.clone()))
            .values();
        let widest = stages.iter().map(Fir::width).max().unwrap_or(0);
        let work = region.values() as f64 * (16 + widest) as f64 + 16.0 * inputs as f64;
        let run = Run {
            source: &source,
            threads,
            progress,
            share: work > SHARED_WORK,
        };
        // Channels that are left over from whole vectors need tiles of another shape.
        let whole = region.inner.len() / self.vector.lanes * self.vector.lanes;
        let inner = if whole == 0 { usize::MAX } else { whole };
        sink.tiles(Shape {
            outer: usize::MAX,
            samples: usize::MAX,
            inner,
        })
        .try_for_each(|part| self.fill(&run, stages, part, true))
    }

    /// Fills `sink` with the output of the last of `stages`.
    fn fill(&self, run: &Run, stages: &[Fir], mut sink: Sink, last: bool) -> Result<()> {
        let Some((stage, earlier)) = stages.split_last() else {
            return self.copy(run, sink);
        };
        let (time, stored) = (sink.region().time.clone(), &run.source.grid().region().time);
        let inside = stage.first_output_from(stored.start).max(time.start)
            ..stage.first_output_needing(stored.end).min(time.end);
        // Padding takes a copy of its whole tile, so the few outputs that need it get tiles of their own.
        let apart = earlier.is_empty()
            && inside.end - inside.start >= 15 * (time.end - time.start + 15) / 16
            && run
                .source
                .stored::<T>(&sink.region().during(stored.clone()))
                .is_some();
        let parts = if apart {
            [
                time.start..inside.start,
                inside.clone(),
                inside.end..time.end,
            ]
        } else {
            [time, 0..0, 0..0]
        };
        parts
            .into_iter()
            .filter(|part| !part.is_empty())
            .try_for_each(|part| self.fill_tiles(run, (stage, earlier), sink.during(part), last))
    }

    fn fill_tiles(
        &self,
        run: &Run,
        (stage, earlier): (&Fir, &[Fir]),
        sink: Sink,
        last: bool,
    ) -> Result<()> {
        let (method, shape) = self.tiling(stage, earlier, sink.region());
        let kernel = self.kernels.get(&(stage.clone(), method), || {
            let kernel = (self.build)(stage, method);
            let bytes = kernel.bytes() + stage.bytes();
            (kernel, bytes)
        });
        run.threads
            .for_each(sink.tiles(shape), run.share, |mut tile, next| {
                let needed = tile
                    .region()
                    .during(stage.inputs(tile.region().time.clone()));
                let coming = next.map(|next| {
                    next.region().during(chain_inputs(
                        earlier,
                        stage.inputs(next.region().time.clone()),
                    ))
                });
                let ahead = Ahead::new(
                    coming
                        .map(|region| run.source.stripes(&region))
                        .unwrap_or_default(),
                );
                self.scratch.with(|scratch| {
                    let Scratch {
                        earlier: between,
                        input,
                        output,
                        kernel: own,
                    } = scratch;
                    let source = if earlier.is_empty() {
                        run.source.clone()
                    } else {
                        let grid = if method == Method::Dot {
                            Grid::planar
                        } else {
                            Grid::interleaved
                        }(needed.clone());
                        let values = grown(between, needed.values());
                        self.fill(run, earlier, Sink::of_floats(values, grid.clone()), false)?;
                        Source::of_floats(values, grid)
                    };
                    tile.fill(output, |output| {
                        // Most tiles are sound as they are stored, and their output shows it for free.
                        if !source
                            .stored::<T>(&needed)
                            .is_some_and(|(view, _)| kernel.run(&view, output, own, ahead))
                        {
                            let window = source.window(&needed, input);
                            kernel.run(&window.view, output, own, ahead);
                            window.repairs.apply(std::slice::from_ref(stage), output);
                        }
                    })
                })?;
                run.progress
                    .advance(if last { tile.region().values() } else { 0 })
            })
    }

    fn tiling(&self, stage: &Fir, earlier: &[Fir], region: &Region) -> (Method, Shape) {
        let method = Method::choose(stage, region, self.vector);
        let mut shape = method.tile(stage, region, self.vector);
        // A transform costs the same however little of it is used, so it sets the tiles after it.
        if let (Method::Dot | Method::Direct, Some(before)) = (method, earlier.last()) {
            let needed = region.during(stage.inputs(region.time.clone()));
            if let spectral @ Method::Spectral(_) = Method::choose(before, &needed, self.vector) {
                let mut fitting = spectral.tile(before, &needed, self.vector);
                if stage.is_interpolated() && fitting.inner == 1 && fitting.outer == 1 {
                    // Channels in one tile share the interpolation of the coefficients.
                    fitting.outer = 1 << region.outer.len().min(self.vector.lanes.min(4)).ilog2();
                    fitting.samples /= fitting.outer;
                }
                let samples = (fitting.samples.saturating_sub(stage.width() + 1) as f64
                    / stage.pace()) as usize;
                if samples.min(region.samples()) * fitting.inner * fitting.outer
                    <= MOST_VALUES.max(4 * fitting.samples * fitting.inner)
                {
                    shape = Shape { samples, ..fitting };
                }
            }
        }
        (method, shape)
    }

    /// No stages: only converts and pads.
    fn copy(&self, run: &Run, sink: Sink) -> Result<()> {
        const VALUES: usize = 1 << 15;
        let inner = sink.region().inner.len().min(VALUES);
        let shape = Shape {
            outer: VALUES / (inner * sink.region().samples()),
            samples: VALUES / inner,
            inner,
        };
        run.threads
            .for_each(sink.tiles(shape), run.share, |mut tile, _| {
                self.scratch.with(|scratch| {
                    tile.fill(&mut scratch.output, |output| run.source.read(output))
                })?;
                run.progress.advance(tile.region().values())
            })
    }
}
