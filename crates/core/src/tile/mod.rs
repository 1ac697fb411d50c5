//! Tiles: some outputs of some channels, and the input that they need.
//!
//! Any array is three axes in memory: `[outer][time][inner]`. Planar channels are `outer`,
//! interleaved ones are `inner`, and a complex sample is two inner channels. A [`Source`] turns
//! any region of a signal into finite, padded floats; a [`Sink`] takes finished floats and stores
//! them in the output's type. Backends work between the two, and see nothing of edges, NaN or integers.

mod edges;
mod grid;
mod repair;
mod sink;
mod source;
mod view;

pub use edges::Edges;
pub use grid::{Grid, Layout, Region, Shape, Stripes};
pub use repair::Repairs;
pub use sink::{Sink, Tiles};
pub use source::{Source, Window};
pub use view::{View, ViewMut};

/// FIR work as a backend gets it: fill `sink` with what `stages` make of `source`.
#[derive(Debug)]
pub struct FirTask<'a> {
    /// The stages, first to last.
    pub stages: &'a [crate::Fir],
    /// The input of the first stage.
    pub source: Source<'a>,
    /// The outputs of the last stage that are wanted.
    pub sink: Sink<'a>,
}
