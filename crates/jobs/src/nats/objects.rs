//! Inputs and results, in a JetStream object store.
//!
//! An object is a run of chunks on the subject `$O.BUCKET.C.NUID`, and then one message that
//! describes it on `$O.BUCKET.M.NAME`, with the name in base64.
//!
//! The client library is not used for them. Its writer waits for each chunk's acknowledgement,
//! hashes what the job's record already has a checksum of, and leaves its chunks after a failure.

use std::collections::HashSet;
use std::ops::Range;
use std::time::Duration;

use async_nats::jetstream::Context;
use async_nats::jetstream::message::PublishMessage;
use async_nats::jetstream::stream::{State, Stream};
use base64::Engine;
use base64::engine::general_purpose::URL_SAFE;
use futures_util::TryStreamExt;
use serde::{Deserialize, Serialize};

use super::chunks::{CHUNKS_IN_TRANSIT, ChunkCursor, write_chunks};
use super::messages::{age, last_message, unavailable};
use super::publish::publish;
use crate::checksum::Checksum;
use crate::error::{Result, StoreError};
use crate::id::Id;
use crate::payload::{CHUNK_BYTES, ChunkStream, Payload};
use crate::record::to_json;

pub const BUCKET: &str = "polyrate-data";

/// The subjects of the bucket's stream.
pub fn subjects() -> Vec<String> {
    vec![chunk_subject(">"), description_subject(">")]
}

fn chunk_subject(nuid: &str) -> String {
    format!("$O.{BUCKET}.C.{nuid}")
}

fn description_subject(encoded_name: &str) -> String {
    format!("$O.{BUCKET}.M.{encoded_name}")
}

/// Where an input or a result is. It is part of the stored format.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ObjectAddress {
    /// `JOB.RANDOM`, so that no two writers ever share one.
    pub name: String,
    /// A random id that names its chunks.
    nuid: String,
    /// No chunk has a lower sequence number, which spares the server a search.
    from: u64,
}

impl ObjectAddress {
    /// The job that it was written for.
    pub fn job(&self) -> Option<Id> {
        Id::parse(self.name.split('.').next()?)
    }

    /// The subject of its chunks.
    pub fn chunk_subject(&self) -> String {
        chunk_subject(&self.nuid)
    }

    fn description_subject(&self) -> String {
        description_subject(&URL_SAFE.encode(&self.name))
    }
}

/// The fields that an object store's description of an object must have (NATS ADR-20).
#[derive(Serialize, Deserialize)]
struct ObjectDescription {
    name: String,
    bucket: String,
    nuid: String,
    size: u64,
    chunks: usize,
}

/// The subjects that the bucket has messages on.
pub struct BucketListing {
    pub chunks: HashSet<String>,
    pub descriptions: HashSet<String>,
}

/// An object, and the time since it was written.
pub struct AgedObject {
    pub address: ObjectAddress,
    pub age: Duration,
}

/// The object store's stream.
pub struct ObjectBucket {
    context: Context,
    stream: Stream,
    chunk_size: usize,
}

impl ObjectBucket {
    pub fn new(context: &Context, stream: Stream) -> Self {
        // Half, to leave ample room for headers.
        let largest_chunk = context.client().max_payload() / 2;
        Self {
            context: context.clone(),
            stream,
            chunk_size: CHUNK_BYTES.min(largest_chunk),
        }
    }

    /// The size of all objects together.
    pub async fn bytes(&self) -> Result<u64> {
        Ok(self.state().await?.bytes)
    }

    async fn state(&self) -> Result<State> {
        Ok(self.stream.get_info().await.map_err(unavailable)?.state)
    }

    /// Writes a new object for `job`, which already holds `held_bytes`. A failure leaves nothing
    /// behind, unless NATS is away; then a sweep deletes it.
    pub async fn put(&self, job: Id, payload: &Payload, held_bytes: u64) -> Result<ObjectAddress> {
        let before = self.state().await?;
        let object = ObjectAddress {
            name: format!("{job}.{}", Id::random()),
            nuid: Id::random().to_string(),
            from: before.last_sequence,
        };
        let Err(mut error) = self.write(&object, payload).await else {
            return Ok(object);
        };

        let needed = held_bytes.saturating_add(payload.size());
        if matches!(error, StoreError::NoRoom(_))
            && let Some(capacity) = self.capacity_shown_since(&before).await
            && needed > capacity
        {
            error = StoreError::TooLarge(format!(
                "the job needs {needed} bytes, and NATS JetStream has room for less than \
                 {capacity} in all. Convert less at a time, or give JetStream more storage"
            ));
        }
        self.discard(Some(&object)).await;
        Err(error)
    }

