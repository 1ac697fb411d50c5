//! What the project's own tests and `polyrate bench` need of the GPU. None of it is public API.

use polyrate_core::{Backend, Control, Progress, Result, Signal, refuse};
use polyrate_gpu::{HostCounts, Options, Timing, TransferRoute};

use crate::engine::{Engine, EngineBuilder};
use crate::execution::{Execution, Output};
use crate::gpu::CpuThreads;
use crate::plan::Plan;
use crate::restartable::Restartable;

impl EngineBuilder {
    /// Opens the GPU with other limits, under the validation layer, or with faults.
    #[doc(hidden)]
    pub fn gpu_options(mut self, options: Options) -> Self {
        self.gpu = options;
        self
    }
}

impl Engine {
    /// Destroys the open device, as a driver reset would.
    #[doc(hidden)]
    pub fn destroy_gpu(&self) {
        if let Some(device) = self.backends.gpu.device.current() {
            device.gpu().destroy();
        }
    }

    /// Opens the device, and tells how samples reach it.
    #[doc(hidden)]
    pub fn gpu_route(&self) -> Result<TransferRoute> {
        Ok(self.backends.gpu.device.open()?.gpu().route())
    }

    /// What the host has done for the open device.
    #[doc(hidden)]
    pub fn gpu_host_counts(&self) -> Option<HostCounts> {
        Some(self.backends.gpu.device.current()?.gpu().host_counts())
    }

    /// Runs a FIR plan on the GPU one step at a time, and times each.
    #[doc(hidden)]
    pub fn profile_gpu(&self, plan: &Plan, signal: &Signal) -> Result<(Output, Timing)> {
        let plan = &plan.data;
        if plan.stages().is_empty() {
            refuse!(
                Parameter,
                "the plan has no FIR stage for the GPU to run: use a ratio other than 1"
            );
        }
        let control = Control::new();
        let mut execution = Execution::new(plan, signal, &self.backends.cpu, &control)?;
        let device = self.backends.gpu.device.open()?;
        let timing = device.gpu().profile(
            vec![execution.restart()],
            plan.precision,
            &CpuThreads(&self.backends.cpu),
            Progress::start(&control, 0),
        )?;
        execution.ran_on = Some(Backend::Gpu);
        Ok((execution.finish()?, timing))
    }
}
