//! What a connection is doing and since when, which decides whether it may be closed.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

/// The steps of one request on a connection, in their order.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum RequestStep {
    /// The last answer has been sent, and nothing has come since.
    Idle,
    /// The request's line and headers are awaited.
    Head,
    /// Its body is being read, or its answer computed or given out.
    Serving,
    /// All of the answer has been given to the connection, which is still sending it.
    Flushing,
}

/// The step that a connection is at. Clones share it.
#[derive(Clone)]
pub struct ConnectionActivity(Arc<Mutex<TimedStep>>);

#[derive(Clone, Copy)]
pub struct TimedStep {
    pub step: RequestStep,
    began: Instant,
}

impl TimedStep {
    fn now(step: RequestStep) -> Self {
        let began = Instant::now();
        Self { step, began }
    }

    pub fn age(self) -> Duration {
        self.began.elapsed()
    }
}

impl ConnectionActivity {
    /// That of a new connection.
    pub fn new() -> Self {
        Self(Arc::new(Mutex::new(TimedStep::now(RequestStep::Head))))
    }

    pub fn current(&self) -> TimedStep {
        *self.lock()
    }

    pub fn begin(&self, step: RequestStep) {
        *self.lock() = TimedStep::now(step);
    }

    /// Goes on to `next`, if the connection is at `from`.
    pub fn advance(&self, from: RequestStep, next: RequestStep) {
        let mut current = self.lock();
        if current.step == from {
            *current = TimedStep::now(next);
        }
    }

    fn lock(&self) -> MutexGuard<'_, TimedStep> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
