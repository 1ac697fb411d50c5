//! FIR stages.
//!
//! `filters` cuts the output into tiles, and pulls each tile's input through the stages before it.
//! For each stage, `method` picks the cheapest of three kernels, and `tiling` the tiles for it.
//!
//! | kernel | what it does | when |
//! |---|---|---|
//! | `direct` | the polyphase sum, on a `panel` | short filters |
//! | `spectral` | overlap-save with an `fft`, on a `panel` | sharp filters given by their band |
//! | `dot` | a dot product along time for each output | whatever does not suit a panel |

mod direct;
mod dot;
mod fft;
mod filters;
mod kernel;
mod method;
mod panel;
mod spectral;
mod tiling;

pub(crate) use filters::Filters;
pub use method::KernelKind;
