//! Lays tiles out as dispatches. The result is plain data: nothing here touches a device, or looks
//! at a sample.
//!
//! From the top down:
//!
//! | module | what it decides |
//! |---|---|
//! | [`batch`] | Where each tile lies before and after each pass, and which shader runs the pass |
//! | [`load`], [`panel`], [`direct`], [`store`] | The dispatches of one shader |
//! | [`crossing`] | Where each tile's numbers lie for the shaders, and what the device copies |
//! | [`reports`] | Where the shaders tell what they have found in each tile |
//! | [`program`] | The list of dispatches, with their uniforms and the buffers that they need |
//! | [`taps`] | The order of a pass's coefficients in their buffer |
//! | [`tiling`] | How large a tile is, and how many fit a batch |
//! | [`cycle`] | After how many outputs a pass's phases repeat |
//! | [`placement`] | Where a region's samples lie in a buffer |
//! | [`pass`] | Which inputs and taps a stage, or a slice of one, uses |
//! | [`limits`] | The bounds on one submission |

pub mod batch;
pub mod crossing;
pub mod cycle;
pub mod direct;
#[cfg(test)]
pub mod examples;
pub mod limits;
pub mod load;
pub mod panel;
pub mod pass;
pub mod placement;
pub mod program;
pub mod reports;
pub mod store;
pub mod taps;
pub mod tiling;
