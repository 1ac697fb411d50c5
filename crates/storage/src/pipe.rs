//! Input that can be read only once.

use std::io::{self, Read};

/// Input that can be read only once. It keeps its start, as far as that has been looked at, so
/// that a header can be parsed before the whole is read from the first byte.
#[derive(Debug)]
pub struct Pipe<R> {
    seen: Vec<u8>,
    rest: R,
    size: Option<u64>,
}

impl<R: Read> Pipe<R> {
    /// Input of `size` bytes, where that is known.
    pub fn new(reader: R, size: Option<u64>) -> Self {
        Self {
            seen: Vec::new(),
            rest: reader,
            size,
        }
    }

    /// The size of the whole input, where that is known.
    pub fn size(&self) -> Option<u64> {
        self.size
    }

    /// `count` bytes from `offset` on, or fewer where the input ends. All bytes before them stay
    /// in memory, so the caller must bound `offset`.
    pub fn read_at(&mut self, offset: u64, count: usize) -> io::Result<&[u8]> {
        let end = offset.saturating_add(count as u64);
        let missing = end.saturating_sub(self.seen.len() as u64);
        let mut more = self.rest.by_ref().take(missing);
        more.read_to_end(&mut self.seen)?;

        let end = end.min(self.seen.len() as u64);
        Ok(&self.seen[offset.min(end) as usize..end as usize])
    }

    /// Reads the input from its first byte.
    pub fn rewind(self) -> impl Read {
        io::Cursor::new(self.seen).chain(self.rest)
    }
}

/// Reads until `buffer` is full or the input ends, and returns the count.
pub fn read_up_to(reader: &mut impl Read, buffer: &mut [u8]) -> io::Result<usize> {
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
