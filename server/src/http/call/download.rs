//! Sends an answer from the memory that it was computed in, with no copy.
//!
//! A slow client would hold that memory for minutes. So the rest of its answer moves to a temporary
//! file, and is sent from there.

use std::collections::VecDeque;
use std::io::{self, Write};
use std::sync::Arc;

use bytes::Bytes;
use futures_util::{StreamExt, TryStreamExt, stream};
use polyrate_jobs::{ChunkStream, Payload};
use tokio::task::spawn_blocking;

use super::pace::PaceMeter;
use crate::http::service::{Reservation, Service};

/// The most that is given to the connection at once. It asks for more as the client reads, which
/// shows the client's pace.
const PIECE_BYTES: usize = 512 << 10;

/// The body of an answer that is in `chunks`.
pub fn from_memory(service: Arc<Service>, chunks: Vec<Bytes>) -> ChunkStream {
    let download = Download {
        service,
        total: chunks.iter().map(|chunk| chunk.len() as u64).sum(),
        chunks: chunks.into(),
        sent: 0,
        pace: PaceMeter::start(),
        file: None,
        is_kept_in_memory: false,
    };
    let pieces = stream::try_unfold(download, |mut download| async move {
        let piece = download.next_piece().await?;
        Ok(piece.map(|piece| (piece, download)))
    });
    pieces.boxed()
}

/// The body of an answer that is in a temporary file, which `disk` is reserved for.
pub fn from_file(file: Payload, disk: Reservation) -> ChunkStream {
    // The closure owns the reservation, so that it lasts as long as the stream.
    let keep_reserved = move |chunk| {
        let _held = &disk;
        chunk
    };
    file.stream().map(keep_reserved).boxed()
}

struct Download {
    service: Arc<Service>,
    /// What is still to be sent from memory.
    chunks: VecDeque<Bytes>,
    total: u64,
    sent: u64,
    pace: PaceMeter,
    /// The rest, once it has left memory.
    file: Option<ChunkStream>,
    /// Set once a temporary file has failed.
    is_kept_in_memory: bool,
}

impl Download {
    async fn next_piece(&mut self) -> polyrate_jobs::Result<Option<Bytes>> {
        // This does not wait until the memory is wanted, as an upload does: a slow client's
        // connection may not ask again for a long time.
        let can_move = !self.chunks.is_empty() && !self.is_kept_in_memory;
        if can_move && self.pace.was_slow(self.sent, Some(self.total)) {
            self.move_to_file().await;
        }
        if let Some(file) = &mut self.file {
            return file.try_next().await;
        }

        let Some(mut piece) = self.chunks.pop_front() else {
            return Ok(None);
        };
        if piece.len() > PIECE_BYTES {
            self.chunks.push_front(piece.split_off(PIECE_BYTES));
        }
        self.sent += piece.len() as u64;
        Ok(Some(piece))
    }

    async fn move_to_file(&mut self) {
        let size = self.total - self.sent;
        let Some(disk) = self.service.admission.try_disk_space(size) else {
            return;
        };
        let chunks = self.chunks.clone();
        let write = move || {
            let mut file = tempfile::tempfile()?;
            for chunk in chunks {
                file.write_all(&chunk)?;
            }
            Ok(file)
        };

        let written: io::Result<_> = spawn_blocking(write)
            .await
            .unwrap_or_else(|error| Err(error.into()));
        match written {
            Ok(file) => {
                self.chunks.clear();
                self.file = Some(from_file(Payload::file(file.into(), size), disk));
            }
            Err(error) => {
                tracing::warn!(%error, "a slow client's answer stays in memory");
                self.is_kept_in_memory = true;
            }
        }
    }
}
