//! A worker's hold on a job is a lock on the job's lease file, which the system drops when the
//! worker dies. The file's length counts the attempts, since that can change on a full disk.

use std::fs::{self, File};
use std::io::Write;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;

use super::backlog::SharedBacklog;
use super::files::{AtPath, open_to_write, read_payload, try_lease};
use super::folders::{INPUT, PROGRESS, WAITING, read_record};
use super::operations::JobDirectory;
use crate::blocking::blocking;
use crate::error::Result;
use crate::id::Id;
use crate::job::{Job, JobFailure, JobOutcome, MAX_ATTEMPTS};
use crate::payload::ChunkStream;
use crate::record::{JobEnd, JobRecord};
use crate::store::Lease;

/// A lease on a job in a directory.
pub struct FileLease {
    directory: Arc<JobDirectory>,
    backlog: SharedBacklog,
    folder: PathBuf,
    lease_file: File,
    /// As it was when the job was leased.
    record: JobRecord,
    job: Job,
}

impl FileLease {
    /// Leases the job, unless another worker has it or it turns out to need no running.
    pub fn try_new(
        directory: &Arc<JobDirectory>,
        backlog: &SharedBacklog,
        id: Id,
    ) -> Result<Option<Self>> {
        let folder = directory.folders.queued_job(id);
        let lock = directory.folders.lock()?;
        let Some(lease_file) = try_lease(&folder)? else {
            return Ok(None);
        };
        let Some(record) = read_record(&folder)? else {
            return Ok(None);
        };
        drop(lock);

        // The lease was free, so every attempt that is still counted ended in a crash.
        let attempts = lease_file.metadata().at(&folder)?.len();
        let job = record.job(id, u32::try_from(attempts).unwrap_or(u32::MAX));
        let give_up = |failure: JobFailure| {
            tracing::error!(job = %id, detail = failure.detail, "a job is given up");
            directory.finish(id, &record, &JobOutcome::Failed(failure))
        };
        match &record.end {
            Some(JobEnd::Failed(failure)) if record.is_placeholder() => give_up(failure.clone())?,
            // Its worker died between ending it and moving it.
            Some(_) => directory.move_to_finished(id)?,
            None if job.crashes >= MAX_ATTEMPTS => give_up(JobFailure::too_many_crashes())?,
            None => {
                return Ok(Some(Self {
                    directory: directory.clone(),
                    backlog: backlog.clone(),
                    folder,
                    lease_file,
                    job,
                    record,
                }));
            }
        }
        Ok(None)
    }

    /// False once the job has been removed, even if a new one has its id.
    fn is_ours(&self) -> Result<bool> {
        let stored = read_record(&self.folder)?;
        Ok(stored.is_some_and(|stored| stored.nonce == self.record.nonce))
    }

    /// Writes the progress if the job is still ours, and says whether it is.
    fn publish(&self, progress: f64) -> Result<bool> {
        let _lock = self.directory.folders.lock()?;
        if !self.is_ours()? {
            return Ok(false);
        }
        // A fixed width, written over the last, so that the file need not be emptied first.
        let text = format!("{progress:.6}");
        let path = self.folder.join(PROGRESS);
        let mut file = open_to_write(&path).at(&path)?;
        file.write_all(text.as_bytes()).at(&path)?;
        Ok(true)
    }

    fn set_attempts(&self, attempts: u32) -> Result<()> {
        self.lease_file.set_len(attempts.into()).at(&self.folder)?;
        self.lease_file.sync_all().at(&self.folder)
    }

    fn give_back(&self, pause: Duration) -> Result<()> {
        self.backlog.lock().put_back(self.job.id, pause);
        self.set_attempts(self.job.crashes)?;

        let _lock = self.directory.folders.lock()?;
        if self.is_ours()? {
            fs::remove_file(self.folder.join(PROGRESS)).if_present(&self.folder)?;
        }
        Ok(())
    }
}

// On an `Arc`, so that each step can take the lease along to a blocking thread.
#[async_trait]
impl Lease for Arc<FileLease> {
    fn job(&self) -> &Job {
        &self.job
    }

    async fn start(&self) -> Result<bool> {
        let lease = self.clone();
        blocking(move || {
            lease.set_attempts(lease.job.crashes + 1)?;
            let is_ours = lease.publish(0.0)?;
            if is_ours {
                fs::remove_file(lease.folder.join(WAITING)).if_present(&lease.folder)?;
            }
            Ok(is_ours)
        })
        .await
    }

    async fn input(&self) -> Result<ChunkStream> {
        let path = self.folder.join(INPUT);
        let input = self.record.input;
        blocking(move || read_payload(&path, input, 0..input.bytes)).await
    }

    async fn renew(&self, progress: f64) -> Result<bool> {
        let lease = self.clone();
        blocking(move || lease.publish(progress)).await
    }

    async fn finish(&self, outcome: &JobOutcome) -> Result<()> {
        let lease = self.clone();
        let id = self.job.id;
        let outcome = outcome.clone();
        blocking(move || lease.directory.finish(id, &lease.record, &outcome)).await
    }

    async fn release(self: Box<Self>, pause: Duration) -> Result<()> {
        blocking(move || self.give_back(pause)).await
    }

    async fn set_waiting_for(&self, what: &str) -> Result<()> {
        let lease = self.clone();
        let what = what.to_owned();
        blocking(move || {
            let _lock = lease.directory.folders.lock()?;
            if lease.is_ours()? {
                fs::write(lease.folder.join(WAITING), what).at(&lease.folder)?;
            }
            Ok(())
        })
        .await
    }
}
