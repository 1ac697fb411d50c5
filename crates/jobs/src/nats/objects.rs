//! Inputs and results, in a JetStream object store.
//!
//! An object is a run of chunks on the subject `$O.BUCKET.C.NUID`, and then one message that
//! describes it on `$O.BUCKET.M.NAME`, with the name in base64. The client library writes objects.
//! They are read and deleted here, on the stream itself.

use std::collections::HashSet;
use std::time::Duration;

use async_nats::jetstream::Context;
use async_nats::jetstream::message::StreamMessage;
use async_nats::jetstream::object_store::{ObjectInfo, ObjectMetadata, ObjectStore};
use async_nats::jetstream::stream::Stream;
use base64::Engine;
use base64::engine::general_purpose::URL_SAFE;
use futures_util::stream::{self, StreamExt, TryStreamExt};
use serde::{Deserialize, Serialize};
use tokio_util::io::StreamReader;

use super::messages::{age, last_message, next_message, purge, unavailable};
use crate::checksum::Checksum;
use crate::error::{Result, StoreError};
use crate::id::Id;
use crate::payload::{CHUNK_BYTES, ChunkStream, Payload};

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
    /// The client library's own id of the object, which names its chunks.
    nuid: String,
    /// No chunk has a lower sequence number, which spares the server a search.
    from: u64,
}

impl ObjectAddress {
    /// The job that it was written for.
    pub fn job(&self) -> Option<Id> {
        Id::parse(self.name.split('.').next()?)
    }
}

/// What the bucket holds, for a sweep to judge.
pub struct BucketListing {
    /// Objects that were written to their end.
    pub whole: Vec<AgedObject>,
    /// The subjects of chunks that nothing describes: uploads that are under way or were cut off.
    pub partial: HashSet<String>,
}

/// An object, and the time since it was written.
pub struct AgedObject {
    pub address: ObjectAddress,
    pub age: Duration,
}

/// The object store, and the stream under it.
pub struct ObjectBucket {
    store: ObjectStore,
    stream: Stream,
    chunk_size: usize,
}

impl ObjectBucket {
    pub async fn open(context: &Context, stream: Stream) -> Result<Self> {
        let store = context.get_object_store(BUCKET).await;
        // Half, to leave ample room for headers.
        let largest_chunk = context.client().max_payload() / 2;
        Ok(Self {
            store: store.map_err(unavailable)?,
            stream,
            chunk_size: CHUNK_BYTES.min(largest_chunk),
        })
    }

    /// The size of all objects together.
    pub async fn bytes(&self) -> Result<u64> {
        let info = self.stream.get_info().await.map_err(unavailable)?;
        Ok(info.state.bytes)
    }

    /// Writes a new object for `job`.
    pub async fn put(&self, job: Id, payload: &Payload) -> Result<ObjectAddress> {
        let before = self.stream.get_info().await.map_err(unavailable)?;

        let metadata = ObjectMetadata {
            name: format!("{job}.{}", Id::random()),
            chunk_size: Some(self.chunk_size),
            ..ObjectMetadata::default()
        };
        let mut reader = StreamReader::new(payload.stream().map_err(std::io::Error::other));
        let written = self.store.put(metadata, &mut reader).await;
        let written = written.map_err(unavailable)?;

        Ok(ObjectAddress {
            name: written.name,
            nuid: written.nuid,
            from: before.state.last_sequence,
        })
    }

    /// Asks for one chunk at a time. The client library's reader has the server push them, which
    /// would pile them up in memory behind a slow download.
    pub fn read(&self, object: Option<&ObjectAddress>, checksum: Checksum) -> Result<ChunkStream> {
        let Some(object) = object else {
            return Err(StoreError::Damaged("its record names no data".into()));
        };
        let cursor = ChunkCursor {
            stream: self.stream.clone(),
            subject: chunk_subject(&object.nuid),
            from: object.from,
        };
        let chunks = stream::try_unfold(cursor, |mut cursor| async move {
            let message = cursor.advance().await?;
            Ok(message.map(|message| (message.payload, cursor)))
        });
        Ok(checksum.verify(chunks.boxed()))
    }

    /// Deletes an object, if there is one, without a tombstone. If that fails, a later sweep does
    /// it.
    pub async fn discard(&self, object: Option<&ObjectAddress>) {
        let Some(object) = object else {
            return;
        };
        let chunks = chunk_subject(&object.nuid);
        let description = description_subject(&URL_SAFE.encode(&object.name));
        if purge(&self.stream, chunks).await.is_ok() {
            let _ = purge(&self.stream, description).await;
        }
    }

    /// Deletes a [partial](BucketListing::partial) upload that has not grown for `idle`.
    pub async fn discard_partial(&self, subject: String, idle: Duration) -> Result<()> {
        let last_chunk = last_message(&self.stream, &subject).await?;
        if last_chunk.is_some_and(|chunk| age(&chunk) > idle) {
            purge(&self.stream, subject).await?;
        }
        Ok(())
    }

    /// Reads the description of every object.
    pub async fn list(&self) -> Result<BucketListing> {
        // Chunks are listed first, so that an upload which ends meanwhile is found to be whole.
        let mut partial = self.subjects_matching(&chunk_subject(">")).await?;
        let mut whole = Vec::new();
        for subject in self.subjects_matching(&description_subject(">")).await? {
            let Some(message) = last_message(&self.stream, &subject).await? else {
                continue;
            };
            let Ok(info) = serde_json::from_slice::<ObjectInfo>(&message.payload) else {
                continue;
            };
            partial.remove(&chunk_subject(&info.nuid));
            let address = ObjectAddress {
                name: info.name,
                nuid: info.nuid,
                from: 0,
            };
            let age = age(&message);
            whole.push(AgedObject { address, age });
        }
        Ok(BucketListing { whole, partial })
    }

    async fn subjects_matching(&self, filter: &str) -> Result<HashSet<String>> {
        let counts = self.stream.info_with_subjects(filter).await;
        let counts = counts.map_err(unavailable)?;
        let subjects = counts.map_ok(|(subject, _count)| subject);
        subjects.try_collect().await.map_err(unavailable)
    }
}

/// A place in the chunks of one object.
struct ChunkCursor {
    stream: Stream,
    subject: String,
    /// The lowest sequence number that the next chunk can have.
    from: u64,
}

impl ChunkCursor {
    async fn advance(&mut self) -> Result<Option<StreamMessage>> {
        // Any node may answer a direct get. If that one lags or fails, the leader is asked.
        let direct = self
            .stream
            .direct_get_next_for_subject(&self.subject, Some(self.from));
        let message = match direct.await {
            Ok(message) => Some(message),
            Err(_) => next_message(&self.stream, &self.subject, self.from).await?,
        };
        if let Some(message) = &message {
            self.from = message.sequence + 1;
        }
        Ok(message)
    }
}
