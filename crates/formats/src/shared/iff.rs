//! What WAV and AIFF share, as both follow the Interchange File Format.
//!
//! A file is an id, a size and a form type, of four bytes each, and then *chunks*. A chunk is an
//! id, a size and that many bytes, with one more byte of padding if the size is odd.

/// Where the size of all that follows it lies.
pub(crate) const OUTER_SIZE_OFFSET: u64 = 4;
/// Where the form type, such as `WAVE`, lies.
pub(crate) const FORM_TYPE_OFFSET: usize = 8;
/// Where the first chunk begins.
pub(crate) const FIRST_CHUNK: u64 = 12;
/// The bytes of a chunk's id and size.
pub(crate) const CHUNK_HEADER: u64 = 8;
/// The most chunks that may come before the samples.
pub(crate) const MAX_CHUNKS: usize = 100_000;
