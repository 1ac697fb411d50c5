//! Presents a Parquet file as a typed table.

use std::fmt;
use std::sync::Arc;

use polyrate_storage::Data;

use super::cursor;
use super::schema::{TableColumns, columns_of};
use crate::error::Result;
use crate::model::header::Header;
use crate::model::member::ArchiveLimits;
use crate::model::options::ReadOptions;
use crate::shared::parquet::file::ParquetFile;
use crate::shared::typed::field::TypedSchema;
use crate::shared::typed::read;
use crate::shared::typed::source::{ColumnCursor, TypedTable};

struct ParquetTable {
    /// Without its bytes, which each call brings.
    file: ParquetFile<Data<'static>>,
    columns: TableColumns,
    rows: u64,
}

/// Holds the footer and each page to the memory that planning may take.
struct TableLimits(ReadOptions);

impl ArchiveLimits for TableLimits {
    /// A table is never unpacked into a file.
    fn check_unpacked(&self, _bytes: u64) -> Result<()> {
        Ok(())
    }

    fn check_buffer(&self, bytes: u64) -> Result<()> {
        (self.0).check_memory(bytes, "reading the table", "send it in smaller parts")
    }
}

pub(super) fn read_header(data: Data<'_>, options: &ReadOptions) -> Result<Header> {
    let file = ParquetFile::open(data, Arc::new(TableLimits(options.clone())))?;
    file.check_pages()?;

    let groups = file.metadata.row_groups();
    let first_chunk = groups.first().and_then(|group| group.columns().first());
    let compression = first_chunk.map(|chunk| chunk.compression());
    let mut rows: u64 = 0;
    for group in 0..groups.len() {
        rows = rows.saturating_add(file.rows(group));
    }

    let table = ParquetTable {
        columns: columns_of(file.metadata.file_metadata()),
        file: file.with_bytes(Data::memory(&[])),
        rows,
    };
    let mut header = read::read_header(Arc::new(table), data, options)?;
    if let Some(compression) = compression {
        header.metadata.attach(compression);
    }
    Ok(header)
}

impl TypedTable for ParquetTable {
    fn schema(&self) -> &TypedSchema {
        &self.columns.schema
    }

    fn rows(&self) -> u64 {
        self.rows
    }

    fn open<'a>(&self, data: Data<'a>, column: usize) -> Result<Box<dyn ColumnCursor + 'a>> {
        let column_type = &self.schema().fields[column].column_type;
        let leaf = self.columns.leaves[column];
        Ok(cursor::open(self.file.with_bytes(data), leaf, column_type))
    }

    fn cursor_memory(&self, _data: Data<'_>, column: usize) -> Result<u64> {
        Ok(self.file.leaf_memory(self.columns.leaves[column]))
    }
}

impl fmt::Debug for ParquetTable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.schema().fmt(f)
    }
}
