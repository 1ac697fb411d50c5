//! Runs a chain of FIR stages tile by tile.
//!
//! The last stage's output is cut into tiles. Each tile has the stages before it compute just the
//! input that it needs, into scratch, so nothing between two stages is ever held whole.

use std::sync::Arc;

use polyrate_core::tile::{
    Blank, FirTask, Grid, Region, Shape, Sink, Source, Tally, ViewMut, scratch_of,
};
use polyrate_core::{Cache, Coefficients, Fir, Real, Result, chain_inputs};

use super::direct::Direct;
use super::dot::Dot;
use super::kernel::Kernel;
use super::method::{CostModel, KernelKind, Method};
use super::spectral::Spectral;
use super::tiling;
use crate::context::Context;
use crate::memory::{Aligned, TileScratch};
use crate::prefetch::Prefetcher;
use crate::simd::Lanes;

/// The bytes of coefficients that are kept, for each precision.
const CACHE_BYTES: usize = 96 << 20;
/// Less work than this, in multiply-adds, is done before another thread could wake.
const SHARED_WORK: f64 = 4e6;
/// Moving one value in or out takes about as long as this many multiply-adds.
const WORK_PER_VALUE: f64 = 16.0;
/// The outputs that need padding get tiles of their own if they are fewer than one in this many.
const PADDED_SHARE: usize = 16;
/// The values in a tile that is only converted: it stays in the second-level cache.
const COPY_TILE_VALUES: usize = 1 << 15;

/// [`build_kernel`] for one instruction set.
type BuildKernel<T> = dyn Fn(&Fir, Method) -> Box<dyn Kernel<T>> + Send + Sync;

fn build_kernel<L: Lanes>(lanes: L, stage: &Fir, method: Method) -> Box<dyn Kernel<L::T>> {
    match method {
        Method::Dot => Box::new(Dot::new(lanes, stage, &stage.coefficients())),
        Method::Direct => match stage.coefficients() {
            Coefficients::Table(table) => Box::new(Direct::new(lanes, stage, &table)),
            Coefficients::Curve { .. } => unreachable!("the direct kernel is chosen for tables"),
        },
        Method::Spectral { periods } => {
            let band = stage
                .band()
                .expect("the spectral kernel is chosen for bands");
            Box::new(Spectral::new(lanes, stage, band, periods))
        }
    }
}

/// Runs FIR stages at one precision, and keeps their kernels.
pub(crate) struct Filters<T> {
    model: CostModel,
    build: Box<BuildKernel<T>>,
    kernels: Cache<(Fir, Method), Box<dyn Kernel<T>>>,
}

impl<T: Real> Filters<T> {
    pub(crate) fn new<L: Lanes<T = T>>(lanes: L) -> Self {
        Self {
            model: CostModel {
                lanes: L::N,
                vector_bytes: size_of::<L::V>(),
                preferred: None,
            },
            build: Box::new(move |stage, method| build_kernel(lanes, stage, method)),
            kernels: Cache::new(CACHE_BYTES),
        }
    }

    pub(crate) fn prefer(&mut self, kind: KernelKind) {
        self.model.preferred = Some(kind);
    }

    pub(crate) fn kernel_for(&self, stage: &Fir, region: &Region) -> KernelKind {
        self.model.choose(stage, region).kind()
    }

    pub(crate) fn run(&self, task: FirTask, context: Context<T>) -> Result<()> {
        let FirTask {
            stages,
            source,
            sink,
        } = task;
        if sink.region().values() == 0 {
            return Ok(());
        }
        let call = FirCall {
            filters: self,
            context,
            source: &source,
            stage_count: stages.len(),
            is_large: work(stages, sink.region()) > SHARED_WORK,
        };

        // Channels that are left over from whole vectors need tiles of another shape.
        let in_whole_vectors = sink.region().inner.len() / self.model.lanes * self.model.lanes;
        let inner = if in_whole_vectors == 0 {
            usize::MAX
        } else {
            in_whole_vectors
        };
        for part in sink.tiles(Shape {
            inner,
            ..Shape::WHOLE
        }) {
            call.fill(stages, part)?;
        }
        Ok(())
    }

    fn kernel(&self, stage: &Fir, method: Method) -> Arc<Box<dyn Kernel<T>>> {
        self.kernels.get(&(stage.clone(), method), || {
            let kernel = (self.build)(stage, method);
            let bytes = kernel.bytes() + stage.bytes();
            (kernel, bytes)
        })
    }
}

/// Roughly the work for `region` of the output of `stages`, in multiply-adds.
fn work(stages: &[Fir], region: &Region) -> f64 {
    let outputs = region.values() as f64;
    let inputs = inputs_of(stages, region).values() as f64;
    let widest = stages.iter().map(Fir::width).max().unwrap_or(0);
    outputs * widest as f64 + WORK_PER_VALUE * (inputs + outputs)
}

/// The input of the first of `stages` that `region` of the last one's output needs.
fn inputs_of(stages: &[Fir], region: &Region) -> Region {
    region.during(chain_inputs(stages, region.time.clone()))
}

/// What all tiles of one task share.
struct FirCall<'a, T> {
    filters: &'a Filters<T>,
    context: Context<'a, T>,
    source: &'a Source<'a>,
    stage_count: usize,
    /// Whether it is worth sharing between threads.
    is_large: bool,
}

