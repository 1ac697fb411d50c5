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

use async_nats::jetstream::stream::{Config, DiscardPolicy, RetentionPolicy, Stream};
use async_nats::jetstream::{self, Context};

use super::connect::{NatsConnection, NatsOptions};
use super::messages::unavailable;
use super::objects::{self, ObjectBucket};
use super::queue::{self, TicketQueue};
use super::records::{self, JobEntry, RecordBucket};
use crate::blocking::blocking;
use crate::error::Result;
use crate::id::Id;
use crate::job::{JobStatus, NewJob};
use crate::record::JobRecord;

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
    pub async fn open(connection: &NatsConnection, options: &NatsOptions) -> Result<Self> {
        let mut context = jetstream::new(connection.client.clone());
        context.set_timeout(REQUEST_TIMEOUT);
        let is_cluster = connection.client.server_info().cluster.is_some();
        let usual_replicas = if is_cluster { CLUSTER_REPLICAS } else { 1 };
        let common = Config {
            num_replicas: options.replicas.unwrap_or(usual_replicas),
            // A full stream must refuse new jobs, and not drop old ones.
            discard: DiscardPolicy::New,
            ..Config::default()
        };

        let config = Config {
            name: queue::NAME.into(),
            subjects: vec![queue::NAME.into()],
            retention: RetentionPolicy::WorkQueue,
            ..common.clone()
        };
        let stream = get_or_create(&context, config).await?;
        let queue = TicketQueue::open(&context, stream, options.lease).await?;

        // A bucket usually has `allow_direct`. Without it, reads go to the leader and are never
        // stale.
        let config = Config {
            name: format!("KV_{}", records::BUCKET),
            subjects: vec![format!("$KV.{}.>", records::BUCKET)],
            max_messages_per_subject: 1,
            allow_rollup: true,
            ..common.clone()
        };
        get_or_create(&context, config).await?;
        let bucket = context.get_key_value(records::BUCKET).await;
        let records = RecordBucket::new(bucket.map_err(unavailable)?);

        let config = Config {
            name: format!("OBJ_{}", objects::BUCKET),
            subjects: objects::subjects(),
            allow_rollup: true,
            allow_direct: true,
            ..common
        };
        let stream = get_or_create(&context, config).await?;
        let objects = ObjectBucket::open(&context, stream).await?;

        Ok(Self {
            queue,
            records,
            objects,
        })
    }

    /// Stores a job within `quota`, or gives the earlier one that it repeats.
    pub async fn submit(&self, job: NewJob, quota: u64) -> Result<JobStatus> {
        let id = match &job.key {
            Some(key) => Id::for_key(&self.records.secret().await?, key),
            None => Id::random(),
        };
        let input = job.input.clone();
        let record = blocking(move || JobRecord::new(&job)).await?;
        if let Some(status) = self.find_repeated(id, &record).await? {
            return Ok(status);
        }
        record.check_fits(self.objects.bytes().await?, quota)?;

        let object = self.objects.put(id, &input).await?;
        let entry = JobEntry::new(record, Some(object));
        while !self.records.create(id, &entry).await? {
            // Another submission took the key meanwhile. If that job is gone again, try anew.
            if let Some(verdict) = self.find_repeated(id, &entry.record).await.transpose() {
                self.objects.discard(entry.object.as_ref()).await;
                return verdict;
            }
        }
        self.queue.push(id, &entry.record).await?;
        Ok(entry.status(id))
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

async fn get_or_create(context: &Context, config: Config) -> Result<Stream> {
    let nodes = config.num_replicas;
    context.get_or_create_stream(config).await.map_err(|error| {
        unavailable(format!(
            "{error} (it must be enabled, on at least {nodes} node(s): see --nats-replicas)"
        ))
    })
}
