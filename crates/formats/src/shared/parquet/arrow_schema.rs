//! The copy of its own schema that Arrow leaves in a footer. pyarrow takes a table's metadata from
//! there, so a value that changes in the footer must change there too.
//!
//! It is an IPC message in base64: a size, and a FlatBuffer. A FlatBuffer refers to a string by its
//! distance ahead, so a new one is appended and referred to, and all else stays where it is.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;

/// Its key in the footer.
pub(crate) const ARROW_SCHEMA_KEY: &str = "ARROW:schema";

/// Since Arrow 0.15, this comes before the size.
const CONTINUATION: &[u8] = b"\xff\xff\xff\xff";

/// The bytes of an offset or a length, which is also their alignment.
const WORD: usize = 4;
/// A message's size is a multiple of this.
const MESSAGE_ALIGNMENT: usize = 8;

// The numbers of fields in Arrow's Message.fbs and Schema.fbs.
const MESSAGE_HEADER: usize = 2;
const SCHEMA_METADATA: usize = 2;
const PAIR_KEY: usize = 0;
const PAIR_VALUE: usize = 1;

/// The schema `encoded` with `value` for `key`, if it has that key and can be read.
pub(crate) fn replace_value(encoded: &str, key: &str, value: &str) -> Option<String> {
    let message = BASE64_STANDARD.decode(encoded).ok()?;
    let sized = message.strip_prefix(CONTINUATION).unwrap_or(&message);
    let mut buffer = sized.get(WORD..)?.to_vec();
    let reference = FlatBuffer(&buffer).value_reference(key)?;

    // A string is its length, its bytes and a zero.
    buffer.resize(buffer.len().next_multiple_of(WORD), 0);
    let distance = word(buffer.len() - reference)?;
    buffer[reference..][..WORD].copy_from_slice(&distance);
    buffer.extend(word(value.len())?);
    buffer.extend(value.as_bytes());
    buffer.resize((buffer.len() + 1).next_multiple_of(MESSAGE_ALIGNMENT), 0);

    Some(BASE64_STANDARD.encode([CONTINUATION, &word(buffer.len())?, &buffer].concat()))
}

fn word(number: usize) -> Option<[u8; WORD]> {
    Some(u32::try_from(number).ok()?.to_le_bytes())
}

/// Reads a FlatBuffer. Each method takes a position in it, and gives `None` for damage.
struct FlatBuffer<'a>(&'a [u8]);

impl FlatBuffer<'_> {
    /// Where the schema's metadata refers to the value of `key`.
    fn value_reference(&self, key: &str) -> Option<usize> {
        let message = self.follow(0)?;
        let schema = self.follow(self.field(message, MESSAGE_HEADER)?)?;
        let pairs = self.follow(self.field(schema, SCHEMA_METADATA)?)?;

        for index in 1..=self.number(pairs)? {
            let pair = self.follow(pairs + index * WORD)?;
            if self.string(self.field(pair, PAIR_KEY)?)? == key.as_bytes() {
                let reference = self.field(pair, PAIR_VALUE)?;
                self.string(reference)?;
                return Some(reference);
            }
        }
        None
    }

    fn bytes<const COUNT: usize>(&self, position: usize) -> Option<[u8; COUNT]> {
        self.0.get(position..)?.first_chunk().copied()
    }

    fn number(&self, position: usize) -> Option<usize> {
        Some(u32::from_le_bytes(self.bytes(position)?) as usize)
    }

    /// What the offset at `reference` points to.
    fn follow(&self, reference: usize) -> Option<usize> {
        reference.checked_add(self.number(reference)?)
    }

    fn string(&self, reference: usize) -> Option<&[u8]> {
        let start = self.follow(reference)?;
        let length = self.number(start)?;
        self.0.get(start + WORD..)?.get(..length)
    }

    /// Where `table` has its field `number`. A table begins with the distance back to a list of
    /// 16-bit numbers: the size of that list, the table's size, and each field's place or zero.
    fn field(&self, table: usize, number: usize) -> Option<usize> {
        let distance = i32::from_le_bytes(self.bytes(table)?);
        let list = table.checked_add_signed(-(distance as isize))?;
        let entry = |index: usize| {
            Some(usize::from(u16::from_le_bytes(
                self.bytes(list + 2 * index)?,
            )))
        };

        let index = 2 + number;
        if 2 * index >= entry(0)? {
            return None;
        }
        match entry(index)? {
            0 => None,
            place => Some(table + place),
        }
    }
}
