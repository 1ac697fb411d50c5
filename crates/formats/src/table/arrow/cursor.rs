//! Reads one column through all batches, and looks its cells up in their dictionary.

use std::sync::Arc;

use polyrate_storage::Data;

use super::array::{ArrayReader, reader_memory};
use super::buffers::ArrayBuffers;
use super::index::{ArrowIndex, BatchPlace, damaged};
use crate::error::Result;
use crate::fail;
use crate::shared::arrow::read_schema::{ColumnStorage, Footprint, ValueEncoding};
use crate::shared::typed::field::TypedSchema;
use crate::shared::typed::source::{ColumnCursor, TypedTable, Value, VisitValue};

/// The most memory that a column's dictionary takes.
const MAX_DICTIONARY_BYTES: u64 = 256 << 20;
/// What an entry takes beside its text, in a list that may be half empty.
const BYTES_PER_ENTRY: u64 = 2 * size_of::<DictionaryEntry>() as u64;

#[derive(Debug)]
pub(super) struct ArrowTable {
    pub index: Arc<ArrowIndex>,
}

enum DictionaryEntry {
    Text(Vec<u8>),
    Other(Value<'static>),
}

struct ArrowCursor<'a> {
    data: Data<'a>,
    index: Arc<ArrowIndex>,
    storage: ColumnStorage,
    next_batch: usize,
    array: Option<ArrayReader<'a>>,
    dictionary: Vec<DictionaryEntry>,
    dictionary_bytes: u64,
    /// How many of the file's dictionaries, of any column, have been seen.
    dictionaries_seen: usize,
}

/// How the batches hold a column: by its values, or by their indices.
fn encoding_in_batches(storage: ColumnStorage) -> ValueEncoding {
    match storage.dictionary {
        Some(dictionary) => ValueEncoding::Integer(dictionary.index),
        None => storage.encoding,
    }
}

impl ArrowTable {
    fn cursor<'a>(&self, data: Data<'a>, column: usize) -> ArrowCursor<'a> {
        ArrowCursor {
            data,
            index: self.index.clone(),
            storage: self.index.schema.storage[column],
            next_batch: 0,
            array: None,
            dictionary: Vec::new(),
            dictionary_bytes: 0,
            dictionaries_seen: 0,
        }
    }
}

impl TypedTable for ArrowTable {
    fn schema(&self) -> &TypedSchema {
        &self.index.schema.schema
    }

    fn rows(&self) -> u64 {
        self.index.rows
    }

    fn open<'a>(&self, data: Data<'a>, column: usize) -> Result<Box<dyn ColumnCursor + 'a>> {
        Ok(Box::new(self.cursor(data, column)))
    }

    fn cursor_memory(&self, data: Data<'_>, column: usize) -> Result<u64> {
        let storage = self.index.schema.storage[column];
        let encoding = encoding_in_batches(storage);

        // Numbers take the most in the longest batch. Text may do so in any.
        let longest = self.index.batches.iter().max_by_key(|batch| batch.rows);
        let batches = match longest {
            Some(batch) if encoding != ValueEncoding::Views => std::slice::from_ref(batch),
            Some(_) | None => &self.index.batches,
        };
        let mut batch_bytes = 0;
        for batch in batches {
            let array = ArrayBuffers::find(data, batch, storage.before, encoding)?;
            batch_bytes = batch_bytes.max(reader_memory(&array, encoding));
        }

        let mut dictionary_bytes: u64 = 0;
        for place in &self.index.dictionaries {
            if storage.dictionary.is_some_and(|own| own.id == place.id) {
                let array = ArrayBuffers::find(
                    data,
                    &place.values,
                    Footprint::default(),
                    storage.encoding,
                )?;
                let mut bytes = array.rows.saturating_mul(BYTES_PER_ENTRY);
                for buffer in &array.buffers {
                    bytes = bytes.saturating_add(buffer.size);
                }
                dictionary_bytes = dictionary_bytes
                    .saturating_add(bytes)
                    .min(MAX_DICTIONARY_BYTES);
            }
        }
        Ok(batch_bytes.saturating_add(dictionary_bytes))
    }

    fn categories(&self, data: Data<'_>, column: usize) -> Result<Vec<Vec<u8>>> {
        let mut cursor = self.cursor(data, column);
        cursor.open_next_batch()?;

        let mut categories = Vec::new();
        for entry in cursor.dictionary {
            if let DictionaryEntry::Text(text) = entry {
                categories.push(text);
            }
        }
        Ok(categories)
    }
}

