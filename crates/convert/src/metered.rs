//! Counts the bytes of an output as they are written.

use std::io::{self, Write};

use polyrate_formats::Error;

use crate::limits::Limits;

/// A writer that counts its bytes, keeps to the limit, and says that a failure was the output's.
pub(crate) struct Metered<'a> {
    out: &'a mut dyn Write,
    limits: Limits,
    bytes: u64,
}

impl<'a> Metered<'a> {
    pub fn new(out: &'a mut dyn Write, limits: Limits) -> Self {
        Self {
            out,
            limits,
            bytes: 0,
        }
    }

    /// The bytes written so far.
    pub fn bytes(&self) -> u64 {
        self.bytes
    }
}

fn about_output(error: io::Error) -> io::Error {
    // `write_all` must still see this kind, to try again.
    if error.kind() == io::ErrorKind::Interrupted {
        return error;
    }
    Error::from(error).within("cannot write the output").into()
}

impl Write for Metered<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.limits.check_output(self.bytes + bytes.len() as u64)?;
        let count = self.out.write(bytes).map_err(about_output)?;
        self.bytes += count as u64;
        Ok(count)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush().map_err(about_output)
    }
}
