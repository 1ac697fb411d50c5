//! What all requests and workers of one server share.

mod access;
mod admission;
mod connections;
mod metrics;
mod obstacles;
mod pool;
mod readiness;
mod storage;
mod store_health;

use std::time::Duration;

use polyrate::Engine;
use polyrate_jobs::{JobStore, StoreError, StoreLimits};
use tokio_util::sync::CancellationToken;

pub use self::access::Access;
pub use self::admission::{Admission, Weight};
pub use self::connections::{
    ConnectionLimit, ConnectionPlace, EXCESS_CONNECTIONS, ExcessConnection, IDLE_WHEN_CROWDED,
};
pub use self::metrics::{BrokenBy, JobEvent, Metrics, StoreReport, TimedStage};
use self::obstacles::Obstacles;
pub use self::pool::Reservation;
use self::readiness::Readiness;
pub use self::storage::AllowedStorage;
use self::store_health::StoreHealth;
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
    /// How long a connection is kept open between requests.
    pub idle_timeout: Duration,
    pub max_connections: usize,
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
    pub connections: ConnectionLimit,
    pub store: Box<dyn JobStore>,
    pub storage: AllowedStorage,
    pub obstacles: Obstacles,
    pub metrics: Metrics,
    /// Cancelled when the server has been told to stop.
    pub draining: CancellationToken,
    readiness: Readiness,
    store_health: StoreHealth,
}

impl Service {
    pub fn new(
        limits: ServerLimits,
        engine: Engine,
        access: Access,
        store: Box<dyn JobStore>,
        storage: AllowedStorage,
    ) -> Self {
        // Temporary files have room for two of the largest requests.
        let largest_request = limits.max_body.saturating_add(limits.max_output);
        let disk = largest_request.saturating_mul(2);
        Self {
            admission: Admission::new(limits.memory, disk, engine.threads()),
            connections: ConnectionLimit::new(limits.max_connections),
            limits,
            engine,
            access,
            store,
            storage,
            obstacles: Obstacles::default(),
            metrics: Metrics::new(),
            draining: CancellationToken::new(),
            readiness: Readiness::default(),
            store_health: StoreHealth::default(),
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

    /// Whether the job store could be written within the last second.
    pub async fn check_store_writable(&self) -> Result<(), StoreError> {
        self.store_health.check_writable(&*self.store).await
    }

    /// Whether the server takes work and can compute it.
    pub async fn check_ready(&self) -> Result<(), Problem> {
        self.refuse_if_draining()?;
        self.readiness.check(&self.engine).await
    }
}
