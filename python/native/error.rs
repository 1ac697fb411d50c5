//! Turns the library's errors into the package's exceptions.

use polyrate_convert::{Error, ErrorKind};
use pyo3::prelude::*;

mod exceptions {
    pyo3::import_exception!(polyrate._errors, Error);
    pyo3::import_exception!(polyrate._errors, InputError);
}

/// The exception for `error`. A failure to read or write is the usual kind of `OSError`.
pub fn exception(error: impl Into<Error>) -> PyErr {
    let error: Error = error.into();
    let message = error.to_string();
    match error.kind() {
        ErrorKind::Parameter
        | ErrorKind::Input
        | ErrorKind::Unsupported
        | ErrorKind::Limit
        | ErrorKind::Unavailable => input_error(message),
        ErrorKind::Device | ErrorKind::Cancelled => exceptions::Error::new_err(message),
        ErrorKind::Io(kind) => std::io::Error::new(kind, message).into(),
    }
}

/// A `polyrate.InputError`, which is a `ValueError`.
pub fn input_error(message: impl Into<String>) -> PyErr {
    exceptions::InputError::new_err(message.into())
}
