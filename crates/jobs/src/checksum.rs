//! Checks that an input or a result is read back as it was written.

use std::ops::Range;

use bytes::Bytes;
use futures_util::stream::{self, StreamExt, TryStreamExt};
use serde::{Deserialize, Serialize};

use crate::error::{Result, StoreError};
use crate::payload::{ChunkStream, Payload, PayloadTail};

/// The length and the CRC-32 of a payload, as a job's record stores them.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Checksum {
    pub bytes: u64,
    crc32: u32,
}

impl Checksum {
    /// Reads the whole payload, so it belongs on a blocking thread.
    pub fn of(payload: &Payload) -> Result<Self> {
        let mut bytes = 0;
        let mut hasher = crc32fast::Hasher::new();
        for chunk in payload.chunks() {
            let chunk = chunk?;
            bytes += chunk.len() as u64;
            hasher.update(&chunk);
        }
        let crc32 = hasher.finalize();
        Ok(Self { bytes, crc32 })
    }

    /// The latest byte at which reading may begin, to give `part`. A part with the last byte in it
    /// is read from the very start, since the checksum is of the whole.
    pub fn first_needed(self, part: &Range<u64>) -> u64 {
        if part.end >= self.bytes {
            0
        } else {
            part.start
        }
    }

    /// Passes on the bytes of `part`, from a tail that begins no later than
    /// [`Checksum::first_needed`].
    pub fn select(self, mut tail: PayloadTail, part: Range<u64>) -> ChunkStream {
        if part.end >= self.bytes {
            tail.chunks = self.verify(tail.chunks);
        }
        tail.cut(part.start..part.end.min(self.bytes))
    }

    /// Passes on the payload from `source`, and asks it for no more than that. The last chunk is
    /// withheld if the sum is wrong, so damaged bytes never look whole.
    fn verify(self, source: ChunkStream) -> ChunkStream {
        let verifier = Verifier {
            source,
            bytes_left: self.bytes,
            hasher: crc32fast::Hasher::new(),
            expected_crc32: self.crc32,
        };
        let chunks = stream::try_unfold(verifier, |mut verifier| async move {
            let chunk = verifier.next_chunk().await?;
            Ok(chunk.map(|chunk| (chunk, verifier)))
        });
        chunks.boxed()
    }
}

/// A payload that is being read back.
struct Verifier {
    source: ChunkStream,
    bytes_left: u64,
    hasher: crc32fast::Hasher,
    expected_crc32: u32,
}

impl Verifier {
    async fn next_chunk(&mut self) -> Result<Option<Bytes>> {
        if self.bytes_left == 0 {
            return Ok(None);
        }
        let Some(chunk) = self.source.try_next().await? else {
            return Err(StoreError::Damaged("it is cut short".into()));
        };

        let wrong = || StoreError::Damaged("its checksum is wrong".into());
        let length = chunk.len() as u64;
        self.bytes_left = self.bytes_left.checked_sub(length).ok_or_else(wrong)?;
        self.hasher.update(&chunk);
        if self.bytes_left == 0 && self.hasher.clone().finalize() != self.expected_crc32 {
            return Err(wrong());
        }
        Ok(Some(chunk))
    }
}
