//! A worker's hold on a job is a lock on the job's lease file, which the system drops when the
//! worker dies. The file's length counts the attempts, since that can change on a full disk.

use std::fs::{self, File};
use std::io::Write;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;

use super::Shared;
use super::files::{At, open_to_write, read_blob, try_lease};
use super::layout::{INPUT, PROGRESS, read_record};
use crate::blob::blocking;
use crate::record::{End, Record};
use crate::{Chunks, Failure, Id, Job, Lease, MAX_ATTEMPTS, Outcome, Result};

pub struct Held {
    store: Arc<Shared>,
    folder: PathBuf,
    file: File,
    record: Record,
    job: Job,
}

impl Held {
    /// Leases the job, unless another worker has it or it turns out to need no running.
    pub(super) fn try_new(store: &Arc<Shared>, id: Id) -> Result<Option<Self>> {
        let layout = &store.layout;
        let folder = layout.queued.join(id.to_string());
        let lock = layout.lock()?;
        let Some(file) = try_lease(&folder)? else {
            return Ok(None);
        };
        let Some(record) = read_record(&folder)? else {
            return Ok(None);
        };
        drop(lock);
        let crashes = file
            .metadata()
            .at(&folder)?
            .len()
            .try_into()
            .unwrap_or(u32::MAX);
        let failure = match &record.end {
            Some(End::Failed(failure)) if record.is_stand_in() => failure.clone(),
            Some(_) => return layout.retire(id).map(|()| None),
            None if crashes >= MAX_ATTEMPTS => Failure::crashes(),
            None => {
                return Ok(Some(Self {
                    store: store.clone(),
                    folder,
                    file,
                    job: record.job(id, crashes),
                    record,
                }));
            }
        };
        tracing::error!(job = %id, detail = failure.detail, "a job is given up");
        layout
            .finish(id, &record, &Outcome::Failed(failure))
            .map(|()| None)
    }

    fn is_ours(&self) -> Result<bool> {
        Ok(read_record(&self.folder)?.is_some_and(|now| now.nonce == self.record.nonce))
    }

    fn publish(&self, progress: f64) -> Result<bool> {
        let _lock = self.store.layout.lock()?;
        let ours = self.is_ours()?;
        if ours {
            // A fixed width, written over the last, so that a reader never sees an empty file.
            let path = self.folder.join(PROGRESS);
            open_to_write(&path)
                .and_then(|mut file| file.write_all(format!("{progress:.6}").as_bytes()))
                .at(&path)?;
        }
        Ok(ours)
    }

    fn count_attempts(&self, attempts: u32) -> Result<()> {
        self.file
            .set_len(attempts.into())
            .and_then(|()| self.file.sync_all())
            .at(&self.folder)
    }
}

#[async_trait]
impl Lease for Arc<Held> {
    fn job(&self) -> &Job {
        &self.job
    }

    async fn start(&self) -> Result<bool> {
        let held = self.clone();
        blocking(move || {
            held.count_attempts(held.job.crashes + 1)
                .and_then(|()| held.publish(0.0))
        })
        .await
    }

    async fn input(&self) -> Result<Chunks> {
        let held = self.clone();
        blocking(move || read_blob(held.folder.join(INPUT), held.record.input)).await
    }

    async fn renew(&self, progress: f64) -> Result<bool> {
        let held = self.clone();
        blocking(move || held.publish(progress)).await
    }

    async fn finish(&self, outcome: &Outcome) -> Result<()> {
        let (held, outcome) = (self.clone(), outcome.clone());
        blocking(move || {
            held.store
                .layout
                .finish(held.job.id, &held.record, &outcome)
        })
        .await
    }

    async fn release(self: Box<Self>, pause: Duration) -> Result<()> {
        blocking(move || {
            // Before the store's lock, which whoever holds the backlog may be waiting for.
            self.store.pause(self.job.id, pause);
            self.count_attempts(self.job.crashes)?;
            let _lock = self.store.layout.lock()?;
            if self.is_ours()? {
                fs::remove_file(self.folder.join(PROGRESS)).if_present(&self.folder)?;
            }
            Ok(())
        })
        .await
    }
}
