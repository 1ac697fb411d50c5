//! Runs a chain of FIR stages tile by tile.
//!
//! The last stage's output is cut into tiles. Each tile has the stages before it compute just the
//! input that it needs, into scratch, so nothing between two stages is ever held whole.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use polyrate_core::tile::{Blank, Region, Repairs, Shape, Sink, Source, Tally, View, ViewMut};
use polyrate_core::{Fir, Real, Result};

use super::kernel::Kernel;
use super::method::Method;
use super::tiling::{self, Step};
use crate::context::Context;
use crate::memory::{Aligned, KernelScratch, TileScratch};
use crate::prefetch::Prefetcher;
use crate::staging::{Stager, flush_denormals, seems_denormal};

/// Less work than this, in multiply-adds, is done before another thread could wake.
const SHARED_WORK: f64 = 4e6;
/// Moving one value in or out takes about as long as this many multiply-adds.
const WORK_PER_VALUE: f64 = 16.0;
/// A transform takes about as long as the direct form of a filter this wide.
const TRANSFORM_WIDTH: usize = 64;
/// The values in a tile that is only converted: it stays in the second-level cache.
const COPY_TILE_VALUES: usize = 1 << 15;

/// A stage with its kernel.
pub(super) struct ReadyStage<'a, T> {
    pub stage: &'a Fir,
    pub method: Method,
    pub kernel: Arc<Box<dyn Kernel<T>>>,
}

impl<T> ReadyStage<'_, T> {
    fn step(&self) -> Step<'_> {
        Step {
            stage: self.stage,
            method: self.method,
        }
    }
}

