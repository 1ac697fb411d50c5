//! Internal to polyrate: the tuned CPU path. Depend on the `polyrate` crate instead; this one
//! changes without notice.

mod ahead;
mod fir;
mod fourier;
mod iir;
mod memory;
mod simd;
pub mod stride;
mod threads;
mod turn;

use polyrate_core::plan::Iir;
use polyrate_core::tile::{FirTask, Sink, Source};
use polyrate_core::{Precision, Progress, Result};

use crate::fir::Filters;
use crate::fourier::Fourier;
pub use crate::memory::advise_huge_pages;
pub use crate::simd::Simd;
use crate::simd::with_lanes;
use crate::threads::Threads;

/// The kernels of one instruction set, with their threads, caches and scratch memory.
pub struct Cpu {
    simd: Simd,
    threads: Threads,
    single: (Filters<f32>, Fourier<f32>),
    double: (Filters<f64>, Fourier<f64>),
}

impl Cpu {
    /// Works on the calling thread, and on more while fewer than `threads` are busy.
    pub fn new(simd: Simd, threads: usize) -> Self {
        Self {
            simd,
            threads: Threads::new(threads),
            single: (
                with_lanes!(simd, Single, f32, lanes => Filters::new(lanes, threads)),
                with_lanes!(simd, Single, f32, lanes => Fourier::new(lanes)),
            ),
            double: (
                with_lanes!(simd, Double, f64, lanes => Filters::new(lanes, threads)),
                with_lanes!(simd, Double, f64, lanes => Fourier::new(lanes)),
            ),
        }
    }

    /// The instruction set.
    pub fn simd(&self) -> Simd {
        self.simd
    }

    /// The most threads that one call uses.
    pub fn threads(&self) -> usize {
        self.threads.count()
    }

    /// Runs FIR stages. Small jobs allocate nothing once the caches are warm.
    pub fn fir(&self, precision: Precision, job: FirTask, progress: Progress) -> Result<()> {
        self.threads.enter(|| match precision {
            Precision::Single => self.single.0.run(job, &self.threads, progress),
            Precision::Double => self.double.0.run(job, &self.threads, progress),
        })
    }

    /// Decimates `source`, whose edges must be its odd reflection.
    pub fn iir(&self, iir: &Iir, source: &Source, sink: Sink, progress: Progress) -> Result<()> {
        let simd = self.simd.for_doubles(sink.region().channel_count());
        let resources = (&self.threads, &self.double.0.scratch);
        self.threads.enter(
            || with_lanes!(simd, Double, f64, lanes => iir::decimate(lanes, iir, (source, sink), resources, progress)),
        )
    }

    /// Resamples `source` to the length of `sink`, which is another one, through its spectrum.
    pub fn fourier(
        &self,
        precision: Precision,
        source: &Source,
        sink: Sink,
        progress: Progress,
    ) -> Result<()> {
        self.threads.enter(|| match precision {
            Precision::Single => self.single.1.run(
                (source, sink),
                (&self.threads, &self.single.0.scratch),
                progress,
            ),
            Precision::Double => self.double.1.run(
                (source, sink),
                (&self.threads, &self.double.0.scratch),
                progress,
            ),
        })
    }

    /// Calls `work` on every item, on the idle threads too.
    pub fn for_each<I: ExactSizeIterator + Send>(&self, items: I, work: impl Fn(I::Item) + Sync) {
        let work = |item, _: Option<&I::Item>| {
            work(item);
            Ok(())
        };
        _ = self
            .threads
            .enter(|| self.threads.for_each(items, true, work));
    }
}
