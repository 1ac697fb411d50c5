//! Parquet files column by column, as the `parquet` crate reads and writes them.
//!
//! A file is cut into *row groups*. Each has one *chunk* for every leaf of the schema, and a chunk
//! is a run of compressed *pages*. A page is read whole, so it sets the memory that a file takes.

pub(crate) mod arrow_schema;
mod bounded;
pub(crate) mod column;
pub(crate) mod file;
pub(crate) mod guard;
pub(crate) mod output;
