//! What all tables have in common, whether they are text, Parquet or Arrow.
//!
//! A reader describes its columns (`outline`), and the time and the channels are chosen among them
//! (`columns`). It then shows every row to a `survey`, from which `conclusion` finds the rate and
//! the states. `schema` is what a writer needs to make the same kind of table again. `typed` does
//! all this for formats whose columns have types.

pub(crate) mod cell;
pub(crate) mod columns;
pub(crate) mod conclusion;
mod fate;
pub(crate) mod labels;
mod lookup;
pub(crate) mod names;
pub(crate) mod numbers;
pub(crate) mod outline;
mod profile;
pub(crate) mod row;
pub(crate) mod schema;
pub(crate) mod survey;
pub(crate) mod time;
mod time_choice;
