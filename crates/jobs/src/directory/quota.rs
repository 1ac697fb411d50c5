//! Counts the bytes that the directory's jobs hold against the quota.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use super::files::ids_in;
use super::folders::{StoreFolders, read_record};
use crate::error::Result;

/// A recount reads every record under the store's lock. The pause after it is this many times as
/// long, so that counting takes less than a twentieth of the time however many jobs there are.
const PAUSE_FACTOR: u32 = 20;
const SHORTEST_PAUSE: Duration = Duration::from_millis(100);

/// Follows this process's changes at once. Those of other processes show at the next recount.
pub struct QuotaCounter {
    bytes: AtomicU64,
    next_recount: Mutex<Instant>,
}

impl QuotaCounter {
    pub fn new() -> Self {
        Self {
            bytes: AtomicU64::new(0),
            next_recount: Mutex::new(Instant::now()),
        }
    }

    pub fn bytes(&self) -> u64 {
        self.bytes.load(Relaxed)
    }

    /// Notes that a job which held `before` bytes now holds `after`.
    pub fn change(&self, before: u64, after: u64) {
        let update = |bytes: u64| Some(bytes.saturating_sub(before).saturating_add(after));
        let _ = self.bytes.fetch_update(Relaxed, Relaxed, update);
    }

    /// The caller must not hold the store's lock.
    pub fn recount_if_due(&self, folders: &StoreFolders) -> Result<()> {
        let mut next_recount = self
            .next_recount
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        // Taking the lock would make a directory that no job has needed yet.
        if Instant::now() < *next_recount || !folders.queued.exists() {
            return Ok(());
        }

        let _lock = folders.lock()?;
        let began = Instant::now();
        let mut bytes = 0u64;
        for parent in [&folders.queued, &folders.finished] {
            for id in ids_in(parent)? {
                if let Ok(Some(record)) = read_record(&parent.join(id.to_string())) {
                    bytes = bytes.saturating_add(record.bytes());
                }
            }
        }
        self.bytes.store(bytes, Relaxed);

        let pause = (began.elapsed() * PAUSE_FACTOR).max(SHORTEST_PAUSE);
        *next_recount = Instant::now() + pause;
        Ok(())
    }
}
