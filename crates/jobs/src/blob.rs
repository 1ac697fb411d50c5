//! Inputs and results, checked as they are read back.

use bytes::Bytes;
use futures_util::stream::{self, BoxStream, StreamExt, TryStreamExt};
use serde::{Deserialize, Serialize};

use crate::{Content, Error, Result};

/// Stored bytes, piece by piece. If they are damaged, an error takes the place of the last piece.
pub type Chunks = BoxStream<'static, Result<Bytes>>;

/// The size of a piece: well below the 1 MiB that a NATS message may have by default.
pub(crate) const CHUNK: usize = 512 << 10;

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Blob {
    pub bytes: u64,
    crc32: u32,
}

impl Blob {
    pub fn of(content: &Content) -> Result<Self> {
        let (mut bytes, mut crc) = (0, crc32fast::Hasher::new());
        for chunk in content.chunks() {
            let chunk = chunk?;
            bytes += chunk.len() as u64;
            crc.update(&chunk);
        }
        Ok(Self {
            bytes,
            crc32: crc.finalize(),
        })
    }

    /// Passes on the bytes of this blob from `source`, and asks it for no more than those.
    pub fn checked(self, source: Chunks) -> Chunks {
        let start = (source, self.bytes, crc32fast::Hasher::new());
        stream::try_unfold(start, move |(mut source, left, mut crc)| async move {
            if left == 0 {
                return Ok(None);
            }
            let chunk = source
                .try_next()
                .await?
                .ok_or(Error::Damaged("it is cut short".into()))?;
            crc.update(&chunk);
            match left.checked_sub(chunk.len() as u64) {
                Some(left) if left > 0 || crc.clone().finalize() == self.crc32 => {
                    Ok(Some((chunk, (source, left, crc))))
                }
                _ => Err(Error::Damaged("its checksum is wrong".into())),
            }
        })
        .boxed()
    }
}

/// Runs file I/O or hashing off the async runtime.
pub(crate) async fn blocking<T: Send + 'static>(
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> Result<T> {
    tokio::task::spawn_blocking(work)
        .await
        .map_err(|error| Error::Unavailable(error.to_string()))?
}
