//! The store that replicas share: NATS JetStream delivers, redelivers and replicates.

mod chunks;
mod connect;
mod lease;
mod messages;
mod objects;
mod publish;
mod queue;
mod records;
mod setup;
mod streams;
mod sweep;

use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use futures_util::TryStreamExt;
use tokio::sync::Mutex;
use tokio::time::timeout;

use self::connect::NatsConnection;
pub use self::connect::{ClientCertificate, NatsOptions};
use self::lease::TicketLease;
use self::messages::unavailable;
use self::streams::JobStreams;
use self::sweep::OrphanSearch;
use crate::error::{Result, StoreError};
use crate::id::Id;
use crate::job::{JobStatus, NewJob};
use crate::record::JobEnd;
use crate::store::{JobListing, JobStore, Lease, StoreLimits, StoreUsage, StoredAnswer};

/// How long opening the streams may take, with the wait for another caller that is at it.
const OPEN_TIMEOUT: Duration = Duration::from_secs(10);

/// Jobs on NATS JetStream. The streams are made at first use.
pub struct NatsStore {
    connection: NatsConnection,
    options: NatsOptions,
    limits: StoreLimits,
    /// `None` until first use, and again after an outage.
    streams: Mutex<Option<Arc<JobStreams>>>,
    orphan_search: Mutex<OrphanSearch>,
}

impl NatsStore {
    /// Connects. It fails on bad settings and on a rejected login, but not because NATS is away.
    pub async fn new(options: NatsOptions, limits: StoreLimits) -> Result<Self> {
        Ok(Self {
            connection: NatsConnection::open(&options).await?,
            orphan_search: Mutex::new(OrphanSearch::new(options.lease)),
            options,
            limits,
            streams: Mutex::default(),
        })
    }

    /// Whether a server has made the streams. Any other use of the store makes them.
    pub async fn exists(&self) -> Result<bool> {
        self.connection.check()?;
        let context = async_nats::jetstream::new(self.connection.client.clone());
        let mut names = context.stream_names();
        while let Some(name) = names.try_next().await.map_err(unavailable)? {
            if name == records::STREAM {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The streams, which are opened if they are not yet.
    async fn streams(&self) -> Result<Arc<JobStreams>> {
        self.connection.check()?;
        let open = async {
            let mut known = self.streams.lock().await;
            if let Some(streams) = &*known {
                return Ok(streams.clone());
            }
            let opening = JobStreams::open(&self.connection, &self.options, self.limits.quota);
            let streams = Arc::new(opening.await?);
            *known = Some(streams.clone());
            Ok(streams)
        };
        match timeout(OPEN_TIMEOUT, open).await {
            Ok(streams) => streams,
            Err(_) => Err(unavailable("its streams do not answer")),
        }
    }

    /// Has the streams opened anew at the next use, since NATS may come back without them.
    fn forget_streams(&self) {
        // Whoever holds the lock is opening them right now.
        if let Ok(mut streams) = self.streams.try_lock() {
            *streams = None;
        }
    }

    async fn lease_next(&self) -> Result<Option<TicketLease>> {
        let streams = self.streams().await?;
        let Some(ticket) = streams.queue.pull().await? else {
            return Ok(None);
        };
        TicketLease::try_new(&self.connection, streams, self.limits.ttl, ticket).await
    }
}

#[async_trait]
impl JobStore for NatsStore {
    async fn submit(&self, job: NewJob) -> Result<JobStatus> {
        let streams = self.streams().await?;
        streams.submit(job, self.limits.quota).await
    }

    async fn status(&self, id: Id) -> Result<Option<JobStatus>> {
        let streams = self.streams().await?;
        let entry = streams.find_unexpired(id).await?;
        Ok(entry.map(|entry| entry.status(id)))
    }

    async fn answer_part(&self, id: Id, part: Range<u64>) -> Result<Option<StoredAnswer>> {
        let streams = self.streams().await?;
        let Some(entry) = streams.find_unexpired(id).await? else {
            return Ok(None);
        };
        let Some(JobEnd::Done { headers, result }) = entry.record.end else {
            return Ok(None);
        };
        let object = entry.object.as_ref();
        Ok(Some(StoredAnswer {
            headers,
            bytes: result.bytes,
            version: entry.record.nonce,
            body: streams.objects.read(object, result, part).await?,
        }))
    }

    async fn list(&self) -> Result<JobListing> {
        self.streams().await?.list().await
    }

    async fn remove(&self, id: Id) -> Result<bool> {
        let streams = self.streams().await?;
        // A worker may change the entry between the two steps.
        while let Some(entry) = streams.records.get(id).await? {
            if streams.remove(id, &entry).await? {
                return Ok(!entry.record.is_expired());
            }
        }
        Ok(false)
    }

    async fn take(&self) -> Result<Option<Box<dyn Lease>>> {
        let lease = self.lease_next().await;
        if matches!(lease, Err(StoreError::Unavailable(_))) {
            self.forget_streams();
        }
        match lease? {
            Some(lease) => Ok(Some(Box::new(lease))),
            None => Ok(None),
        }
    }

    async fn sweep(&self) -> Result<()> {
        let streams = self.streams().await?;
        // Orphans first: expiring may need to write, for which they may leave no room.
        self.orphan_search.lock().await.run(&streams).await?;
        sweep::expire_jobs(&streams, self.limits.ttl).await
    }

    async fn sweep_all(&self) -> Result<()> {
        sweep::remove_all_expired(&*self.streams().await?).await?;
        self.sweep().await
    }

    async fn usage(&self) -> Result<StoreUsage> {
        let streams = self.streams().await?;
        Ok(StoreUsage {
            unfinished: streams.queue.ticket_count().await?,
            bytes: streams.objects.bytes().await?,
        })
    }

    async fn check_writable(&self) -> Result<()> {
        self.streams().await?.records.write_probe().await
    }
}
