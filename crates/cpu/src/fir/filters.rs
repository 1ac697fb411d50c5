//! Chooses, builds and keeps the kernels of FIR stages.

use std::sync::Arc;

use polyrate_core::tile::{FirTask, Region};
use polyrate_core::{Cache, Coefficients, Fir, Folding, Real, Result, chain_inputs};

use super::across::Across;
use super::banded::Banded;
use super::call::{self, ReadyStage};
use super::curve::Curve;
use super::dot::Dot;
use super::kernel::Kernel;
use super::method::{CostModel, KernelKind, Method, Usage};
use super::spectral::Spectral;
use super::tiling::{self, Step};
use crate::context::Context;
use crate::simd::Lanes;

/// The bytes of kernels, and of folded stages, that are kept for each precision.
const CACHE_BYTES: usize = 96 << 20;
const FOLDED_CACHE_BYTES: usize = 16 << 20;
/// Folding the padding of one output takes about as long as filtering it for this many channels.
const CHANNELS_PER_FOLDED_OUTPUT: usize = 8;
const MAX_FOLDED_COEFFICIENTS: usize = 1 << 18;
/// Folding cannot be cancelled, so it weighs at most this many samples: a tenth of a second.
const MAX_FOLDED_WEIGHTS: usize = 1 << 23;
/// The longest padded signal that is folded, whose weights are held whole.
const MAX_FOLDED_INPUTS: usize = 1 << 20;

/// [`build_kernel`] for one instruction set.
type BuildKernel<T> = dyn Fn(&Fir, Method) -> Box<dyn Kernel<T>> + Send + Sync;

fn build_kernel<L: Lanes>(lanes: L, stage: &Fir, method: Method) -> Box<dyn Kernel<L::T>> {
    if let Method::Spectral(size) = method {
        return Box::new(Spectral::new(lanes, stage, size));
    }
    match (stage.coefficients(), method) {
        (Coefficients::Curve { segments, cubics }, _) => {
            Box::new(Curve::new(lanes, stage, segments, &cubics))
        }
        (Coefficients::Table(table), Method::Banded) => Box::new(Banded::new(lanes, stage, &table)),
        (Coefficients::Table(table), Method::Across) => Box::new(Across::new(lanes, stage, &table)),
        (Coefficients::Table(table), Method::Dot) => Box::new(Dot::new(lanes, stage, &table)),
        (Coefficients::Table(_), Method::Spectral(_) | Method::Curve) => {
            unreachable!("{method:?} takes no table")
        }
    }
}

/// Runs FIR stages at one precision, and keeps their kernels.
pub(crate) struct Filters<T> {
    model: CostModel,
    build: Box<BuildKernel<T>>,
    kernels: Cache<(Fir, Method), Box<dyn Kernel<T>>>,
    folded: Cache<Folding, Fir>,
}

impl<T: Real> Filters<T> {
    pub(crate) fn new<L: Lanes<T = T>>(lanes: L) -> Self {
        Self {
            model: CostModel::new(L::N, size_of::<L::V>()),
            build: Box::new(move |stage, method| build_kernel(lanes, stage, method)),
            kernels: Cache::new(CACHE_BYTES),
            folded: Cache::new(FOLDED_CACHE_BYTES),
        }
    }

    pub(crate) fn prefer(&mut self, kind: KernelKind) {
        self.model.preferred = Some(kind);
    }

    pub(crate) fn kernel_for(&self, stage: &Fir, region: &Region) -> KernelKind {
        self.model.choose(stage, region, Usage::Once).kind()
    }

    pub(crate) fn run(&self, task: FirTask, usage: Usage, context: Context<T>) -> Result<()> {
        if task.sink.region().values() == 0 {
            return Ok(());
        }
        let folded = match usage {
            Usage::Once => self.folded(&task),
            Usage::Repeated => None,
        };
        let FirTask {
            mut stages,
            source,
            sink,
        } = task;
        if let Some(folded) = &folded {
            stages = std::slice::from_ref(folded);
        }

        let apart = match (stages, usage) {
            ([stage], Usage::Once) if folded.is_none() => stage.with_picking_apart(),
            _ => None,
        };
        // Outputs that are computed only to be dropped pay only if a transform does make them.
        if let Some(apart @ [filtering, picking]) = &apart {
            let all = picking.inputs_of(sink.region());
            if self.model.choose(filtering, &all, usage).kind() == KernelKind::Spectral {
                stages = apart;
            }
        }

        let lanes = self.model.lanes;
        let replace =
            |stage, region: &Region| self.ready(stage, self.model.choose(stage, region, usage));
        // A stream's blocks have one stage, and allocate nothing.
        if let [stage] = stages {
            let ready = [replace(stage, sink.region())];
            return call::fill(lanes, &ready, &replace, &source, sink, context);
        }
        let ready = self.ready_chain(stages, sink.region().clone(), usage);
        call::fill(lanes, &ready, &replace, &source, sink, context)
    }

    /// The kernels for `region` of the output of `stages`. Each earlier one suits what one tile of
    /// the next asks of it.
    fn ready_chain<'a>(
        &self,
        stages: &'a [Fir],
        mut region: Region,
        usage: Usage,
    ) -> Vec<ReadyStage<'a, T>> {
        let lanes = self.model.lanes;
        let step = |stage, region: &Region| Step {
            stage,
            method: self.model.choose(stage, region, usage),
        };
        let mut ready = Vec::with_capacity(stages.len());

        for (index, stage) in stages.iter().enumerate().rev() {
            let mut own = step(stage, &region);
            let before = stages[..index].last();
            if before.is_some_and(|before| tiling::starves(lanes, own, before)) {
                // Tiles of fewer channels can be longer.
                own = step(
                    stage,
                    &Region::of_channel(region.first_channel(), region.time.clone()),
                );
            }
            ready.insert(0, self.ready(stage, own.method));

            let all_inputs = stage.inputs_of(&region);
            let before = before.map(|before| step(before, &all_inputs));
            let tile = region.first_tile(tiling::shape(lanes, own, before, &region));
            region = stage.inputs_of(&tile);
        }
        ready
    }

    /// `stage` with the kernel for `method`.
    fn ready<'a>(&self, stage: &'a Fir, method: Method) -> ReadyStage<'a, T> {
        let kernel = self.kernels.get(&(stage.clone(), method), || {
            let kernel = (self.build)(stage, method);
            let bytes = kernel.bytes() + stage.bytes();
            (kernel, bytes)
        });
        ReadyStage {
            stage,
            method,
            kernel,
        }
    }

    /// One stage in place of those of `task`, if it has many channels that are mostly padding.
    fn folded(&self, task: &FirTask) -> Option<Arc<Fir>> {
        let input = task.source.region();
        let output = task.sink.region();
        let padded = output
            .during(chain_inputs(task.stages, output.time.clone()))
            .samples();
        let is_worthwhile = output.channel_count() >= CHANNELS_PER_FOLDED_OUTPUT * output.samples()
            && (2 * input.samples()..=MAX_FOLDED_INPUTS).contains(&padded)
            && padded * output.samples() <= MAX_FOLDED_WEIGHTS
            && (1..=MAX_FOLDED_COEFFICIENTS).contains(&(input.samples() * output.samples()));
        if !is_worthwhile || input.time.start != 0 || output.time.start != 0 {
            return None;
        }

        let padding = task.source.linear_padding()?;
        let folding = Folding::new(task.stages, padding, input.samples(), output.samples())?;
        Some(self.folded.get(&folding, || {
            let stage = folding.stage();
            let bytes = stage.bytes() + folding.bytes();
            (stage, bytes)
        }))
    }
}
