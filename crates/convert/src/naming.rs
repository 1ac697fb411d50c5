//! The names of files, in messages and as evidence.

use std::fmt::Display;
use std::path::Path;

use polyrate_formats::Error;

/// Says that an error is about `place`.
pub(crate) fn about<E: Into<Error>>(place: impl Display) -> impl Fn(E) -> Error {
    move |error| error.into().within(&place)
}

/// The extension of `name`, in lower case.
pub(crate) fn extension(name: &Path) -> String {
    let extension = name.extension().unwrap_or_default();
    extension.to_string_lossy().to_ascii_lowercase()
}
