//! The bytes of an input or a result, on their way into or out of a store.

use std::fs::File;
use std::io;
use std::sync::Arc;

use bytes::Bytes;
use futures_util::stream::{self, BoxStream, StreamExt};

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

    /// The bytes in chunks of a moderate size, none empty. Reading a file blocks.
    pub fn chunks(&self) -> impl Iterator<Item = Result<Bytes>> + Send + use<> {
        self.parts.clone().into_iter().flat_map(|part| {
            let offsets = (0..part.size()).step_by(CHUNK_BYTES);
            offsets.map(move |offset| part.chunk_at(offset))
        })
    }

    /// The same chunks, read off the async runtime.
    pub fn stream(&self) -> ChunkStream {
        // The iterator travels to a blocking thread for each chunk, and comes back with it.
        let chunks = stream::try_unfold(self.chunks(), |mut chunks| {
            blocking(move || match chunks.next() {
                Some(chunk) => Ok(Some((chunk?, chunks))),
                None => Ok(None),
            })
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
