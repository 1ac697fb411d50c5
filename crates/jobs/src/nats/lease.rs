//! A worker's hold on a job is an unacknowledged ticket, which JetStream delivers again if the
//! worker falls silent. The record names the latest worker, so that an earlier one that wakes up
//! can change nothing.

use std::sync::Arc;
use std::time::Duration;

use async_nats::jetstream::{AckKind, Message};
use async_trait::async_trait;
use tokio::sync::Mutex;

use super::Shared;
use super::streams::{Entry, Holder, Streams, away};
use crate::blob::blocking;
use crate::record::End;
use crate::{Chunks, Error, Failure, Id, Job, Lease, MAX_ATTEMPTS, Outcome, Result};

pub struct Held {
    store: Arc<Shared>,
    streams: Arc<Streams>,
    ticket: Message,
    holder: Holder,
    /// As it was when the ticket came.
    entry: Entry,
    job: Job,
    /// Keeps a renewal from overlapping the finish, and undoing it: see [`Streams::settle`].
    changing: Mutex<()>,
}

impl Held {
    /// Leases the ticket's job, unless it turns out to need no running.
    pub async fn try_new(
        store: Arc<Shared>,
        streams: Arc<Streams>,
        ticket: Message,
    ) -> Result<Option<Self>> {
        let sequence = ticket.info().map_err(away)?.stream_sequence;
        let id = std::str::from_utf8(&ticket.payload)
            .ok()
            .and_then(Id::parse);
        let entry = match id {
            Some(id) => streams.entry(id).await,
            None => Ok(None),
        };
        let entry = match entry {
            Err(Error::Newer(_)) => {
                return ticket
                    .ack_with(AckKind::Nak(Some(Duration::from_secs(5))))
                    .await
                    .map(|()| None)
                    .map_err(away);
            }
            other => other?,
        };
        let is_spare = |entry: &Entry| entry.holder.is_some_and(|holder| holder.ticket != sequence);
        let Some((id, entry)) =
            id.zip(entry.filter(|entry| entry.record.end.is_none() && !is_spare(entry)))
        else {
            return ticket.ack().await.map(|()| None).map_err(away);
        };
        let holder = Holder {
            token: Id::random(),
            ticket: sequence,
            progress: 0.0,
        };
        let held = Self {
            store,
            streams,
            ticket,
            holder,
            job: entry.record.job(id, entry.attempts),
            entry,
            changing: Mutex::new(()),
        };
        if held.job.crashes < MAX_ATTEMPTS {
            return Ok(Some(held));
        }
        let failure = Failure::crashes();
        tracing::error!(job = %id, detail = failure.detail, "a job is given up");
        held.finish(&Outcome::Failed(failure)).await.map(|()| None)
    }

    /// Changes the record if it is as this worker found it or left it, and says whether it was.
    async fn change(&self, change: impl Fn(Entry) -> Entry + Send) -> Result<bool> {
        self.store.connection.check()?;
        let _alone = self.changing.lock().await;
        loop {
            let Some(now) = self.streams.entry(self.job.id).await? else {
                return Ok(false);
            };
            let is_ours = now
                .holder
                .is_some_and(|holder| holder.token == self.holder.token);
            if !is_ours && now.revision != self.entry.revision {
                return Ok(false);
            }
            if self.streams.replace(self.job.id, &change(now)).await? {
                return Ok(true);
            }
        }
    }

    async fn tell_queue(&self, kind: AckKind) -> Result<()> {
        self.store.connection.check()?;
        self.ticket.ack_with(kind).await.map_err(away)
    }
}

#[async_trait]
impl Lease for Held {
    fn job(&self) -> &Job {
        &self.job
    }

    async fn start(&self) -> Result<bool> {
        self.renew(0.0).await
    }

    async fn input(&self) -> Result<Chunks> {
        self.streams
            .objects
            .read(self.entry.object.as_ref(), self.entry.record.input)
    }

    async fn renew(&self, progress: f64) -> Result<bool> {
        self.tell_queue(AckKind::Progress).await?;
        let holder = Some(Holder {
            progress,
            ..self.holder
        });
        self.change(|entry| Entry {
            holder,
            attempts: self.job.crashes + 1,
            ..entry
        })
        .await
    }

    async fn finish(&self, outcome: &Outcome) -> Result<()> {
        self.store.connection.check()?;
        let (id, objects) = (self.job.id, &self.streams.objects);
        let result = match outcome {
            Outcome::Done { body, .. } => Some(objects.put(id, body).await?),
            Outcome::Failed(_) => None,
        };
        let outcome = outcome.clone();
        let end = blocking(move || End::of(&outcome)).await?;
        if self
            .change(|entry| entry.ended(end.clone(), result.clone(), self.store.limits.ttl))
            .await?
        {
            // If this is lost, the ticket comes again and is dropped then.
            let _ = self.tell_queue(AckKind::Ack).await;
            objects.discard(self.entry.object.as_ref()).await;
        } else {
            objects.discard(result.as_ref()).await;
        }
        Ok(())
    }

    async fn release(self: Box<Self>, pause: Duration) -> Result<()> {
        self.change(|entry| Entry {
            holder: None,
            attempts: self.job.crashes,
            ..entry
        })
        .await?;
        self.tell_queue(AckKind::Nak(Some(pause).filter(|pause| !pause.is_zero())))
            .await?;
        // The process may be about to exit.
        self.store.connection.client.flush().await.map_err(away)
    }
}
