//! The three JetStream streams, and the records in one of them.
//!
//! ```text
//! polyrate-queue      a work queue with one ticket a job, pulled by the consumer `workers`
//! polyrate-records    a key-value bucket: `job.ID`, changed only by compare-and-set, and `secret`
//! polyrate-data       an object store: inputs and results
//! ```

use std::fmt::Display;
use std::time::Duration;

use async_nats::Client;
use async_nats::jetstream::consumer::{AckPolicy, PullConsumer, pull};
use async_nats::jetstream::kv::UpdateErrorKind;
use async_nats::jetstream::message::PublishMessage;
use async_nats::jetstream::stream::{Config, DiscardPolicy, RetentionPolicy, Stream};
use async_nats::jetstream::{self, Context, kv};
use bytes::Bytes;
use serde::{Deserialize, Serialize};

use super::NatsOptions;
use super::objects::{self, Object, Objects};
use crate::record::{End, Record, from_json, to_json};
use crate::{Error, Id, Result, Status};

const QUEUE: &str = "polyrate-queue";
const RECORDS: &str = "polyrate-records";
const SECRET: &str = "secret";

pub fn away(error: impl Display) -> Error {
    Error::Unavailable(format!("NATS JetStream: {error}. Try again shortly"))
}

/// The worker that is running a job.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Holder {
    pub token: Id,
    /// The sequence number of the ticket that it was given.
    pub ticket: u64,
    pub progress: f64,
}

/// A record, with what the directory store keeps in files beside it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Entry {
    #[serde(flatten)]
    pub record: Record,
    /// The input until the job ends, then the result.
    pub object: Option<Object>,
    pub attempts: u32,
    pub holder: Option<Holder>,
    #[serde(skip)]
    pub revision: u64,
}

impl Entry {
    pub fn new(record: Record, object: Option<Object>) -> Self {
        Self {
            record,
            object,
            attempts: 0,
            holder: None,
            revision: 0,
        }
    }

    pub fn read(bytes: &[u8], revision: u64) -> Result<Self> {
        let entry = match from_json(bytes) {
            Err(error @ Error::Damaged(_)) => Self::new(Record::damaged(&error), None),
            other => other?,
        };
        Ok(Self { revision, ..entry })
    }

    pub fn ended(&self, end: End, object: Option<Object>, ttl: Duration) -> Self {
        Self {
            revision: self.revision,
            ..Self::new(self.record.clone().ended(end, ttl), object)
        }
    }

    pub fn status(&self, id: Id) -> Status {
        self.record
            .status(id, self.holder.map(|holder| holder.progress))
    }
}

pub struct Streams {
    context: Context,
    pub queue: Stream,
    pub workers: PullConsumer,
    pub records: kv::Store,
    pub objects: Objects,
}

impl Streams {
    /// Makes whatever is missing. Streams that exist keep their settings.
    pub async fn open(client: &Client, options: &NatsOptions) -> Result<Self> {
        let mut context = jetstream::new(client.clone());
        context.set_timeout(Duration::from_secs(3));
        let clustered = client.server_info().cluster.is_some();
        let num_replicas = options.replicas.unwrap_or(if clustered { 3 } else { 1 });
        let stream = |name: String, subjects: Vec<String>| Config {
            name,
            subjects,
            num_replicas,
            discard: DiscardPolicy::New,
            ..Config::default()
        };
        let make = async |config: Config| {
            context.get_or_create_stream(config).await.map_err(|error| {
                away(format!("{error} (it must be enabled, on at least {num_replicas} node(s): see --nats-replicas)"))
            })
        };

        let config = stream(QUEUE.into(), vec![QUEUE.into()]);
        let queue = make(Config {
            retention: RetentionPolicy::WorkQueue,
            ..config
        })
        .await?;
        let config = pull::Config {
            durable_name: Some("workers".into()),
            ack_policy: AckPolicy::Explicit,
            ack_wait: options.lease,
            max_ack_pending: -1,
            ..pull::Config::default()
        };
        let workers = queue
            .get_or_create_consumer("workers", config)
            .await
            .map_err(away)?;

        // Without `allow_direct`, which a bucket usually has, reads go to the leader and are never stale.
        let config = stream(format!("KV_{RECORDS}"), vec![format!("$KV.{RECORDS}.>")]);
        make(Config {
            max_messages_per_subject: 1,
            allow_rollup: true,
            ..config
        })
        .await?;
        let records = context.get_key_value(RECORDS).await.map_err(away)?;

        let config = stream(format!("OBJ_{}", objects::BUCKET), objects::subjects());
        let data = make(Config {
            allow_rollup: true,
            allow_direct: true,
            ..config
        })
        .await?;
        let objects = Objects::open(&context, data).await?;
        Ok(Self {
            context,
            queue,
            workers,
            records,
            objects,
        })
    }