impl<T: Real> FirCall<'_, T> {
    /// Fills `sink` with the output of the last of `stages`, which are the task's first ones.
    fn fill(&self, stages: &[Fir], sink: Sink) -> Result<()> {
        match stages {
            [] => self.convert(sink),
            [stage] => self.fill_from_source(stage, sink),
            _ => self.fill_tiles(stages, sink),
        }
    }

    /// A tile that needs any padding is copied whole, where others are read as they lie. So the
    /// few outputs near the ends of a long signal get tiles of their own.
    fn fill_from_source(&self, stage: &Fir, sink: Sink) -> Result<()> {
        let stages = std::slice::from_ref(stage);
        let held = &self.source.region().time;
        let unpadded = stage.first_output_from(held.start)..stage.first_output_needing(held.end);
        let middle = sink.region().clipped_to(&unpadded);

        let samples = sink.region().samples();
        // The added samples keep a very short signal in one piece.
        let shortest_middle = (samples + PADDED_SHARE - 1) * (PADDED_SHARE - 1) / PADDED_SHARE;
        let few_are_padded = middle.samples() >= shortest_middle;
        let can_read_in_place = self
            .source
            .stored::<T>(&sink.region().during(held.clone()))
            .is_some();
        if !(few_are_padded && can_read_in_place) {
            return self.fill_tiles(stages, sink);
        }

        let (head, rest) = sink.split_at(middle.time.start);
        let (middle, tail) = rest.split_at(middle.time.end);
        for part in [head, middle, tail] {
            if part.region().samples() > 0 {
                self.fill_tiles(stages, part)?;
            }
        }
        Ok(())
    }

    fn fill_tiles(&self, stages: &[Fir], sink: Sink) -> Result<()> {
        let (stage, earlier) = stages.split_last().expect("there is a stage");
        let (method, shape) =
            tiling::choose(self.filters.model, stage, earlier.last(), sink.region());
        let kernel = self.filters.kernel(stage, method);
        let Context {
            threads,
            scratch,
            progress,
        } = self.context;

        threads.share_if(self.is_large, sink.tiles(shape), |tile, next| {
            let values = tile.region().values();
            let run = KernelRun {
                stage,
                kernel: kernel.as_ref().as_ref(),
                prefetcher: self.prefetcher_for(stages, next),
            };
            scratch.with(|scratch| {
                let TileScratch {
                    earlier: between,
                    input,
                    output,
                    kernel: own,
                } = scratch;
                let source = self.input_for(stages, method, tile.region(), between)?;
                tile.fill(output, |blank| Ok(run.fill(&source, blank, input, own)))
            })?;

            let is_the_callers_output = stages.len() == self.stage_count;
            progress.advance(if is_the_callers_output { values } else { 0 })
        })
    }

    /// Fetches what the `next` tile of the output of `stages` will read of the source.
    fn prefetcher_for(&self, stages: &[Fir], next: Option<&Sink>) -> Prefetcher {
        match next {
            Some(next) => Prefetcher::new(self.source.stripes(&inputs_of(stages, next.region()))),
            None => Prefetcher::default(),
        }
    }

    /// The input of the last of `stages` for `tile`: the task's source, or else what the earlier
    /// stages make of it, computed into `scratch`.
    fn input_for<'s>(
        &'s self,
        stages: &[Fir],
        method: Method,
        tile: &Region,
        scratch: &'s mut Vec<T>,
    ) -> Result<Source<'s>> {
        let (earlier, last) = stages.split_at(stages.len() - 1);
        if earlier.is_empty() {
            return Ok(self.source.clone());
        }

        // In the layout that the kernel reads fastest.
        let needed = inputs_of(last, tile);
        let grid = match method {
            Method::Dot => Grid::planar(needed),
            Method::Direct | Method::Spectral { .. } => Grid::interleaved(needed),
        };
        let values = scratch_of(scratch, grid.region().values());
        let mut tally = Tally::default();
        self.fill(earlier, Sink::of_floats(values, grid.clone(), &mut tally))?;
        tally.finish()?;
        Ok(Source::of_floats(values, grid))
    }

    /// With no stages, samples are only converted and padded.
    fn convert(&self, sink: Sink) -> Result<()> {
        let inner = sink.region().inner.len().min(COPY_TILE_VALUES);
        let shape = Shape {
            outer: COPY_TILE_VALUES / (inner * sink.region().samples()),
            samples: COPY_TILE_VALUES / inner,
            inner,
        };
        let Context {
            threads,
            scratch,
            progress,
        } = self.context;
        threads.share_if(self.is_large, sink.tiles(shape), |tile, _| {
            let values = tile.region().values();
            scratch.with(|scratch| {
                tile.fill(&mut scratch.output, |blank| Ok(self.source.read(blank)))
            })?;
            progress.advance(values)
        })
    }
}

/// One stage's kernel on one tile.
struct KernelRun<'a, T> {
    stage: &'a Fir,
    kernel: &'a dyn Kernel<T>,
    prefetcher: Prefetcher,
}

impl<T: Real> KernelRun<'_, T> {
    fn fill<'o>(
        &self,
        source: &Source,
        mut output: Blank<'o, T>,
        input_scratch: &mut Vec<T>,
        kernel_scratch: &mut Aligned,
    ) -> ViewMut<'o, T> {
        let stages = std::slice::from_ref(self.stage);
        let needed = inputs_of(stages, output.region());

        // Most tiles can be read as they are stored, and a finite output proves it for free.
        if let Some((stored, _)) = source.stored::<T>(&needed) {
            let filtered = self
                .kernel
                .run(&stored, output, kernel_scratch, self.prefetcher);
            if filtered.is_finite {
                return filtered.output;
            }
            output = filtered.output.into();
        }

        let input = source.sanitised(&needed, input_scratch);
        let mut filtered = self
            .kernel
            .run(&input.view, output, kernel_scratch, self.prefetcher);
        input.repairs.apply(stages, &mut filtered.output);
        filtered.output
    }
}
