//! Samples with uneven times.
//!
//! ```text
//! samples and times ─ rows ─ spline ─▶ an even grid ─ the usual filter ─▶ output
//! ```
//!
//! `rows` holds the recent samples as floats, and `spline` computes a piece of the grid from them.
//! `stream` cuts the signal at its gaps and sends each stretch through a filter of its own, on
//! either backend. `whole` feeds it a signal that lies in memory, and `plan` tells its cost.

mod plan;
mod rows;
mod spline;
mod stream;
mod whole;

pub use stream::UnevenStream;
