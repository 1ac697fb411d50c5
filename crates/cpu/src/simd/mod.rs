//! SIMD behind one small trait, so that each kernel is written once.

mod detect;
mod exchange;
mod lanes;
mod native;
mod portable;

pub use detect::Simd;
pub(crate) use detect::{InstructionSet, with_lanes};
pub(crate) use lanes::{Lanes, MAX_LANES};
pub(crate) use native::{Double, Single};
pub(crate) use portable::Portable;
