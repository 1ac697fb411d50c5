//! The bytes of an input or a result, on their way into or out of a store.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::sync::Arc;

use bytes::Bytes;
use futures_util::stream::{self, BoxStream, StreamExt, TryStreamExt};

use crate::blocking::blocking;
use crate::error::{Result, StoreError};

/// The size of a chunk: well below the 1 MiB that a NATS message may have by default.
pub const CHUNK_BYTES: usize = 512 << 10;

/// Bytes, chunk by chunk. If stored bytes are damaged, an error takes the place of the last chunk.
pub type ChunkStream = BoxStream<'static, Result<Bytes>>;

/// Bytes in memory and in files, one part after another. Clones share them.
#[derive(Clone, Debug, Default)]
pub struct Payload {
    parts: Vec<PayloadPart>,
}

#[derive(Clone, Debug)]
enum PayloadPart {
    Memory(Bytes),
    File { file: Arc<File>, size: u64 },
}

impl<T: Into<Bytes>> From<T> for Payload {
    fn from(bytes: T) -> Self {
        let parts = vec![PayloadPart::Memory(bytes.into())];
        Self { parts }
    }
}

impl Payload {
    /// The first `size` bytes of `file`, wherever its cursor is.
    pub fn file(file: Arc<File>, size: u64) -> Self {
        let parts = vec![PayloadPart::File { file, size }];
        Self { parts }
    }

    /// These bytes and then `more`.
    #[must_use]
    pub fn followed_by(mut self, more: impl Into<Self>) -> Self {
        self.parts.extend(more.into().parts);
        self
    }

    /// How many bytes there are.
    pub fn size(&self) -> u64 {
        self.parts.iter().map(PayloadPart::size).sum()
    }

    /// The bytes in chunks of a moderate size, none empty. Reading a file blocks.
    pub fn chunks(&self) -> impl Iterator<Item = Result<Bytes>> + Send + use<> {
        self.chunk_starts(0)
            .map(|(part, offset)| part.chunk_at(offset))
    }

    /// The same chunks, with files read off the async runtime.
    pub fn stream(&self) -> ChunkStream {
        self.tail(0).chunks
    }

    /// The bytes from `offset` on.
    pub(crate) fn tail(&self, offset: u64) -> PayloadTail {
        let read = |(part, offset): (PayloadPart, u64)| async move {
            match part {
                PayloadPart::Memory(_) => part.chunk_at(offset),
                PayloadPart::File { .. } => blocking(move || part.chunk_at(offset)).await,
            }
        };
        let chunks = stream::iter(self.chunk_starts(offset)).then(read).boxed();
        PayloadTail { offset, chunks }
    }

    /// Each chunk's part and its offset in that part, from byte `from` of the payload on.
    fn chunk_starts(
        &self,
        mut from: u64,
    ) -> impl Iterator<Item = (PayloadPart, u64)> + Send + use<> {
        self.parts.clone().into_iter().flat_map(move |part| {
            let offsets = (from..part.size()).step_by(CHUNK_BYTES);
            from = from.saturating_sub(part.size());
            offsets.map(move |offset| (part.clone(), offset))
        })
    }
}

/// A payload that is being read, from some byte to its end.
pub struct PayloadTail {
    /// Where in the payload the next chunk begins.
    pub offset: u64,
    pub chunks: ChunkStream,
}

impl PayloadTail {
    /// The bytes in `part`, which begins no earlier than the tail does.
    pub fn cut(self, part: Range<u64>) -> ChunkStream {
        let Range { start, end } = part;
        let chunks = stream::try_unfold(self, move |mut tail| async move {
            while tail.offset.max(start) < end {
                let Some(mut chunk) = tail.chunks.try_next().await? else {
                    return Err(StoreError::Damaged("it is cut short".into()));
                };
                let chunk_start = tail.offset;
                tail.offset += chunk.len() as u64;
                if tail.offset > start {
                    chunk.truncate((tail.offset.min(end) - chunk_start) as usize);
                    let unwanted = start.saturating_sub(chunk_start) as usize;
                    return Ok(Some((chunk.slice(unwanted..), tail)));
                }
            }
            Ok(None)
        });
        chunks.boxed()
    }
}

impl PayloadPart {
    fn size(&self) -> u64 {
        match self {
            Self::Memory(bytes) => bytes.len() as u64,
            Self::File { size, .. } => *size,
        }
    }

    fn chunk_at(&self, offset: u64) -> Result<Bytes> {
        let length = (self.size() - offset).min(CHUNK_BYTES as u64) as usize;
        match self {
            Self::Memory(bytes) => {
                let start = offset as usize;
                Ok(bytes.slice(start..start + length))
            }
            Self::File { file, .. } => read_at(file, offset, length).map_err(|error| {
                StoreError::Unavailable(format!("a temporary file cannot be read: {error}"))
            }),
        }
    }
}

/// Reads by position, so that clones of a payload can share one open file.
fn read_at(file: &File, offset: u64, length: usize) -> io::Result<Bytes> {
    let mut chunk = vec![0; length];
    #[cfg(unix)]
    std::os::unix::fs::FileExt::read_exact_at(file, &mut chunk, offset)?;
    #[cfg(windows)]
    if std::os::windows::fs::FileExt::seek_read(file, &mut chunk, offset)? < length {
        return Err(io::ErrorKind::UnexpectedEof.into());
    }
    Ok(chunk.into())
}
