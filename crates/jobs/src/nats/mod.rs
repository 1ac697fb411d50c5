//! The store that replicas share: NATS JetStream delivers, redelivers and replicates.

mod connect;
mod lease;
mod objects;
mod streams;

use std::sync::Arc;
use std::time::{Duration, Instant};

use async_trait::async_trait;
use futures_util::StreamExt;
use tokio::sync::Mutex;
use tokio::time::timeout;

use self::connect::Connection;
pub use self::connect::NatsOptions;
use self::lease::Held;
use self::objects::{age, next_message};
use self::streams::{Entry, Streams, away};
use crate::blob::blocking;
use crate::record::{End, Record};
use crate::{Answer, Error, Id, Lease, Limits, Result, Status, Store, Submission, Usage};

const PULL: Duration = Duration::from_millis(500);

/// Jobs on NATS JetStream. The streams are made at first use.
pub struct NatsStore(Arc<Shared>);

struct Shared {
    connection: Connection,
    options: NatsOptions,
    limits: Limits,
    streams: Mutex<Option<Arc<Streams>>>,
    next_collection: Mutex<Instant>,
}

impl NatsStore {
    /// Connects. It fails on bad settings and on a rejected login, but not because NATS is away.
    pub async fn new(options: NatsOptions, limits: Limits) -> Result<Self> {
        let connection = Connection::open(&options).await?;
        let next_collection = Mutex::new(Instant::now());
        Ok(Self(Arc::new(Shared {
            connection,
            options,
            limits,
            streams: Mutex::default(),
            next_collection,
        })))
    }

    async fn streams(&self) -> Result<Arc<Streams>> {
        self.0.connection.check()?;
        let open = async {
            let mut known = self.0.streams.lock().await;
            match &*known {
                Some(streams) => Ok(streams.clone()),
                None => {
                    let streams = Streams::open(&self.0.connection.client, &self.0.options).await?;
                    Ok(known.insert(Arc::new(streams)).clone())
                }
            }
        };
        timeout(Duration::from_secs(10), open)
            .await
            .map_err(|_| away("its streams do not answer"))?
    }

    async fn live_entry(&self, id: Id) -> Result<(Arc<Streams>, Option<Entry>)> {
        let streams = self.streams().await?;
        let entry = streams
            .entry(id)
            .await?
            .filter(|entry| !entry.record.is_expired());
        Ok((streams, entry))
    }

    async fn pull(&self) -> Result<Option<Held>> {
        let streams = self.streams().await?;
        let pull = async {
            let mut batch = streams
                .workers
                .batch()
                .max_messages(1)
                .expires(PULL)
                .messages()
                .await
                .map_err(away)?;
            batch.next().await.transpose().map_err(away)
        };
        match timeout(PULL * 4, pull)
            .await
            .map_err(|_| away("its queue does not answer"))??
        {
            Some(ticket) => Held::try_new(self.0.clone(), streams, ticket).await,
            None => Ok(None),
        }
    }

    /// The job that `record` repeats, if any.
    async fn repeated(streams: &Streams, id: Id, record: &Record) -> Result<Option<Status>> {
        let Some(old) = streams.entry(id).await? else {
            return Ok(None);
        };
        if old.record.is_expired() {
            return streams.purge(id, &old).await.map(|_| None);
        }
        old.record.check_repeat(record)?;
        if old.record.end.is_none() && old.holder.is_none() {
            // The first try may have been cut off between its record and its ticket.
            streams.enqueue(id, &old.record).await?;
        }
        Ok(Some(old.status(id)))
    }

    /// Walks the records from the longest unchanged, and so reads only those that may be due.
    async fn expire(&self, streams: &Streams) -> Result<()> {
        let (records, all) = (&streams.records.stream, streams.subject("*"));
        let mut from = 0;
        while let Some(message) = next_message(records, &all, from).await?
            && age(&message) >= self.0.limits.ttl
        {
            from = message.sequence + 1;
            let id = message.subject.rsplit('.').next().and_then(Id::parse);
            let Some((id, entry)) = id.zip(Entry::read(&message.payload, message.sequence).ok())
            else {
                continue;
            };
            if entry.record.is_expired() || entry.record.is_stand_in() {
                streams.purge(id, &entry).await?;
            } else if entry.record.end.is_none()
                && streams.queue.get_info().await.map_err(away)?.state.messages == 0
            {
                // Its submission was cut off before the ticket.
                streams.enqueue(id, &entry.record).await?;
            }
        }
        Ok(())
    }
}

#[async_trait]
impl Store for NatsStore {
    async fn submit(&self, submission: Submission) -> Result<Status> {
        let streams = self.streams().await?;
        let id = match &submission.key {
            Some(key) => Id::for_key(&streams.secret().await?, key),
            None => Id::random(),
        };
        let input = submission.input.clone();
        let record = blocking(move || Record::new(&submission)).await?;
        if let Some(status) = Self::repeated(&streams, id, &record).await? {
            return Ok(status);
        }
        record.check_fits(streams.objects.bytes().await?, self.0.limits.quota)?;
        let entry = Entry::new(record, Some(streams.objects.put(id, &input).await?));
        while !streams.claim(id, &entry).await? {
            if let Some(repeated) = Self::repeated(&streams, id, &entry.record)
                .await
                .transpose()
            {
                streams.objects.discard(entry.object.as_ref()).await;
                return repeated;
            }
        }
        streams.enqueue(id, &entry.record).await?;
        Ok(entry.status(id))
    }

    async fn status(&self, id: Id) -> Result<Option<Status>> {
        Ok(self.live_entry(id).await?.1.map(|entry| entry.status(id)))
    }

    async fn answer(&self, id: Id) -> Result<Option<Answer>> {
        let (streams, Some(entry)) = self.live_entry(id).await? else {
            return Ok(None);
        };
        let Some(End::Done { headers, result }) = entry.record.end else {
            return Ok(None);
        };
        Ok(Some(Answer {
            headers,
            bytes: result.bytes,
            body: streams.objects.read(entry.object.as_ref(), result)?,
        }))
    }

    async fn remove(&self, id: Id) -> Result<bool> {
        let streams = self.streams().await?;
        while let Some(entry) = streams.entry(id).await? {
            if streams.purge(id, &entry).await? {
                return Ok(!entry.record.is_expired());
            }
        }
        Ok(false)
    }

    async fn take(&self) -> Result<Option<Box<dyn Lease>>> {
        let held = self.pull().await;
        if let Err(Error::Unavailable(_)) = held
            && let Ok(mut streams) = self.0.streams.try_lock()
        {
            // NATS may come back without its streams.
            *streams = None;
        }
        Ok(held?.map(|held| Box::new(held) as Box<dyn Lease>))
    }

    async fn sweep(&self) -> Result<()> {
        let streams = self.streams().await?;
        self.expire(&streams).await?;
        // This reads every record, so it runs seldom. No write outlasts many leases without a sign.
        let grace = self.0.options.lease * 60;
        let mut next = self.0.next_collection.lock().await;
        if Instant::now() >= *next {
            streams.objects.collect(&streams, grace).await?;
            *next = Instant::now() + grace;
        }
        Ok(())
    }

    async fn usage(&self) -> Result<Usage> {
        let streams = self.streams().await?;
        let unfinished = streams.queue.get_info().await.map_err(away)?.state.messages;
        Ok(Usage {
            unfinished,
            bytes: streams.objects.bytes().await?,
        })
    }
}