impl ArrowCursor<'_> {
    fn open_next_batch(&mut self) -> Result<()> {
        let index = self.index.clone();
        let batch = index.batches.get(self.next_batch);
        let batch = batch.ok_or_else(|| damaged("it has fewer rows than it says"))?;
        self.next_batch += 1;

        for place in &index.dictionaries[self.dictionaries_seen..batch.dictionaries_before] {
            if self
                .storage
                .dictionary
                .is_some_and(|own| own.id == place.id)
            {
                if !place.is_delta {
                    self.dictionary.clear();
                    self.dictionary_bytes = 0;
                }
                self.extend_dictionary(&place.values)?;
            }
        }
        self.dictionaries_seen = batch.dictionaries_before;

        let encoding = encoding_in_batches(self.storage);
        let array = ArrayBuffers::find(self.data, batch, self.storage.before, encoding)?;
        self.array = Some(ArrayReader::new(&array, encoding)?);
        Ok(())
    }

    fn extend_dictionary(&mut self, values: &BatchPlace) -> Result<()> {
        let encoding = self.storage.encoding;
        let array = ArrayBuffers::find(self.data, values, Footprint::default(), encoding)?;
        let mut reader = ArrayReader::new(&array, encoding)?;

        while reader.rows_left > 0 {
            self.dictionary_bytes += BYTES_PER_ENTRY;
            self.dictionary.push(match reader.next_value()? {
                Value::Text(text) => {
                    self.dictionary_bytes += text.len() as u64;
                    DictionaryEntry::Text(text.into())
                }
                Value::Null => DictionaryEntry::Other(Value::Null),
                Value::Float(number) => DictionaryEntry::Other(Value::Float(number)),
                Value::Integer(number) => DictionaryEntry::Other(Value::Integer(number)),
                Value::Unsigned(number) => DictionaryEntry::Other(Value::Unsigned(number)),
            });
            if self.dictionary_bytes > MAX_DICTIONARY_BYTES {
                fail!(
                    Limit,
                    "a dictionary is past the limit of {} MiB: leave its column out with `columns`",
                    MAX_DICTIONARY_BYTES >> 20
                );
            }
        }
        Ok(())
    }
}

fn look_up<'a>(index: Value<'_>, dictionary: &'a [DictionaryEntry]) -> Result<Value<'a>> {
    let position = match index {
        Value::Integer(position) => position as usize,
        Value::Unsigned(position) => position as usize,
        Value::Null | Value::Float(_) | Value::Text(_) => return Ok(Value::Null),
    };
    match dictionary.get(position) {
        Some(DictionaryEntry::Text(text)) => Ok(Value::Text(text)),
        Some(DictionaryEntry::Other(value)) => Ok(*value),
        None => Err(damaged("a cell is not in its dictionary")),
    }
}

impl ColumnCursor for ArrowCursor<'_> {
    fn read(&mut self, mut rows: usize, visit: VisitValue<'_>) -> Result<()> {
        while rows > 0 {
            let Some(array) = self.array.as_mut().filter(|array| array.rows_left > 0) else {
                self.open_next_batch()?;
                continue;
            };

            let count = array.rows_left.min(rows as u64) as usize;
            for _ in 0..count {
                let value = array.next_value()?;
                match self.storage.dictionary {
                    Some(_) => visit(look_up(value, &self.dictionary)?)?,
                    None => visit(value)?,
                }
            }
            rows -= count;
        }
        Ok(())
    }
}
