//! The jobs' records, in a key-value bucket that is changed only by compare-and-set.
//!
//! Its keys are `job.ID` for each job, `secret`, which turns idempotency keys into ids, and
//! `probe`, which is written only to see whether that works.

use std::collections::BTreeSet;
use std::time::Duration;

use async_nats::jetstream::Context;
use async_nats::jetstream::message::{PublishMessage, StreamMessage};
use async_nats::jetstream::stream::Stream;
use bytes::Bytes;
use futures_util::TryStreamExt;
use serde::{Deserialize, Serialize};

use super::messages::{delete_message, last_message, next_message, purge, unavailable};
use super::objects::ObjectAddress;
use super::publish::publish;
use crate::error::{Result, StoreError};
use crate::id::Id;
use crate::job::{JobState, JobStatus};
use crate::record::{JobEnd, JobRecord, from_json, to_json};

/// The stream under the bucket `polyrate-records`.
pub const STREAM: &str = "KV_polyrate-records";

const SECRET_KEY: &str = "secret";
const PROBE_KEY: &str = "probe";
const JOB_KEY_PREFIX: &str = "job.";
/// The revision of a key that does not exist, for a write that is to create it.
const ABSENT: u64 = 0;

/// The worker that is running a job. It is part of the stored format.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Holder {
    /// Random, and new for each lease.
    pub token: Id,
    /// The sequence number of the ticket that it was given.
    pub ticket: u64,
    pub progress: f64,
}

/// A job's record, with what the directory store keeps in files beside it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct JobEntry {
    #[serde(flatten)]
    pub record: JobRecord,
    /// The input until the job ends, then the result.
    pub object: Option<ObjectAddress>,
    /// How many workers have started it and not given it back.
    pub attempts: u32,
    pub holder: Option<Holder>,
    /// What it waits for, if it was put off. Release 0.1 passes over this field, and drops it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub waiting_for: Option<String>,
    /// The revision of its key when it was read.
    #[serde(skip)]
    pub revision: u64,
}

impl JobEntry {
    /// An entry that is not yet stored, and that no worker holds.
    pub fn new(record: JobRecord, object: Option<ObjectAddress>) -> Self {
        Self {
            record,
            object,
            attempts: 0,
            holder: None,
            waiting_for: None,
            revision: ABSENT,
        }
    }

    /// Reads a stored value. One that is damaged gives a [placeholder](JobRecord::placeholder).
    pub fn read(bytes: &[u8], revision: u64) -> Result<Self> {
        let entry = match from_json(bytes) {
            Ok(entry) => entry,
            Err(error @ StoreError::Damaged(_)) => Self::new(JobRecord::placeholder(&error), None),
            Err(error) => return Err(error),
        };
        Ok(Self { revision, ..entry })
    }

    /// The entry that replaces this one when the job ends.
    pub fn ended(self, end: JobEnd, result: Option<ObjectAddress>, ttl: Duration) -> Self {
        Self {
            revision: self.revision,
            ..Self::new(self.record.ended(end, ttl), result)
        }
    }

    pub fn status(&self, id: Id) -> JobStatus {
        let progress = self.holder.map(|holder| holder.progress);
        let mut status = self.record.status(id, progress);
        if status.state == JobState::Queued {
            status.waiting_for.clone_from(&self.waiting_for);
        }
        status
    }
}

/// The subject of `key`'s messages.
pub fn subject(key: &str) -> String {
    format!("$KV.polyrate-records.{key}")
}

fn job_key(id: Id) -> String {
    format!("{JOB_KEY_PREFIX}{id}")
}

/// The job whose entry a message of the bucket's stream holds.
pub fn job_in(message: &StreamMessage) -> Option<Id> {
    job_on_subject(&message.subject)
}

fn job_on_subject(subject: &str) -> Option<Id> {
    Id::parse(subject.rsplit('.').next()?)
}

/// The filter that matches the subject of every job's entry.
fn every_job() -> String {
    subject(&format!("{JOB_KEY_PREFIX}*"))
}

/// The key-value bucket.
pub struct RecordBucket {
    context: Context,
    stream: Stream,
}

impl RecordBucket {
    pub fn new(context: &Context, stream: Stream) -> Self {
        let context = context.clone();
        Self { context, stream }
    }

    /// The secret, which the first caller makes.
    pub async fn secret(&self) -> Result<Bytes> {
        loop {
            let revision = match last_message(&self.stream, &subject(SECRET_KEY)).await? {
                // It was deleted by hand, which leaves an empty message.
                Some(stored) if stored.payload.is_empty() => stored.sequence,
                Some(stored) => return Ok(stored.payload),
                None => ABSENT,
            };
            // Whether or not this write wins, the next round reads the one that did.
            let secret = Id::random().to_string();
            self.compare_and_set(SECRET_KEY, secret.into(), revision)
                .await?;
            self.wait_for_writes().await?;
        }
    }

