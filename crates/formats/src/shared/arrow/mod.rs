//! Arrow's description of a table, which Parquet files carry too.
//!
//! It is read and written here, and not by the `arrow` crates: a signal needs only flat columns,
//! and those crates would add much to every build. The numbers of fields and of types are those of
//! `Schema.fbs`, `Message.fbs` and `File.fbs` in the Arrow format.

pub(crate) mod builder;
pub(crate) mod flatbuffer;
pub(crate) mod message;
pub(crate) mod read_schema;
pub(crate) mod schema_numbers;
pub(crate) mod write_schema;
