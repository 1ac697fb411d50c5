//! From an operation and a [`Spec`](crate::Spec) to plain data that every backend can run.
//!
//! `planner` does what all operations share, and asks `resample` or `factor` for the outline of
//! each. The result is a [`PlanData`], of which `cost`, `response` and `streaming` tell more.

mod cascade;
mod cost;
mod data;
mod dither;
mod dtypes;
mod factor;
mod filter;
mod limits;
mod outline;
mod padding;
mod planner;
mod resample;
mod response;
mod streaming;

pub use cascade::is_smooth;
pub use data::{Chain, Extent, Iir, OutputSpan, PlanData, Stride, Work};
pub use limits::{MAX_POSITION, MAX_TAPS};
