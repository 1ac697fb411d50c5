//! A Fourier transform down the rows of a panel. Every lane has a transform of its own, so it
//! needs no shuffles, and is as fast for 441 points as for 512.

mod butterfly;
mod transform;

pub(super) use transform::{Transform, radices};
