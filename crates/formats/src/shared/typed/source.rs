//! What a format provides in order to be read as a typed table.

use std::fmt::Debug;

use polyrate_storage::Data;

use super::field::TypedSchema;
use crate::error::Result;

/// One cell. Times and truth values are integers.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Value<'a> {
    Null,
    Float(f64),
    Integer(i64),
    Unsigned(u64),
    Text(&'a [u8]),
}

/// Is called with each cell of a column in turn. An error ends the reading.
pub(crate) type VisitValue<'a> = &'a mut dyn FnMut(Value<'_>) -> Result<()>;

/// Reads one column from its first row on.
pub(crate) trait ColumnCursor {
    /// Shows `visit` the next `rows` cells, which must exist.
    fn read(&mut self, rows: usize, visit: VisitValue<'_>) -> Result<()>;
}

/// A file whose schema and index have been read. Its methods get the whole file as `data`.
pub(crate) trait TypedTable: Debug + Send + Sync {
    fn schema(&self) -> &TypedSchema;

    fn rows(&self) -> u64;

    fn open<'a>(&self, data: Data<'a>, column: usize) -> Result<Box<dyn ColumnCursor + 'a>>;

    /// The most memory that a cursor of `column` takes.
    fn cursor_memory(&self, data: Data<'_>, column: usize) -> Result<u64>;

    /// The categories of `column` in their order, where the file lists them.
    fn categories(&self, _data: Data<'_>, _column: usize) -> Result<Vec<Vec<u8>>> {
        Ok(Vec::new())
    }
}

impl Value<'_> {
    /// The number, or NaN if it is none.
    #[inline]
    pub fn to_f64(self) -> f64 {
        match self {
            Self::Float(value) => value,
            Self::Integer(value) => value as f64,
            Self::Unsigned(value) => value as f64,
            Self::Null | Self::Text(_) => f64::NAN,
        }
    }
}

/// The value of a decimal whose integer is `digits`.
pub(crate) fn decimal_value(digits: i128, scale: i32) -> Value<'static> {
    Value::Float(digits as f64 / 10f64.powi(scale))
}
