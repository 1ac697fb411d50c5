//! Tells a slow client from a fast one, so that its bytes need not wait for it in memory.

use std::time::Duration;

use tokio::time::Instant;

/// The time over which a pace is measured.
const PERIOD: Duration = Duration::from_millis(200);
/// A transfer that will end within this time is left alone: others wait for memory twice as long.
const SOON: Duration = Duration::from_secs(1);
/// So is one that is about as fast as a disk, since moving it to one would free nothing sooner.
const FAST_BYTES_PER_SECOND: f64 = 100e6;

/// Measures an upload or a download, one period after another.
pub struct PaceMeter {
    period_start: PaceReading,
    latest: PaceReading,
}

/// The bytes that had been moved at some time.
#[derive(Clone, Copy)]
struct PaceReading {
    time: Instant,
    bytes: u64,
}

impl PaceMeter {
    pub fn start() -> Self {
        let reading = PaceReading {
            time: Instant::now(),
            bytes: 0,
        };
        Self {
            period_start: reading,
            latest: reading,
        }
    }

    pub fn period_end(&self) -> Instant {
        self.period_start.time + PERIOD
    }

    /// Whether a period has just ended in which the transfer was slow. It has moved `bytes` so
    /// far, of `total` where that is known.
    pub fn was_slow(&mut self, bytes: u64, total: Option<u64>) -> bool {
        let time = Instant::now();
        // A long silence is a period by itself. A burst before it only filled the sockets' buffers.
        if time - self.latest.time >= PERIOD {
            self.period_start = self.latest;
        }
        self.latest = PaceReading { time, bytes };

        let elapsed = time - self.period_start.time;
        if elapsed < PERIOD {
            return false;
        }
        let pace = (bytes - self.period_start.bytes) as f64 / elapsed.as_secs_f64();
        self.period_start = self.latest;

        let ends_soon = total
            .is_some_and(|total| total.saturating_sub(bytes) as f64 <= pace * SOON.as_secs_f64());
        pace < FAST_BYTES_PER_SECOND && !ends_soon
    }
}
