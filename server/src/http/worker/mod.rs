//! Takes jobs from the store and runs them, within the same memory budget as direct calls.

mod attempt;
mod retry;

use std::sync::Arc;
use std::time::{Duration, Instant};

use polyrate_jobs::Lease;
use tokio::sync::Semaphore;
use tokio::time::sleep;

use self::attempt::{attempt_job, give_back};
use self::retry::RETRY_PAUSE;
use super::service::Service;

/// One job can use every thread; a few at once hide the time spent on the store.
const MOST_JOBS_AT_ONCE: usize = 4;
/// Jobs over prefixes only wait for their shares, so they have slots of their own.
const MOST_PREFIXES_AT_ONCE: u32 = 16;
/// How long one more stays in the queue before it is looked at again.
const PAUSE_FOR_PREFIX: Duration = Duration::from_secs(5);
const SHORTEST_SWEEP_PERIOD: Duration = Duration::from_millis(500);
/// A small store is swept this often, so that what a dead server left soon makes room again.
const USUAL_SWEEP_PERIOD: Duration = Duration::from_secs(5);
/// A large one gets a pause of this many times as long as its sweep took, up to the longest.
const PAUSES_PER_SWEEP: u32 = 100;
const LONGEST_SWEEP_PERIOD: Duration = Duration::from_secs(60);

/// Runs jobs until the server drains. Those that are running then go back to the queue.
pub async fn run(service: Arc<Service>) {
    // A job holds one slot, or all of them if it must run alone.
    let all_slots = service.engine.threads().min(MOST_JOBS_AT_ONCE) as u32;
    let free_slots = Arc::new(Semaphore::new(all_slots as usize));
    let free_prefix_slots = Arc::new(Semaphore::new(MOST_PREFIXES_AT_ONCE as usize));
    let mut source = JobSource {
        service: &service,
        is_store_up: true,
    };

    let mut wanted_slots = 1;
    loop {
        let wait = free_slots.clone().acquire_many_owned(wanted_slots);
        let Some(Ok(mut slots)) = service.draining.run_until_cancelled(wait).await else {
            break;
        };
        wanted_slots = 1;
        let Some(lease) = source.next().await else {
            continue;
        };

        if lease.job().request.is_over_prefix() {
            let Ok(slot) = free_prefix_slots.clone().try_acquire_owned() else {
                give_back(lease, PAUSE_FOR_PREFIX).await;
                continue;
            };
            slots = slot;
        } else if lease.job().crashes == 0 {
            let spare = slots.num_permits() - 1;
            drop(slots.split(spare));
        } else {
            // A job that was running at a crash runs alone, so that another crash is its own.
            let missing = all_slots - slots.num_permits() as u32;
            match free_slots.clone().try_acquire_many_owned(missing) {
                Ok(rest) => slots.merge(rest),
                Err(_) => {
                    // Another replica may be idle. Here, the running jobs must end first.
                    give_back(lease, Duration::ZERO).await;
                    wanted_slots = all_slots;
                    continue;
                }
            }
        }

        let service = service.clone();
        tokio::spawn(async move {
            attempt_job(&service, lease).await;
            drop(slots);
        });
    }

    // Wait until every running job has been given back.
    let _ = free_slots.acquire_many(all_slots).await;
    let _ = free_prefix_slots.acquire_many(MOST_PREFIXES_AT_ONCE).await;
}

/// The store as a source of jobs, which logs an outage only once.
struct JobSource<'a> {
    service: &'a Service,
    is_store_up: bool,
}

impl JobSource<'_> {
    /// The next job, or `None` after a short wait.
    async fn next(&mut self) -> Option<Box<dyn Lease>> {
        // Never cancelled: a job on its way here would be held up for a whole lease.
        match self.service.store.take().await {
            Ok(lease) => {
                self.is_store_up = true;
                lease
            }
            Err(error) => {
                if self.is_store_up {
                    tracing::warn!(%error, "cannot take jobs");
                }
                self.is_store_up = false;
                let draining = &self.service.draining;
                draining.run_until_cancelled(sleep(RETRY_PAUSE)).await;
                None
            }
        }
    }
}

/// Frees the space of expired jobs, for ever.
pub async fn sweep(service: Arc<Service>) {
    let longest = (service.limits.jobs.ttl / 2).clamp(SHORTEST_SWEEP_PERIOD, LONGEST_SWEEP_PERIOD);
    let mut has_failed = false;
    loop {
        let began = Instant::now();
        let swept = service.store.sweep().await;
        if let Err(error) = &swept
            && !has_failed
        {
            tracing::warn!(%error, "cannot sweep the job store");
        }
        has_failed = swept.is_err();

        let period = USUAL_SWEEP_PERIOD.max(began.elapsed() * PAUSES_PER_SWEEP);
        sleep(period.min(longest)).await;
    }
}