    pub async fn get(&self, id: Id) -> Result<Option<JobEntry>> {
        match last_message(&self.stream, &subject(&job_key(id))).await? {
            Some(stored) => Ok(Some(JobEntry::read(&stored.payload, stored.sequence)?)),
            None => Ok(None),
        }
    }

    /// Every job that has an entry.
    pub async fn ids(&self) -> Result<BTreeSet<Id>> {
        let counts = self.stream.info_with_subjects(every_job()).await;
        let mut counts = counts.map_err(unavailable)?;
        let mut ids = BTreeSet::new();
        while let Some((subject, _count)) = counts.try_next().await.map_err(unavailable)? {
            ids.extend(job_on_subject(&subject));
        }
        Ok(ids)
    }

    /// The message of the longest unchanged entry whose revision is at least `from`.
    pub async fn oldest_from(&self, from: u64) -> Result<Option<StreamMessage>> {
        next_message(&self.stream, &every_job(), from).await
    }

    /// Stores a new job under an id that others may be racing for, and says whether it won.
    pub async fn create(&self, id: Id, entry: &JobEntry) -> Result<bool> {
        if !self.replace(id, entry).await? {
            return Ok(false);
        }
        self.wait_for_writes().await?;
        let stored = self.get(id).await?;
        Ok(stored.is_none_or(|stored| stored.record.nonce == entry.record.nonce))
    }

    /// Writes `entry` unless the job has changed since its revision, and says whether it did.
    pub async fn replace(&self, id: Id, entry: &JobEntry) -> Result<bool> {
        self.compare_and_set(&job_key(id), to_json(entry).into(), entry.revision)
            .await
    }

    /// Removes `entry` unless the job has changed since its revision, and says whether it is gone.
    pub async fn remove(&self, id: Id, entry: &JobEntry) -> Result<bool> {
        // Deleting the revision's message leaves no tombstone behind, as deleting the key would.
        let deleted = delete_message(&self.context, &self.stream, entry.revision).await;

        self.wait_for_writes().await?;
        let Some(stored) = self.get(id).await? else {
            return Ok(true);
        };
        // A failure is to be expected where a later revision has taken that message's place.
        if stored.revision == entry.revision {
            deleted?;
        }
        Ok(stored.record.nonce != entry.record.nonce)
    }

    /// Writes a key that nobody reads.
    pub async fn write_probe(&self) -> Result<()> {
        publish(&self.context, &subject(PROBE_KEY), PublishMessage::build()).await?;
        Ok(())
    }

    async fn compare_and_set(&self, key: &str, value: Bytes, revision: u64) -> Result<bool> {
        let message = PublishMessage::build()
            .payload(value)
            .expected_last_subject_sequence(revision);
        publish(&self.context, &subject(key), message).await
    }

    /// Waits until every write that is under way has been applied.
    ///
    /// A NATS 2.9 cluster checks a write's revision before it replicates it, so writes that overlap
    /// can all pass, and the last wins. A purge of nothing queues behind them in the same log.
    async fn wait_for_writes(&self) -> Result<()> {
        purge(&self.stream, subject("nothing")).await
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;
    use crate::record::tests::{FIELDS, UNFINISHED, damaged};

    /// The entry of a running job, in format 1.
    fn entry_text() -> String {
        let own_fields = concat!(
            r#""object":{"name":"job.random","nuid":"NUID","from":7},"attempts":2,"#,
            r#""holder":{"token":"0f0e0d0c0b0a09080706050403020100","ticket":3,"progress":0.25}"#,
        );
        format!("{{{FIELDS},{UNFINISHED},{own_fields}}}")
    }

    #[test]
    fn an_entry_of_format_1_is_read_and_written_back_byte_for_byte() {
        let text = entry_text();
        let entry = JobEntry::read(text.as_bytes(), 9).unwrap();
        assert_eq!(entry.status(Id::default()).state, JobState::Running(0.25));
        assert_eq!(to_json(&entry), text.as_bytes());
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(1),
            cases: 2000,
            ..Default::default()
        })]

        #[test]
        fn a_damaged_entry_can_still_be_replaced_unless_it_is_newer(
            bytes in damaged(entry_text()),
        ) {
            match JobEntry::read(&bytes, 9) {
                Ok(entry) => prop_assert_eq!(entry.revision, 9),
                Err(error) => prop_assert!(matches!(error, StoreError::Newer(_))),
            }
        }
    }
}
