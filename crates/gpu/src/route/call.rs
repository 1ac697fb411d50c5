//! What all parts of one call share.

use polyrate_core::{Progress, Result};

use crate::layout::limits::Limits;
use crate::submit::profiler::Profiler;
use crate::submit::resources::DeviceResources;
use crate::submit::spot_check::SpotPicker;

/// One call of [`Gpu::run`](crate::Gpu::run) or [`Gpu::profile`](crate::Gpu::profile).
#[derive(Clone, Copy)]
pub struct GpuCall<'a> {
    pub resources: &'a DeviceResources,
    pub limits: Limits,
    pub profiler: Option<&'a Profiler>,
    pub picker: &'a SpotPicker,
    /// To notice cancelling. Outputs are counted through [`GpuCall::advance`].
    pub progress: Progress<'a>,
    /// Whether the outputs are the caller's, and so count as progress.
    outputs_are_final: bool,
}

impl<'a> GpuCall<'a> {
    pub fn new(
        resources: &'a DeviceResources,
        limits: Limits,
        progress: Progress<'a>,
        profiler: Option<&'a Profiler>,
        picker: &'a SpotPicker,
    ) -> Self {
        Self {
            resources,
            limits,
            profiler,
            picker,
            progress,
            outputs_are_final: true,
        }
    }

    /// The same call, for work whose outputs are only the input of more work.
    pub fn intermediate(self) -> Self {
        Self {
            outputs_are_final: false,
            ..self
        }
    }

    /// An error once the call has been cancelled.
    pub fn check_cancelled(self) -> Result<()> {
        self.progress.check()
    }

    /// Reports that `values` outputs have been stored, and fails if the call has been cancelled.
    pub fn advance(self, values: usize) -> Result<()> {
        if self.outputs_are_final {
            self.progress.advance(values)
        } else {
            self.check_cancelled()
        }
    }
}
