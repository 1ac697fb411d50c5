//! Clears up expired jobs, and what a crash left between two steps.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use super::messages::age;
use super::objects::ObjectAddress;
use super::records::{JobEntry, job_in};
use super::streams::JobStreams;
use crate::error::{Result, StoreError};

/// Removes the jobs that have expired, and queues those whose ticket was never sent.
///
/// It walks the entries from the longest unchanged, and so reads only those that may be due.
pub async fn expire_jobs(streams: &JobStreams, ttl: Duration) -> Result<()> {
    let mut from = 0;
    while let Some(message) = streams.records.oldest_from(from).await? {
        if age(&message) < ttl {
            break;
        }
        from = message.sequence + 1;

        let Some(id) = job_in(&message) else {
            continue;
        };
        // The entry of a newer release is left alone.
        let Ok(entry) = JobEntry::read(&message.payload, message.sequence) else {
            continue;
        };
        let record = &entry.record;
        if record.is_expired() || record.is_placeholder() {
            streams.remove(id, &entry).await?;
        } else if record.end.is_none() && streams.queue.ticket_count().await? == 0 {
            streams.queue.push(id, record).await?;
        }
    }
    Ok(())
}

/// Removes every job that has expired, however lately it ended.
pub async fn remove_all_expired(streams: &JobStreams) -> Result<()> {
    for id in streams.records.ids().await? {
        match streams.records.get(id).await {
            Ok(Some(entry)) if entry.record.is_expired() => {
                streams.remove(id, &entry).await?;
            }
            Ok(_) | Err(StoreError::Newer(_)) => {}
            Err(error) => return Err(error),
        }
    }
    Ok(())
}

/// Chunks that nothing describes are deleted once none has come for this many leases. Their writer
/// finds that out, if it is alive after all.
const PARTIAL_GRACE_LEASES: u32 = 2;
/// A whole object is kept longer without an entry, since its writer would not find out.
const WHOLE_GRACE_LEASES: u32 = 4;
/// Objects that had an entry are looked at again after this many leases. One loses its entry and
/// stays only if its worker dies between those two steps.
const RECHECK_LEASES: u32 = 60;

/// Finds and deletes objects that no entry names, and uploads that never ended.
pub struct OrphanSearch {
    lease: Duration,
    /// The objects that are known to have an entry, so that a search need read only new ones: the
    /// subject of each one's chunks, by that of its description.
    owned: HashMap<String, String>,
    last_recheck: Instant,
}

impl OrphanSearch {
    pub fn new(lease: Duration) -> Self {
        Self {
            lease,
            owned: HashMap::new(),
            last_recheck: Instant::now(),
        }
    }

    pub async fn run(&mut self, streams: &JobStreams) -> Result<()> {
        if self.last_recheck.elapsed() > self.lease * RECHECK_LEASES {
            self.owned.clear();
            self.last_recheck = Instant::now();
        }

        let objects = &streams.objects;
        let listing = objects.list().await?;
        let mut partial = listing.chunks;
        for subject in listing.descriptions {
            if let Some(chunks) = self.owned.get(&subject) {
                partial.remove(chunks);
                continue;
            }
            let Some(object) = objects.described_on(&subject).await? else {
                continue;
            };
            let chunks = object.address.chunk_subject();
            partial.remove(&chunks);

            if object.age <= self.lease * WHOLE_GRACE_LEASES {
                continue;
            }
            if is_orphan(streams, &object.address).await? {
                objects.discard(Some(&object.address)).await;
            } else {
                self.owned.insert(subject, chunks);
            }
        }

        for subject in partial {
            let idle = self.lease * PARTIAL_GRACE_LEASES;
            objects.discard_partial(subject, idle).await?;
        }
        Ok(())
    }
}

async fn is_orphan(streams: &JobStreams, object: &ObjectAddress) -> Result<bool> {
    // An object that is not named after a job is not ours to delete.
    let Some(id) = object.job() else {
        return Ok(false);
    };
    match streams.records.get(id).await {
        Ok(Some(entry)) => Ok(entry.object.is_none_or(|own| own.name != object.name)),
        Ok(None) => Ok(true),
        Err(StoreError::Newer(_)) => Ok(false),
        Err(error) => Err(error),
    }
}
