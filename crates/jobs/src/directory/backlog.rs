//! The order in which this process tries the queued jobs. It lives in memory only.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::files::ids_in;
use super::folders::{StoreFolders, read_record};
use crate::error::Result;
use crate::id::Id;

/// The last listing of the queue, and the jobs that are to be left alone for a while.
#[derive(Default)]
pub struct JobBacklog {
    /// What the last listing found and nobody has tried yet, newest first.
    untried: Vec<Id>,
    paused_until: HashMap<Id, Instant>,
}

impl JobBacklog {
    /// The oldest job of the last listing that has not been tried.
    pub fn pop(&mut self) -> Option<Id> {
        self.untried.pop()
    }

    /// Offers a job again after `pause`, or next of all if that is zero.
    pub fn put_back(&mut self, id: Id, pause: Duration) {
        if pause.is_zero() {
            self.untried.push(id);
        } else {
            self.paused_until.insert(id, Instant::now() + pause);
        }
    }

    /// Lists the queue again.
    pub fn refill(&mut self, folders: &StoreFolders) -> Result<()> {
        let now = Instant::now();
        self.paused_until.retain(|_, until| *until > now);

        self.untried = ids_in(&folders.queued)?;
        self.untried
            .retain(|id| !self.paused_until.contains_key(id));
        self.untried.sort_by_cached_key(|&id| {
            let record = read_record(&folders.queued_job(id)).ok().flatten();
            Reverse(record.map(|record| record.accepted))
        });
        Ok(())
    }
}

/// The backlog of a store and its leases. Lock it before the store's lock file, never after.
#[derive(Clone, Default)]
pub struct SharedBacklog(Arc<Mutex<JobBacklog>>);

impl SharedBacklog {
    pub fn lock(&self) -> MutexGuard<'_, JobBacklog> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
