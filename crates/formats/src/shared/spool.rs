//! Bytes that are written once and then read in any order, in flat memory.

use std::env::temp_dir;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};

use polyrate_storage::{Data, ReadAt};

use crate::error::{Error, ErrorKind, Result};
use crate::model::member::WriteContent;

/// The most bytes that a [`Spool`] keeps in memory. Most clips of speech are smaller.
pub(crate) const SPOOL_MEMORY: u64 = 1 << 20;

/// The bytes that [`copy_data`] moves at a time.
const COPIED_BLOCK: usize = 1 << 18;

/// Holds a little in memory, and more in a temporary file. That file has no name, so nothing is
/// left of it after a crash.
#[derive(Debug, Default)]
pub(crate) struct Spool {
    file: Option<File>,
    /// The bytes in the file.
    file_size: u64,
    /// The bytes after those.
    latest: Vec<u8>,
}

/// Says that `error` is about the temporary file, which the user has not named.
fn about_temporary_file(error: io::Error) -> Error {
    let message = format!(
        "cannot write a temporary file in {:?} ({error}): set TMPDIR to a folder with room",
        temp_dir()
    );
    Error::new(ErrorKind::Io(error.kind()), message)
}

impl Spool {
    /// The whole of a member's new `content`, with its final head.
    pub fn of_content(content: WriteContent<'_>) -> Result<Self> {
        let mut spool = Self::default();
        spool.append_content(content)?;
        Ok(spool)
    }

    /// Appends a member's new `content`, with its final head.
    pub fn append_content(&mut self, content: WriteContent<'_>) -> Result<()> {
        let start = self.size();
        if let Some(head) = content(self)? {
            self.overwrite(start, &head).map_err(about_temporary_file)?;
        }
        Ok(())
    }

    /// The bytes so far.
    pub fn size(&self) -> u64 {
        self.file_size + self.latest.len() as u64
    }

    pub fn data(&self) -> Data<'_> {
        match self.file {
            Some(_) => Data::stored(self, self.size()),
            None => Data::memory(&self.latest),
        }
    }

    /// Replaces bytes that have been written.
    fn overwrite(&mut self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        if let Some(start) = offset.checked_sub(self.file_size) {
            return (&mut self.latest[start as usize..]).write_all(bytes);
        }
        self.move_to_file(&[])?;
        let file = self.file_at(offset)?;
        file.write_all(bytes)
    }

    /// The file, standing at `offset`. It is made if there is none yet.
    fn file_at(&mut self, offset: u64) -> io::Result<&mut File> {
        let file = match self.file.take() {
            Some(file) => file,
            None => tempfile::tempfile()?,
        };
        let file = self.file.insert(file);
        file.seek(SeekFrom::Start(offset))?;
        Ok(file)
    }

    /// Appends the bytes in memory to the file, and then `more`.
    fn move_to_file(&mut self, more: &[u8]) -> io::Result<()> {
        let mut latest = std::mem::take(&mut self.latest);
        let file = self.file_at(self.file_size)?;
        file.write_all(&latest)?;
        file.write_all(more)?;

        self.file_size += (latest.len() + more.len()) as u64;
        latest.clear();
        self.latest = latest;
        Ok(())
    }
}

impl Write for Spool {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if (self.latest.len() + bytes.len()) as u64 <= SPOOL_MEMORY {
            self.latest.extend(bytes);
        } else {
            self.move_to_file(bytes).map_err(about_temporary_file)?;
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl ReadAt for Spool {
    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        match &self.file {
            Some(file) if offset < self.file_size => file.read_at(buffer, offset),
            Some(_) | None => {
                let latest = Data::memory(&self.latest).skip(offset - self.file_size);
                latest.reader().read(buffer)
            }
        }
    }
}

/// Writes all of `data` to `out`.
pub(crate) fn copy_data(data: Data<'_>, out: &mut dyn Write) -> Result<()> {
    for offset in (0..data.size()).step_by(COPIED_BLOCK) {
        out.write_all(&data.read_at(offset, COPIED_BLOCK)?)?;
    }
    Ok(())
}
