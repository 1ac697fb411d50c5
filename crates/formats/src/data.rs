//! Where the bytes lie: in memory, in a file, or in a pipe of which only the start has come.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};

use crate::{Result, fail};

/// A stretch of bytes of known length that can be read in any order, from many threads.
#[derive(Clone, Copy, Debug)]
pub struct Data<'a>(Place<'a>);

#[derive(Clone, Copy, Debug)]
enum Place<'a> {
    Memory(&'a [u8]),
    File {
        file: &'a File,
        start: u64,
        size: u64,
    },
}

impl<'a> Data<'a> {
    /// Bytes in memory.
    pub fn memory(bytes: &'a [u8]) -> Self {
        Self(Place::Memory(bytes))
    }

    /// The first `size` bytes of a file, wherever its cursor is.
    pub fn file(file: &'a File, size: u64) -> Self {
        Self(Place::File {
            file,
            start: 0,
            size,
        })
    }

    /// The number of bytes.
    pub fn size(self) -> u64 {
        match self.0 {
            Place::Memory(bytes) => bytes.len() as u64,
            Place::File { size, .. } => size,
        }
    }

    /// The bytes, if they are in memory.
    pub fn bytes(self) -> Option<&'a [u8]> {
        match self.0 {
            Place::Memory(bytes) => Some(bytes),
            Place::File { .. } => None,
        }
    }

    /// Up to `size` bytes from `offset` on.
    pub fn part(self, offset: u64, size: u64) -> Self {
        let offset = offset.min(self.size());
        let size = size.min(self.size() - offset);
        Self(match self.0 {
            Place::Memory(bytes) => Place::Memory(&bytes[offset as usize..][..size as usize]),
            Place::File { file, start, .. } => Place::File {
                file,
                start: start + offset,
                size,
            },
        })
    }

    /// Reads the bytes from the first on.
    pub fn reader(self) -> Cursor<'a> {
        Cursor {
            data: self,
            position: 0,
        }
    }
}

/// A reader of [`Data`].
#[derive(Clone, Debug)]
pub struct Cursor<'a> {
    pub(crate) data: Data<'a>,
    position: u64,
}

impl Read for Cursor<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = match self.data.part(self.position, buffer.len() as u64).0 {
            Place::Memory(mut bytes) => bytes.read(buffer)?,
            Place::File { size: 0, .. } => 0,
            #[cfg(unix)]
            Place::File { file, start, size } => {
                std::os::unix::fs::FileExt::read_at(file, &mut buffer[..size as usize], start)?
            }
            #[cfg(windows)]
            Place::File { file, start, size } => {
                std::os::windows::fs::FileExt::seek_read(file, &mut buffer[..size as usize], start)?
            }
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

/// What a header is read from.
pub(crate) trait Peek {
    /// `count` bytes from `offset` on, or fewer where the input ends.
    fn peek(&mut self, offset: u64, count: usize) -> Result<Cow<'_, [u8]>>;

    /// The length of the whole input, where known.
    fn total(&self) -> Option<u64>;
}

impl Peek for Data<'_> {
    fn peek(&mut self, offset: u64, count: usize) -> Result<Cow<'_, [u8]>> {
        let part = self.part(offset, count as u64);
        if let Some(bytes) = part.bytes() {
            return Ok(bytes.into());
        }
        let mut bytes = vec![0; part.size() as usize];
        part.reader().read_exact(&mut bytes)?;
        Ok(bytes.into())
    }

    fn total(&self) -> Option<u64> {
        Some(self.size())
    }
}

/// The most bytes that may come before the samples in a [`Pipe`].
const MAX_HEAD: u64 = 16 << 20;

/// Input that can be read only once. It keeps what its header's parser has looked at.
#[derive(Debug)]
pub struct Pipe<R> {
    seen: Vec<u8>,
    rest: R,
    total: Option<u64>,
}

impl<R: Read> Pipe<R> {
    /// Input of `total` bytes, where that is known.
    pub fn new(reader: R, total: Option<u64>) -> Self {
        Self {
            seen: Vec::new(),
            rest: reader,
            total,
        }
    }

    /// Reads the input from its first byte.
    pub fn rewind(self) -> impl Read {
        io::Cursor::new(self.seen).chain(self.rest)
    }
}

impl<R: Read> Peek for Pipe<R> {
    fn peek(&mut self, offset: u64, count: usize) -> Result<Cow<'_, [u8]>> {
        let end = offset.saturating_add(count as u64);
        if end > MAX_HEAD {
            fail!(
                Limit,
                "the header is past the limit of {} MiB for a pipe: pass a file",
                MAX_HEAD >> 20
            );
        }
        let missing = end.saturating_sub(self.seen.len() as u64);
        self.rest
            .by_ref()
            .take(missing)
            .read_to_end(&mut self.seen)?;
        let end = self.seen.len().min(end as usize);
        Ok(self.seen[end.min(offset as usize)..end].into())
    }

    fn total(&self) -> Option<u64> {
        self.total
    }
}

/// Reads until `buffer` is full or the input ends.
pub(crate) fn read_up_to(
    reader: &mut (impl Read + ?Sized),
    buffer: &mut [u8],
) -> io::Result<usize> {
    let mut filled = 0;
    while filled < buffer.len() {
        match reader.read(&mut buffer[filled..]) {
            Ok(0) => break,
            Ok(count) => filled += count,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
    Ok(filled)
}
