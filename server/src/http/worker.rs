//! Takes jobs from the store and runs them, within the same memory budget as direct calls.

use std::sync::Arc;
use std::time::{Duration, Instant};

use axum::http::StatusCode;
use futures_util::TryStreamExt;
use polyrate::Control;
use polyrate_jobs::{Job, Lease, Outcome};
use tokio::sync::Semaphore;
use tokio::task::spawn_blocking;
use tokio::time::sleep;
use tokio_util::sync::CancellationToken;

use super::Service;
use super::admission::Weight;
use super::call::{Call, Taps, Terms};
use super::problem::Problem;
use super::upload::Intake;
use super::work::{Answer, Planned, Waiter};
use polyrate_convert::ErrorKind;

/// One job can use every thread; a few at once hide the time spent on the store.
const MOST_AT_ONCE: usize = 4;
const RETRY: Duration = Duration::from_millis(500);
/// How often a result is offered to a store that will not take it, before the job is given back.
const FINISH_TRIES: usize = 60;

/// Runs jobs until the server drains. Those that are running then go back to the queue.
pub async fn run(service: Arc<Service>) {
    let places = service.engine.threads().min(MOST_AT_ONCE) as u32;
    let free = Arc::new(Semaphore::new(places as usize));
    let (mut wanted, mut was_up) = (1, true);
    while let Some(Ok(mut place)) = service
        .draining
        .run_until_cancelled(free.clone().acquire_many_owned(wanted))
        .await
    {
        wanted = 1;
        // Never cancelled: a job on its way here would be held up for a whole lease.
        let offer = service.store.take().await;
        if let (Err(error), true) = (&offer, std::mem::replace(&mut was_up, offer.is_ok())) {
            tracing::warn!(%error, "cannot take jobs");
        }
        let lease = match offer {
            Ok(Some(lease)) => lease,
            Ok(None) => continue,
            Err(_) => {
                service.draining.run_until_cancelled(sleep(RETRY)).await;
                continue;
            }
        };
        // A job that was running at a crash runs alone, so that another crash is its own.
        if lease.job().crashes > 0 {
            let Ok(rest) = free
                .clone()
                .try_acquire_many_owned(places - place.num_permits() as u32)
            else {
                give_back(lease, Duration::ZERO).await;
                wanted = places;
                continue;
            };
            place.merge(rest);
        } else {
            drop(place.split(place.num_permits() - 1));
        }
        let service = service.clone();
        tokio::spawn(async move {
            attend(&service, lease).await;
            drop(place);
        });
    }
    let _all_back = free.acquire_many(places).await;
}

/// Frees the space of expired jobs, for ever.
pub async fn sweep(service: Arc<Service>) {
    let period = (service.settings.jobs.ttl / 2).clamp(RETRY, Duration::from_secs(60));
    loop {
        if let Err(error) = service.store.sweep().await {
            tracing::warn!(%error, "cannot sweep the job store");
        }
        sleep(period).await;
    }
}

async fn give_back(lease: Box<dyn Lease>, pause: Duration) {
    let job = lease.job().id;
    if let Err(error) = lease.release(pause).await {
        tracing::warn!(%job, %error, "a job cannot be given back, and will return when its lease ends");
    }
}

/// Why a job has no outcome here and now.
enum Unfinished {
    /// It was deleted, or has gone to another worker.
    Gone,
    /// It is to be tried again, here or on another replica.
    Later(Problem),
}

async fn attend(service: &Arc<Service>, lease: Box<dyn Lease>) {
    let (job, began) = (lease.job().clone(), Instant::now());
    match hold(service, &*lease).await {
        Ok(event) => {
            service.metrics.job(event);
            tracing::info!(job = %job.id, ms = began.elapsed().as_millis() as u64, "job {event}");
        }
        Err(Unfinished::Gone) => {
            service.metrics.job("cancelled");
            tracing::info!(job = %job.id, "job cancelled");
        }
        Err(Unfinished::Later(Problem { detail, .. })) => {
            let pause = (job.age / 8).clamp(RETRY, Duration::from_secs(30));
            give_back(
                lease,
                if service.draining.is_cancelled() {
                    Duration::ZERO
                } else {
                    pause
                },
            )
            .await;
            service.metrics.job("put_off");
            tracing::warn!(job = %job.id, detail, "job put off");
        }
    }
}

