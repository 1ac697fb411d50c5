//! The default store: a directory, which several servers on one machine may share.

mod backlog;
mod files;
mod folders;
mod lease;
mod operations;
mod quota;

use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use tokio::sync::Notify;
use tokio::time::timeout;

use self::backlog::{JobBacklog, SharedBacklog};
use self::lease::FileLease;
use self::operations::JobDirectory;
use crate::blocking::blocking;
use crate::error::{Result, StoreError};
use crate::id::Id;
use crate::job::{JobStatus, NewJob};
use crate::store::{JobListing, JobStore, Lease, StoreLimits, StoreUsage, StoredAnswer};

/// How soon a job from another process is noticed.
const POLL_PERIOD: Duration = Duration::from_millis(250);
/// The same for the very first job, so that a server which gets none seldom wakes.
const UNUSED_POLL_PERIOD: Duration = Duration::from_secs(1);
/// How long a job that cannot be leased is left alone.
const PAUSE_AFTER_ERROR: Duration = Duration::from_secs(5);
/// The same for the job of a newer release, which this process will never be able to read.
const PAUSE_IF_NEWER: Duration = Duration::from_secs(600);

/// Jobs as files in a directory, which is made at the first submission.
pub struct DirectoryStore {
    directory: Arc<JobDirectory>,
    backlog: SharedBacklog,
    /// Wakes a waiting worker when this process has stored a job.
    submitted: Notify,
}

impl DirectoryStore {
    /// A store in `root`. Nothing is touched yet.
    pub fn new(root: PathBuf, limits: StoreLimits) -> Self {
        Self {
            directory: Arc::new(JobDirectory::new(root, limits)),
            backlog: SharedBacklog::default(),
            submitted: Notify::new(),
        }
    }

    /// Makes the directory now, to find out whether it can be written. It blocks.
    pub fn create(&self) -> Result<()> {
        self.directory.folders.lock()?;
        Ok(())
    }

    /// Whether the directory has been made, by this process or another. It blocks.
    pub fn exists(&self) -> bool {
        self.directory.folders.queued.is_dir()
    }

    /// Runs `work` on the directory, off the async runtime.
    async fn run<T: Send + 'static>(
        &self,
        work: impl FnOnce(&JobDirectory) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let directory = self.directory.clone();
        blocking(move || work(&directory)).await
    }
}

/// Leases the oldest job that is free. It blocks.
fn lease_next(directory: &Arc<JobDirectory>, shared: &SharedBacklog) -> Result<Option<FileLease>> {
    let first_free = |backlog: &mut JobBacklog| {
        while let Some(id) = backlog.pop() {
            match FileLease::try_new(directory, shared, id) {
                Ok(Some(lease)) => return Some(lease),
                Ok(None) => {}
                Err(error) => {
                    tracing::warn!(job = %id, %error, "a queued job is passed over for now");
                    backlog.put_back(id, pause_after(&error));
                }
            }
        }
        None
    };

    // The queue is listed only when the last listing is used up, so a long one costs no more a job.
    let mut backlog = shared.lock();
    if let Some(lease) = first_free(&mut backlog) {
        return Ok(Some(lease));
    }
    backlog.refill(&directory.folders)?;
    Ok(first_free(&mut backlog))
}

fn pause_after(error: &StoreError) -> Duration {
    if matches!(error, StoreError::Newer(_)) {
        PAUSE_IF_NEWER
    } else {
        PAUSE_AFTER_ERROR
    }
}

#[async_trait]
impl JobStore for DirectoryStore {
    async fn submit(&self, job: NewJob) -> Result<JobStatus> {
        let status = self.run(move |directory| directory.submit(&job)).await?;
        self.submitted.notify_one();
        Ok(status)
    }

    async fn status(&self, id: Id) -> Result<Option<JobStatus>> {
        self.run(move |directory| directory.status(id)).await
    }

    async fn answer_part(&self, id: Id, part: Range<u64>) -> Result<Option<StoredAnswer>> {
        self.run(move |directory| directory.answer(id, part)).await
    }

    async fn list(&self) -> Result<JobListing> {
        self.run(JobDirectory::list).await
    }

    async fn remove(&self, id: Id) -> Result<bool> {
        self.run(move |directory| directory.remove(id)).await
    }

    async fn take(&self) -> Result<Option<Box<dyn Lease>>> {
        let directory = self.directory.clone();
        let backlog = self.backlog.clone();
        let look = move || {
            let lease = lease_next(&directory, &backlog)?;
            Ok((lease, directory.folders.root.exists()))
        };
        match blocking(look).await? {
            (Some(lease), _) => Ok(Some(Box::new(Arc::new(lease)))),
            (None, is_in_use) => {
                let period = if is_in_use {
                    POLL_PERIOD
                } else {
                    UNUSED_POLL_PERIOD
                };
                let _ = timeout(period, self.submitted.notified()).await;
                Ok(None)
            }
        }
    }

    async fn sweep(&self) -> Result<()> {
        self.run(JobDirectory::sweep).await
    }

    async fn usage(&self) -> Result<StoreUsage> {
        self.run(JobDirectory::usage).await
    }

    async fn check_writable(&self) -> Result<()> {
        self.run(JobDirectory::check_writable).await
    }
}
