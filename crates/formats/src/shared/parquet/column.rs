//! Reads and writes one leaf of the schema, a row at a time.
//!
//! In a row, a leaf has one *slot*, or one for each item of the lists that it lies in. A slot has a
//! definition level, which is the highest if it holds a value and else says where the null is, and
//! a repetition level, which says in which list it begins a new item.

use parquet::column::reader::ColumnReaderImpl;
use parquet::column::writer::ColumnWriterImpl;
use parquet::data_type::DataType;
use parquet::schema::types::ColumnDescPtr;

use super::guard::{damaged, guarded};
use crate::error::Result;

/// Reads a chunk, and holds its latest row.
pub(crate) struct RowReader<T: DataType> {
    reader: ColumnReaderImpl<T>,
    leaf: ColumnDescPtr,
    /// The levels of each slot. A leaf that can have only one level has none stored.
    definitions: Vec<i16>,
    repetitions: Vec<i16>,
    /// The values of those slots that are not null.
    pub values: Vec<T::T>,
}

impl<T: DataType> RowReader<T> {
    pub(super) fn new(reader: ColumnReaderImpl<T>, leaf: ColumnDescPtr) -> Self {
        Self {
            reader,
            leaf,
            definitions: Vec::new(),
            repetitions: Vec::new(),
            values: Vec::new(),
        }
    }

    /// Moves on to the next row, which must exist.
    pub fn advance(&mut self) -> Result<()> {
        self.definitions.clear();
        self.repetitions.clear();
        self.values.clear();

        let (rows, _values, _slots) = guarded(|| {
            let definitions = Some(&mut self.definitions);
            let repetitions = Some(&mut self.repetitions);
            self.reader
                .read_records(1, definitions, repetitions, &mut self.values)
        })?;
        if rows == 0 {
            return Err(damaged("a column has fewer rows than its group"));
        }
        Ok(())
    }

    /// The row's slots: each a value, or `None` for a null.
    pub fn slots(&mut self) -> Vec<Option<&mut T::T>> {
        let mut values = self.values.iter_mut();
        let highest = self.leaf.max_def_level();
        if highest == 0 {
            return values.map(Some).collect();
        }

        let slot = |&level: &i16| {
            if level == highest {
                values.next()
            } else {
                None
            }
        };
        self.definitions.iter().map(slot).collect()
    }

    /// Appends the row to `writer`, whose leaf must be the same.
    pub fn write_row(&self, writer: &mut ColumnWriterImpl<'_, T>) -> Result<()> {
        let definitions = stored_levels(&self.definitions);
        let repetitions = stored_levels(&self.repetitions);
        guarded(|| writer.write_batch(&self.values, definitions, repetitions))?;
        Ok(())
    }
}

fn stored_levels(levels: &[i16]) -> Option<&[i16]> {
    if levels.is_empty() {
        None
    } else {
        Some(levels)
    }
}
