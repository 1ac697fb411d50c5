//! Turns the zip library's errors into ours.

use std::io;

use polyrate_storage::is_storage_error;
use zip::result::ZipError;

use crate::error::{Error, ErrorKind};

/// An error of the storage, or one of ours that has passed through the library, stays as it was.
/// Any other is damage.
pub(super) fn from_zip(error: ZipError) -> Error {
    let is_ours = |cause: &io::Error| cause.get_ref().is_some_and(|inner| inner.is::<Error>());

    #[expect(clippy::wildcard_enum_match_arm, reason = "the enum is the library's")]
    match error {
        ZipError::Io(cause) if is_storage_error(&cause) || is_ours(&cause) => cause.into(),
        damage => {
            let message = format!("the .npz archive is truncated or damaged ({damage})");
            Error::new(ErrorKind::Input, message)
        }
    }
}
