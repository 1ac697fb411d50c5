//! The three JetStream streams of a store, and the steps that span more than one of them.
//!
//! ```text
//! polyrate-queue         a work queue with one ticket a job
//! KV_polyrate-records    a key-value bucket with one entry a job
//! OBJ_polyrate-data      an object store of inputs and results
//! ```
//!
//! A job is stored in the order input, entry, ticket. A crash between two of those leaves nothing
//! that a client was promised, and a sweep clears it up.

use std::time::Duration;

use async_nats::jetstream;

use super::connect::{NatsConnection, NatsOptions};
use super::objects::ObjectBucket;
use super::queue::TicketQueue;
use super::records::{JobEntry, RecordBucket};
use super::setup::StreamSet;
use crate::blocking::blocking;
use crate::error::{Result, StoreError};
use crate::id::Id;
use crate::job::{JobStatus, NewJob};
use crate::record::JobRecord;
use crate::store::JobListing;

/// How long one request to JetStream may take.
const REQUEST_TIMEOUT: Duration = Duration::from_secs(3);
/// The fewest nodes of which a majority outlives the loss of one.
const CLUSTER_REPLICAS: usize = 3;

/// Handles to the three streams.
pub struct JobStreams {
    pub queue: TicketQueue,
    pub records: RecordBucket,
    pub objects: ObjectBucket,
}

impl JobStreams {
    /// Makes whatever is missing. Streams that exist keep their settings.
    pub async fn open(
        connection: &NatsConnection,
        options: &NatsOptions,
        quota: u64,
    ) -> Result<Self> {
        let mut context = jetstream::new(connection.client.clone());
        context.set_timeout(REQUEST_TIMEOUT);
        let is_cluster = connection.client.server_info().cluster.is_some();
        let usual_replicas = if is_cluster { CLUSTER_REPLICAS } else { 1 };
        let replicas = options.replicas.unwrap_or(usual_replicas);

        let streams = StreamSet::open(&context, replicas, quota).await?;
        Ok(Self {
            queue: TicketQueue::open(&context, streams.queue, options.lease).await?,
            records: RecordBucket::new(&context, streams.records),
            objects: ObjectBucket::new(&context, streams.objects),
        })
    }

    /// Stores a job within `quota`, or gives the earlier one that it repeats.
    pub async fn submit(&self, job: NewJob, quota: u64) -> Result<JobStatus> {
        let id = match &job.key {
            Some(key) => Id::for_key(&self.records.secret().await?, key),
            None => Id::random(),
        };
        let has_key = job.key.is_some();
        let input = job.input.clone();
        let record = blocking(move || JobRecord::new(&job)).await?;
        if let Some(status) = self.find_repeated(id, &record).await? {
            return Ok(status);
        }
        record.check_fits(self.objects.bytes().await?, quota)?;

        let object = self.objects.put(id, &input, 0).await?;
        let entry = JobEntry::new(record, Some(object));
        match self.create(id, &entry).await {
            Ok(None) => {}
            Ok(Some(earlier)) => {
                self.objects.discard(entry.object.as_ref()).await;
                return Ok(earlier);
            }
            // The entry may have been written after all, so the input is left for a sweep to judge.
            Err(error @ StoreError::Unavailable(_)) => return Err(error),
            Err(error) => {
                self.objects.discard(entry.object.as_ref()).await;
                return Err(error);
            }
        }

        if let Err(error) = self.queue.push(id, &entry.record).await {
            // A repeat of the key would send the ticket. Without a key nobody knows of the job.
            if !has_key && let Ok(Some(stored)) = self.records.get(id).await {
                let _ = self.remove(id, &stored).await;
            }
            return Err(error);
        }
        Ok(entry.status(id))
    }

    /// Stores `entry`, or gives the job of another submission that has taken its key meanwhile.
    async fn create(&self, id: Id, entry: &JobEntry) -> Result<Option<JobStatus>> {
        while !self.records.create(id, entry).await? {
            // If that job is gone again, try anew.
            if let Some(earlier) = self.find_repeated(id, &entry.record).await? {
                return Ok(Some(earlier));
            }
        }
        Ok(None)
    }

    /// The earlier job that `record` repeats, if any. It fails if the key is another request's.
    async fn find_repeated(&self, id: Id, record: &JobRecord) -> Result<Option<JobStatus>> {
        let Some(earlier) = self.records.get(id).await? else {
            return Ok(None);
        };
        if earlier.record.is_expired() {
            self.remove(id, &earlier).await?;
            return Ok(None);
        }
        earlier.record.check_repeat(record)?;

        if earlier.record.end.is_none() && earlier.holder.is_none() {
            // The first try may have been cut off between its entry and its ticket.
            self.queue.push(id, &earlier.record).await?;
        }
        Ok(Some(earlier.status(id)))
    }

    /// The job's entry, unless it has expired.
    pub async fn find_unexpired(&self, id: Id) -> Result<Option<JobEntry>> {
        let entry = self.records.get(id).await?;
        Ok(entry.filter(|entry| !entry.record.is_expired()))
    }

    /// Reads every entry.
    pub async fn list(&self) -> Result<JobListing> {
        let mut listing = JobListing::default();
        for id in self.records.ids().await? {
            match self.find_unexpired(id).await {
                Ok(Some(entry)) => listing.jobs.push(entry.record.summary(entry.status(id))),
                Ok(None) => {}
                Err(StoreError::Newer(_)) => listing.newer += 1,
                Err(error) => return Err(error),
            }
        }
        Ok(listing)
    }

    /// Removes the job and its object unless it has changed since `entry` was read, and says
    /// whether it did. Its ticket is dropped by the worker that gets it.
    pub async fn remove(&self, id: Id, entry: &JobEntry) -> Result<bool> {
        let is_gone = self.records.remove(id, entry).await?;
        if is_gone {
            self.objects.discard(entry.object.as_ref()).await;
        }
        Ok(is_gone)
    }
}