    async fn write(&self, object: &ObjectAddress, payload: &Payload) -> Result<()> {
        let subject = object.chunk_subject();
        let chunks = write_chunks(&self.context, &subject, payload, self.chunk_size).await?;

        let description = ObjectDescription {
            name: object.name.clone(),
            bucket: BUCKET.into(),
            nuid: object.nuid.clone(),
            size: payload.size(),
            chunks,
        };
        let message = PublishMessage::build().payload(to_json(&description).into());
        publish(&self.context, &object.description_subject(), message).await?;

        // A sweep takes a writer that pauses for long to be dead, and deletes its chunks.
        let counts = self.stream.info_with_subjects(&subject).await;
        let stored = counts.map_err(unavailable)?.try_next().await;
        let stored_chunks = match stored.map_err(unavailable)? {
            Some((_subject, count)) => count,
            None => 0,
        };
        if stored_chunks != chunks {
            return Err(unavailable(
                "a write paused for longer than --nats-lease allows",
            ));
        }
        Ok(())
    }

    /// An upper bound of what the stream can hold, given that it has just been full. No request
    /// tells that. `None` if it was full already, as other streams may have taken the room.
    async fn capacity_shown_since(&self, before: &State) -> Option<u64> {
        let after = self.state().await.ok()?;
        let stored = after.last_sequence.saturating_sub(before.last_sequence);
        if stored == 0 {
            return None;
        }
        // Every message since counts as a whole chunk, whoever wrote or has deleted it.
        let chunks = stored + CHUNKS_IN_TRANSIT as u64;
        Some(before.bytes + chunks * self.chunk_size as u64)
    }

    /// Reads `part` of an object.
    pub async fn read(
        &self,
        object: Option<&ObjectAddress>,
        checksum: Checksum,
        part: Range<u64>,
    ) -> Result<ChunkStream> {
        let Some(object) = object else {
            return Err(StoreError::Damaged("its record names no data".into()));
        };
        let cursor = self.cursor(object.chunk_subject(), object.from);
        let tail = cursor.tail(checksum.first_needed(&part)).await?;
        Ok(checksum.select(tail, part))
    }

    /// Deletes an object, if there is one, without a tombstone. If that fails, a later sweep does
    /// it.
    pub async fn discard(&self, object: Option<&ObjectAddress>) {
        let Some(object) = object else {
            return;
        };
        let chunks = self.cursor(object.chunk_subject(), object.from);
        if chunks.delete(&self.context).await.is_ok() {
            let description = self.cursor(object.description_subject(), object.from);
            let _ = description.delete(&self.context).await;
        }
    }

    fn cursor(&self, subject: String, from: u64) -> ChunkCursor {
        ChunkCursor {
            stream: self.stream.clone(),
            subject,
            from,
        }
    }

    /// Deletes the chunks on `subject`, which nothing describes, if none has come for `idle`.
    pub async fn discard_partial(&self, subject: String, idle: Duration) -> Result<()> {
        let last_chunk = last_message(&self.stream, &subject).await?;
        if last_chunk.is_some_and(|chunk| age(&chunk) > idle) {
            self.cursor(subject, 0).delete(&self.context).await?;
        }
        Ok(())
    }

    pub async fn list(&self) -> Result<BucketListing> {
        // Chunks are listed first, so that an upload which ends meanwhile is found to be whole.
        Ok(BucketListing {
            chunks: self.subjects_matching(&chunk_subject(">")).await?,
            descriptions: self.subjects_matching(&description_subject(">")).await?,
        })
    }

    /// The object that the message on `subject` describes.
    pub async fn described_on(&self, subject: &str) -> Result<Option<AgedObject>> {
        let Some(message) = last_message(&self.stream, subject).await? else {
            return Ok(None);
        };
        let Ok(ObjectDescription { name, nuid, .. }) = serde_json::from_slice(&message.payload)
        else {
            return Ok(None);
        };
        Ok(Some(AgedObject {
            address: ObjectAddress {
                name,
                nuid,
                from: 0,
            },
            age: age(&message),
        }))
    }

    async fn subjects_matching(&self, filter: &str) -> Result<HashSet<String>> {
        let counts = self.stream.info_with_subjects(filter).await;
        let counts = counts.map_err(unavailable)?;
        let subjects = counts.map_ok(|(subject, _count)| subject);
        subjects.try_collect().await.map_err(unavailable)
    }
}
