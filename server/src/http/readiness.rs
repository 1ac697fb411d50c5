//! Whether the engine can compute.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::Service;
use super::problem::Problem;

/// How long a probe waits for its computation before it answers with the last one's result.
const PATIENCE: Duration = Duration::from_millis(500);
/// A computation that takes this long is not waiting behind other work: it hangs.
const HUNG: Duration = Duration::from_secs(30);

#[derive(Default)]
pub struct Readiness(Mutex<Checks>);

#[derive(Default)]
struct Checks {
    running_since: Option<Instant>,
    last_fault: Option<String>,
}

impl Readiness {
    fn checks(&self) -> MutexGuard<'_, Checks> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Runs a small real computation, but only one at a time however many probes come.
pub async fn check(service: &Arc<Service>) -> Result<(), Problem> {
    service.refuse_if_draining()?;
    let now = Instant::now();
    let since = *service.readiness.checks().running_since.get_or_insert(now);
    if since == now {
        let service = service.clone();
        let computation = tokio::task::spawn_blocking(move || {
            let last_fault = service.engine.check().err().map(|error| error.to_string());
            *service.readiness.checks() = Checks {
                running_since: None,
                last_fault,
            };
        });
        let _ = tokio::time::timeout(PATIENCE, computation).await;
    } else if since.elapsed() > HUNG {
        return Err(Problem::unavailable(
            "the engine does not finish a small computation: restart the server",
        ));
    }
    service
        .readiness
        .checks()
        .last_fault
        .clone()
        .map_or(Ok(()), |fault| Err(Problem::unavailable(fault)))
}

impl Service {
    pub(super) fn refuse_if_draining(&self) -> Result<(), Problem> {
        if self.draining.is_cancelled() {
            return Err(Problem::unavailable(
                "the server is shutting down: try again, or try another replica",
            ));
        }
        Ok(())
    }
}
