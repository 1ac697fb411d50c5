//! The stored description of a job: one JSON object, the same in every store.
//!
//! Stored jobs outlive an upgrade, and replicas of different releases share one store. So the
//! names, order and meaning of the serialised fields change only together with [`FORMAT`].

use std::time::{Duration, SystemTime};

use ring::digest;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::checksum::Checksum;
use crate::error::{Result, StoreError};
use crate::id::Id;
use crate::job::{
    Job, JobFailure, JobOutcome, JobRequest, JobState, JobStatus, JobSummary, NewJob,
};

/// The newest version of the format that is read. A job by reference is written in it, since an
/// older replica would take one for a job with an empty body.
const FORMAT: u32 = 2;
/// Every other job is still written in the first format, so that any replica can run it.
const FORMAT_WITH_BODY: u32 = 1;

/// What a record itself counts against the quota: one block of a file system.
const RECORD_BYTES: u64 = 4096;

/// All that is stored of a job, but for its input and its result.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct JobRecord {
    format: u32,
    /// Tells this job from an earlier one that had the same key, and so the same id.
    pub nonce: Id,
    /// A hash of the request and its body, where there is an idempotency key.
    fingerprint: Option<Id>,
    request: JobRequest,
    pub input: Checksum,
    /// The estimate of [`NewJob::memory`].
    memory: u64,
    /// The estimate of [`NewJob::result_bytes`].
    result_bytes: u64,
    /// When it was submitted, in microseconds since 1970.
    pub accepted: u64,
    /// When it may be deleted, in microseconds since 1970. Set when it ends.
    expires: Option<u64>,
    pub end: Option<JobEnd>,
}

/// A [`JobOutcome`] as it is stored: with a checksum in place of the body.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum JobEnd {
    Done {
        headers: Vec<(String, String)>,
        result: Checksum,
    },
    Failed(JobFailure),
}

impl JobEnd {
    /// Reads the whole result, so it belongs on a blocking thread.
    pub fn of(outcome: &JobOutcome) -> Result<Self> {
        Ok(match outcome {
            JobOutcome::Done { headers, body } => Self::Done {
                headers: headers.clone(),
                result: Checksum::of(body)?,
            },
            JobOutcome::Failed(failure) => Self::Failed(failure.clone()),
        })
    }
}

impl JobRecord {
    /// Reads the whole input, so it belongs on a blocking thread.
    pub fn new(job: &NewJob) -> Result<Self> {
        let fingerprint = match job.key {
            Some(_) => Some(fingerprint(job)?),
            None => None,
        };
        let format = match job.request.reference {
            Some(_) => FORMAT,
            None => FORMAT_WITH_BODY,
        };
        Ok(Self {
            format,
            nonce: Id::random(),
            fingerprint,
            request: job.request.clone(),
            input: Checksum::of(&job.input)?,
            memory: job.memory,
            result_bytes: job.result_bytes,
            accepted: now_in_micros(),
            expires: None,
            end: None,
        })
    }

    /// Takes the place of a record that cannot be read, so that its job shows as failed.
    pub fn placeholder(error: &StoreError) -> Self {
        let failure = JobFailure::internal(error.to_string());
        Self {
            format: FORMAT_WITH_BODY,
            end: Some(JobEnd::Failed(failure)),
            ..Self::default()
        }
    }

    /// Whether it came from [`JobRecord::placeholder`]: no other has ended and yet never expires.
    pub fn is_placeholder(&self) -> bool {
        self.end.is_some() && self.expires.is_none()
    }

    /// The record of this job once it has ended, to be kept for `ttl` from now.
    pub fn ended(self, end: JobEnd, ttl: Duration) -> Self {
        Self {
            end: Some(end),
            expires: Some(now_in_micros().saturating_add(micros(ttl))),
            ..self
        }
    }

    pub fn is_expired(&self) -> bool {
        self.expires
            .is_some_and(|expires| expires <= now_in_micros())
    }

    /// Refuses `again`, which has this job's key, unless it repeats this job's request.
    pub fn check_repeat(&self, again: &Self) -> Result<()> {
        if self.fingerprint != again.fingerprint {
            return Err(StoreError::KeyReused);
        }
        Ok(())
    }

