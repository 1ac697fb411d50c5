//! The two backends of an engine.

use polyrate_core::{Backend, PlanData, Precision, Progress, Result};
use polyrate_cpu::Cpu;

use crate::gpu::GpuBackend;
use crate::restartable::{Arrival, Restartable};

/// What all clones of an engine share.
pub(crate) struct Backends {
    /// The backend of operations that name none.
    pub default: Backend,
    pub cpu: Cpu,
    pub gpu: GpuBackend,
}

/// What became of work that was offered to the GPU.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Offer {
    Done,
    LeftToTheCpu,
}

impl Backends {
    /// The backend that is asked for, by `plan` or by default.
    pub(crate) fn asked_for(&self, plan: &PlanData) -> Backend {
        plan.backend.unwrap_or(self.default)
    }

    /// Runs `tasks`, which all have stages, on the GPU if `asked` says so. It allocates nothing if
    /// it leaves them to the CPU, since a stream calls it for every block.
    pub(crate) fn offer_to_gpu(
        &self,
        asked: Backend,
        precision: Precision,
        arrival: Arrival,
        tasks: &mut [impl Restartable],
        progress: Progress,
    ) -> Result<Offer> {
        let is_done = match asked {
            Backend::Gpu => self.gpu.run(precision, tasks, progress).map(|()| true)?,
            Backend::Auto => self
                .gpu
                .run_if_faster(&self.cpu, precision, arrival, tasks, progress)?,
            Backend::Cpu => false,
            // `Backend` is `non_exhaustive`. Clippy refuses this arm once it hides a case.
            _ => unreachable!("every backend is listed above"),
        };
        Ok(if is_done {
            Offer::Done
        } else {
            Offer::LeftToTheCpu
        })
    }
}
