//! The constants of Arrow's `Message.fbs` and `File.fbs` that describe batches and files.

/// A file begins with this. It ends with the footer's size and this without its padding.
pub(super) const FILE_MAGIC: &[u8] = b"ARROW1\0\0";
pub(super) const END_MAGIC: &[u8] = b"ARROW1";

// The fields of `Footer`.
pub(super) const FOOTER_VERSION: usize = 0;
pub(super) const FOOTER_SCHEMA: usize = 1;
pub(super) const FOOTER_DICTIONARIES: usize = 2;
pub(super) const FOOTER_BATCHES: usize = 3;

// Of `RecordBatch`.
pub(super) const BATCH_ROWS: usize = 0;
pub(super) const BATCH_NODES: usize = 1;
pub(super) const BATCH_BUFFERS: usize = 2;
pub(super) const BATCH_COMPRESSION: usize = 3;
pub(super) const BATCH_VIEW_BUFFERS: usize = 4;

// Of `BodyCompression`.
pub(super) const COMPRESSION_CODEC: usize = 0;

// Of `DictionaryBatch`.
pub(super) const DICTIONARY_ID: usize = 0;
pub(super) const DICTIONARY_DATA: usize = 1;
pub(super) const DICTIONARY_IS_DELTA: usize = 2;

pub(super) const LONG: usize = size_of::<i64>();
/// A node is a length and a count of nulls. A buffer is an offset and a length.
pub(super) const LONGS_PER_ENTRY: usize = 2;
/// A block of the footer is the offset of a message, its size and that of its body.
pub(super) const LONGS_PER_BLOCK: usize = 3;

/// A compressed buffer begins with its size once unpacked, or with this if it is not packed.
pub(super) const NOT_PACKED: i64 = -1;

/// How each buffer of a batch is compressed. The numbers are those of `CompressionType`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum BufferCodec {
    Lz4 = 0,
    Zstd = 1,
}

/// What surrounds the messages.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Framing {
    File,
    Stream,
}
