//! The copy of its own schema that Arrow leaves in a footer. pyarrow takes a table's metadata from
//! there, so a value that changes in the footer must change there too.
//!
//! It is an IPC message in base64: a size, and a FlatBuffer. A FlatBuffer refers to a string by its
//! distance ahead, so a new one is appended and referred to, and all else stays where it is.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;

use crate::shared::arrow::flatbuffer::WORD;
use crate::shared::arrow::message::{ALIGNMENT, CONTINUATION, flatbuffer_of, schema_in};
use crate::shared::arrow::schema_numbers::{PAIR_KEY, PAIR_VALUE, SCHEMA_METADATA};

/// Its key in the footer.
pub(crate) const ARROW_SCHEMA_KEY: &str = "ARROW:schema";

/// The schema `encoded` with `value` for `key`, if it has that key and can be read.
pub(crate) fn replace_value(encoded: &str, key: &str, value: &str) -> Option<String> {
    let message = BASE64_STANDARD.decode(encoded).ok()?;
    let mut buffer = flatbuffer_of(&message)?.to_vec();
    let reference = value_reference(&buffer, key)?;

    // A string is its length, its bytes and a zero.
    buffer.resize(buffer.len().next_multiple_of(WORD), 0);
    let distance = word(buffer.len() - reference)?;
    buffer[reference..][..WORD].copy_from_slice(&distance);
    buffer.extend(word(value.len())?);
    buffer.extend(value.as_bytes());
    buffer.resize((buffer.len() + 1).next_multiple_of(ALIGNMENT), 0);

    Some(BASE64_STANDARD.encode([CONTINUATION, &word(buffer.len())?, &buffer].concat()))
}

fn word(number: usize) -> Option<[u8; WORD]> {
    Some(u32::try_from(number).ok()?.to_le_bytes())
}

/// Where the schema in `flatbuffer` refers to the value of `key`.
fn value_reference(flatbuffer: &[u8], key: &str) -> Option<usize> {
    for pair in schema_in(flatbuffer)?.tables(SCHEMA_METADATA) {
        let pair = pair?;
        if pair.text(PAIR_KEY)? == key.as_bytes() {
            pair.text(PAIR_VALUE)?;
            return pair.place(PAIR_VALUE);
        }
    }
    None
}
