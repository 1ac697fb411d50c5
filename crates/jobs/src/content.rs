//! An input or a result on its way into a store.

use std::fs::File;
use std::io;
use std::sync::Arc;

use bytes::Bytes;

use crate::blob::CHUNK;
use crate::{Error, Result};

#[derive(Clone, Debug)]
enum Piece {
    Memory(Bytes),
    File(Arc<File>, u64),
}

/// Bytes in memory and in files, one after another. Clones share them.
#[derive(Clone, Debug, Default)]
pub struct Content(Vec<Piece>);

impl<T: Into<Bytes>> From<T> for Content {
    fn from(bytes: T) -> Self {
        Self(vec![Piece::Memory(bytes.into())])
    }
}

fn read_at(file: &File, offset: u64, size: usize) -> io::Result<Bytes> {
    let mut chunk = vec![0; size];
    #[cfg(unix)]
    std::os::unix::fs::FileExt::read_exact_at(file, &mut chunk, offset)?;
    #[cfg(windows)]
    if std::os::windows::fs::FileExt::seek_read(file, &mut chunk, offset)? < size {
        return Err(io::ErrorKind::UnexpectedEof.into());
    }
    Ok(chunk.into())
}

impl Content {
    /// The first `size` bytes of `file`, wherever its cursor is.
    pub fn file(file: Arc<File>, size: u64) -> Self {
        Self(vec![Piece::File(file, size)])
    }

    /// These bytes and then `more`.
    #[must_use]
    pub fn followed_by(mut self, more: impl Into<Self>) -> Self {
        self.0.extend(more.into().0);
        self
    }

    /// The bytes in pieces of a moderate size, none empty. Reading a file blocks.
    pub fn chunks(&self) -> impl Iterator<Item = Result<Bytes>> + Send + use<> {
        self.0.clone().into_iter().flat_map(|piece| {
            let size = match &piece {
                Piece::Memory(bytes) => bytes.len() as u64,
                Piece::File(_, size) => *size,
            };
            (0..size).step_by(CHUNK).map(move |offset| {
                let length = (size - offset).min(CHUNK as u64) as usize;
                match &piece {
                    Piece::Memory(bytes) => {
                        Ok(bytes.slice(offset as usize..offset as usize + length))
                    }
                    Piece::File(file, _) => read_at(file, offset, length).map_err(|error| {
                        Error::Unavailable(format!("a temporary file cannot be read: {error}"))
                    }),
                }
            })
        })
    }

    /// The same pieces, read off the async runtime.
    pub fn stream(&self) -> crate::Chunks {
        let next = |mut chunks: Box<dyn Iterator<Item = Result<Bytes>> + Send>| {
            crate::blob::blocking(move || {
                Ok(chunks.next().transpose()?.map(|chunk| (chunk, chunks)))
            })
        };
        Box::pin(futures_util::stream::try_unfold(
            Box::new(self.chunks()) as Box<_>,
            next,
        ))
    }
}
