//! Measures how long a device has owed an answer.
//!
//! The time belongs to the device and not to a call. So a call that queues behind others does not
//! run out of it while the device makes progress, and calls that are cancelled one after the other
//! still add up to a time-out.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

/// Counts the answers that are asked of a device, and those that it gives.
#[derive(Debug)]
pub struct Watchdog {
    owed: Mutex<OwedAnswers>,
}

#[derive(Debug)]
struct OwedAnswers {
    count: usize,
    /// When the device last answered, or was given work while it had none.
    since: Instant,
}

impl Watchdog {
    pub fn new() -> Self {
        let owed = OwedAnswers {
            count: 0,
            since: Instant::now(),
        };
        Self {
            owed: Mutex::new(owed),
        }
    }

    pub fn expect_answer(&self) {
        let mut owed = self.lock();
        if owed.count == 0 {
            owed.since = Instant::now();
        }
        owed.count += 1;
    }

    pub fn record_answer(&self) {
        let mut owed = self.lock();
        owed.count -= 1;
        owed.since = Instant::now();
    }

    /// How long the device has had work and has finished none of it.
    pub fn silence(&self) -> Duration {
        let owed = self.lock();
        if owed.count == 0 {
            Duration::ZERO
        } else {
            owed.since.elapsed()
        }
    }

    fn lock(&self) -> MutexGuard<'_, OwedAnswers> {
        self.owed.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_an_answer_ends_the_silence_of_a_busy_device() {
        let watchdog = Watchdog::new();
        watchdog.expect_answer();
        let asked = watchdog.lock().since;
        std::thread::sleep(Duration::from_millis(2));

        watchdog.expect_answer();
        assert_eq!(watchdog.lock().since, asked, "more work is no progress");
        assert!(watchdog.silence() >= Duration::from_millis(2));

        watchdog.record_answer();
        assert!(watchdog.lock().since > asked);

        watchdog.record_answer();
        assert_eq!(watchdog.silence(), Duration::ZERO, "it is idle");
    }
}