/// Finds another kernel for a stage, for a region that its own cannot take.
type Replace<'a, 's, T> = dyn Fn(&'s Fir, &Region) -> ReadyStage<'s, T> + Sync + 'a;

/// Fills `sink` with what `stages` make of `source`, on vectors of `lanes`.
pub(super) fn fill<'s, T: Real>(
    lanes: usize,
    stages: &[ReadyStage<'s, T>],
    replace: &Replace<'_, 's, T>,
    source: &Source,
    sink: Sink,
    context: Context<T>,
) -> Result<()> {
    let call = FirCall {
        lanes,
        replace,
        context,
        source,
        stage_count: stages.len(),
        is_large: work(stages, sink.region()) > SHARED_WORK,
        has_met_gaps: AtomicBool::new(false),
    };
    if stages.is_empty() {
        call.convert(sink)
    } else {
        call.fill(stages, sink)
    }
}

/// Roughly the work for `region` of the output of `stages`, in multiply-adds.
fn work<T>(stages: &[ReadyStage<T>], region: &Region) -> f64 {
    let mut values = region.values() as f64;
    let mut work = WORK_PER_VALUE * values;
    for ready in stages.iter().rev() {
        let is_transform = matches!(ready.method, Method::Spectral(_));
        let width = ready.stage.width();
        work += values * if is_transform { TRANSFORM_WIDTH } else { width } as f64;
        values *= ready.stage.inputs_per_output();
    }
    work + WORK_PER_VALUE * values
}

/// What all tiles of one task share.
struct FirCall<'a, 's, T> {
    lanes: usize,
    replace: &'a Replace<'a, 's, T>,
    context: Context<'a, T>,
    source: &'a Source<'a>,
    stage_count: usize,
    /// Whether it is worth sharing between threads.
    is_large: bool,
    /// Whether the latest tile had to be repaired. The next is then scanned before it is filtered.
    has_met_gaps: AtomicBool,
}

impl<'s, T: Real> FirCall<'_, 's, T> {
    /// Fills `sink` with the output of the last of `stages`, which are the task's first ones.
    fn fill(&self, stages: &[ReadyStage<'s, T>], sink: Sink) -> Result<()> {
        let (mut last, earlier) = stages.split_last().expect("there is a stage");
        // A later stage's tile may have fewer channels than the kernel was chosen for.
        let replacement;
        if last.method == Method::Across && sink.region().inner.len() < self.lanes {
            replacement = (self.replace)(last.stage, sink.region());
            last = &replacement;
        }
        let before = earlier.last().map(ReadyStage::step);
        let shape = tiling::shape(self.lanes, last.step(), before, sink.region());
        let Context {
            threads,
            scratch,
            progress,
            ..
        } = self.context;

        threads.share_if(self.is_large, sink.tiles(shape), |tile, next| {
            let values = tile.region().values();
            let prefetcher = self.prefetcher_for(stages, next);
            scratch.with(|scratch| self.fill_tile(earlier, last, tile, scratch, prefetcher))?;

            let is_the_callers_output = stages.len() == self.stage_count;
            progress.advance(if is_the_callers_output { values } else { 0 })
        })
    }

    /// Fetches what the `next` tile of the output of `stages` will read of the source.
    fn prefetcher_for(&self, stages: &[ReadyStage<T>], next: Option<&Sink>) -> Prefetcher {
        let Some(next) = next else {
            return Prefetcher::default();
        };
        let mut needed = next.region().clone();
        for ready in stages.iter().rev() {
            needed = ready.stage.inputs_of(&needed);
        }
        Prefetcher::new(self.source.stripes(&needed))
    }

    fn fill_tile(
        &self,
        earlier: &[ReadyStage<'s, T>],
        last: &ReadyStage<T>,
        tile: Sink,
        scratch: &mut TileScratch<T>,
        prefetcher: Prefetcher,
    ) -> Result<()> {
        let run = KernelRun {
            stager: self.context.stager,
            has_met_gaps: &self.has_met_gaps,
            ready: last,
            source: self.input_for(earlier, last, tile.region(), &mut scratch.earlier)?,
            prefetcher,
        };

        let arrangement = last.method.output();
        if arrangement.accepts(tile.grid()) {
            return tile.fill(&mut scratch.output, |blank| {
                Ok(run.fill(blank, &mut scratch.kernel))
            });
        }
        let grid = arrangement.grid::<T>(tile.region().clone(), tile.grid());
        let values = scratch.staged_output.take(grid.span());
        run.fill(Blank::new(values, grid.clone()), &mut scratch.kernel);
        let stager = self.context.stager;
        stager.write(&View::new(values, grid), tile, &mut scratch.output)
    }

    /// The input of `last` for `tile`: the task's source, or else what the `earlier` stages make of
    /// it, computed into `scratch`.
    fn input_for<'m>(
        &'m self,
        earlier: &[ReadyStage<'s, T>],
        last: &ReadyStage<T>,
        tile: &Region,
        scratch: &'m mut Aligned,
    ) -> Result<Source<'m>> {
        let Some(before) = earlier.last() else {
            return Ok(self.source.clone());
        };
        let arrangement = last.method.input().or(before.method.output());
        let grid = arrangement.grid::<T>(last.stage.inputs_of(tile), self.source.grid());
        let values = scratch.take::<T>(grid.span());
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
            ..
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
    stager: &'a Stager<T>,
    has_met_gaps: &'a AtomicBool,
    ready: &'a ReadyStage<'a, T>,
    source: Source<'a>,
    prefetcher: Prefetcher,
}

impl<T: Real> KernelRun<'_, T> {
    /// A finite output proves for free that the input needed no repair, so that is tried first.
    fn fill<'o>(&self, mut output: Blank<'o, T>, scratch: &mut KernelScratch<T>) -> ViewMut<'o, T> {
        let KernelScratch { input, piece, own } = scratch;
        let kernel = &self.ready.kernel;
        let arrangement = self.ready.method.input();
        let needed = self.ready.stage.inputs_of(output.region());
        let mut is_suspect = self.has_met_gaps.load(Relaxed);

        if !is_suspect
            && let Some((stored, _)) = self.source.stored::<T>(&needed)
            && arrangement.accepts(stored.grid())
            && !seems_denormal(&stored)
        {
            let filtered = kernel.run(&stored, output, own, self.prefetcher);
            if filtered.is_finite {
                return filtered.output;
            }
            output = filtered.output.into();
            is_suspect = true;
        }

        let grid = arrangement.grid::<T>(needed, self.source.grid());
        let values = input.take::<T>(grid.span());
        self.stager.read(&self.source, values, &grid, piece);
        if seems_denormal(&View::new(values, grid.clone())) {
            flush_denormals(values);
        }
        if !is_suspect {
            let filtered = kernel.run(
                &View::new(values, grid.clone()),
                output,
                own,
                self.prefetcher,
            );
            if filtered.is_finite {
                return filtered.output;
            }
            output = filtered.output.into();
        }

        let repairs = Repairs::sanitise(values, &grid);
        self.has_met_gaps.store(!repairs.is_empty(), Relaxed);
        let mut filtered = kernel.run(&View::new(values, grid), output, own, self.prefetcher);
        repairs.apply(std::slice::from_ref(self.ready.stage), &mut filtered.output);
        filtered.output
    }
}
