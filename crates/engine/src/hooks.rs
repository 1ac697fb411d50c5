//! What the project's own tests and `polyrate bench` need of the GPU. None of it is public API.

use polyrate_core::{Control, Progress, Result, Signal, refuse};
use polyrate_gpu::{Options, Timing};

use crate::engine::{Engine, EngineBuilder};
use crate::execution::{Execution, Output};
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
        let mut execution = Execution::new(plan, signal, &self.backends.cpu)?;
        let device = self.backends.gpu.device.open()?;
        let control = Control::new();
        let timing = device.gpu().profile(
            vec![execution.restart()],
            plan.precision,
            Progress::start(&control, 0),
        )?;
        execution.ran_on_gpu = true;
        Ok((execution.finish()?, timing))
    }
}
