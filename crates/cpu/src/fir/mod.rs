//! FIR stages.
//!
//! `filters` has `method` pick the cheapest kernel for each stage, and keeps the kernels. `call`
//! cuts the output into the tiles of `tiling`, and pulls each tile's input through the stages
//! before it.
//!
//! | kernel | what the lanes of a vector hold | when |
//! |---|---|---|
//! | `banded` | consecutive outputs | short filters, and small blocks of a stream |
//! | `across` | interleaved channels | short filters on many of those |
//! | `spectral` | points of a transform | sharp filters given by their band, and long taps |
//! | `curve` | the inputs of one window | interpolated coefficients |
//! | `dot` | the inputs of one window | windows that hardly overlap |

mod across;
mod banded;
mod call;
mod curve;
mod dot;
mod filters;
mod kernel;
mod method;
mod spectral;
mod tiling;

pub(crate) use filters::Filters;
pub use method::KernelKind;
pub(crate) use method::Usage;
