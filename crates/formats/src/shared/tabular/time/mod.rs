//! A table's time column: which it is, how it is read, what rate it has, and how it is written.
//!
//! Times are exact integers throughout, in the *ticks* of [`crate::model::clock`].

pub(crate) mod column;
mod date;
mod decimal;
mod duration;
pub(crate) mod names;
mod numeric;
pub(crate) mod parser;
mod rate;
mod scan;
pub(crate) mod stamp;
mod stamped;
pub(crate) mod step;
pub(crate) mod style;
mod time_of_day;
pub(crate) mod write;
