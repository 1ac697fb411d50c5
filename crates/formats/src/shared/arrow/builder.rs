//! Writes FlatBuffers, from the root on. Every field gets eight bytes, so all are aligned.

use super::flatbuffer::WORD;

/// The bytes of a field, and the alignment of tables and structs.
const SLOT: usize = 8;

/// A table that is to be written.
#[derive(Default)]
pub(crate) struct TableDraft {
    /// By the numbers of the fields.
    fields: Vec<Option<Content>>,
}

/// The value of a field.
pub(crate) enum Content {
    /// Of any width: a little-endian reader of a narrow one finds its bytes first.
    Number(i64),
    Text(String),
    Table(TableDraft),
    Tables(Vec<TableDraft>),
    /// Structs that consist of `longs_each` numbers of 64 bits.
    Structs {
        longs: Vec<i64>,
        longs_each: usize,
    },
}

impl TableDraft {
    pub fn with(mut self, field: usize, content: Content) -> Self {
        self.fields
            .resize_with(self.fields.len().max(field + 1), || None);
        self.fields[field] = Some(content);
        self
    }

    pub fn with_number(self, field: usize, number: impl Into<i64>) -> Self {
        self.with(field, Content::Number(number.into()))
    }

    /// The buffer that has this table as its root. Its size is a multiple of eight.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut out = vec![0; WORD];
        self.write(0, &mut out);
        out.resize(out.len().next_multiple_of(SLOT), 0);
        out
    }

    /// Appends the table and all that it refers to, and points `reference` at it.
    fn write(&self, reference: usize, out: &mut Vec<u8>) {
        let place_of = |field: usize| SLOT * (field + 1);

        // The list of the fields' places comes first.
        out.resize(out.len().next_multiple_of(2), 0);
        let list = out.len();
        out.extend((2 * (2 + self.fields.len()) as u16).to_le_bytes());
        out.extend((place_of(self.fields.len()) as u16).to_le_bytes());
        for (field, content) in self.fields.iter().enumerate() {
            let place = if content.is_some() {
                place_of(field)
            } else {
                0
            };
            out.extend((place as u16).to_le_bytes());
        }

        out.resize(out.len().next_multiple_of(SLOT), 0);
        let table = out.len();
        point_at_end(reference, out);
        out.extend(((table - list) as u32).to_le_bytes());
        out.resize(table + place_of(self.fields.len()), 0);

        for (field, content) in self.fields.iter().enumerate() {
            if let Some(content) = content {
                content.write(table + place_of(field), out);
            }
        }
    }
}

impl Content {
    /// Fills the field at `place`.
    fn write(&self, place: usize, out: &mut Vec<u8>) {
        match self {
            Self::Number(number) => out[place..][..SLOT].copy_from_slice(&number.to_le_bytes()),
            Self::Table(table) => table.write(place, out),
            Self::Text(text) => {
                begin_vector(place, text.len(), out);
                out.extend(text.as_bytes());
                out.push(0);
            }
            Self::Tables(tables) => {
                begin_vector(place, tables.len(), out);
                let start = out.len();
                out.resize(start + WORD * tables.len(), 0);
                for (index, table) in tables.iter().enumerate() {
                    table.write(start + WORD * index, out);
                }
            }
            Self::Structs { longs, longs_each } => {
                begin_vector(place, longs.len() / longs_each, out);
                out.extend(longs.iter().flat_map(|long| long.to_le_bytes()));
            }
        }
    }
}

/// Appends the `count` of a vector so that its items are aligned, and points `reference` at it.
fn begin_vector(reference: usize, count: usize, out: &mut Vec<u8>) {
    out.resize((out.len() + WORD).next_multiple_of(SLOT) - WORD, 0);
    point_at_end(reference, out);
    out.extend((count as u32).to_le_bytes());
}

fn point_at_end(reference: usize, out: &mut [u8]) {
    let distance = (out.len() - reference) as u32;
    out[reference..][..WORD].copy_from_slice(&distance.to_le_bytes());
}
