//! Shows a table as pandas reads it, with what only pandas' description says of its columns.

use std::sync::Arc;

use polyrate_storage::Data;

use super::field::TypedSchema;
use super::pandas::{RangeIndex, add_range_index, description_in, mark_meanings};
use super::source::{ColumnCursor, TypedTable, Value, VisitValue};
use crate::error::Result;

#[derive(Debug)]
struct DataFrame {
    stored: Arc<dyn TypedTable>,
    schema: TypedSchema,
    /// The values of a last column that is not stored.
    range: Option<RangeIndex>,
}

/// Counts through a range index.
struct RangeCursor {
    next: i64,
    step: i64,
}

/// The `stored` table as a data frame, or as it is if pandas has not described it.
pub(super) fn as_data_frame(stored: Arc<dyn TypedTable>) -> Arc<dyn TypedTable> {
    let Some(description) = description_in(&stored.schema().metadata) else {
        return stored;
    };
    let mut schema = stored.schema().clone();
    mark_meanings(&description, &mut schema.fields);
    let range = add_range_index(description, &mut schema, stored.rows());
    Arc::new(DataFrame {
        stored,
        schema,
        range,
    })
}

impl DataFrame {
    /// The range that `column` stands for, unless it is stored.
    fn range_of(&self, column: usize) -> Option<RangeIndex> {
        if column < self.stored.schema().fields.len() {
            return None;
        }
        self.range
    }
}

impl TypedTable for DataFrame {
    fn schema(&self) -> &TypedSchema {
        &self.schema
    }

    fn rows(&self) -> u64 {
        self.stored.rows()
    }

    fn open<'a>(&self, data: Data<'a>, column: usize) -> Result<Box<dyn ColumnCursor + 'a>> {
        match self.range_of(column) {
            Some(RangeIndex { start, step }) => Ok(Box::new(RangeCursor { next: start, step })),
            None => self.stored.open(data, column),
        }
    }

    fn cursor_memory(&self, data: Data<'_>, column: usize) -> Result<u64> {
        match self.range_of(column) {
            Some(_) => Ok(0),
            None => self.stored.cursor_memory(data, column),
        }
    }

    fn categories(&self, data: Data<'_>, column: usize) -> Result<Vec<Vec<u8>>> {
        match self.range_of(column) {
            Some(_) => Ok(Vec::new()),
            None => self.stored.categories(data, column),
        }
    }
}

impl ColumnCursor for RangeCursor {
    fn read(&mut self, rows: usize, visit: VisitValue<'_>) -> Result<()> {
        for _ in 0..rows {
            visit(Value::Integer(self.next))?;
            // Only the step past the last row can overflow.
            self.next = self.next.wrapping_add(self.step);
        }
        Ok(())
    }
}
