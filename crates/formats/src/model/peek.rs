//! Reading a header, whether its bytes can be read in any order or come through a pipe.

use std::borrow::Cow;
use std::io::Read;

use polyrate_storage::{Data, Pipe};

use crate::error::Result;
use crate::fail;

/// The most bytes that may come before the samples in a pipe, which keeps them all in memory.
const MAX_PIPE_HEADER: u64 = 16 << 20;

/// What a header is read from.
pub(crate) trait Peek {
    /// `count` bytes from `offset` on, or fewer where the input ends.
    fn peek(&mut self, offset: u64, count: usize) -> Result<Cow<'_, [u8]>>;

    /// The size of the whole input, where known.
    fn total(&self) -> Option<u64>;

    /// The whole input, if it can be read in any order.
    fn whole(&self) -> Option<Data<'_>> {
        None
    }

    /// The bytes from `offset` to the end of the input, where known.
    fn left_after(&self, offset: u64) -> Option<u64> {
        Some(self.total()?.saturating_sub(offset))
    }
}

impl Peek for Data<'_> {
    fn peek(&mut self, offset: u64, count: usize) -> Result<Cow<'_, [u8]>> {
        Ok(self.read_at(offset, count)?)
    }

    fn total(&self) -> Option<u64> {
        Some(self.size())
    }

    fn whole(&self) -> Option<Data<'_>> {
        Some(*self)
    }
}

impl<R: Read> Peek for Pipe<R> {
    fn peek(&mut self, offset: u64, count: usize) -> Result<Cow<'_, [u8]>> {
        if offset.saturating_add(count as u64) > MAX_PIPE_HEADER {
            fail!(
                Limit,
                "the header is past the limit of {} MiB for a pipe: pass a file",
                MAX_PIPE_HEADER >> 20
            );
        }
        Ok(self.read_at(offset, count)?.into())
    }

    fn total(&self) -> Option<u64> {
        self.size()
    }
}
