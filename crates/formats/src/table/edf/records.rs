//! Where the records of a file lie, and a buffer for the parts of them that are wanted.

use std::io::Read;
use std::ops::Range;

use polyrate_storage::Data;

use crate::error::Result;

/// The bytes that are read at a time where most of each record is wanted. They stay in the cache.
const READ_BYTES: u64 = 1 << 18;

/// To pass over fewer bytes than this takes longer than to read them.
const MIN_SKIPPED_BYTES: u64 = 1 << 12;

/// The records of a file.
#[derive(Clone, Copy, Debug)]
pub(super) struct RecordGrid {
    /// Where the first lies.
    pub offset: u64,
    /// The bytes of each.
    pub size: u64,
    pub count: u64,
}

/// Reads the same part of one record after another.
pub(super) struct RecordBuffer<'a> {
    data: Data<'a>,
    grid: RecordGrid,
    /// The bytes of a record within which all that is wanted lies.
    wanted: Range<u64>,
    /// Where in the file `buffer` begins.
    start: u64,
    buffer: Vec<u8>,
}

impl<'a> RecordBuffer<'a> {
    pub fn new(data: Data<'a>, grid: RecordGrid, wanted: Range<u64>) -> Self {
        Self {
            data,
            grid,
            wanted,
            start: 0,
            buffer: Vec::new(),
        }
    }

    /// `count` bytes from `offset` on in the record `index`.
    pub fn read(&mut self, index: u64, offset: u64, count: usize) -> Result<&[u8]> {
        let record = self.grid.offset + index * self.grid.size;
        let start = record + offset;
        let end = start + count as u64;
        if let Some(all) = self.data.bytes()
            && let Some(bytes) = all.get(start as usize..end as usize)
        {
            return Ok(bytes);
        }

        if start < self.start || end > self.start + self.buffer.len() as u64 {
            let span = self.wanted.end - self.wanted.start;
            let first = record + self.wanted.start;
            if span > READ_BYTES {
                self.load(start, count as u64)?;
            } else if self.grid.size - span >= MIN_SKIPPED_BYTES {
                self.load(first, span)?;
            } else {
                let records = (READ_BYTES / self.grid.size).clamp(1, self.grid.count - index);
                self.load(first, (records - 1) * self.grid.size + span)?;
            }
        }
        Ok(&self.buffer[(start - self.start) as usize..][..count])
    }

    fn load(&mut self, start: u64, size: u64) -> Result<()> {
        self.start = start;
        self.buffer.resize(size as usize, 0);
        Ok(self
            .data
            .skip(start)
            .reader()
            .read_exact(&mut self.buffer)?)
    }
}
