//! What every store offers.

use std::ops::Range;
use std::time::Duration;

use async_trait::async_trait;

use crate::error::Result;
use crate::id::Id;
use crate::job::{Job, JobOutcome, JobStatus, JobSummary, NewJob};
use crate::payload::ChunkStream;

/// How much a store keeps, and for how long.
#[derive(Clone, Copy, Debug)]
pub struct StoreLimits {
    /// How long a job is kept after it has finished. Unfinished jobs never expire.
    pub ttl: Duration,
    /// The most bytes that jobs may hold.
    pub quota: u64,
}

/// The answer of a job that is done.
pub struct StoredAnswer {
    /// Its headers, as names and values.
    pub headers: Vec<(String, String)>,
    /// The length of its whole body.
    pub bytes: u64,
    /// Tells this answer from that of any other job, even one that had the same id.
    pub version: Id,
    /// Its body, or the part of it that was asked for.
    pub body: ChunkStream,
}

/// The jobs of a store, in no particular order.
#[derive(Clone, Debug, Default)]
pub struct JobListing {
    /// Those that have not expired.
    pub jobs: Vec<JobSummary>,
    /// How many more were stored by a later release, and cannot be read.
    pub newer: u64,
}

/// What a store holds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct StoreUsage {
    /// Jobs that are queued or running.
    pub unfinished: u64,
    /// Bytes counted against the quota.
    pub bytes: u64,
}

/// A durable queue of jobs with their inputs and results. Any number of processes may share one.
#[async_trait]
pub trait JobStore: Send + Sync {
    /// Stores a job, and returns once it would outlive this process. With a key that is already in
    /// use for the same request, it returns that job instead.
    async fn submit(&self, job: NewJob) -> Result<JobStatus>;

    /// `None` for a job that never was, was removed or has expired.
    async fn status(&self, id: Id) -> Result<Option<JobStatus>>;

    /// `None` unless the job is done.
    async fn answer(&self, id: Id) -> Result<Option<StoredAnswer>> {
        self.answer_part(id, 0..u64::MAX).await
    }

    /// The same, with those bytes of the body that lie in `part`. If they include the last, all of
    /// the body is checked against its checksum, so that damaged parts never add up to a whole.
    async fn answer_part(&self, id: Id, part: Range<u64>) -> Result<Option<StoredAnswer>>;

    /// Reads the record of every job.
    async fn list(&self) -> Result<JobListing>;

    /// Removes a job, and says whether there was one. Its worker finds out at its next renewal.
    async fn remove(&self, id: Id) -> Result<bool>;

    /// Offers a job that no live worker holds, oldest first. Waits a moment for one.
    async fn take(&self) -> Result<Option<Box<dyn Lease>>>;

    /// Frees the space of expired jobs and of writes that a crash cut short.
    async fn sweep(&self) -> Result<()>;

    /// The same, also for jobs that a server with a shorter [`StoreLimits::ttl`] has ended, which
    /// a store may otherwise leave for later. It may read every record.
    async fn sweep_all(&self) -> Result<()> {
        self.sweep().await
    }

    /// What the store holds now.
    async fn usage(&self) -> Result<StoreUsage>;

    /// Finds out whether the store can be written, by writing a few bytes.
    async fn check_writable(&self) -> Result<()>;
}

/// One worker's hold on a job. Dropping it after [`Lease::start`] counts as a crash.
#[async_trait]
pub trait Lease: Send + Sync {
    /// The job.
    fn job(&self) -> &Job;

    /// Marks the job as running and counts the attempt. False if it is no longer this worker's.
    async fn start(&self) -> Result<bool>;

    /// The job's input.
    async fn input(&self) -> Result<ChunkStream>;

    /// Keeps the lease and publishes `progress`. False if the job is no longer this worker's.
    async fn renew(&self, progress: f64) -> Result<bool>;

    /// Stores the outcome, unless the job is no longer this worker's. It may be tried again.
    async fn finish(&self, outcome: &JobOutcome) -> Result<()>;

    /// Gives the job back without counting an attempt, to be offered again after `pause`.
    async fn release(self: Box<Self>, pause: Duration) -> Result<()>;

    /// Says what the job waits for. Its status has that while it is queued, until its next start.
    async fn set_waiting_for(&self, what: &str) -> Result<()>;
}
