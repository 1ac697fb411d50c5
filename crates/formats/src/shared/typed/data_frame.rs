//! Shows a table as pandas reads it, with what only pandas' description says of its columns.

use std::sync::Arc;

use polyrate_storage::Data;

use super::field::TypedSchema;
use super::pandas::{description_in, mark_meanings};
use super::source::{ColumnCursor, TypedTable};
use crate::error::Result;

#[derive(Debug)]
struct DataFrame {
    stored: Arc<dyn TypedTable>,
    schema: TypedSchema,
}

/// The `stored` table as a data frame, or as it is if pandas has not described it.
pub(super) fn as_data_frame(stored: Arc<dyn TypedTable>) -> Arc<dyn TypedTable> {
    let Some(description) = description_in(&stored.schema().metadata) else {
        return stored;
    };
    let mut schema = stored.schema().clone();
    mark_meanings(&description, &mut schema.fields);
    Arc::new(DataFrame { stored, schema })
}

impl TypedTable for DataFrame {
    fn schema(&self) -> &TypedSchema {
        &self.schema
    }

    fn rows(&self) -> u64 {
        self.stored.rows()
    }

    fn open<'a>(&self, data: Data<'a>, column: usize) -> Result<Box<dyn ColumnCursor + 'a>> {
        self.stored.open(data, column)
    }

    fn cursor_memory(&self, data: Data<'_>, column: usize) -> Result<u64> {
        self.stored.cursor_memory(data, column)
    }

    fn categories(&self, data: Data<'_>, column: usize) -> Result<Vec<Vec<u8>>> {
        self.stored.categories(data, column)
    }
}
