//! Finds out whether the engine can compute, by letting it.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use polyrate::{Backend, Engine};
use tokio::task::spawn_blocking;
use tokio::time::timeout;

use crate::http::problem::Problem;

/// How long a probe waits for its computation before it answers with the last one's result.
const PROBE_WAIT: Duration = Duration::from_millis(500);
/// A computation that takes this long is not waiting behind other work: it hangs.
const HUNG_AFTER: Duration = Duration::from_secs(30);

/// The state of the engine's self-test. Clones share it.
#[derive(Clone, Default)]
pub struct Readiness(Arc<Mutex<SelfTest>>);

#[derive(Default)]
struct SelfTest {
    running_since: Option<Instant>,
    /// Why the last one that ended failed, if it did.
    last_fault: Option<String>,
}

impl Readiness {
    /// Runs a small real computation, but only one at a time however many probes come.
    pub async fn check(&self, engine: &Engine) -> Result<(), Problem> {
        // A computation would say the same, but perhaps only to a later probe.
        if engine.backend() == Backend::Gpu && engine.gpu_status().hung {
            return Err(Problem::unavailable(
                "the GPU does not answer: try again, or try another replica",
            ));
        }

        if self.try_begin() {
            let readiness = self.clone();
            let engine = engine.clone();
            let computation = spawn_blocking(move || readiness.compute(&engine));
            let _ = timeout(PROBE_WAIT, computation).await;
        }

        let test = self.lock();
        if let Some(began) = test.running_since
            && began.elapsed() > HUNG_AFTER
        {
            return Err(Problem::unavailable(
                "the engine does not finish a small computation: restart the server",
            ));
        }
        match &test.last_fault {
            Some(fault) => Err(Problem::unavailable(fault)),
            None => Ok(()),
        }
    }

    /// Marks a computation as running, unless one already is.
    fn try_begin(&self) -> bool {
        let mut test = self.lock();
        if test.running_since.is_some() {
            return false;
        }
        test.running_since = Some(Instant::now());
        true
    }

    fn compute(&self, engine: &Engine) {
        let fault = engine.check().err();
        *self.lock() = SelfTest {
            running_since: None,
            last_fault: fault.map(|error| error.to_string()),
        };
    }

    fn lock(&self) -> MutexGuard<'_, SelfTest> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
