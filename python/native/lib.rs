//! The native module of the Python package, `polyrate._native`.
//!
//! It is a thin layer over the Rust library: it borrows dense NumPy arrays, lets go of the GIL, and
//! hands results over without a copy. What needs no speed, such as labels, strides and warnings, is
//! in the package's Python. `src/polyrate/_native.pyi` has the types.

mod arrays;
mod engine;
mod error;
mod files;
mod interrupt;
mod memory;
mod notes;
mod request;
mod stream;
mod uneven;

use std::ffi::OsString;

use pyo3::prelude::*;

/// Runs the `polyrate` command, which takes over the process, and gives its exit status.
#[pyfunction]
fn run_command(py: Python<'_>, command_line: Vec<OsString>) -> u8 {
    py.detach(|| polyrate_server::main(command_line))
}

/// The Rust library behind the package. It is private, and changes without notice.
// With the GIL, no thread can be inside a cache's lock while another one forks.
#[pymodule(name = "_native", gil_used = true)]
mod native {
    #[pymodule_export]
    use super::engine::{NativeEngine, count_fork};
    #[pymodule_export]
    use super::files::{NativeLoaded, NativeOutcome, NativeSummary, convert, load};
    #[pymodule_export]
    use super::memory::check_memory;
    #[pymodule_export]
    use super::request::{NativePlan, NativeRequest, file_parameters, parameters};
    #[pymodule_export]
    use super::run_command;
    #[pymodule_export]
    use super::stream::NativeStream;
    #[pymodule_export]
    use super::uneven::{plan_uneven, run_uneven};

    #[pymodule_export]
    const MAX_STREAM_CHANNELS: usize = super::stream::MAX_CHANNELS;
}
