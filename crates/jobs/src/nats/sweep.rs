//! Clears up expired jobs, and what a crash left between two steps.

use std::time::Duration;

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

/// Deletes objects that no entry names, and uploads that never ended, once `grace` has passed.
pub async fn delete_orphans(streams: &JobStreams, grace: Duration) -> Result<()> {
    let listing = streams.objects.list().await?;
    for object in listing.whole {
        if object.age > grace && is_orphan(streams, &object.address).await? {
            streams.objects.discard(Some(&object.address)).await;
        }
    }
    for subject in listing.partial {
        streams.objects.discard_partial(subject, grace).await?;
    }
    Ok(())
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
