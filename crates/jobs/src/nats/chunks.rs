//! The chunks of one input or result: a run of messages on a subject of their own.

use std::collections::VecDeque;

use async_nats::jetstream::Context;
use async_nats::jetstream::message::{PublishMessage, StreamMessage};
use async_nats::jetstream::stream::Stream;
use futures_util::future::join_all;
use futures_util::stream::{self, StreamExt, TryStreamExt};

use super::messages::{delete_message, last_message, next_message, purge};
use super::publish::refusal;
use crate::error::Result;
use crate::payload::{Payload, PayloadTail};

/// The header that says where in its payload a chunk begins. Release 0.1 did not write it.
const OFFSET_HEADER: &str = "Polyrate-Offset";
/// How many chunks may be on their way before the first is acknowledged. It hides the round trip,
/// and a cluster's replication.
pub const CHUNKS_IN_TRANSIT: usize = 4;

/// Writes `payload` in chunks of at most `chunk_size`, and says how many. When it returns, no
/// chunk is still on its way.
pub async fn write_chunks(
    context: &Context,
    subject: &str,
    payload: &Payload,
    chunk_size: usize,
) -> Result<usize> {
    let mut acknowledgements = VecDeque::new();
    let mut count = 0;

    let send_all = async {
        let mut offset = 0;
        let mut source = payload.stream();
        while let Some(mut rest) = source.try_next().await? {
            while !rest.is_empty() {
                let chunk = rest.split_to(chunk_size.min(rest.len()));
                let message = PublishMessage::build().header(OFFSET_HEADER, offset.to_string());
                offset += chunk.len() as u64;
                let sent = context.send_publish(subject.to_owned(), message.payload(chunk));
                acknowledgements.push_back(sent.await.map_err(refusal)?);
                count += 1;

                if acknowledgements.len() == CHUNKS_IN_TRANSIT
                    && let Some(oldest) = acknowledgements.pop_front()
                {
                    oldest.await.map_err(refusal)?;
                }
            }
        }
        Ok(())
    };
    let sent: Result<()> = send_all.await;

    // Also after a failure: a chunk that was stored after the clearing up would stay.
    let rest = acknowledgements.into_iter().map(IntoFuture::into_future);
    let rest = join_all(rest).await;
    sent?;
    for acknowledgement in rest {
        acknowledgement.map_err(refusal)?;
    }
    Ok(count)
}

/// A place in the chunks of one payload.
///
/// It asks for one chunk at a time. The client library's reader has the server push them, which
/// would pile them up in memory behind a slow download.
pub struct ChunkCursor {
    pub stream: Stream,
    pub subject: String,
    /// The lowest sequence number that the next chunk can have.
    pub from: u64,
}

impl ChunkCursor {
    /// The payload from a chunk that begins at or before `offset`. The cursor is at the first.
    pub async fn tail(mut self, offset: u64) -> Result<PayloadTail> {
        let offset = self.seek(offset).await?;
        let chunks = stream::try_unfold(self, |mut cursor| async move {
            let Some(message) = cursor.first_from(cursor.from).await? else {
                return Ok(None);
            };
            cursor.from = message.sequence + 1;
            Ok(Some((message.payload, cursor)))
        });
        let chunks = chunks.boxed();
        Ok(PayloadTail { offset, chunks })
    }

    /// Deletes the chunks from the cursor on.
    pub async fn delete(mut self, context: &Context) -> Result<()> {
        // A purge would not give their room back on an older server.
        if !context.client().is_server_compatible(2, 10, 0) {
            while let Some(chunk) = self.first_from(self.from).await? {
                // Another replica may be deleting them too. The purge takes whatever is left.
                let _ = delete_message(context, &self.stream, chunk.sequence).await;
                self.from = chunk.sequence + 1;
            }
        }
        purge(&self.stream, self.subject).await
    }

    /// Moves to the last chunk that is known to begin at or before `wanted`, and says where it
    /// does. Other payloads' chunks lie in between, so it bisects the sequence numbers.
    async fn seek(&mut self, wanted: u64) -> Result<u64> {
        let mut found = 0;
        if wanted == 0 {
            return Ok(found);
        }
        let Some(last) = last_message(&self.stream, &self.subject).await? else {
            return Ok(found);
        };

        // No chunk from this sequence number on will do.
        let mut end = last.sequence + 1;
        while self.from.saturating_add(1) < end {
            let middle = self.from.midpoint(end);
            if let Some(chunk) = self.first_from(middle).await?
                && let Some(offset) = offset_of(&chunk)
                && offset <= wanted
            {
                self.from = chunk.sequence;
                found = offset;
            } else {
                end = middle;
            }
        }
        Ok(found)
    }

    async fn first_from(&self, sequence: u64) -> Result<Option<StreamMessage>> {
        // Any node may answer a direct get. If that one lags or fails, the leader is asked.
        let direct = self
            .stream
            .direct_get_next_for_subject(&self.subject, Some(sequence));
        match direct.await {
            Ok(message) => Ok(Some(message)),
            Err(_) => next_message(&self.stream, &self.subject, sequence).await,
        }
    }
}

fn offset_of(chunk: &StreamMessage) -> Option<u64> {
    chunk.headers.get(OFFSET_HEADER)?.as_str().parse().ok()
}
