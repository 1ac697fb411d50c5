//! The directory's contents, and the blocking operations on them.
//!
//! ```text
//! lock                held briefly around every change
//! secret              turns idempotency keys into ids
//! drafts/ID/          being written or deleted
//! queued/ID/          record.json, input, lease, progress
//! finished/ID/        record.json, result
//! ```
//!
//! Files are written and synced in a draft and then renamed into place, so a crash at any moment
//! leaves a job either whole or absent. Jobs move only from `queued` to `finished`.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use super::files::{
    At, Draft, ids_in, make_folder, open_to_write, read_blob, rename, sync_folder, try_lease,
};
use crate::record::{End, Record, from_json, to_json};
use crate::{Answer, Error, Id, Limits, Outcome, Result, Status, Submission, Usage};

pub const INPUT: &str = "input";
pub const PROGRESS: &str = "progress";
const RECORD: &str = "record.json";
const RESULT: &str = "result";

pub struct Layout {
    root: PathBuf,
    pub queued: PathBuf,
    finished: PathBuf,
    drafts: PathBuf,
    limits: Limits,
    /// Follows this process's changes. Those of others show at the next count.
    used: AtomicU64,
    next_count: Mutex<Instant>,
}

/// The record in `folder`, if the folder is there.
pub fn read_record(folder: &Path) -> Result<Option<Record>> {
    let path = folder.join(RECORD);
    let record = match fs::read(&path).if_present(&path)? {
        Some(bytes) => from_json(&bytes),
        // A job that arrived between the two looks has its record.
        None if folder.is_dir() && path.exists() => return read_record(folder),
        None if folder.is_dir() => Err(Error::Damaged("its record is missing".into())),
        None => return Ok(None),
    };
    match record {
        Err(error @ Error::Damaged(_)) => Ok(Some(Record::damaged(&error))),
        other => other.map(Some),
    }
}

impl Layout {
    pub fn new(root: PathBuf, limits: Limits) -> Self {
        let [queued, finished, drafts] =
            ["queued", "finished", "drafts"].map(|name| root.join(name));
        Self {
            root,
            queued,
            finished,
            drafts,
            limits,
            used: AtomicU64::new(0),
            next_count: Mutex::new(Instant::now()),
        }
    }

    /// Makes the directory if need be, and keeps out other threads and processes until dropped.
    pub fn lock(&self) -> Result<File> {
        [&self.queued, &self.finished, &self.drafts]
            .into_iter()
            .try_for_each(|folder| make_folder(folder))?;
        let path = self.root.join("lock");
        let file = open_to_write(&path).at(&path)?;
        file.lock().at(&path)?;
        Ok(file)
    }

    fn draft(&self) -> Result<Draft> {
        let _lock = self.lock()?;
        Draft::new(&self.drafts)
    }

    fn secret(&self) -> Result<Vec<u8>> {
        let path = self.root.join("secret");
        let _lock = self.lock()?;
        if !path.exists() {
            rename(
                &Draft::new(&self.drafts)?.write("secret", &Id::random().to_string().into())?,
                &path,
            )?;
            sync_folder(&self.root)?;
        }
        fs::read(&path).at(&path)
    }

    fn find(&self, id: Id) -> Result<Option<(PathBuf, Record)>> {
        for folder in [&self.queued, &self.finished].map(|parent| parent.join(id.to_string())) {
            if let Some(record) = read_record(&folder)? {
                return Ok(Some((folder, record)));
            }
        }
        Ok(None)
    }

    pub fn status(&self, id: Id) -> Result<Option<Status>> {
        Ok(self
            .find(id)?
            .filter(|(_, record)| !record.is_expired())
            .map(|(folder, record)| {
                let progress = fs::read_to_string(folder.join(PROGRESS)).ok();
                record.status(id, progress.map(|text| text.parse().unwrap_or(0.0)))
            }))
    }

    /// The job that `record` repeats, if any. The caller holds the lock.
    fn repeated(&self, id: Id, record: &Record) -> Result<Option<Status>> {
        match self.find(id)? {
            Some((folder, old)) if old.is_expired() => self.discard(&folder, &old).map(|_| None),
            Some((_, old)) => old.check_repeat(record).and_then(|()| self.status(id)),
            None => Ok(None),
        }
    }

    pub fn submit(&self, submission: &Submission) -> Result<Status> {
        let record = Record::new(submission)?;
        let id = match &submission.key {
            Some(key) => Id::for_key(&self.secret()?, key),
            None => Id::random(),
        };
        self.count_if_due()?;
        let admit = || match self.repeated(id, &record)? {
            None => record
                .check_fits(self.used.load(Relaxed), self.limits.quota)
                .map(|()| None),
            repeated => Ok(repeated),
        };
        // Judged before the input is written, to spare the disk, and again when it takes its place.
        if let Some(status) = self.lock().and_then(|_lock| admit())? {
            return sync_folder(&self.queued).map(|()| status);
        }
        let draft = self.draft()?;
        draft.write(INPUT, &submission.input)?;
        draft.write(RECORD, &to_json(&record).into())?;
        sync_folder(&draft.path)?;
        let lock = self.lock()?;
        let repeated = admit()?;
        if repeated.is_none() {
            rename(&draft.path, &self.queued.join(id.to_string()))?;
            self.account(0, record.bytes());
        }
        drop(lock);
        sync_folder(&self.queued)?;
        Ok(repeated.unwrap_or_else(|| record.status(id, None)))
    }

