//! Storing, reading, ending and removing jobs in the directory. Everything here blocks.
//!
//! Files are written and synced in a draft, and then renamed into place under the store's lock. So
//! a crash at any moment leaves a job either whole or absent, and nothing slow holds the lock.

use std::collections::BTreeSet;
use std::fs;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::files::{
    AtPath, DraftFolder, ids_in, judge_shortage, read_payload, rename, rename_folder, sync_folder,
    try_lease,
};
use super::folders::{
    INPUT, JobFolder, PROGRESS, RECORD, RESULT, StoreFolders, WAITING, read_record,
};
use super::quota::QuotaCounter;
use crate::error::{Result, StoreError};
use crate::id::Id;
use crate::job::{JobOutcome, JobState, JobStatus, NewJob};
use crate::record::{JobEnd, JobRecord, to_json};
use crate::store::{JobListing, StoreLimits, StoreUsage, StoredAnswer};

/// A directory of jobs, with its limits.
pub struct JobDirectory {
    pub folders: StoreFolders,
    limits: StoreLimits,
    used: QuotaCounter,
}

impl JobDirectory {
    pub fn new(root: PathBuf, limits: StoreLimits) -> Self {
        Self {
            folders: StoreFolders::new(root),
            limits,
            used: QuotaCounter::new(),
        }
    }

    pub fn submit(&self, job: &NewJob) -> Result<JobStatus> {
        let folders = &self.folders;
        let record = JobRecord::new(job)?;
        let id = match &job.key {
            Some(key) => Id::for_key(&folders.secret()?, key),
            None => Id::random(),
        };
        self.used.recount_if_due(folders)?;

        // Judge the job before its input is written, to spare the disk.
        let lock = folders.lock()?;
        let earlier = self.judge(id, &record)?;
        drop(lock);
        if let Some(status) = earlier {
            // Whoever stored it may not have synced it yet.
            sync_folder(&folders.queued)?;
            return Ok(status);
        }

        let draft = folders.draft()?;
        let written = draft.write(INPUT, &job.input);
        written.map_err(|error| judge_shortage(error, &folders.root, record.input.bytes))?;
        draft.write(RECORD, &to_json(&record).into())?;
        sync_folder(&draft.path)?;

        // Judge it again, since others may have taken its key or its room meanwhile.
        let lock = folders.lock()?;
        let status = match self.judge(id, &record)? {
            Some(earlier) => earlier,
            None => {
                rename_folder(&draft.path, &folders.queued_job(id), &[])?;
                self.used.change(0, record.bytes());
                record.status(id, None)
            }
        };
        drop(lock);
        sync_folder(&folders.queued)?;
        Ok(status)
    }

    /// Gives the earlier job that `record` repeats, or `None` if it is new and has room, or else
    /// refuses it. The caller holds the lock.
    fn judge(&self, id: Id, record: &JobRecord) -> Result<Option<JobStatus>> {
        if let Some(earlier) = self.folders.find(id)? {
            if earlier.record.is_expired() {
                self.discard(&earlier)?;
            } else {
                earlier.record.check_repeat(record)?;
                return Ok(Some(status_of(id, &earlier)));
            }
        }
        record.check_fits(self.used.bytes(), self.limits.quota)?;
        Ok(None)
    }

    pub fn status(&self, id: Id) -> Result<Option<JobStatus>> {
        let job = self.folders.find_unexpired(id)?;
        Ok(job.map(|job| status_of(id, &job)))
    }

    /// It takes no lock, so that a read-only disk can still be listed.
    pub fn list(&self) -> Result<JobListing> {
        // In the order in which jobs move. A set, since one may be seen in both folders.
        let mut ids = BTreeSet::from_iter(ids_in(&self.folders.queued)?);
        ids.extend(ids_in(&self.folders.finished)?);

        let mut listing = JobListing::default();
        for id in ids {
            match self.folders.find_unexpired(id) {
                Ok(Some(job)) => listing.jobs.push(job.record.summary(status_of(id, &job))),
                Ok(None) => {}
                Err(StoreError::Newer(_)) => listing.newer += 1,
                Err(error) => return Err(error),
            }
        }
        Ok(listing)
    }

    /// It takes no lock, so that a read-only disk still serves results.
    pub fn answer(&self, id: Id, part: Range<u64>) -> Result<Option<StoredAnswer>> {
        // The job may move to `finished` between finding and opening, but only once.
        self.open_answer(id, part.clone())
            .or_else(|_| self.open_answer(id, part))
    }

    fn open_answer(&self, id: Id, part: Range<u64>) -> Result<Option<StoredAnswer>> {
        let Some(job) = self.folders.find_unexpired(id)? else {
            return Ok(None);
        };
        let Some(JobEnd::Done { headers, result }) = job.record.end else {
            return Ok(None);
        };
        Ok(Some(StoredAnswer {
            headers,
            bytes: result.bytes,
            version: job.record.nonce,
            body: read_payload(&job.path.join(RESULT), result, part)?,
        }))
    }

