//! A job as its client submits it, as its client sees it, and as its worker sees it.
//!
//! The types that derive `Serialize` are part of the stored format: see the `record` module.

use std::time::{Duration, SystemTime};

use serde::{Deserialize, Serialize};

use crate::id::Id;
use crate::payload::Payload;
use crate::reference::{JobReference, ReferenceKind};

/// A job ends as failed once this many workers have died while running it.
pub const MAX_ATTEMPTS: u32 = 5;

/// The parts of an HTTP request, other than its body, that decide its answer.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct JobRequest {
    /// The operation's name.
    pub op: String,
    /// Its parameters, as names and values.
    pub parameters: Vec<(String, String)>,
    /// How many bytes at the end of the input hold further parameters, too long for a record.
    pub trailer_bytes: u64,
    /// The `Accept` header.
    pub accept: Option<String>,
    /// Where its data lies, if not in the store. Only records of format 2 have it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reference: Option<JobReference>,
}

impl JobRequest {
    /// Whether it only hands out the shares of a prefix, and waits for them.
    pub fn is_over_prefix(&self) -> bool {
        let kind = self.reference.as_ref().map(|reference| reference.kind);
        kind == Some(ReferenceKind::Prefix)
    }

    /// The job over a prefix that this is a share of.
    pub fn share_of(&self) -> Option<Id> {
        match self.reference.as_ref()?.kind {
            ReferenceKind::Share { of, .. } => Some(of),
            ReferenceKind::Object | ReferenceKind::Prefix => None,
        }
    }
}

/// A job to be stored.
#[derive(Clone, Debug)]
pub struct NewJob {
    /// What to do.
    pub request: JobRequest,
    /// The body to do it to.
    pub input: Payload,
    /// The client's idempotency key.
    pub key: Option<Vec<u8>>,
    /// The bytes of memory that running it is expected to take.
    pub memory: u64,
    /// The bytes that its result is expected to take.
    pub result_bytes: u64,
}

/// A job as a worker sees it.
#[derive(Clone, Debug)]
pub struct Job {
    /// Its name.
    pub id: Id,
    /// Tells it from an earlier job that had the same key, and so the same id.
    pub nonce: Id,
    /// What to do.
    pub request: JobRequest,
    /// The size of its input.
    pub input_bytes: u64,
    /// The bytes of memory that running it is expected to take.
    pub memory: u64,
    /// How many workers have died while running it.
    pub crashes: u32,
    /// The time since it was accepted.
    pub age: Duration,
}

/// A job as a client sees it.
#[derive(Clone, Debug, PartialEq)]
pub struct JobStatus {
    /// Its name.
    pub id: Id,
    /// See [`Job::nonce`].
    pub nonce: Id,
    /// Where it stands.
    pub state: JobState,
    /// What a queued job waits for, if the last worker that tried it has put it off.
    pub waiting_for: Option<String>,
    /// The headers of its answer, once it is done.
    pub headers: Vec<(String, String)>,
}

impl JobStatus {
    /// What the job waits for, given that it is queued.
    pub fn waits_for(&self) -> &str {
        self.waiting_for.as_deref().unwrap_or("a free worker")
    }
}

/// A job as the operator sees it.
#[derive(Clone, Debug, PartialEq)]
pub struct JobSummary {
    /// Its name, and where it stands.
    pub status: JobStatus,
    /// The operation's name. It is empty if the record is damaged.
    pub op: String,
    /// Where its data lies, if not in the store.
    pub reference: Option<JobReference>,
    /// When it was submitted.
    pub accepted: SystemTime,
    /// What it counts against the quota.
    pub bytes: u64,
}

/// Where a job stands.
#[derive(Clone, Debug, PartialEq)]
pub enum JobState {
    /// Waiting for a worker.
    Queued,
    /// With a worker, and this far from 0 to 1.
    Running(f64),
    /// Its answer is stored.
    Done,
    /// It ended without an answer.
    Failed(JobFailure),
}

/// How a job ended, as its worker reports it.
#[derive(Clone, Debug)]
pub enum JobOutcome {
    /// With an answer.
    Done {
        /// The answer's headers, as names and values.
        headers: Vec<(String, String)>,
        /// The answer's body.
        body: Payload,
    },
    /// With an error.
    Failed(JobFailure),
}

/// Why a job failed.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct JobFailure {
    /// The HTTP status that the direct call would have had.
    pub status: u16,
    /// The cause and the remedy.
    pub detail: String,
}

impl JobFailure {
    /// A failure that is the server's fault, and not the request's.
    pub(crate) fn internal(detail: String) -> Self {
        const INTERNAL_SERVER_ERROR: u16 = 500;
        Self {
            status: INTERNAL_SERVER_ERROR,
            detail,
        }
    }

    pub(crate) fn too_many_crashes() -> Self {
        Self::internal(format!(
            "the server crashed or was killed {MAX_ATTEMPTS} times while running this job, so it \
             is not tried again: see the server's log, check its memory limit, or submit smaller \
             pieces"
        ))
    }
}
