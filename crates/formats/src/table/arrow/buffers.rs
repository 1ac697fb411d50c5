//! Finds the buffers of one column in one batch, and reads them from their start on.
//!
//! A compressed buffer is unpacked as it is read, so a batch of any size takes little memory.

use std::io::{self, BufReader, Read};

use polyrate_storage::{Data, is_storage_error};

use super::index::{BatchPlace, FileSpan, damaged};
use super::numbers::{BufferCodec, LONG, LONGS_PER_ENTRY, NOT_PACKED};
use crate::error::{Error, Result};
use crate::shared::arrow::read_schema::{Footprint, ValueEncoding};
use crate::shared::binary::ByteOrder;

/// The bytes of a buffer that are fetched at a time.
const READ_BYTES: u64 = 1 << 14;

/// The window that zstd's levels have without "ultra", and the most that it has at all, as powers
/// of two.
const USUAL_WINDOW_LOG: u32 = 23;
const MAX_WINDOW_LOG: u32 = 27;
/// What a decoder takes beside its window: zstd's tables and blocks.
const DECODER_BYTES: u64 = 400 << 10;

/// One buffer.
#[derive(Clone, Copy)]
pub(super) struct StoredBuffer<'a> {
    content: Data<'a>,
    codec: Option<BufferCodec>,
    /// Its size once unpacked.
    pub size: u64,
}

/// The buffers of a column, in the order that its encoding gives them. The first marks the nulls.
pub(super) struct ArrayBuffers<'a> {
    pub rows: u64,
    pub has_nulls: bool,
    pub buffers: Vec<StoredBuffer<'a>>,
}

/// Reads `count` numbers of `list`, from the one at `first` on.
fn longs(data: Data<'_>, list: FileSpan, first: u64, count: usize) -> Result<Vec<u64>> {
    let bytes = list.of(data).read_at(
        first.saturating_mul(LONG as u64),
        count.saturating_mul(LONG),
    )?;
    if bytes.len() / LONG < count {
        return Err(damaged("a batch has fewer columns than the schema"));
    }
    Ok(bytes
        .chunks_exact(LONG)
        .map(|long| ByteOrder::Little.read(long))
        .collect())
}

impl<'a> ArrayBuffers<'a> {
    /// Those of the column that has `encoding`, and comes after what takes `before`.
    pub fn find(
        data: Data<'a>,
        batch: &BatchPlace,
        before: Footprint,
        encoding: ValueEncoding,
    ) -> Result<Self> {
        let has_views = encoding == ValueEncoding::Views;
        let view_buffers = longs(
            data,
            batch.view_buffers,
            0,
            before.views + usize::from(has_views),
        )?;
        let (earlier, own) = view_buffers.split_at(before.views);
        let first = earlier.iter().fold(before.buffers as u64, |sum, &count| {
            sum.saturating_add(count)
        });

        let count = match encoding {
            ValueEncoding::Nothing => 0,
            ValueEncoding::Offsets(_) => 3,
            ValueEncoding::Views => (own[0] as usize).saturating_add(2),
            ValueEncoding::Bits
            | ValueEncoding::Integer(_)
            | ValueEncoding::Float { .. }
            | ValueEncoding::Decimal { .. } => 2,
        };
        let entries = longs(
            data,
            batch.buffers,
            first.saturating_mul(LONGS_PER_ENTRY as u64),
            count.saturating_mul(LONGS_PER_ENTRY),
        )?;
        let mut buffers = Vec::new();
        for &[start, size] in entries.as_chunks().0 {
            let content = batch.body.of(data).part(start, size);
            if content.size() < size {
                return Err(damaged("a buffer runs past its batch"));
            }
            buffers.push(StoredBuffer::new(content, batch.codec)?);
        }

        let node = longs(
            data,
            batch.nodes,
            (before.nodes * LONGS_PER_ENTRY) as u64,
            LONGS_PER_ENTRY,
        )?;
        if node[0] != batch.rows {
            return Err(damaged("a column has another length than its batch"));
        }
        Ok(Self {
            rows: batch.rows,
            has_nulls: node[1] > 0,
            buffers,
        })
    }
}

impl<'a> StoredBuffer<'a> {
    fn new(content: Data<'a>, codec: Option<BufferCodec>) -> Result<Self> {
        let plain = |content: Data<'a>| Self {
            content,
            codec: None,
            size: content.size(),
        };
        if codec.is_none() || content.size() == 0 {
            return Ok(plain(content));
        }

        let size = ByteOrder::Little.read(&content.read_at(0, LONG)?);
        let content = content.skip(LONG as u64);
        if size.cast_signed() == NOT_PACKED || size == 0 {
            return Ok(plain(content));
        }
        Ok(Self {
            content,
            codec,
            size,
        })
    }

    /// About the memory that reading it takes.
    pub fn reader_memory(self) -> u64 {
        let fetched = self.size.min(READ_BYTES);
        match self.codec {
            None => fetched,
            Some(_) => fetched + DECODER_BYTES + self.size.min(1 << USUAL_WINDOW_LOG),
        }
    }

    pub fn reader(self) -> Result<BufferReader<'a>> {
        let stored = self.content.reader();
        let unpacked: Box<dyn Read + 'a> = match self.codec {
            None => Box::new(stored),
            Some(BufferCodec::Lz4) => Box::new(lz4_flex::frame::FrameDecoder::new(stored)),
            Some(BufferCodec::Zstd) => {
                let mut decoder = zstd::Decoder::new(stored)?;
                let window_log = (self.size.ilog2() + 1).clamp(USUAL_WINDOW_LOG, MAX_WINDOW_LOG);
                decoder.window_log_max(window_log)?;
                Box::new(decoder)
            }
        };
        let capacity = self.size.min(READ_BYTES) as usize;
        Ok(BufferReader(BufReader::with_capacity(
            capacity,
            unpacked.take(self.size),
        )))
    }
}

/// Reads the bytes of a buffer in their order.
pub(super) struct BufferReader<'a>(BufReader<io::Take<Box<dyn Read + 'a>>>);

impl BufferReader<'_> {
    #[inline]
    pub fn take<const COUNT: usize>(&mut self) -> Result<[u8; COUNT]> {
        let mut bytes = [0; COUNT];
        self.0.read_exact(&mut bytes).map_err(from_decoder)?;
        Ok(bytes)
    }

    /// Replaces `out` with the next `count` bytes. It grows only as they come.
    pub fn take_into(&mut self, count: u64, out: &mut Vec<u8>) -> Result<()> {
        out.clear();
        let found = (&mut self.0)
            .take(count)
            .read_to_end(out)
            .map_err(from_decoder)?;
        if (found as u64) < count {
            return Err(damaged("a buffer is too short"));
        }
        Ok(())
    }

    pub fn skip(&mut self, count: u64) -> Result<()> {
        io::copy(&mut (&mut self.0).take(count), &mut io::sink()).map_err(from_decoder)?;
        Ok(())
    }
}

/// An error of the storage stays as it was. Any other is the file's.
#[cold]
fn from_decoder(error: io::Error) -> Error {
    if is_storage_error(&error) {
        error.into()
    } else {
        damaged("a buffer is too short, or does not unpack")
    }
}
