//! Tiles: some outputs of some channels, and the input that they need.
//!
//! Any array is three axes in memory: `[outer][time][inner]`. Planar channels are `outer`,
//! interleaved ones are `inner`, and a complex sample is two inner channels. A [`Source`] turns
//! any region of a signal into finite, padded floats; a [`Sink`] takes finished floats and stores
//! them in the output's type. Kernels work between the two, and see nothing of edges, NaN or
//! integers. The GPU does most of that work itself, on the numbers as they are stored.
//!
//! # No sample leaves unwritten
//!
//! Outputs and scratch are not cleared before use, so they hold what an earlier call left there.
//! Three types see to it that none of that can reach a caller, whatever safe code a backend runs:
//!
//! | type | rule |
//! |---|---|
//! | [`Blank`] | It can only be written, and becomes a readable [`ViewMut`] once it is full |
//! | [`Sink`] | It splits into disjoint tiles, and each is used up by filling its blank |
//! | [`Tally`] | It counts the filled tiles. An [`Unwritten`] is a signal only if all were |

mod blank;
mod continuation;
mod dither;
mod edges;
mod encoding;
mod grid;
mod linear;
mod region;
mod repair;
mod scratch;
mod sink;
mod source;
mod tally;
#[cfg(test)]
mod tests;
mod unwritten;
mod view;

pub use blank::Blank;
pub use continuation::{Continuation, End};
pub use dither::DitherNoise;
pub use edges::{Edges, LocalPadding};
pub use encoding::Encoding;
pub use grid::{Grid, Layout, Strides, Stripes};
pub use linear::LinearPadding;
pub use region::{Channel, Region, Shape};
pub use repair::Repairs;
pub use scratch::{poison, scratch_of};
pub use sink::{Sink, Tiles};
pub use source::{Sanitised, Source};
pub use tally::Tally;
pub use unwritten::Unwritten;
pub use view::{View, ViewMut};

/// FIR work as a backend gets it: fill `sink` with what `stages` make of `source`.
#[derive(Debug)]
pub struct FirTask<'a> {
    /// The stages, first to last.
    pub stages: &'a [crate::fir::Fir],
    /// The input of the first stage.
    pub source: Source<'a>,
    /// The outputs of the last stage that are wanted.
    pub sink: Sink<'a>,
}
