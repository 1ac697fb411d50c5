//! A worker's hold on a job is an unacknowledged ticket, which JetStream delivers again if the
//! worker falls silent. The entry names the latest worker, so that an earlier one that wakes up
//! can change nothing.

use std::sync::Arc;
use std::time::Duration;

use async_nats::jetstream::{AckKind, Message};
use async_trait::async_trait;
use tokio::sync::Mutex;

use super::connect::NatsConnection;
use super::messages::unavailable;
use super::queue::job_on;
use super::records::{Holder, JobEntry};
use super::streams::JobStreams;
use crate::blocking::blocking;
use crate::error::{Result, StoreError};
use crate::id::Id;
use crate::job::{Job, JobFailure, JobOutcome, MAX_ATTEMPTS};
use crate::payload::ChunkStream;
use crate::record::JobEnd;
use crate::store::Lease;

/// How long the ticket of a newer release's job waits before it is offered again, perhaps to a
/// replica that can read it.
const PAUSE_IF_NEWER: Duration = Duration::from_secs(5);

/// A lease on a job in JetStream.
pub struct TicketLease {
    connection: NatsConnection,
    streams: Arc<JobStreams>,
    /// How long the job is kept once it has ended.
    ttl: Duration,
    ticket: Message,
    holder: Holder,
    /// As it was when the ticket came.
    entry: JobEntry,
    job: Job,
    /// Keeps a renewal from overlapping the finish. A NATS 2.9 cluster would let both writes pass,
    /// and the renewal could undo the finish.
    changing: Mutex<()>,
}

impl TicketLease {
    /// Leases the ticket's job, unless it turns out to need no running.
    pub async fn try_new(
        connection: &NatsConnection,
        streams: Arc<JobStreams>,
        ttl: Duration,
        ticket: Message,
    ) -> Result<Option<Self>> {
        let sequence = ticket.info().map_err(unavailable)?.stream_sequence;
        let Some(id) = job_on(&ticket) else {
            return pass_over(&ticket, AckKind::Ack).await;
        };
        let entry = match streams.records.get(id).await {
            Ok(Some(entry)) => entry,
            Ok(None) => return pass_over(&ticket, AckKind::Ack).await,
            Err(StoreError::Newer(_)) => {
                return pass_over(&ticket, AckKind::Nak(Some(PAUSE_IF_NEWER))).await;
            }
            Err(error) => return Err(error),
        };
        let is_duplicate = entry.holder.is_some_and(|holder| holder.ticket != sequence);
        if is_duplicate || entry.record.end.is_some() {
            return pass_over(&ticket, AckKind::Ack).await;
        }

        let lease = Self {
            connection: connection.clone(),
            streams,
            ttl,
            ticket,
            holder: Holder {
                token: Id::random(),
                ticket: sequence,
                progress: 0.0,
            },
            // The ticket has come again, so every attempt that is still counted ended in a crash.
            job: entry.record.job(id, entry.attempts),
            entry,
            changing: Mutex::new(()),
        };
        if lease.job.crashes >= MAX_ATTEMPTS {
            let failure = JobFailure::too_many_crashes();
            tracing::error!(job = %id, detail = failure.detail, "a job is given up");
            lease.finish(&JobOutcome::Failed(failure)).await?;
            return Ok(None);
        }
        Ok(Some(lease))
    }

    /// Changes the entry if it is as this worker found it or left it, and says whether it was.
    async fn change_entry(&self, change: impl Fn(JobEntry) -> JobEntry + Send) -> Result<bool> {
        self.connection.check()?;
        let records = &self.streams.records;
        let _alone = self.changing.lock().await;
        loop {
            let Some(stored) = records.get(self.job.id).await? else {
                return Ok(false);
            };
            let is_as_found = stored.revision == self.entry.revision;
            let is_as_left = stored
                .holder
                .is_some_and(|holder| holder.token == self.holder.token);
            if !is_as_found && !is_as_left {
                return Ok(false);
            }
            if records.replace(self.job.id, &change(stored)).await? {
                return Ok(true);
            }
        }
    }

    async fn tell_queue(&self, kind: AckKind) -> Result<()> {
        self.connection.check()?;
        self.ticket.ack_with(kind).await.map_err(unavailable)
    }
}

/// Answers a ticket that gives no lease. `Ack` drops it for good, and `Nak` puts it back.
async fn pass_over(ticket: &Message, kind: AckKind) -> Result<Option<TicketLease>> {
    ticket.ack_with(kind).await.map_err(unavailable)?;
    Ok(None)
}

#[async_trait]
impl Lease for TicketLease {
    fn job(&self) -> &Job {
        &self.job
    }

    async fn start(&self) -> Result<bool> {
        self.renew(0.0).await
    }

    async fn input(&self) -> Result<ChunkStream> {
        let JobEntry { object, record, .. } = &self.entry;
        let whole = 0..record.input.bytes;
        self.streams
            .objects
            .read(object.as_ref(), record.input, whole)
            .await
    }

    async fn renew(&self, progress: f64) -> Result<bool> {
        self.tell_queue(AckKind::Progress).await?;
        let holder = Holder {
            progress,
            ..self.holder
        };
        self.change_entry(|entry| JobEntry {
            holder: Some(holder),
            attempts: self.job.crashes + 1,
            waiting_for: None,
            ..entry
        })
        .await
    }

    async fn finish(&self, outcome: &JobOutcome) -> Result<()> {
        self.connection.check()?;
        let summed = outcome.clone();
        let end = blocking(move || JobEnd::of(&summed)).await?;

        let objects = &self.streams.objects;
        let result = match outcome {
            JobOutcome::Done { body, .. } => {
                Some(objects.put(self.job.id, body, self.job.input_bytes).await?)
            }
            JobOutcome::Failed(_) => None,
        };

        let ending = self.change_entry(|entry| entry.ended(end.clone(), result.clone(), self.ttl));
        let was_ours = match ending.await {
            Ok(was_ours) => was_ours,
            Err(error @ StoreError::NoRoom(_)) => {
                objects.discard(result.as_ref()).await;
                return Err(error);
            }
            // The entry may have been written after all, so a sweep must judge the result.
            Err(error) => return Err(error),
        };
        if was_ours {
            // If this is lost, the ticket comes again and is dropped then.
            let _ = self.tell_queue(AckKind::Ack).await;
            let input = self.entry.object.as_ref();
            objects.discard(input).await;
        } else {
            objects.discard(result.as_ref()).await;
        }
        Ok(())
    }

    async fn set_waiting_for(&self, what: &str) -> Result<()> {
        self.change_entry(|entry| JobEntry {
            // Without this holder, the entry would no longer count as this worker's.
            holder: Some(self.holder),
            waiting_for: Some(what.into()),
            ..entry
        })
        .await?;
        Ok(())
    }

    async fn release(self: Box<Self>, pause: Duration) -> Result<()> {
        self.change_entry(|entry| JobEntry {
            holder: None,
            attempts: self.job.crashes,
            ..entry
        })
        .await?;

        let delay = if pause.is_zero() { None } else { Some(pause) };
        self.tell_queue(AckKind::Nak(delay)).await?;
        // The process may be about to exit.
        self.connection.client.flush().await.map_err(unavailable)
    }
}
