//! The store that replicas share: NATS JetStream delivers, redelivers and replicates.

mod connect;
mod lease;
mod messages;
mod objects;
mod queue;
mod records;
mod streams;
mod sweep;

use std::sync::Arc;
use std::time::{Duration, Instant};

use async_trait::async_trait;
use tokio::sync::Mutex;
use tokio::time::timeout;

use self::connect::NatsConnection;
pub use self::connect::{ClientCertificate, NatsOptions};
use self::lease::TicketLease;
use self::messages::unavailable;
use self::streams::JobStreams;
use crate::error::{Result, StoreError};
use crate::id::Id;
use crate::job::{JobStatus, NewJob};
use crate::record::JobEnd;
use crate::store::{JobStore, Lease, StoreLimits, StoreUsage, StoredAnswer};

/// How long opening the streams may take, with the wait for another caller that is at it.
const OPEN_TIMEOUT: Duration = Duration::from_secs(10);
/// An object that no entry names is kept for this many leases. No live writer is silent so long.
const GRACE_LEASES: u32 = 60;

/// Jobs on NATS JetStream. The streams are made at first use.
pub struct NatsStore {
    connection: NatsConnection,
    options: NatsOptions,
    limits: StoreLimits,
    /// `None` until first use, and again after an outage.
    streams: Mutex<Option<Arc<JobStreams>>>,
    next_orphan_search: Mutex<Instant>,
}

impl NatsStore {
    /// Connects. It fails on bad settings and on a rejected login, but not because NATS is away.
    pub async fn new(options: NatsOptions, limits: StoreLimits) -> Result<Self> {
        Ok(Self {
            connection: NatsConnection::open(&options).await?,
            options,
            limits,
            streams: Mutex::default(),
            next_orphan_search: Mutex::new(Instant::now()),
        })
    }

    /// The streams, which are opened if they are not yet.
    async fn streams(&self) -> Result<Arc<JobStreams>> {
        self.connection.check()?;
        let open = async {
            let mut known = self.streams.lock().await;
            if let Some(streams) = &*known {
                return Ok(streams.clone());
            }
            let streams = Arc::new(JobStreams::open(&self.connection, &self.options).await?);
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

    async fn answer(&self, id: Id) -> Result<Option<StoredAnswer>> {
        let streams = self.streams().await?;
        let Some(entry) = streams.find_unexpired(id).await? else {
            return Ok(None);
        };
        let Some(JobEnd::Done { headers, result }) = entry.record.end else {
            return Ok(None);
        };
        Ok(Some(StoredAnswer {
            headers,
            bytes: result.bytes,
            body: streams.objects.read(entry.object.as_ref(), result)?,
        }))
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
        sweep::expire_jobs(&streams, self.limits.ttl).await?;

        // The search for orphans reads about every object, so it runs seldom.
        let grace = self.options.lease * GRACE_LEASES;
        let mut next_search = self.next_orphan_search.lock().await;
        if Instant::now() >= *next_search {
            sweep::delete_orphans(&streams, grace).await?;
            *next_search = Instant::now() + grace;
        }
        Ok(())
    }

    async fn usage(&self) -> Result<StoreUsage> {
        let streams = self.streams().await?;
        Ok(StoreUsage {
            unfinished: streams.queue.ticket_count().await?,
            bytes: streams.objects.bytes().await?,
        })
    }
}
