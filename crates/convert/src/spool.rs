//! Holds what does not fit memory in temporary files.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use polyrate_formats::{Error, ErrorKind, InputFormat, ReadOptions, Result};
use polyrate_storage::{Data, Input};

/// A file in `folder` that has no name, so that nothing is left of it after a crash.
pub(crate) fn temporary_file(folder: &Path) -> Result<File> {
    tempfile::tempfile_in(folder).map_err(|error| {
        Error::from(error).within(format_args!("cannot make a temporary file in {folder:?}"))
    })
}

/// Holds a pipe's content so that it can be read in any order: in memory if it has fewer than
/// `memory` bytes, else in a temporary file in `folder`.
pub(crate) fn spool(
    mut pipe: impl Read,
    options: &ReadOptions,
    memory: u64,
    folder: &Path,
) -> Result<Input> {
    let mut start = Vec::new();
    pipe.by_ref().take(memory).read_to_end(&mut start)?;
    if (start.len() as u64) < memory {
        return Ok(Input::Bytes(start.into()));
    }

    // An endless pipe of something that is not read should not first fill the disk.
    // Whether the parameters suit it may depend on its end.
    if let Err(error) = InputFormat::detect(Data::memory(&start), options)
        && error.kind() != ErrorKind::Parameter
    {
        return Err(error);
    }

    let mut file = temporary_file(folder)?;
    io::copy(&mut io::Cursor::new(start).chain(pipe), &mut file)?;
    Ok(Input::File(file))
}
