//! What all parts of one call share.

use polyrate_core::Result;

use crate::layout::limits::Limits;
use crate::submit::submission::SubmitContext;

/// One call of [`Gpu::run`](crate::Gpu::run) or [`Gpu::profile`](crate::Gpu::profile).
#[derive(Clone, Copy)]
pub struct GpuCall<'a> {
    pub submit: SubmitContext<'a>,
    pub limits: Limits,
    /// Whether the outputs are the caller's, and so count as progress.
    outputs_are_final: bool,
}

impl<'a> GpuCall<'a> {
    pub fn new(submit: SubmitContext<'a>, limits: Limits) -> Self {
        Self {
            submit,
            limits,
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
        self.submit.progress.check()
    }

    /// Reports that `values` outputs have been stored, and fails if the call has been cancelled.
    pub fn advance(self, values: usize) -> Result<()> {
        if self.outputs_are_final {
            self.submit.progress.advance(values)
        } else {
            self.check_cancelled()
        }
    }
}
