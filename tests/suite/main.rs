//! The library against the reference crate and the maths, on every instruction set that this
//! machine has and, with the feature `gpu`, on its GPU.

mod allocation;
mod dither;
mod engine;
mod gaps;
mod hold;
mod minimum_phase;
mod mixing;
mod operations;
mod positions;
mod prediction;
mod quality;
mod samples;
mod stream;
mod support;
mod uneven;
