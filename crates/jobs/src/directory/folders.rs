//! Where things lie in the store's directory.
//!
//! ```text
//! lock                held briefly around every change
//! secret              turns idempotency keys into ids
//! drafts/ID/          being written or deleted
//! queued/ID/          record.json, input, lease, progress, waiting
//! finished/ID/        record.json, result
//! ```

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use super::files::{AtPath, DraftFolder, make_folder, open_to_write, rename, sync_folder};
use crate::error::{Result, StoreError};
use crate::id::Id;
use crate::record::{JobRecord, from_json};

const LOCK: &str = "lock";
const SECRET: &str = "secret";

pub const RECORD: &str = "record.json";
pub const INPUT: &str = "input";
pub const RESULT: &str = "result";
/// A number from 0 to 1, as text. A job counts as running while it has this file.
pub const PROGRESS: &str = "progress";
/// What a job that was put off waits for, as text.
pub const WAITING: &str = "waiting";

/// The store's directory and the three folders in it.
pub struct StoreFolders {
    pub root: PathBuf,
    pub queued: PathBuf,
    pub finished: PathBuf,
    pub drafts: PathBuf,
}

/// A job that was found in the directory.
pub struct JobFolder {
    pub path: PathBuf,
    pub record: JobRecord,
}

impl StoreFolders {
    /// Nothing is made yet.
    pub fn new(root: PathBuf) -> Self {
        Self {
            queued: root.join("queued"),
            finished: root.join("finished"),
            drafts: root.join("drafts"),
            root,
        }
    }

    pub fn queued_job(&self, id: Id) -> PathBuf {
        self.queued.join(id.to_string())
    }

    pub fn finished_job(&self, id: Id) -> PathBuf {
        self.finished.join(id.to_string())
    }

    /// Makes the directory if need be, and keeps out other threads and processes until dropped.
    pub fn lock(&self) -> Result<File> {
        for folder in [&self.queued, &self.finished, &self.drafts] {
            make_folder(folder)?;
        }
        let path = self.root.join(LOCK);
        let file = open_to_write(&path).at(&path)?;
        file.lock().at(&path)?;
        Ok(file)
    }

    /// A new draft. The caller must not hold the lock.
    pub fn draft(&self) -> Result<DraftFolder> {
        let _lock = self.lock()?;
        DraftFolder::new(&self.drafts)
    }

    /// The secret, which the first caller makes. The caller must not hold the lock.
    pub fn secret(&self) -> Result<Vec<u8>> {
        let path = self.root.join(SECRET);
        let _lock = self.lock()?;
        if !path.exists() {
            let draft = DraftFolder::new(&self.drafts)?;
            let written = draft.write(SECRET, &Id::random().to_string().into())?;
            rename(&written, &path)?;
            sync_folder(&self.root)?;
        }
        fs::read(&path).at(&path)
    }

    /// Looks for a job. It needs no lock: jobs move only from `queued` to `finished`, so looking
    /// in that order misses none.
    pub fn find(&self, id: Id) -> Result<Option<JobFolder>> {
        for path in [self.queued_job(id), self.finished_job(id)] {
            if let Some(record) = read_record(&path)? {
                return Ok(Some(JobFolder { path, record }));
            }
        }
        Ok(None)
    }

    /// The same, but a job that has expired is not found.
    pub fn find_unexpired(&self, id: Id) -> Result<Option<JobFolder>> {
        Ok(self.find(id)?.filter(|job| !job.record.is_expired()))
    }
}

/// The record in `folder`, if the folder is there. One that is damaged or missing gives a
/// [placeholder](JobRecord::placeholder).
pub fn read_record(folder: &Path) -> Result<Option<JobRecord>> {
    let path = folder.join(RECORD);
    let record = match fs::read(&path).if_present(&path)? {
        Some(bytes) => from_json(&bytes),
        // The job arrived just after the first look.
        None if folder.is_dir() && path.exists() => return read_record(folder),
        None if folder.is_dir() => Err(StoreError::Damaged("its record is missing".into())),
        None => return Ok(None),
    };
    match record {
        Ok(record) => Ok(Some(record)),
        Err(error @ StoreError::Damaged(_)) => Ok(Some(JobRecord::placeholder(&error))),
        Err(error) => Err(error),
    }
}
