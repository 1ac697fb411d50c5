//! Finds a way for the tasks of a call through submissions of bounded size.
//!
//! From the top down:
//!
//! | module | job |
//! |---|---|
//! | [`router`] | Splits a chain of stages that does not fit one submission |
//! | [`grouping`] | Finds the tasks that can share dispatches |
//! | [`batcher`] | Cuts tasks into tiles, and collects tiles into batches |
//! | [`call`] | What all parts of one call share |

pub mod batcher;
pub mod call;
pub mod grouping;
pub mod router;
