//! The record of the GPU's faults, by which `auto` gives a failing one a rest, and gives up one
//! that has miscalculated.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

/// After so many faults in a row, the GPU is left alone for this long.
const FAULTS_BEFORE_REST: u32 = 2;
const REST: Duration = Duration::from_secs(30);

#[derive(Default)]
pub(super) struct Faults {
    streak: Mutex<Option<Streak>>,
    has_answered_wrongly: AtomicBool,
}

/// The faults since the last success.
#[derive(Clone, Copy)]
struct Streak {
    count: u32,
    latest: Instant,
}

impl Faults {
    fn streak(&self) -> MutexGuard<'_, Option<Streak>> {
        self.streak.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn record_fault(&self) {
        let mut streak = self.streak();
        let earlier = streak.map_or(0, |streak| streak.count);
        *streak = Some(Streak {
            count: earlier.saturating_add(1),
            latest: Instant::now(),
        });
    }

    pub(super) fn record_success(&self) {
        *self.streak() = None;
    }

    pub(super) fn record_wrong_answer(&self) {
        self.has_answered_wrongly.store(true, Relaxed);
    }

    /// Checks see few of a device's outputs, so no later success makes up for a wrong one.
    pub(super) fn is_distrusted(&self) -> bool {
        self.has_answered_wrongly.load(Relaxed)
    }

    pub(super) fn is_resting(&self) -> bool {
        let Some(Streak { count, latest }) = *self.streak() else {
            return false;
        };
        count >= FAULTS_BEFORE_REST && latest.elapsed() < REST
    }
}