/// Runs the job and stores its outcome, renewing the lease all the while.
async fn hold(service: &Arc<Service>, lease: &dyn Lease) -> Result<&'static str, Unfinished> {
    service.refuse_if_draining().map_err(Unfinished::Later)?;
    if !lease
        .start()
        .await
        .map_err(|error| Unfinished::Later(error.into()))?
    {
        return Err(Unfinished::Gone);
    }
    tracing::info!(job = %lease.job().id, crashes = lease.job().crashes, "job started");
    let (waiter, lost, ended) = (
        Waiter::default(),
        CancellationToken::new(),
        CancellationToken::new(),
    );
    let renew = async {
        let period = (service.settings.lease / 4).min(Duration::from_millis(250));
        while ended.run_until_cancelled(sleep(period)).await.is_some() {
            if lease.renew(waiter.0.progress()).await == Ok(false) {
                return lost.cancel();
            }
        }
    };
    let work = async {
        let _ended = ended.drop_guard_ref();
        let result = tokio::select! {
            result = compute(service, lease, &waiter.0) => result,
            () = lost.cancelled() => return Err(Unfinished::Gone),
            () = service.draining.cancelled() => Err(Problem::unavailable("the server is shutting down")),
        };
        conclude(service, lease, result).await
    };
    tokio::join!(work, renew).0
}

/// Whether a job that met `problem` here could still succeed later, or on a larger replica.
fn may_yet_succeed(service: &Service, job: &Job, problem: &Problem) -> bool {
    let too_large_here = problem.status == StatusCode::PAYLOAD_TOO_LARGE
        && job.memory > service.admission.largest_share();
    problem.is_passing() || too_large_here && job.age < service.settings.jobs.ttl
}

async fn conclude(
    service: &Service,
    lease: &dyn Lease,
    result: Result<Answer, Problem>,
) -> Result<&'static str, Unfinished> {
    let (event, outcome) = match &result {
        Ok(answer) => (
            "done",
            Outcome::Done {
                headers: answer.headers.clone(),
                body: answer.content(),
            },
        ),
        Err(problem) if may_yet_succeed(service, lease.job(), problem) => {
            return Err(Unfinished::Later(problem.clone()));
        }
        Err(problem) => ("failed", Outcome::Failed(problem.clone().into())),
    };
    let mut tries = 1;
    while let Err(error) = lease.finish(&outcome).await {
        if tries == FINISH_TRIES
            || service
                .draining
                .run_until_cancelled(sleep(RETRY))
                .await
                .is_none()
        {
            return Err(Unfinished::Later(error.into()));
        }
        tries += 1;
    }
    Ok(event)
}

async fn load(service: &Service, lease: &dyn Lease) -> Result<Call, Problem> {
    let Job {
        request,
        input_bytes,
        memory,
        ..
    } = lease.job().clone();
    let terms = Terms::new(request.op.parse()?, request.parameters, request.accept)?;
    // The input is not fetched unless there is room for the whole job.
    if memory <= service.admission.largest_share() {
        drop(service.admission.work(Weight::Heavy, memory).await?);
    }
    let mut left = input_bytes.saturating_sub(request.trailer_bytes);
    let (mut intake, mut taps) = (
        Intake::new(&service.admission, Some(left)).await?,
        None::<Taps>,
    );
    let mut chunks = lease.input().await?;
    while let Some(chunk) = chunks.try_next().await? {
        let (signal, trailer) = chunk.split_at(left.min(chunk.len() as u64) as usize);
        left -= signal.len() as u64;
        intake.push(signal).await?;
        if !trailer.is_empty() {
            taps.get_or_insert_default().push(service, trailer).await?;
        }
    }
    Ok(Call {
        terms,
        taps,
        upload: intake.finish().await?,
    })
}

async fn compute(
    service: &Arc<Service>,
    lease: &dyn Lease,
    control: &Control,
) -> Result<Answer, Problem> {
    let (call, shared) = (load(service, lease).await?, service.clone());
    // It was judged against the size limits when it was accepted.
    let planned = spawn_blocking(move || call.plan_within(&shared, u64::MAX, u64::MAX)).await??;
    let shares = Planned::reserve(planned.cost(), Weight::Heavy, service).await?;
    let (shared, control) = (service.clone(), control.clone());
    spawn_blocking(move || planned.run(&shared, shares, &control))
        .await?
        .map_err(|error| match error.kind() {
            // Trying again could lose the device for ever and for everyone.
            ErrorKind::Device => Problem::new(StatusCode::INTERNAL_SERVER_ERROR, error.to_string()),
            _ => error.into(),
        })
}