    /// Ends the job that `record` describes, unless it has been removed.
    pub fn finish(&self, id: Id, record: &JobRecord, outcome: &JobOutcome) -> Result<()> {
        let ended = record.clone().ended(JobEnd::of(outcome)?, self.limits.ttl);
        let draft = self.folders.draft()?;
        let result_file = match outcome {
            JobOutcome::Done { body, .. } => {
                // The input is kept until the result is safe.
                let needed = record.input.bytes.saturating_add(body.size());
                let written = draft.write(RESULT, body);
                Some(written.map_err(|error| judge_shortage(error, &self.folders.root, needed))?)
            }
            JobOutcome::Failed(_) => None,
        };
        let record_file = draft.write(RECORD, &to_json(&ended).into())?;

        let folder = self.folders.queued_job(id);
        let lock = self.folders.lock()?;
        let is_same_job = match read_record(&folder)? {
            Some(stored) => stored.nonce == record.nonce || stored.is_placeholder(),
            None => false,
        };
        if !is_same_job {
            return Ok(());
        }

        // The result must be durable before a record says that it is there.
        if let Some(result_file) = result_file {
            rename(&result_file, &folder.join(RESULT))?;
            sync_folder(&folder)?;
        }
        rename(&record_file, &folder.join(RECORD))?;
        sync_folder(&folder)?;
        self.used.change(record.bytes(), ended.bytes());
        drop(lock);

        self.move_to_finished(id)
    }

    /// Moves a job that has ended out of the queue, and drops its input.
    pub fn move_to_finished(&self, id: Id) -> Result<()> {
        let folder = self.folders.queued_job(id);
        // Declared before the lock, so that the input is deleted after the lock is released.
        let trash = self.folders.draft()?;
        let _lock = self.folders.lock()?;
        if read_record(&folder)?.is_some_and(|record| record.end.is_some()) {
            fs::rename(folder.join(INPUT), trash.path.join(INPUT)).if_present(&folder)?;
            rename_folder(&folder, &self.folders.finished_job(id), &[])?;
        }
        Ok(())
    }

    /// Removes a job, and says whether there was one that had not expired.
    pub fn remove(&self, id: Id) -> Result<bool> {
        let removed = self.remove_if(id, |_| true)?;
        Ok(removed.is_some_and(|record| !record.is_expired()))
    }

    /// Removes the job if it meets `condition`, and returns its record.
    fn remove_if(
        &self,
        id: Id,
        condition: impl Fn(&JobFolder) -> bool,
    ) -> Result<Option<JobRecord>> {
        // Look without the lock first, as a sweep finds most jobs not yet due.
        if self.folders.find(id)?.filter(&condition).is_none() {
            return Ok(None);
        }

        let lock = self.folders.lock()?;
        let Some(job) = self.folders.find(id)?.filter(&condition) else {
            return Ok(None);
        };
        let _trash = self.discard(&job)?;
        drop(lock);

        sync_folder(job.path.parent().unwrap_or(&self.folders.root))?;
        Ok(Some(job.record))
    }

    /// Turns a job's folder into a draft, which is deleted when dropped. The caller holds the lock.
    fn discard(&self, job: &JobFolder) -> Result<DraftFolder> {
        let trash = DraftFolder::take_over(&job.path, &[INPUT, RESULT], &self.folders.drafts)?;
        self.used.change(job.record.bytes(), 0);
        Ok(trash)
    }

    /// Deletes expired jobs, and the drafts of processes that have died.
    pub fn sweep(&self) -> Result<()> {
        for id in ids_in(&self.folders.finished)? {
            if let Err(error) = self.remove_if(id, |job| self.is_due(job)) {
                tracing::warn!(job = %id, %error, "a finished job cannot be swept");
            }
        }

        for id in ids_in(&self.folders.drafts)? {
            let folder = self.folders.drafts.join(id.to_string());
            let lock = self.folders.lock()?;
            let lease = try_lease(&folder)?;
            drop(lock);
            if lease.is_some() {
                fs::remove_dir_all(&folder).if_present(&folder)?;
            }
        }
        Ok(())
    }

    fn is_due(&self, job: &JobFolder) -> bool {
        if job.record.is_placeholder() {
            // Its time to expire was lost with its record.
            age_of(&job.path).is_some_and(|age| age > self.limits.ttl)
        } else {
            job.record.is_expired()
        }
    }

    pub fn check_writable(&self) -> Result<()> {
        // A directory that no job has needed yet is not made for this.
        if self.folders.root.exists() {
            self.folders.draft()?.write(RECORD, &"{}".into())?;
        }
        Ok(())
    }

    pub fn usage(&self) -> Result<StoreUsage> {
        self.used.recount_if_due(&self.folders)?;
        Ok(StoreUsage {
            unfinished: ids_in(&self.folders.queued)?.len() as u64,
            bytes: self.used.bytes(),
        })
    }
}

fn status_of(id: Id, job: &JobFolder) -> JobStatus {
    let text = fs::read_to_string(job.path.join(PROGRESS)).ok();
    // The file is empty between its making and its first write.
    let progress = text.map(|text| text.parse().unwrap_or(0.0));
    let mut status = job.record.status(id, progress);
    if status.state == JobState::Queued {
        // This one is empty if the disk had no room for it.
        let text = fs::read_to_string(job.path.join(WAITING)).ok();
        status.waiting_for = text.filter(|text| !text.is_empty());
    }
    status
}

/// The time since a folder's entries last changed.
fn age_of(folder: &Path) -> Option<Duration> {
    let modified = fs::metadata(folder).ok()?.modified().ok()?;
    modified.elapsed().ok()
}
