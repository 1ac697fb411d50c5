//! Bytes of known length that can be read in any order.

use std::borrow::Cow;
use std::fmt::Debug;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};

/// Storage outside memory that many threads can read, each at a position of its own.
pub trait ReadAt: Debug + Sync {
    /// Reads from `offset` on into `buffer`, and returns the count, as [`Read::read`] does.
    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize>;
}

impl ReadAt for File {
    #[cfg(unix)]
    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        std::os::unix::fs::FileExt::read_at(self, buffer, offset)
    }

    #[cfg(windows)]
    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        std::os::windows::fs::FileExt::seek_read(self, buffer, offset)
    }
}

/// A borrowed range of bytes that can be read in any order, from many threads.
#[derive(Clone, Copy, Debug)]
pub struct Data<'a>(Backing<'a>);

#[derive(Clone, Copy, Debug)]
enum Backing<'a> {
    Memory(&'a [u8]),
    Stored {
        storage: &'a dyn ReadAt,
        start: u64,
        size: u64,
    },
}

impl<'a> Data<'a> {
    /// Bytes in memory.
    pub fn memory(bytes: &'a [u8]) -> Self {
        Self(Backing::Memory(bytes))
    }

    /// The first `size` bytes of `storage`, such as a file.
    pub fn stored(storage: &'a dyn ReadAt, size: u64) -> Self {
        Self(Backing::Stored {
            storage,
            start: 0,
            size,
        })
    }

    /// The number of bytes.
    pub fn size(self) -> u64 {
        match self.0 {
            Backing::Memory(bytes) => bytes.len() as u64,
            Backing::Stored { size, .. } => size,
        }
    }

    /// The bytes, if they are in memory.
    pub fn bytes(self) -> Option<&'a [u8]> {
        match self.0 {
            Backing::Memory(bytes) => Some(bytes),
            Backing::Stored { .. } => None,
        }
    }

    /// `size` bytes from `offset` on, or fewer where the data ends.
    pub fn part(self, offset: u64, size: u64) -> Self {
        let offset = offset.min(self.size());
        let size = size.min(self.size() - offset);
        Self(match self.0 {
            Backing::Memory(bytes) => Backing::Memory(&bytes[offset as usize..][..size as usize]),
            Backing::Stored { storage, start, .. } => Backing::Stored {
                storage,
                start: start + offset,
                size,
            },
        })
    }

    /// All bytes from `offset` on.
    pub fn skip(self, offset: u64) -> Self {
        self.part(offset, u64::MAX)
    }

    /// Reads `count` bytes from `offset` on, or fewer where the data ends. Bytes in memory are
    /// borrowed.
    pub fn read_at(self, offset: u64, count: usize) -> io::Result<Cow<'a, [u8]>> {
        let part = self.part(offset, count as u64);
        if let Some(bytes) = part.bytes() {
            return Ok(bytes.into());
        }

        let mut bytes = vec![0; part.size() as usize];
        part.reader().read_exact(&mut bytes)?;
        Ok(bytes.into())
    }

    /// A reader that stands at the first byte.
    pub fn reader(self) -> Cursor<'a> {
        Cursor {
            data: self,
            position: 0,
        }
    }
}

/// Reads [`Data`] through [`Read`] and [`Seek`].
#[derive(Clone, Debug)]
pub struct Cursor<'a> {
    data: Data<'a>,
    position: u64,
}

impl Cursor<'_> {
    /// The size of the whole data, wherever the cursor stands.
    pub fn size(&self) -> u64 {
        self.data.size()
    }
}

impl Read for Cursor<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let Data(wanted) = self.data.part(self.position, buffer.len() as u64);
        let count = match wanted {
            Backing::Memory(mut bytes) => bytes.read(buffer)?,
            Backing::Stored { size: 0, .. } => 0,
            Backing::Stored {
                storage,
                start,
                size,
            } => storage.read_at(&mut buffer[..size as usize], start)?,
        };
        self.position += count as u64;
        Ok(count)
    }
}

impl Seek for Cursor<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::Current(step) => self.position.checked_add_signed(step),
            SeekFrom::End(step) => self.data.size().checked_add_signed(step),
        };
        self.position = position.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}
