//! Turns Symphonia's errors and panics into our errors.

use std::io::ErrorKind::UnexpectedEof;
use std::panic::{AssertUnwindSafe, catch_unwind};

use polyrate_storage::is_storage_error;
use symphonia::core::errors::{Error as CodecError, Result as CodecResult};

use crate::error::Result;
use crate::fail;

/// The remedy for a file that another program may still be able to read.
pub(crate) const CONVERT_FIRST: &str = "convert it first, as with `ffmpeg -i FILE out.wav`";

/// Makes a `call` into Symphonia, for a file of the format `name`.
pub(crate) fn guarded<T>(name: &str, call: impl FnOnce() -> CodecResult<T>) -> Result<T> {
    let Ok(result) = catch_unwind(AssertUnwindSafe(call)) else {
        fail!(
            Input,
            "the {name} file is damaged: get it again, or {CONVERT_FIRST}"
        );
    };

    match result {
        Ok(value) => Ok(value),
        Err(CodecError::IoError(error)) if is_storage_error(&error) => Err(error.into()),
        Err(CodecError::IoError(error)) if error.kind() == UnexpectedEof => {
            fail!(Input, "the {name} file is truncated: get the whole file")
        }
        Err(CodecError::ResetRequired) => fail!(
            Unsupported,
            "the {name} file is a chain of several streams: {CONVERT_FIRST}"
        ),
        Err(error @ CodecError::Unsupported(_)) => fail!(
            Unsupported,
            "the {name} file is not read ({error}): {CONVERT_FIRST}"
        ),
        Err(error) => fail!(
            Input,
            "the {name} file is damaged ({error}): get it again, or {CONVERT_FIRST}"
        ),
    }
}