    pub async fn secret(&self) -> Result<Bytes> {
        loop {
            if let Some(secret) = self.records.get(SECRET).await.map_err(away)? {
                return Ok(secret);
            }
            self.set(SECRET, Id::random().to_string().into(), 0).await?;
            self.settle().await?;
        }
    }

    pub fn subject(&self, id: impl Display) -> String {
        format!("{}job.{id}", self.records.prefix)
    }

    pub async fn entry(&self, id: Id) -> Result<Option<Entry>> {
        let entry = self
            .records
            .entry(format!("job.{id}"))
            .await
            .map_err(away)?;
        entry
            .map(|entry| Entry::read(&entry.value, entry.revision))
            .transpose()
    }

    async fn set(&self, key: &str, value: Bytes, revision: u64) -> Result<bool> {
        match self.records.update(key, value, revision).await {
            Ok(_) => Ok(true),
            Err(error) if error.kind() == UpdateErrorKind::WrongLastRevision => Ok(false),
            Err(error) => Err(away(error)),
        }
    }

    /// Waits until every write to the records that is under way has been applied. A NATS 2.9 cluster
    /// checks a write's revision before it replicates it, so writes that overlap can all pass, and
    /// the last wins. A purge of nothing takes its place behind them in the same log.
    pub async fn settle(&self) -> Result<()> {
        self.records
            .stream
            .purge()
            .filter(format!("{}nothing", self.records.prefix))
            .await
            .map(drop)
            .map_err(away)
    }

    /// Stores a new job under an id that others may be racing for, and says whether it won.
    pub async fn claim(&self, id: Id, entry: &Entry) -> Result<bool> {
        if !self.replace(id, entry).await? {
            return Ok(false);
        }
        self.settle().await?;
        Ok(self
            .entry(id)
            .await?
            .is_none_or(|now| now.record.nonce == entry.record.nonce))
    }

    /// Writes `entry`, unless the job has changed since its revision.
    pub async fn replace(&self, id: Id, entry: &Entry) -> Result<bool> {
        self.set(&format!("job.{id}"), to_json(entry).into(), entry.revision)
            .await
    }

    /// Removes this revision of the job and its object, unless the job has changed. A purge leaves
    /// no tombstone behind, as deleting the key would.
    pub async fn purge(&self, id: Id, entry: &Entry) -> Result<bool> {
        self.records
            .stream
            .purge()
            .filter(self.subject(id))
            .sequence(entry.revision + 1)
            .await
            .map_err(away)?;
        self.settle().await?;
        if self
            .entry(id)
            .await?
            .is_some_and(|now| now.record.nonce == entry.record.nonce)
        {
            return Ok(false);
        }
        self.objects.discard(entry.object.as_ref()).await;
        Ok(true)
    }

    /// Puts a ticket for the job in the queue. A second ticket does no harm.
    pub async fn enqueue(&self, id: Id, record: &Record) -> Result<()> {
        let ticket = PublishMessage::build()
            .payload(id.to_string().into())
            .message_id(record.nonce.to_string());
        self.context
            .send_publish(QUEUE, ticket)
            .await
            .map_err(away)?
            .await
            .map(drop)
            .map_err(away)
    }
}
