//! The step before the filter: choose channels, take their mean, and apply the gain.
//!
//! All three are linear, so they commute with the filter, and done first they leave it fewer
//! channels. They take one pass over the input together. `recipe` plans that pass and `kernel`
//! makes it.

mod kernel;
mod recipe;

pub use recipe::Mix;