    /// What counts against the quota. An unfinished job holds the room for its result too.
    pub fn bytes(&self) -> u64 {
        let payload_bytes = match &self.end {
            None => self.input.bytes.saturating_add(self.result_bytes),
            Some(JobEnd::Done { result, .. }) => result.bytes,
            Some(JobEnd::Failed(_)) => 0,
        };
        RECORD_BYTES.saturating_add(payload_bytes)
    }

    /// Refuses a new job for which other jobs, which hold `used` bytes, leave no room.
    pub fn check_fits(&self, used: u64, quota: u64) -> Result<()> {
        let needed = self.bytes();
        if used.saturating_add(needed) > quota {
            return Err(StoreError::Full {
                needed,
                used,
                quota,
            });
        }
        Ok(())
    }

    /// The job as a client sees it. `progress` is that of its worker, if it has one.
    pub fn status(&self, id: Id, progress: Option<f64>) -> JobStatus {
        let state = match (&self.end, progress) {
            (None, None) => JobState::Queued,
            (None, Some(progress)) => JobState::Running(progress),
            (Some(JobEnd::Done { .. }), _) => JobState::Done,
            (Some(JobEnd::Failed(failure)), _) => JobState::Failed(failure.clone()),
        };
        let headers = match &self.end {
            Some(JobEnd::Done { headers, .. }) => headers.clone(),
            Some(JobEnd::Failed(_)) | None => Vec::new(),
        };
        JobStatus {
            id,
            nonce: self.nonce,
            state,
            waiting_for: None,
            headers,
        }
    }

    /// The job as the operator sees it.
    pub fn summary(&self, status: JobStatus) -> JobSummary {
        let accepted = SystemTime::UNIX_EPOCH.checked_add(Duration::from_micros(self.accepted));
        JobSummary {
            status,
            op: self.request.op.clone(),
            reference: self.request.reference.clone(),
            accepted: accepted.unwrap_or(SystemTime::UNIX_EPOCH),
            bytes: self.bytes(),
        }
    }

    /// The job as a worker sees it.
    pub fn job(&self, id: Id, crashes: u32) -> Job {
        // A job over a prefix may last for days, and is not to blame for the crashes that it sees.
        let crashes = if self.request.is_over_prefix() {
            0
        } else {
            crashes
        };
        Job {
            id,
            nonce: self.nonce,
            request: self.request.clone(),
            input_bytes: self.input.bytes,
            memory: self.memory,
            crashes,
            age: Duration::from_micros(now_in_micros().saturating_sub(self.accepted)),
        }
    }
}

/// The stored form of a record, or of a part of one.
pub fn to_json(value: &impl Serialize) -> Vec<u8> {
    serde_json::to_vec(value).expect("records hold only text and numbers")
}

/// Reads a record, or a type that flattens one into itself.
pub fn from_json<T: DeserializeOwned>(bytes: &[u8]) -> Result<T> {
    #[derive(Deserialize)]
    struct Versioned {
        format: u32,
    }
    let damaged = |_| StoreError::Damaged("its record cannot be read".into());

    // The version is read by itself first, since a newer record may not parse as ours.
    let Versioned { format } = serde_json::from_slice(bytes).map_err(damaged)?;
    if format > FORMAT {
        return Err(StoreError::Newer(format));
    }
    serde_json::from_slice(bytes).map_err(damaged)
}

/// A hash of the request and its body, in which the order of the parameters plays no part.
fn fingerprint(job: &NewJob) -> Result<Id> {
    let mut request = job.request.clone();
    request.parameters.sort();

    let mut hash = digest::Context::new(&digest::SHA256);
    hash.update(&to_json(&request));
    for chunk in job.input.chunks() {
        hash.update(&chunk?);
    }
    Ok(Id::from_sha256(hash.finish().as_ref()))
}

fn now_in_micros() -> u64 {
    micros(SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default())
}

fn micros(time: Duration) -> u64 {
    time.as_micros().try_into().unwrap_or(u64::MAX)
}

#[cfg(test)]
pub mod tests {
    use proptest::prelude::*;
    use proptest::sample::{Index, select};
    use proptest::test_runner::RngSeed;

    use super::*;