    pub fn answer(&self, id: Id) -> Result<Option<Answer>> {
        let open = || match self.find(id)?.filter(|(_, record)| !record.is_expired()) {
            Some((
                folder,
                Record {
                    end: Some(End::Done { headers, result }),
                    ..
                },
            )) => Ok(Some(Answer {
                headers,
                bytes: result.bytes,
                body: read_blob(folder.join(RESULT), result)?,
            })),
            _ => Ok(None),
        };
        // No lock, so that a read-only disk still serves results. The job may move once under us.
        open().or_else(|_: Error| open())
    }

    /// Ends the job that `record` describes, unless it has been removed.
    pub fn finish(&self, id: Id, record: &Record, outcome: &Outcome) -> Result<()> {
        let ended = record.clone().ended(End::of(outcome)?, self.limits.ttl);
        let draft = self.draft()?;
        let result = match outcome {
            Outcome::Done { body, .. } => Some(draft.write(RESULT, body)?),
            Outcome::Failed(_) => None,
        };
        let new_record = draft.write(RECORD, &to_json(&ended).into())?;
        let folder = self.queued.join(id.to_string());
        let lock = self.lock()?;
        if read_record(&folder)?.is_none_or(|now| now.nonce != record.nonce && !now.is_stand_in()) {
            return Ok(());
        }
        if let Some(result) = result {
            rename(&result, &folder.join(RESULT))?;
            sync_folder(&folder)?;
        }
        rename(&new_record, &folder.join(RECORD))?;
        sync_folder(&folder)?;
        self.account(record.bytes(), ended.bytes());
        drop(lock);
        self.retire(id)
    }

    /// Moves a job that has ended out of the queue, and drops its input.
    pub fn retire(&self, id: Id) -> Result<()> {
        let folder = self.queued.join(id.to_string());
        let draft = self.draft()?;
        let _lock = self.lock()?;
        if read_record(&folder)?.is_some_and(|record| record.end.is_some()) {
            fs::rename(folder.join(INPUT), draft.path.join(INPUT)).if_present(&folder)?;
            rename(&folder, &self.finished.join(id.to_string()))?;
        }
        Ok(())
    }

    fn discard(&self, folder: &Path, record: &Record) -> Result<Draft> {
        let draft = Draft::discard(folder, &self.drafts)?;
        self.account(record.bytes(), 0);
        Ok(draft)
    }

    /// Removes the job if `wanted` says so of its record, and returns that record.
    pub fn remove_if(
        &self,
        id: Id,
        wanted: impl Fn(&Path, &Record) -> bool,
    ) -> Result<Option<Record>> {
        let find = || {
            Ok(self
                .find(id)?
                .filter(|(folder, record)| wanted(folder, record)))
        };
        if find()?.is_none() {
            return Ok(None);
        }
        let lock = self.lock()?;
        let Some((folder, record)) = find()? else {
            return Ok(None);
        };
        let _deleted = self.discard(&folder, &record)?;
        drop(lock);
        sync_folder(folder.parent().unwrap_or(&self.root))?;
        Ok(Some(record))
    }

    pub fn sweep(&self) -> Result<()> {
        let is_old = |folder: &Path| {
            let changed = fs::metadata(folder).and_then(|metadata| metadata.modified());
            changed.is_ok_and(|changed| changed.elapsed().is_ok_and(|age| age > self.limits.ttl))
        };
        for id in ids_in(&self.finished)? {
            let due = |folder: &Path, record: &Record| {
                record.is_expired() || record.is_stand_in() && is_old(folder)
            };
            if let Err(error) = self.remove_if(id, due) {
                tracing::warn!(job = %id, %error, "a finished job cannot be swept");
            }
        }
        for id in ids_in(&self.drafts)? {
            let folder = self.drafts.join(id.to_string());
            if let Some(_lease) = self.lock().and_then(|_lock| try_lease(&folder))? {
                fs::remove_dir_all(&folder).if_present(&folder)?;
            }
        }
        Ok(())
    }

    fn account(&self, freed: u64, taken: u64) {
        let _ = self.used.fetch_update(Relaxed, Relaxed, |used| {
            Some(used.saturating_sub(freed).saturating_add(taken))
        });
    }

    /// Reads every record, but so seldom that it never takes more than a twentieth of the time.
    fn count_if_due(&self) -> Result<()> {
        let mut next = self
            .next_count
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        if Instant::now() < *next || !self.queued.exists() {
            return Ok(());
        }
        let _lock = self.lock()?;
        let began = Instant::now();
        let mut used = 0u64;
        for parent in [&self.queued, &self.finished] {
            for id in ids_in(parent)? {
                let record = read_record(&parent.join(id.to_string())).ok().flatten();
                used = used.saturating_add(record.map_or(0, |record| record.bytes()));
            }
        }
        self.used.store(used, Relaxed);
        *next = Instant::now() + (began.elapsed() * 20).max(Duration::from_millis(100));
        Ok(())
    }

    pub fn usage(&self) -> Result<Usage> {
        self.count_if_due()?;
        Ok(Usage {
            unfinished: ids_in(&self.queued)?.len() as u64,
            bytes: self.used.load(Relaxed),
        })
    }
}
