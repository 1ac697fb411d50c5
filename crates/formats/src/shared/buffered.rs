//! Many short reads at nearby positions, without a call to the storage for each.

use std::borrow::Cow;

use polyrate_storage::Data;

use crate::error::Result;

/// The least that is read from storage at a time.
const BUFFER_BYTES: usize = 1 << 16;

/// [`Data`] with a buffer of the bytes that were last read. Data in memory is never copied.
pub(crate) struct BufferedData<'a> {
    data: Data<'a>,
    /// Where in the data `buffer` begins.
    start: u64,
    buffer: Cow<'a, [u8]>,
}

impl<'a> BufferedData<'a> {
    pub fn new(data: Data<'a>) -> Self {
        Self {
            data,
            start: 0,
            buffer: Cow::Borrowed(data.bytes().unwrap_or_default()),
        }
    }

    /// The size of the whole data.
    pub fn size(&self) -> u64 {
        self.data.size()
    }

    /// `count` bytes from `offset` on, or fewer where the data ends.
    pub fn read(&mut self, offset: u64, count: usize) -> Result<&[u8]> {
        let bytes = self.read_at_least(offset, count)?;
        Ok(&bytes[..count.min(bytes.len())])
    }

    /// As [`BufferedData::read`], but with all further bytes that are at hand.
    pub fn read_at_least(&mut self, offset: u64, count: usize) -> Result<&[u8]> {
        if offset >= self.size() {
            return Ok(&[]);
        }

        let end = offset.saturating_add(count as u64).min(self.size());
        if offset < self.start || end > self.start + self.buffer.len() as u64 {
            self.buffer = self.data.read_at(offset, count.max(BUFFER_BYTES))?;
            self.start = offset;
        }
        Ok(&self.buffer[(offset - self.start) as usize..])
    }
}