    /// The fields of a record of format 1, up to those that change when its job ends. The input is
    /// `123456789`, whose CRC-32 is the algorithm's check value. The fingerprint is from sha256sum.
    pub const FIELDS: &str = concat!(
        r#""format":1,"nonce":"000102030405060708090a0b0c0d0e0f","#,
        r#""fingerprint":"0a279563d0082049c44949bfd09222ad","#,
        r#""request":{"op":"resample","parameters":[["up","3"],["down","2"]],"#,
        r#""trailer_bytes":0,"accept":"text/csv"},"#,
        r#""input":{"bytes":9,"crc32":3421780262},"memory":1234,"result_bytes":56,"#,
        r#""accepted":1700000000000000"#,
    );
    pub const UNFINISHED: &str = r#""expires":null,"end":null"#;
    const DONE: &str = concat!(
        r#""expires":1700086400000000,"end":{"done":{"#,
        r#""headers":[["content-type","text/csv"]],"result":{"bytes":7,"crc32":8}}}"#,
    );
    const FAILED: &str =
        r#""expires":1700086400000000,"end":{"failed":{"status":422,"detail":"why"}}"#;

    fn record_text(ending: &str) -> String {
        format!("{{{FIELDS},{ending}}}")
    }

    /// `text` with a few bytes replaced by something that a JSON reader may trip over.
    pub fn damaged(text: String) -> impl Strategy<Value = Vec<u8>> {
        let tokens = [
            "",
            "\"",
            "}",
            "null",
            "-1",
            "1e999",
            "18446744073709551615",
            "\\ud800",
        ];
        let edits = (any::<Index>(), 0..20usize, select(tokens.to_vec()));
        edits.prop_map(move |(place, length, token)| {
            let mut bytes = text.clone().into_bytes();
            let start = place.index(bytes.len());
            let end = (start + length).min(bytes.len());
            bytes.splice(start..end, token.bytes());
            bytes
        })
    }

    #[test]
    fn a_new_record_is_written_in_format_1() {
        let job = NewJob {
            request: JobRequest {
                op: "resample".into(),
                parameters: vec![("up".into(), "3".into()), ("down".into(), "2".into())],
                trailer_bytes: 0,
                accept: Some("text/csv".into()),
                reference: None,
            },
            input: "123456789".into(),
            key: Some(b"any".to_vec()),
            memory: 1234,
            result_bytes: 56,
        };
        let record = JobRecord {
            nonce: Id::parse("000102030405060708090a0b0c0d0e0f").unwrap(),
            accepted: 1_700_000_000_000_000,
            ..JobRecord::new(&job).unwrap()
        };
        assert_eq!(to_json(&record), record_text(UNFINISHED).as_bytes());
    }

    #[test]
    fn records_of_format_1_are_read_and_written_back_byte_for_byte() {
        let failure = JobFailure {
            status: 422,
            detail: "why".into(),
        };
        for (ending, state) in [
            (UNFINISHED, JobState::Queued),
            (DONE, JobState::Done),
            (FAILED, JobState::Failed(failure)),
        ] {
            let text = record_text(ending);
            let record: JobRecord = from_json(text.as_bytes()).unwrap();
            assert_eq!(record.status(Id::default(), None).state, state);
            assert_eq!(to_json(&record), text.as_bytes());
        }
    }

    #[test]
    fn a_job_by_reference_is_written_in_format_2() {
        let request = concat!(
            r#"{"op":"resample","parameters":[],"trailer_bytes":0,"accept":null,"reference":{"#,
            r#""source":"s3://lab/in/","destination":"s3://lab/out/","#,
            r#""kind":{"share":{"of":"000102030405060708090a0b0c0d0e0f","#,
            r#""nonce":"0f0e0d0c0b0a09080706050403020100"}}}}"#,
        );
        let job = NewJob {
            request: serde_json::from_str(request).unwrap(),
            input: "".into(),
            key: None,
            memory: 0,
            result_bytes: 0,
        };
        let text = String::from_utf8(to_json(&JobRecord::new(&job).unwrap())).unwrap();
        assert!(text.starts_with(r#"{"format":2,"#) && text.contains(request));
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(1),
            cases: 2000,
            ..Default::default()
        })]

        #[test]
        fn a_damaged_record_is_refused_or_can_be_used(bytes in damaged(record_text(DONE))) {
            match from_json::<JobRecord>(&bytes) {
                Ok(record) => {
                    prop_assert!(record.format <= FORMAT);
                    prop_assert!(record.check_fits(u64::MAX, u64::MAX - 1).is_err());
                    prop_assert_eq!(record.job(record.nonce, 0).input_bytes, record.input.bytes);
                }
                Err(error) => {
                    prop_assert!(matches!(error, StoreError::Damaged(_) | StoreError::Newer(_)));
                }
            }
        }
    }
}
