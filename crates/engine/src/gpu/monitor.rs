//! State that calls share with a thread that waits in the driver.

use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

/// A value under a lock, with a way to wait for it to change. The lock is never held during a call
/// to the driver, so taking it never blocks for long.
#[derive(Default)]
pub(super) struct Monitor<T> {
    value: Mutex<T>,
    changed: Condvar,
}

impl<T> Monitor<T> {
    pub(super) fn lock(&self) -> MutexGuard<'_, T> {
        self.value.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Changes the value, and wakes those who wait.
    pub(super) fn update(&self, change: impl FnOnce(&mut T)) {
        change(&mut self.lock());
        self.changed.notify_all();
    }

    /// Lets go of `guard` while `condition` holds, but for `timeout` at most.
    pub(super) fn wait_while<'a>(
        &self,
        guard: MutexGuard<'a, T>,
        timeout: Duration,
        condition: impl FnMut(&mut T) -> bool,
    ) -> MutexGuard<'a, T> {
        let waited = self.changed.wait_timeout_while(guard, timeout, condition);
        let (guard, _timed_out) = waited.unwrap_or_else(PoisonError::into_inner);
        guard
    }
}
