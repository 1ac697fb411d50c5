//! One attempt at one job: start it, compute it while renewing its lease, and store its outcome.

use std::sync::Arc;
use std::time::{Duration, Instant};

use polyrate::Control;
use polyrate_convert::ErrorKind;
use polyrate_jobs::{JobOutcome, Lease, StoreError};
use tokio::task::spawn_blocking;
use tokio::time::sleep;
use tokio_util::sync::CancellationToken;

use super::retry::{RETRY_PAUSE, final_failure, pause_before_retry, waiting_for};
use crate::http::call::{Call, CallAnswer, CancelOnDrop, WorkSpace, plan_accepted_job};
use crate::http::problem::{Problem, Shortage};
use crate::http::reference;
use crate::http::service::{JobEvent, Service, Weight};

/// How often an outcome is offered to a store that will not take it, before the job is given back.
const TRIES_TO_STORE: usize = 60;
/// A lease is renewed this many times within its length, so that it outlasts a lost renewal.
const RENEWALS_PER_LEASE: u32 = 4;
/// And at least this often, since a renewal also publishes progress and notices a deletion.
const LONGEST_RENEWAL_PERIOD: Duration = Duration::from_millis(250);

/// Why a job has no outcome here and now.
enum Unfinished {
    /// It was deleted, or has gone to another worker.
    Gone,
    /// It is to be tried again, here or on another replica.
    Later(Problem),
}

/// Runs a leased job, and logs and counts what became of it.
pub async fn attempt_job(service: &Arc<Service>, lease: Box<dyn Lease>) {
    let id = lease.job().id;
    let began = Instant::now();
    match run_to_outcome(service, &*lease).await {
        Ok(event) => {
            // A share was never counted as accepted, and its job is counted when that ends.
            if lease.job().request.share_of().is_none() {
                service.metrics.count_job(event);
            }
            let ms = began.elapsed().as_millis() as u64;
            tracing::info!(job = %id, ms, "job {}", event.name());
        }
        Err(Unfinished::Gone) => {
            if lease.job().request.share_of().is_none() {
                service.metrics.count_job(JobEvent::Cancelled);
            }
            tracing::info!(job = %id, "job cancelled");
        }
        Err(Unfinished::Later(problem)) => {
            if let Some(what) = waiting_for(service, lease.job(), &problem) {
                // If the store does not take this, the log below still has it.
                let _ = lease.set_waiting_for(&what).await;
            }
            let pause = pause_before_retry(service, lease.job(), &problem, began.elapsed());
            give_back(lease, pause).await;
            service.metrics.count_job(JobEvent::PutOff);
            tracing::warn!(job = %id, detail = problem.detail, "job put off");
        }
    }
}

/// Puts a job back in the queue, to be offered again after `pause`.
pub async fn give_back(lease: Box<dyn Lease>, pause: Duration) {
    let id = lease.job().id;
    if let Err(error) = lease.release(pause).await {
        tracing::warn!(
            job = %id,
            %error,
            "a job cannot be given back, and will return when its lease ends"
        );
    }
}

/// Runs the job and stores its outcome, renewing the lease all the while.
async fn run_to_outcome(service: &Arc<Service>, lease: &dyn Lease) -> Result<JobEvent, Unfinished> {
    service.refuse_if_draining().map_err(Unfinished::Later)?;
    match lease.start().await {
        Ok(true) => {}
        Ok(false) => return Err(Unfinished::Gone),
        Err(error) => return Err(Unfinished::Later(error.into())),
    }
    let job = lease.job();
    tracing::info!(job = %job.id, crashes = job.crashes, "job started");

    let guard = CancelOnDrop::default();
    let lease_lost = CancellationToken::new();
    let work_ended = CancellationToken::new();
    let renewals = async {
        let period = (service.limits.job_lease / RENEWALS_PER_LEASE).min(LONGEST_RENEWAL_PERIOD);
        while let Some(()) = work_ended.run_until_cancelled(sleep(period)).await {
            // An error is an outage of the store, which the job may well outlast.
            if lease.renew(guard.control.progress()).await == Ok(false) {
                lease_lost.cancel();
                break;
            }
        }
    };
    let work = async {
        let _ends_renewals = work_ended.drop_guard_ref();
        let result = tokio::select! {
            result = compute(service, lease, &guard.control) => result,
            () = lease_lost.cancelled() => return Err(Unfinished::Gone),
            () = service.draining.cancelled() => {
                Err(Problem::unavailable("the server is shutting down"))
            }
        };
        conclude(service, lease, result).await
    };

    // Joined and not raced, so that no renewal is dropped halfway and takes effect later.
    let (event, ()) = tokio::join!(work, renewals);
    event
}

async fn compute(
    service: &Arc<Service>,
    lease: &dyn Lease,
    control: &Control,
) -> Result<CallAnswer, Problem> {
    if let Some(places) = &lease.job().request.reference {
        return reference::run(service, lease, places, control).await;
    }

    let call = Call::load(service, lease).await?;
    let planned = plan_accepted_job(service, call).await?;
    let cost = planned.remaining_cost();
    let space = WorkSpace::reserve(&service.admission, cost, Weight::Heavy).await?;
    let running = spawn_blocking({
        let service = service.clone();
        let control = control.clone();
        move || planned.run(&service, space, &control)
    });
    match running.await? {
        Ok(answer) => Ok(answer),
        // The job fails for good. Trying it again could lose the device for ever and for everyone.
        Err(error) if error.kind() == ErrorKind::Device => {
            Err(Problem::internal(error.to_string()))
        }
        Err(error) => Err(error.into()),
    }
}

/// Stores the answer or the failure, unless the job deserves another try.
async fn conclude(
    service: &Service,
    lease: &dyn Lease,
    result: Result<CallAnswer, Problem>,
) -> Result<JobEvent, Unfinished> {
    let problem = match result {
        Ok(answer) => match store_outcome(service, lease, &answer.job_outcome()).await {
            Ok(()) => return Ok(JobEvent::Done),
            Err(problem) => problem,
        },
        Err(problem) => problem,
    };

    let Some(failure) = final_failure(service, lease.job(), &problem) else {
        return Err(Unfinished::Later(problem));
    };
    tracing::info!(job = %lease.job().id, detail = failure.detail, "job cannot succeed");
    let stored = store_outcome(service, lease, &JobOutcome::Failed(failure)).await;
    stored.map_err(Unfinished::Later)?;
    Ok(JobEvent::Failed)
}

/// Keeps trying through a short outage of the store, so that the work is not done twice. A store
/// that is full is not waited for here, since that would hold up the other jobs.
async fn store_outcome(
    service: &Service,
    lease: &dyn Lease,
    outcome: &JobOutcome,
) -> Result<(), Problem> {
    let mut tries = 1;
    while let Err(error) = lease.finish(outcome).await {
        service.metrics.count_failed_write(&error);
        let is_outage = matches!(error, StoreError::Unavailable(_));
        let pause = service.draining.run_until_cancelled(sleep(RETRY_PAUSE));
        if !is_outage || tries == TRIES_TO_STORE || pause.await.is_none() {
            let mut problem = Problem::from(error).for_want_of(Shortage::JobStore);
            problem.detail = format!("the result cannot be stored, since {}", problem.detail);
            return Err(problem);
        }
        tries += 1;
    }
    Ok(())
}
