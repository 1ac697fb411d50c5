//! The count of what has been stored in an output.

use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};

use crate::error::Result;
use crate::refuse;

/// Counts the values that the tiles of one [`Sink`](super::Sink) have stored.
///
/// Tiles are disjoint and each is stored at most once, so a full count proves that every value
/// was written. The tiles borrow the tally, so they are all gone by the time it can be finished.
#[derive(Debug, Default)]
pub struct Tally {
    expected: usize,
    stored: AtomicUsize,
    clipped: AtomicU64,
}

impl Tally {
    /// A tally that waits for `values` values.
    pub(super) fn expecting(values: usize) -> Self {
        Self {
            expected: values,
            ..Self::default()
        }
    }

    /// Counts a tile of `values` values, of which `clipped` were saturated.
    pub(super) fn record(&self, values: usize, clipped: u64) {
        self.stored.fetch_add(values, Relaxed);
        if clipped > 0 {
            self.clipped.fetch_add(clipped, Relaxed);
        }
    }

    /// The number of saturated samples, or an error if any value was not stored.
    pub fn finish(self) -> Result<u64> {
        let stored = self.stored.into_inner();
        if stored != self.expected {
            refuse!(
                Device,
                "the backend computed only {stored} of {} values, which is a fault in polyrate: \
                 report it, and try another `backend`",
                self.expected
            );
        }
        Ok(self.clipped.into_inner())
    }
}
