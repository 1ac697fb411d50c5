//! For how long each job has kept meeting an obstacle, such as an object store that is away.
//!
//! Only this server knows. After a restart the time begins again, so a job may wait longer than it
//! is promised, but never less.

use std::collections::HashMap;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use polyrate_jobs::Id;

/// An obstacle that has not been met for this long is taken to be gone. A job that is put off is
/// offered again within half a minute.
const FORGOTTEN_AFTER: Duration = Duration::from_secs(15 * 60);

/// The obstacles of jobs, by their nonces.
#[derive(Default)]
pub struct Obstacles(Mutex<HashMap<Id, Obstacle>>);

struct Obstacle {
    first_met: Instant,
    last_met: Instant,
}

impl Obstacles {
    /// Says that the job with `nonce` has met an obstacle `now`. Returns for how long it has.
    pub fn meet(&self, nonce: Id, now: Instant) -> Duration {
        let mut by_job = self.by_job();
        by_job.retain(|_, obstacle| now - obstacle.last_met < FORGOTTEN_AFTER);

        let obstacle = by_job.entry(nonce).or_insert(Obstacle {
            first_met: now,
            last_met: now,
        });
        obstacle.last_met = now;
        now - obstacle.first_met
    }

    /// Says that the job with `nonce` has got further.
    pub fn clear(&self, nonce: Id) {
        self.by_job().remove(&nonce);
    }

    fn by_job(&self) -> MutexGuard<'_, HashMap<Id, Obstacle>> {
        let Self(by_job) = self;
        by_job.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_time_begins_again_after_progress_or_a_long_pause() {
        let obstacles = Obstacles::default();
        let nonce = Id::default();
        let start = Instant::now();
        let meet_at = |seconds| obstacles.meet(nonce, start + Duration::from_secs(seconds));

        assert_eq!(
            [0, 600, 1200].map(meet_at).map(|time| time.as_secs()),
            [0, 600, 1200]
        );
        assert_eq!(
            [9000, 9030].map(meet_at).map(|time| time.as_secs()),
            [0, 30]
        );
        obstacles.clear(nonce);
        assert_eq!(meet_at(9060), Duration::ZERO);
    }
}
