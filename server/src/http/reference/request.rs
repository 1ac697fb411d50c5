//! What a job by reference asks for, as it is submitted and as it is read back.

use std::io;
use std::sync::Arc;
use std::time::Instant;

use polyrate_convert::{Converter, ErrorKind, Limits, Request};
use polyrate_core::Op;
use polyrate_jobs::{Id, Job, JobReference, JobRequest, NewJob, Payload, ReferenceKind};
use polyrate_storage::{ObjectPlace, STORE_IS_AWAY, memory_to_read_object, memory_to_write_object};

use crate::http::call::{CallParameters, Query};
use crate::http::problem::Problem;
use crate::http::service::Service;

pub const SOURCE: &str = "source";
pub const DESTINATION: &str = "destination";

/// Work first gets this part of the memory for heavy work, so that four jobs leave half of it to
/// other requests. Most objects stream. One that needs more is tried again with more.
const USUAL_PARTS_OF_BUDGET: u64 = 8;
/// But at least this much, of which the transfers of a large object take 80 MiB.
const LEAST_USUAL_MEMORY: u64 = 160 << 20;

/// The memory that an object or a share is first tried with.
pub fn usual_memory(service: &Service) -> u64 {
    let all = service.admission.budget.heavy_work();
    let part = all / USUAL_PARTS_OF_BUDGET;
    part.max(LEAST_USUAL_MEMORY).min(all)
}

/// Takes `source` and `destination` out of `query`, and checks them without asking the store.
/// `None` if it has neither.
pub fn take_reference(
    service: &Service,
    query: &mut Query,
) -> Result<Option<JobReference>, Problem> {
    let mut take_place = |name| match query.take_text(name)? {
        Some(text) => service.storage.place(name, &text).map(Some),
        None => Ok(None),
    };
    let (source, destination) = match (take_place(SOURCE)?, take_place(DESTINATION)?) {
        (None, None) => return Ok(None),
        (Some(source), Some(destination)) => (source, destination),
        (Some(_), None) | (None, Some(_)) => {
            return Err(Problem::bad_request(
                "`source` and `destination` go together: give both, or send the signal as the body",
            ));
        }
    };

    if source == destination {
        return Err(Problem::bad_request(
            "`destination` is the source itself, which is never overwritten: choose another name",
        ));
    }
    let is_prefix = source.url().is_prefix();
    if destination.url().is_prefix() != is_prefix {
        return Err(Problem::bad_request(
            "`source` and `destination` must both be objects, or both be prefixes that end in /",
        ));
    }
    Ok(Some(JobReference {
        source: source.url().to_string(),
        destination: destination.url().to_string(),
        kind: if is_prefix {
            ReferenceKind::Prefix
        } else {
            ReferenceKind::Object
        },
    }))
}

/// The job that runs `op` on `reference`, with the parameters that are left in `query`.
pub fn new_job(
    service: &Service,
    op: Op,
    query: Query,
    reference: JobReference,
    key: Option<Vec<u8>>,
) -> Result<NewJob, Problem> {
    // `Accept` is left out: it is about the report, and not about the objects.
    let parameters = CallParameters::new(op, query.into_pairs(), None)?;
    Ok(NewJob {
        request: JobRequest {
            reference: Some(reference),
            ..parameters.as_text
        },
        input: Payload::default(),
        key,
        memory: usual_memory(service),
        result_bytes: 0,
    })
}

/// Whether the job with `nonce`, which has met an obstacle, has met it for less than `--job-ttl`.
fn may_wait(service: &Service, nonce: Id) -> bool {
    service.obstacles.meet(nonce, Instant::now()) < service.limits.jobs.ttl
}

/// A stored job by reference that this server may run.
#[derive(Clone)]
pub struct ReferencedWork {
    pub request: Request,
    pub source: ObjectPlace,
    pub destination: ObjectPlace,
    service: Arc<Service>,
    /// That of the job which the client submitted, so that its shares wait for a store together.
    nonce: Id,
}

impl ReferencedWork {
    /// Checks the places again, since another replica may have accepted the job.
    pub fn of_stored_job(
        service: &Arc<Service>,
        job: &Job,
        reference: &JobReference,
    ) -> Result<Self, Problem> {
        let place = |name, text| match service.storage.place(name, text) {
            // Another replica may allow it.
            Err(problem) if may_wait(service, job.nonce) => {
                Err(Problem::unavailable(problem.detail))
            }
            other => other,
        };

        let stored = job.request.clone();
        let parameters = CallParameters::new(stored.op.parse()?, stored.parameters, None)?;
        Ok(Self {
            request: parameters.request,
            source: place(SOURCE, &reference.source)?,
            destination: place(DESTINATION, &reference.destination)?,
            service: service.clone(),
            nonce: match reference.kind {
                ReferenceKind::Share { nonce, .. } => nonce,
                ReferenceKind::Object | ReferenceKind::Prefix => job.nonce,
            },
        })
    }

    /// A converter for this work that keeps within `bytes` of memory.
    pub fn converter(&self, bytes: u64) -> Converter {
        let service = &self.service;
        let transfers = memory_to_read_object(u64::MAX) + memory_to_write_object(u64::MAX);
        let memory = bytes - transfers.min(bytes / 2);
        let mut request = self.request.clone();
        request.limit_planning_memory(memory);
        request.limit_work(service.limits.max_work);
        Converter {
            engine: service.engine.clone(),
            request,
            limits: Limits {
                memory,
                max_output: service.limits.max_output,
                ..Limits::local()
            },
        }
    }

    /// Whether the job is to be tried again later, now that it has met `error`.
    pub fn waits_out(&self, error: &polyrate_convert::Error) -> bool {
        // The second is an upload that another writer has taken for abandoned.
        let passing = [STORE_IS_AWAY, io::ErrorKind::ResourceBusy].map(ErrorKind::Io);
        passing.contains(&error.kind()) && may_wait(&self.service, self.nonce)
    }

    /// Says that an output is there, so that the wait for the next outage begins anew.
    pub fn note_progress(&self) {
        self.service.obstacles.clear(self.nonce);
    }

    /// `error` as a reason to put the job off, or to fail it.
    pub fn problem(&self, error: polyrate_convert::Error) -> Problem {
        if self.waits_out(&error) {
            return Problem::unavailable(error.to_string());
        }
        match error.kind() {
            ErrorKind::Io(_) => Problem::unprocessable(error.to_string()),
            // Trying again could lose the device for ever and for everyone.
            ErrorKind::Device => Problem::internal(error.to_string()),
            ErrorKind::Parameter
            | ErrorKind::Input
            | ErrorKind::Unsupported
            | ErrorKind::Limit
            | ErrorKind::Unavailable
            | ErrorKind::Cancelled => error.into(),
        }
    }
}
