//! What all requests and workers of one server share.

mod access;
mod admission;
mod metrics;
mod pool;
mod readiness;

use std::time::Duration;

use polyrate::Engine;
use polyrate_jobs::{JobStore, StoreLimits};
use tokio_util::sync::CancellationToken;

pub use self::access::Access;
pub use self::admission::{Admission, Weight};
pub use self::metrics::{JobEvent, Metrics, TimedStage};
pub use self::pool::Reservation;
use self::readiness::Readiness;
use super::problem::Problem;

/// The limits that the flags set. Sizes are in bytes.
pub struct ServerLimits {
    /// The budget for bodies, answers and scratch.
    pub memory: u64,
    pub max_body: u64,
    pub max_output: u64,
    /// The most multiply-adds of one request.
    pub max_work: f64,
    /// How long a client may send or read nothing.
    pub stall_timeout: Duration,
    pub jobs: StoreLimits,
    /// How long a worker may be silent before NATS gives its job to another.
    pub job_lease: Duration,
}

/// The state of a running server.
pub struct Service {
    pub limits: ServerLimits,
    pub engine: Engine,
    pub access: Access,
    pub admission: Admission,
    pub store: Box<dyn JobStore>,
    pub metrics: Metrics,
    /// Cancelled when the server has been told to stop.
    pub draining: CancellationToken,
    readiness: Readiness,
}

impl Service {
    pub fn new(
        limits: ServerLimits,
        engine: Engine,
        access: Access,
        store: Box<dyn JobStore>,
    ) -> Self {
        // Temporary files have room for two of the largest requests.
        let largest_request = limits.max_body.saturating_add(limits.max_output);
        let disk = largest_request.saturating_mul(2);
        Self {
            admission: Admission::new(limits.memory, disk, engine.threads()),
            limits,
            engine,
            access,
            store,
            metrics: Metrics::new(),
            draining: CancellationToken::new(),
            readiness: Readiness::default(),
        }
    }

    /// New work is refused once the server has been told to stop.
    pub fn refuse_if_draining(&self) -> Result<(), Problem> {
        if self.draining.is_cancelled() {
            return Err(Problem::unavailable(
                "the server is shutting down: try again, or try another replica",
            ));
        }
        Ok(())
    }

    /// Whether the server takes work and can compute it.
    pub async fn check_ready(&self) -> Result<(), Problem> {
        self.refuse_if_draining()?;
        self.readiness.check(&self.engine).await
    }
}
