//! Tables whose columns have types: Parquet and Arrow.
//!
//! A format gives its `field`s and a cursor for each column (`source`). `read` finds the signal in
//! them just as it is found in a text table, and `samples` reads it. `output` turns a signal into
//! typed columns again, which the format then only has to lay out.

mod data_frame;
pub(crate) mod field;
mod key_values;
pub(crate) mod output;
mod output_time;
mod pandas;
pub(crate) mod read;
mod samples;
pub(crate) mod source;
mod times;
