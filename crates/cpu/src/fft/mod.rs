//! A Fourier transform whose passes need no shuffles, and that is as fast for 441 rows as for 512.
//!
//! `transform` lays the points out as rows of one vector. `columns` transforms down those rows,
//! with a `butterfly` for each few. `transform` then finishes across the lanes.

mod butterfly;
mod columns;
mod roots;
mod transform;

pub(crate) use butterfly::{Point, times};
pub(crate) use columns::ColumnTransform;
pub(crate) use roots::RootsOfUnity;
pub(crate) use transform::{Spectrum, Transform, cost};
