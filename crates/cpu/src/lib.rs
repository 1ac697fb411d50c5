//! Internal to polyrate: the tuned CPU path. Depend on the `polyrate` crate instead; this one
//! changes without notice.
//!
//! [`Cpu`] has a method for each kind of work that computes: `fir`, `iir` and `fourier`. They cut
//! their output into tiles, share those between `threads`, and are written once against the
//! vectors of `simd`.

mod context;
mod fft;
mod fir;
mod fourier;
mod iir;
mod memory;
mod prefetch;
mod simd;
mod staging;
pub mod stride;
mod threads;
mod transpose;

use polyrate_core::plan::Iir;
use polyrate_core::tile::{FirTask, Region, Sink, Source};
use polyrate_core::{Fir, Precision, Progress, Real, Result};
use realfft::FftNum;

use crate::context::Context;
pub use crate::fir::KernelKind;
use crate::fir::{Filters, Usage};
use crate::fourier::Fourier;
use crate::memory::ScratchPool;
pub use crate::memory::advise_huge_pages;
pub use crate::simd::Simd;
use crate::simd::{Lanes, with_lanes};
use crate::staging::Stager;
use crate::threads::Threads;

/// The kernels of one instruction set, with their threads, caches and scratch memory.
pub struct Cpu {
    simd: Simd,
    threads: Threads,
    single: AtPrecision<f32>,
    double: AtPrecision<f64>,
}

/// What is kept for each precision.
struct AtPrecision<T> {
    filters: Filters<T>,
    fourier: Fourier<T>,
    scratch: ScratchPool<T>,
    stager: Stager<T>,
}

impl<T: Real + FftNum> AtPrecision<T> {
    fn new<L: Lanes<T = T>>(lanes: L, threads: usize) -> Self {
        Self {
            filters: Filters::new(lanes),
            fourier: Fourier::new(lanes),
            scratch: ScratchPool::new(threads),
            stager: Stager::new(lanes),
        }
    }

    fn context<'a>(&'a self, threads: &'a Threads, progress: Progress<'a>) -> Context<'a, T> {
        Context {
            threads,
            scratch: &self.scratch,
            stager: &self.stager,
            progress,
        }
    }
}

/// Evaluates `$body` with `$at` as the [`AtPrecision`] of `$cpu` for `$precision`.
macro_rules! at_precision {
    ($cpu:expr, $precision:expr, $at:ident => $body:expr) => {
        match $precision {
            Precision::Single => {
                let $at = &$cpu.single;
                $body
            }
            Precision::Double => {
                let $at = &$cpu.double;
                $body
            }
        }
    };
}

impl Cpu {
    /// Works on the calling thread, and on more while fewer than `threads` are busy.
    pub fn new(simd: Simd, threads: usize) -> Self {
        Self {
            simd,
            threads: Threads::new(threads),
            single: with_lanes!(simd, Single, f32, lanes => AtPrecision::new(lanes, threads)),
            double: with_lanes!(simd, Double, f64, lanes => AtPrecision::new(lanes, threads)),
        }
    }

    /// Uses `kind` for every FIR stage that it can run, whatever it costs. This is for the tests
    /// and benchmarks of one kernel.
    pub fn preferring(mut self, kind: KernelKind) -> Self {
        self.single.filters.prefer(kind);
        self.double.filters.prefer(kind);
        self
    }

    /// The kernel that would compute `region` of the output of `stage`.
    pub fn kernel_for(&self, precision: Precision, stage: &Fir, region: &Region) -> KernelKind {
        at_precision!(self, precision, at => at.filters.kernel_for(stage, region))
    }

    /// The instruction set.
    pub fn simd(&self) -> Simd {
        self.simd
    }

    /// The most threads that one call uses.
    pub fn threads(&self) -> usize {
        self.threads.count()
    }

    /// Runs FIR stages.
    pub fn fir(&self, precision: Precision, task: FirTask, progress: Progress) -> Result<()> {
        self.run_fir(precision, task, Usage::Once, progress)
    }

    /// Runs one FIR stage on a block of a stream. Small blocks allocate nothing once the caches are
    /// warm.
    pub fn fir_block(&self, precision: Precision, task: FirTask, progress: Progress) -> Result<()> {
        self.run_fir(precision, task, Usage::Repeated, progress)
    }

    fn run_fir(
        &self,
        precision: Precision,
        task: FirTask,
        usage: Usage,
        progress: Progress,
    ) -> Result<()> {
        self.threads.enter(|| {
            at_precision!(self, precision, at => {
                at.filters.run(task, usage, at.context(&self.threads, progress))
            })
        })
    }

    /// Decimates `source`, whose edges must be its odd reflection.
    pub fn iir(&self, iir: &Iir, source: &Source, sink: Sink, progress: Progress) -> Result<()> {
        let context = self.double.context(&self.threads, progress);
        self.threads.enter(|| {
            with_lanes!(self.simd, Double, f64, lanes => {
                iir::decimate(lanes, iir, source, sink, context)
            })
        })
    }

    /// Resamples `source` to the length of `sink`, which is another one, through its spectrum.
    pub fn fourier(
        &self,
        precision: Precision,
        source: &Source,
        sink: Sink,
        progress: Progress,
    ) -> Result<()> {
        self.threads.enter(|| {
            at_precision!(self, precision, at => {
                at.fourier.run(source, sink, at.context(&self.threads, progress))
            })
        })
    }

    /// Calls `work` on every item, on the idle threads too.
    pub fn for_each<I: ExactSizeIterator + Send>(&self, items: I, work: impl Fn(I::Item) + Sync) {
        let infallible = |item, _: Option<&I::Item>| {
            work(item);
            Ok(())
        };
        _ = self.threads.enter(|| self.threads.share(items, infallible));
    }
}
