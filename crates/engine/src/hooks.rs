//! What the project's own tests and `polyrate bench` need of the GPU. None of it is public API.

use polyrate_core::{Backend, Control, Progress, Result, Signal};
use polyrate_gpu::{Options, Timing};

use crate::task::Task;
use crate::{Engine, EngineBuilder, Output, Plan};

impl EngineBuilder {
    /// Opens the GPU with other limits, or under the validation layer.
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
        self.0.device.current().inspect(|gpu| gpu.destroy());
    }

    /// Runs a FIR plan on the GPU one step at a time, and times each.
    #[doc(hidden)]
    pub fn profile_gpu(&self, plan: &Plan, signal: &Signal) -> Result<(Output, Timing)> {
        if plan.inner.stages().is_empty() {
            polyrate_core::refuse!(
                Parameter,
                "the plan has no FIR stage for the GPU to run: use a ratio other than 1"
            );
        }
        let (mut task, control) = (Task::new(&plan.inner, signal)?, Control::new());
        let timing = self.0.device.open()?.profile(
            vec![task.job()],
            plan.inner.precision,
            Progress::start(&control, 0),
        )?;
        // SAFETY: the GPU has run the task without an error.
        Ok((unsafe { task.finish(Backend::Gpu) }, timing))
    }
}
