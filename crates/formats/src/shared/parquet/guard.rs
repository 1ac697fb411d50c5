//! Turns the errors and panics of the `parquet` crate into our errors.

use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};

use parquet::errors::ParquetError;
use polyrate_storage::is_storage_error;

use crate::error::{Error, ErrorKind, Result, shown};

pub(crate) fn damaged(reason: &str) -> Error {
    let reason = shown(reason.as_bytes());
    let message = format!("the Parquet file is truncated or damaged ({reason}): get it again");
    Error::new(ErrorKind::Input, message)
}

/// Makes a `call` into the library, which panics on some damaged files.
pub(crate) fn guarded<T>(call: impl FnOnce() -> Result<T, ParquetError>) -> Result<T> {
    match catch_unwind(AssertUnwindSafe(call)) {
        Ok(result) => result.map_err(from_parquet),
        Err(_) => Err(damaged("it does not decode")),
    }
}

/// An error of the storage, or one of ours that has passed through the library, stays as it was.
fn from_parquet(error: ParquetError) -> Error {
    let is_ours = |cause: &io::Error| cause.get_ref().is_some_and(|inner| inner.is::<Error>());

    #[expect(clippy::wildcard_enum_match_arm, reason = "the enum is the library's")]
    match error {
        ParquetError::External(cause) => match cause.downcast::<io::Error>() {
            Ok(cause) if is_storage_error(&cause) || is_ours(&cause) => (*cause).into(),
            Ok(cause) => damaged(&cause.to_string()),
            Err(cause) => damaged(&cause.to_string()),
        },
        ParquetError::NYI(feature) => {
            let message = format!(
                "the Parquet file is not read ({}): write it again with pyarrow",
                shown(feature.as_bytes())
            );
            Error::new(ErrorKind::Unsupported, message)
        }
        other => damaged(&other.to_string()),
    }
}
