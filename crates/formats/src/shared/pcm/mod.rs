//! Uncompressed binary samples, in the ways that audio and array files store them.

pub(crate) mod coding;
pub(crate) mod describe;
pub(crate) mod float;
pub(crate) mod read;
pub(crate) mod write;
