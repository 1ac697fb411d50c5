//! Progress and cancelling, shared between the work and whoever waits for it.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use crate::error::Result;
use crate::refuse;

/// Watches and cancels work from another thread. Clones share their state.
#[derive(Clone, Debug, Default)]
pub struct Control {
    state: Arc<ControlState>,
}

#[derive(Debug, Default)]
struct ControlState {
    cancelled: AtomicBool,
    done: AtomicU64,
    total: AtomicU64,
}

impl Control {
    /// A control that is not cancelled and has seen no work.
    pub fn new() -> Self {
        Self::default()
    }

    /// Makes the work end at its next tile, with
    /// [`ErrorKind::Cancelled`](crate::ErrorKind::Cancelled).
    pub fn cancel(&self) {
        self.state.cancelled.store(true, Relaxed);
    }

    /// An error once [`Control::cancel`] has been called.
    pub fn check(&self) -> Result<()> {
        if self.state.cancelled.load(Relaxed) {
            refuse!(Cancelled, "the work was cancelled");
        }
        Ok(())
    }

    /// The share of the latest call's output that is done, from 0 to 1.
    pub fn progress(&self) -> f64 {
        let done = self.state.done.load(Relaxed);
        let total = self.state.total.load(Relaxed).max(1);
        (done as f64 / total as f64).min(1.0)
    }
}

/// The workers' side of a [`Control`].
#[derive(Clone, Copy, Debug)]
pub struct Progress<'a> {
    control: &'a Control,
}

impl<'a> Progress<'a> {
    /// Starts counting towards `total` output values.
    pub fn start(control: &'a Control, total: usize) -> Self {
        control.state.done.store(0, Relaxed);
        control.state.total.store(total as u64, Relaxed);
        Self { control }
    }

    /// The values counted so far.
    pub fn done(self) -> u64 {
        self.control.state.done.load(Relaxed)
    }

    /// Goes back to an earlier [`Progress::done`], for work that must start again.
    pub fn rewind(self, done: u64) {
        self.control.state.done.store(done, Relaxed);
    }

    /// Fails if the work has been cancelled.
    pub fn check(self) -> Result<()> {
        self.control.check()
    }

    /// Counts `values` more as done, and fails if the work has been cancelled.
    pub fn advance(self, values: usize) -> Result<()> {
        self.control.state.done.fetch_add(values as u64, Relaxed);
        self.check()
    }
}
