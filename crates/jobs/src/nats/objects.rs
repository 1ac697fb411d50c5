//! Inputs and results in the object store.

use std::collections::HashSet;
use std::time::{Duration, SystemTime};

use async_nats::jetstream::Context;
use async_nats::jetstream::message::StreamMessage;
use async_nats::jetstream::object_store::{ObjectInfo, ObjectMetadata, ObjectStore};
use async_nats::jetstream::stream::{RawMessageError, RawMessageErrorKind, Stream};
use base64::Engine;
use base64::engine::general_purpose::URL_SAFE;
use futures_util::stream::{self, StreamExt, TryStreamExt};
use serde::{Deserialize, Serialize};
use tokio_util::io::StreamReader;

use super::streams::{Streams, away};
use crate::blob::{Blob, CHUNK};
use crate::{Chunks, Content, Error, Id, Result};

pub const BUCKET: &str = "polyrate-data";

pub fn subjects() -> Vec<String> {
    vec![chunk_subject(">"), format!("$O.{BUCKET}.M.>")]
}

fn chunk_subject(nuid: &str) -> String {
    format!("$O.{BUCKET}.C.{nuid}")
}

/// Where a blob is. Its name is `JOB.RANDOM`, so that no two writers ever share one.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Object {
    name: String,
    nuid: String,
    /// No chunk has a lower sequence number, which spares the server a search.
    from: u64,
}

pub struct Objects {
    store: ObjectStore,
    stream: Stream,
    chunk_size: usize,
}

fn found(message: Result<StreamMessage, RawMessageError>) -> Result<Option<StreamMessage>> {
    match message {
        Err(error) if error.kind() == RawMessageErrorKind::NoMessageFound => Ok(None),
        other => other.map(Some).map_err(away),
    }
}

/// The first message on `subject` whose sequence number is at least `from`, from the stream's leader.
pub async fn next_message(
    stream: &Stream,
    subject: &str,
    from: u64,
) -> Result<Option<StreamMessage>> {
    found(
        stream
            .raw_message_builder()
            .sequence(from)
            .next_by_subject(subject)
            .send()
            .await,
    )
}

pub fn age(message: &StreamMessage) -> Duration {
    SystemTime::from(message.time).elapsed().unwrap_or_default()
}

impl Objects {
    pub async fn open(context: &Context, stream: Stream) -> Result<Self> {
        let store = context.get_object_store(BUCKET).await.map_err(away)?;
        Ok(Self {
            store,
            stream,
            chunk_size: CHUNK.min(context.client().max_payload() / 2),
        })
    }

    pub async fn bytes(&self) -> Result<u64> {
        Ok(self.stream.get_info().await.map_err(away)?.state.bytes)
    }

    pub async fn put(&self, job: Id, content: &Content) -> Result<Object> {
        let from = self
            .stream
            .get_info()
            .await
            .map_err(away)?
            .state
            .last_sequence;
        let name = format!("{job}.{}", Id::random());
        let metadata = ObjectMetadata {
            name,
            chunk_size: Some(self.chunk_size),
            ..ObjectMetadata::default()
        };
        let mut reader = StreamReader::new(content.stream().map_err(std::io::Error::other));
        let info = self.store.put(metadata, &mut reader).await.map_err(away)?;
        Ok(Object {
            name: info.name,
            nuid: info.nuid,
            from,
        })
    }

    /// Asks for one chunk at a time. The client library's reader has the server push them, which
    /// would pile them up in memory behind a slow download.
    pub fn read(&self, object: Option<&Object>, blob: Blob) -> Result<Chunks> {
        let object = object.ok_or(Error::Damaged("its record names no data".into()))?;
        let start = (
            self.stream.clone(),
            chunk_subject(&object.nuid),
            object.from,
        );
        let chunks = stream::try_unfold(start, |(stream, subject, from)| async move {
            // Any node may answer a direct get. If that one lags or fails, the leader has the last word.
            let message = match stream
                .direct_get_next_for_subject(&subject, Some(from))
                .await
            {
                Ok(message) => Some(message),
                Err(_) => next_message(&stream, &subject, from).await?,
            };
            Ok(message.map(|message| (message.payload, (stream, subject, message.sequence + 1))))
        });
        Ok(blob.checked(chunks.boxed()))
    }

    async fn purge(&self, subject: String) -> Result<()> {
        self.stream
            .purge()
            .filter(subject)
            .await
            .map(drop)
            .map_err(away)
    }

    /// Deletes an object without a tombstone. If that fails, [`Objects::collect`] gets it later.
    pub async fn discard(&self, object: Option<&Object>) {
        if let Some(object) = object
            && self.purge(chunk_subject(&object.nuid)).await.is_ok()
        {
            let _ = self
                .purge(format!("$O.{BUCKET}.M.{}", URL_SAFE.encode(&object.name)))
                .await;
        }
    }

    /// Deletes objects that no record names and uploads that never ended, once `grace` has passed.
    pub async fn collect(&self, streams: &Streams, grace: Duration) -> Result<()> {
        let list = async |filter: &str| -> Result<Vec<String>> {
            let subjects = self.stream.info_with_subjects(filter).await.map_err(away)?;
            subjects
                .map_ok(|(subject, _)| subject)
                .try_collect()
                .await
                .map_err(away)
        };
        let last =
            async |subject: &str| found(self.stream.get_last_raw_message_by_subject(subject).await);
        let mut chunks: HashSet<String> = list(&chunk_subject(">")).await?.into_iter().collect();
        for subject in list(&format!("$O.{BUCKET}.M.>")).await? {
            let Some(message) = last(&subject).await? else {
                continue;
            };
            let Ok(info) = serde_json::from_slice::<ObjectInfo>(&message.payload) else {
                continue;
            };
            chunks.remove(&chunk_subject(&info.nuid));
            let Some(job) = info.name.split('.').next().and_then(Id::parse) else {
                continue;
            };
            let named = match streams.entry(job).await {
                Err(Error::Newer(_)) => true,
                entry => entry?
                    .and_then(|entry| entry.object)
                    .is_some_and(|object| object.name == info.name),
            };
            if !named && age(&message) > grace {
                self.discard(Some(&Object {
                    name: info.name,
                    nuid: info.nuid,
                    from: 0,
                }))
                .await;
            }
        }
        for subject in chunks {
            if last(&subject)
                .await?
                .is_some_and(|message| age(&message) > grace)
            {
                self.purge(subject).await?;
            }
        }
        Ok(())
    }
}
