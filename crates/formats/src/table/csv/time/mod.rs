//! A table's time column: which it is, how it is read, what rate it has, and how it is written.
//!
//! Times are exact integers throughout, in the *ticks* of [`crate::model::clock`].

pub(super) mod column;
mod date;
pub(super) mod names;
mod numeric;
mod rate;
mod scan;
pub(super) mod stamp;
mod stamped;
pub(super) mod style;
mod time_of_day;
pub(super) mod write;
