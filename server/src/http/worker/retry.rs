//! Decides whether a job that has met a problem is tried again, when, and what it waits for.

use std::time::Duration;

use axum::http::StatusCode;
use polyrate_convert::size::Size;
use polyrate_jobs::{Job, JobFailure};

use crate::http::problem::{Problem, Shortage, is_temporary};
use crate::http::service::Service;

/// The pause before the store is asked again, and the shortest for a job that is put off.
pub const RETRY_PAUSE: Duration = Duration::from_millis(500);
/// The longest pause for a job that is put off before its work was done.
const LONGEST_PAUSE: Duration = Duration::from_secs(30);
/// A job whose work was in vain pauses for this many times as long as that took, so that it leaves
/// its worker to other jobs nearly all the time.
const PAUSES_PER_WASTED_ATTEMPT: u32 = 10;
/// A job waits for storage until it is this many times `--job-ttl` old. By then the jobs that were
/// ahead of it have expired, so more room will not come by itself.
const TTLS_TO_WAIT_FOR_STORAGE: u32 = 2;

/// The failure that `problem` ends the job with. `None` if it could still succeed later, or on a
/// larger replica.
pub fn final_failure(service: &Service, job: &Job, problem: &Problem) -> Option<JobFailure> {
    let ttl = service.limits.jobs.ttl;
    if is_too_large_here(service, job, problem) && job.age < ttl {
        return None;
    }
    if !is_temporary(problem.status) {
        return Some(problem.clone().into());
    }

    let has_waited_enough = job.age > ttl * TTLS_TO_WAIT_FOR_STORAGE;
    if lacks_storage(problem) && has_waited_enough && !service.draining.is_cancelled() {
        // Not with the problem's own status, which would have clients ask for the result again.
        let detail = format!("the job is given up after twice --job-ttl: {problem}");
        return Some(Problem::internal(detail).into());
    }
    None
}

/// What a job that is put off for `problem` waits for. `None` if that is only another worker.
pub fn waiting_for(service: &Service, job: &Job, problem: &Problem) -> Option<String> {
    if service.draining.is_cancelled() {
        return None;
    }
    let memory = Size(job.memory);
    Some(match problem.shortage {
        Some(Shortage::Memory) => format!("{memory} of memory, which other work holds (--memory)"),
        Some(Shortage::Threads) => return None,
        Some(Shortage::TemporaryFiles) => "room for temporary files, which other work holds".into(),
        Some(Shortage::TemporaryFolder) => format!("room in the server's TMPDIR ({problem})"),
        Some(Shortage::JobStore) => format!("room in the job store ({problem})"),
        Some(Shortage::OfShares) => problem.detail.clone(),
        None if is_too_large_here(service, job, problem) => {
            format!("a server with more memory, for the {memory} that it needs (--memory)")
        }
        None => format!("the end of a fault ({problem})"),
    })
}

/// `spent` is the time of the attempt that met `problem`.
pub fn pause_before_retry(
    service: &Service,
    job: &Job,
    problem: &Problem,
    spent: Duration,
) -> Duration {
    if service.draining.is_cancelled() {
        // Nothing is wrong with the job, so another replica may have it at once.
        return Duration::ZERO;
    }
    // A pause in proportion to the job's age backs off without a stored count of tries.
    let pause = (job.age / 8).clamp(RETRY_PAUSE, LONGEST_PAUSE);
    if lacks_storage(problem) {
        return pause.max(spent * PAUSES_PER_WASTED_ATTEMPT);
    }
    pause
}

fn is_too_large_here(service: &Service, job: &Job, problem: &Problem) -> bool {
    problem.status == StatusCode::PAYLOAD_TOO_LARGE
        && problem.shortage.is_none()
        && job.memory > service.admission.budget.heavy_work()
}

/// Whether a disk is at fault, which no other work's end is sure to mend.
fn lacks_storage(problem: &Problem) -> bool {
    match problem.shortage {
        Some(Shortage::JobStore | Shortage::TemporaryFolder) => true,
        Some(
            Shortage::Memory | Shortage::Threads | Shortage::TemporaryFiles | Shortage::OfShares,
        )
        | None => false,
    }
}
