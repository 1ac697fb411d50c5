//! The stored description of a job, the same in every store.

use std::time::{Duration, SystemTime};

use ring::digest;
use serde::{Deserialize, Serialize};

use crate::blob::Blob;
use crate::{Error, Id, Job, Outcome, Result, Submission};

const FORMAT: u32 = 1;

/// A job ends as failed once this many workers have died while running it.
pub const MAX_ATTEMPTS: u32 = 5;

/// The parts of an HTTP request, other than its body, that decide its answer.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Request {
    /// The operation's name.
    pub op: String,
    /// Its parameters, by name.
    pub parameters: Vec<(String, String)>,
    /// How many bytes at the end of the input hold further parameters, too long for a record.
    pub trailer_bytes: u64,
    /// The `Accept` header.
    pub accept: Option<String>,
}

/// Why a job failed.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Failure {
    /// The HTTP status that the direct call would have had.
    pub status: u16,
    /// The cause and the remedy.
    pub detail: String,
}

/// Where a job stands.
#[derive(Clone, Debug, PartialEq)]
pub enum State {
    /// Waiting for a worker.
    Queued,
    /// With a worker, and this far from 0 to 1.
    Running(f64),
    /// Its answer is stored.
    Done,
    /// It ended without an answer.
    Failed(Failure),
}

/// A job as a client sees it.
#[derive(Clone, Debug, PartialEq)]
pub struct Status {
    /// Its name.
    pub id: Id,
    /// Where it stands.
    pub state: State,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum End {
    Done {
        headers: Vec<(String, String)>,
        result: Blob,
    },
    Failed(Failure),
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Record {
    format: u32,
    /// Tells this job from an earlier one that had the same key, and so the same id.
    pub nonce: Id,
    /// Of the request and its body, where there is a key.
    fingerprint: Option<Id>,
    pub request: Request,
    pub input: Blob,
    memory: u64,
    result_bytes: u64,
    /// Microseconds since 1970, like `expires`.
    pub accepted: u64,
    expires: Option<u64>,
    pub end: Option<End>,
}

fn now() -> u64 {
    micros(SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default())
}

fn micros(time: Duration) -> u64 {
    time.as_micros().try_into().unwrap_or(u64::MAX)
}

fn fingerprint(submission: &Submission) -> Result<Id> {
    let mut request = submission.request.clone();
    request.parameters.sort();
    let mut hash = digest::Context::new(&digest::SHA256);
    hash.update(&to_json(&request));
    for chunk in submission.input.chunks() {
        hash.update(&chunk?);
    }
    Ok(Id::from_digest(hash.finish().as_ref()))
}

pub(crate) fn to_json(value: &impl Serialize) -> Vec<u8> {
    serde_json::to_vec(value).expect("records hold only text and numbers")
}

/// Reads a record, or anything that flattens one into itself.
pub(crate) fn from_json<T: for<'a> Deserialize<'a>>(bytes: &[u8]) -> Result<T> {
    #[derive(Deserialize)]
    struct Versioned {
        format: u32,
    }
    let damaged = |_| Error::Damaged("its record cannot be read".into());
    match serde_json::from_slice::<Versioned>(bytes)
        .map_err(damaged)?
        .format
    {
        format if format > FORMAT => Err(Error::Newer(format)),
        _ => serde_json::from_slice(bytes).map_err(damaged),
    }
}

impl Record {
    /// Reads the whole input, so it belongs on a blocking thread.
    pub fn new(submission: &Submission) -> Result<Self> {
        Ok(Self {
            format: FORMAT,
            nonce: Id::random(),
            fingerprint: submission
                .key
                .as_ref()
                .map(|_| fingerprint(submission))
                .transpose()?,
            request: submission.request.clone(),
            input: Blob::of(&submission.input)?,
            memory: submission.memory,
            result_bytes: submission.result_bytes,
            accepted: now(),
            expires: None,
            end: None,
        })
    }

    /// Stands in for a record that cannot be read, so that its job shows as failed.
    pub fn damaged(error: &Error) -> Self {
        let end = Some(End::Failed(Failure {
            status: 500,
            detail: error.to_string(),
        }));
        Self {
            format: FORMAT,
            end,
            ..Self::default()
        }
    }

    pub fn ended(self, end: End, ttl: Duration) -> Self {
        Self {
            end: Some(end),
            expires: Some(now().saturating_add(micros(ttl))),
            ..self
        }
    }

    /// Whether it has ended but has no time set to expire, as [`Record::damaged`] leaves it.
    pub fn is_stand_in(&self) -> bool {
        self.end.is_some() && self.expires.is_none()
    }

    pub fn is_expired(&self) -> bool {
        self.expires.is_some_and(|expires| expires <= now())
    }

    /// Refuses `again` unless it repeats this job's request.
    pub fn check_repeat(&self, again: &Self) -> Result<()> {
        if self.fingerprint == again.fingerprint {
            Ok(())
        } else {
            Err(Error::KeyReused)
        }
    }

    /// What counts against the quota. An unfinished job holds the room for its result too.
    pub fn bytes(&self) -> u64 {
        const OVERHEAD: u64 = 4096;
        OVERHEAD.saturating_add(match &self.end {
            None => self.input.bytes.saturating_add(self.result_bytes),
            Some(End::Done { result, .. }) => result.bytes,
            Some(End::Failed(_)) => 0,
        })
    }

    pub fn check_fits(&self, used: u64, quota: u64) -> Result<()> {
        let needed = self.bytes();
        if used.saturating_add(needed) > quota {
            Err(Error::Full {
                needed,
                used,
                quota,
            })
        } else {
            Ok(())
        }
    }

    /// `progress` is that of its worker, if it has one.
    pub fn status(&self, id: Id, progress: Option<f64>) -> Status {
        let state = match &self.end {
            None => progress.map_or(State::Queued, State::Running),
            Some(End::Done { .. }) => State::Done,
            Some(End::Failed(failure)) => State::Failed(failure.clone()),
        };
        Status { id, state }
    }

    pub fn job(&self, id: Id, crashes: u32) -> Job {
        let age = Duration::from_micros(now().saturating_sub(self.accepted));
        Job {
            id,
            request: self.request.clone(),
            input_bytes: self.input.bytes,
            memory: self.memory,
            crashes,
            age,
        }
    }
}

impl End {
    /// Reads the whole result, so it belongs on a blocking thread.
    pub fn of(outcome: &Outcome) -> Result<Self> {
        Ok(match outcome {
            Outcome::Done { headers, body } => Self::Done {
                headers: headers.clone(),
                result: Blob::of(body)?,
            },
            Outcome::Failed(failure) => Self::Failed(failure.clone()),
        })
    }
}

impl Failure {
    pub(crate) fn crashes() -> Self {
        let detail = format!(
            "the server crashed or was killed {MAX_ATTEMPTS} times while running this job, so it is not tried again: \
             see the server's log, check its memory limit, or submit smaller pieces"
        );
        Self {
            status: 500,
            detail,
        }
    }
}
