//! What applies to every input of one command or call.

use polyrate_core::Control;
use polyrate_engine::Engine;
use polyrate_formats::Result;
use polyrate_storage::Input;

use crate::conversion::Conversion;
use crate::limits::Limits;
use crate::request::Request;
use crate::summary::Summary;

/// Converts files, folders and bytes, all in the same way.
#[derive(Clone)]
pub struct Converter {
    /// What computes.
    pub engine: Engine,
    /// What is to be done.
    pub request: Request,
    /// What each conversion may take.
    pub limits: Limits,
}

impl Converter {
    /// Plans the conversion of `input`.
    pub(crate) fn plan(&self, input: Input) -> Result<Conversion> {
        Conversion::new(&self.engine, self.request.clone(), input, &self.limits)
    }

    /// Converts the content of a file in memory into that of another.
    pub fn convert_bytes(&self, input: Vec<u8>, control: &Control) -> Result<(Vec<u8>, Summary)> {
        self.plan(Input::Bytes(input.into()))?
            .run_in_memory(control)
    }
}
