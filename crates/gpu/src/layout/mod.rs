//! Lays tiles out as dispatches. The result is plain data: nothing here touches a device, or looks
//! at a sample.
//!
//! From the top down:
//!
//! | module | what it decides |
//! |---|---|
//! | [`batch`] | Where each tile lies before and after each pass, and which shader runs the pass |
//! | [`panel`], [`direct`], [`widen`] | The dispatches of one shader, and what they would cost |
//! | [`program`] | The list of dispatches, with their uniforms and the buffers that they need |
//! | [`taps`] | The order of a pass's coefficients in their buffer |
//! | [`tiling`] | How large a tile is, and how many fit a batch |
//! | [`cycle`] | After how many outputs a pass's phases repeat |
//! | [`placement`] | Where a region's samples lie in a buffer |
//! | [`pass`] | Which inputs and taps a stage, or a slice of one, uses |
//! | [`limits`] | The bounds on one submission |

pub mod batch;
pub mod cycle;
pub mod direct;
#[cfg(test)]
pub mod examples;
pub mod limits;
pub mod panel;
pub mod pass;
pub mod placement;
pub mod program;
pub mod taps;
pub mod tiling;
pub mod widen;
