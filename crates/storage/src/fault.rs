//! Tells the errors of the storage itself from those of what it holds.

use std::{fmt, io};

/// Marks an [`io::Error`] as the store's, and so not the fault of an object's content.
#[derive(Debug)]
struct ObjectStoreFault(String);

impl fmt::Display for ObjectStoreFault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for ObjectStoreFault {}

/// The kind of error of a store that does not answer, or is overloaded. Trying later may work.
pub const STORE_IS_AWAY: io::ErrorKind = io::ErrorKind::HostUnreachable;

/// An error about an object store, which displays as `message`.
pub(crate) fn store_error(kind: io::ErrorKind, message: impl Into<String>) -> io::Error {
    io::Error::new(kind, ObjectStoreFault(message.into()))
}

/// Whether `error` came from the storage itself. Parsers also use [`io::Error`] for damaged
/// content, which has another remedy.
pub fn is_storage_error(error: &io::Error) -> bool {
    let cause = error.get_ref();
    error.raw_os_error().is_some() || cause.is_some_and(|cause| cause.is::<ObjectStoreFault>())
}
