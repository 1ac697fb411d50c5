//! What all tables have in common, whether they are text, Parquet or Arrow.

pub(crate) mod cell;
pub(crate) mod numbers;
pub(crate) mod time;
