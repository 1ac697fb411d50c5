//! What the tests share.

pub mod array;
pub mod bands;
pub mod case;
pub mod compare;
pub mod engines;
#[cfg(feature = "gpu")]
#[path = "../../../crates/gpu/tests/gpu/layer.rs"]
mod layer;
pub mod parse;
pub mod random;
pub mod states;
pub mod streams;
