//! The two backends of an engine.

use polyrate_core::{Backend, PlanData, Precision, Progress, Result};
use polyrate_cpu::Cpu;

use crate::gpu::GpuBackend;
use crate::restartable::{Arrival, Offer, Restartable};

/// What all clones of an engine share.
pub(crate) struct Backends {
    /// The backend of operations that name none.
    pub default: Backend,
    pub cpu: Cpu,
    pub gpu: GpuBackend,
}

impl Backends {
    /// The backend that is asked for, by `plan` or by default.
    pub(crate) fn asked_for(&self, plan: &PlanData) -> Backend {
        plan.backend.unwrap_or(self.default)
    }

    /// Runs `tasks`, which all have stages, if `asked` says that the GPU has a part in that. It
    /// allocates nothing if it leaves them to the CPU, since a stream calls it for every block.
    pub(crate) fn offer_to_gpu(
        &self,
        asked: Backend,
        precision: Precision,
        arrival: Arrival,
        tasks: &mut [impl Restartable],
        progress: Progress,
    ) -> Result<Offer> {
        let Self { cpu, gpu, .. } = self;
        match asked {
            Backend::Gpu => gpu.run(cpu, precision, tasks, progress),
            Backend::Auto => gpu.run_if_faster(cpu, precision, arrival, tasks, progress),
            Backend::Cpu => Ok(Offer::LeftToTheCpu),
            // `Backend` is `non_exhaustive`. Clippy refuses this arm once it hides a case.
            _ => unreachable!("every backend is listed above"),
        }
    }
}
