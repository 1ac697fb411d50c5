//! Lends the CPU backend's threads to the GPU backend, for its copying.

use polyrate_cpu::Cpu;
use polyrate_gpu::{HostJob, HostThreads};

pub(crate) struct CpuThreads<'a>(pub &'a Cpu);

impl HostThreads for CpuThreads<'_> {
    fn run_all(&self, jobs: Vec<HostJob>) {
        self.0.for_each(jobs.into_iter(), |job| job());
    }
}
