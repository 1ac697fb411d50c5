//! Arrow's messages: a marker, a size, a FlatBuffer of that size, and then a body.

use super::builder::{Content, TableDraft};
use super::flatbuffer::{FlatTable, WORD};

/// Since Arrow 0.15, this comes before the size.
pub(crate) const CONTINUATION: &[u8] = b"\xff\xff\xff\xff";

/// A message, and each buffer in its body, is padded to a multiple of this.
pub(crate) const ALIGNMENT: usize = 8;

/// `MetadataVersion.V5`, which is that of Arrow 1.0 and all later ones.
pub(crate) const FORMAT_VERSION: i16 = 4;

// The fields of `Message`.
const VERSION: usize = 0;
pub(crate) const HEADER_TYPE: usize = 1;
pub(crate) const HEADER: usize = 2;
pub(crate) const BODY_LENGTH: usize = 3;

// The kinds of `MessageHeader`.
pub(crate) const SCHEMA: u8 = 1;
pub(crate) const DICTIONARY_BATCH: u8 = 2;
pub(crate) const RECORD_BATCH: u8 = 3;

/// The FlatBuffer of a `message` that has no body.
pub(crate) fn flatbuffer_of(message: &[u8]) -> Option<&[u8]> {
    message
        .strip_prefix(CONTINUATION)
        .unwrap_or(message)
        .get(WORD..)
}

/// The schema in the `flatbuffer` of a message, if that is what it holds.
pub(crate) fn schema_in(flatbuffer: &[u8]) -> Option<FlatTable<'_>> {
    let message = FlatTable::root(flatbuffer)?;
    if message.byte(HEADER_TYPE)? != SCHEMA {
        return None;
    }
    message.table(HEADER)
}

/// All of a message but its body, which has `body_bytes`.
pub(crate) fn encode_message(kind: u8, header: TableDraft, body_bytes: usize) -> Vec<u8> {
    let flatbuffer = TableDraft::default()
        .with_number(VERSION, FORMAT_VERSION)
        .with_number(HEADER_TYPE, kind)
        .with(HEADER, Content::Table(header))
        .with_number(BODY_LENGTH, body_bytes as i64)
        .to_bytes();
    [
        CONTINUATION,
        &(flatbuffer.len() as u32).to_le_bytes(),
        &flatbuffer,
    ]
    .concat()
}
