//! Bounds the temporary files of the archives that a folder's workers have unpacked at one time.

use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

/// Archives are unpacked side by side while their sizes add up to no more than this: a few usual
/// shards. Sound hardly shrinks in an archive, so that is about what they unpack to.
const MAX_PACKED_BYTES: u64 = 2 << 30;

/// The sizes of the archives that are unpacked.
#[derive(Default)]
pub(super) struct UnpackingBudget {
    used: Mutex<u64>,
    freed: Condvar,
}

/// One archive's part of the budget, which is given back on drop.
pub(super) struct UnpackingPermit<'a> {
    budget: &'a UnpackingBudget,
    bytes: u64,
}

impl UnpackingBudget {
    /// Waits for room for an archive of `size` bytes. One that is past the budget gets all of it.
    pub fn reserve(&self, size: u64) -> UnpackingPermit<'_> {
        let bytes = size.min(MAX_PACKED_BYTES);
        let mut used = self.used();
        while *used + bytes > MAX_PACKED_BYTES {
            used = (self.freed.wait(used)).unwrap_or_else(PoisonError::into_inner);
        }
        *used += bytes;
        UnpackingPermit {
            budget: self,
            bytes,
        }
    }

    fn used(&self) -> MutexGuard<'_, u64> {
        self.used.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Drop for UnpackingPermit<'_> {
    fn drop(&mut self) {
        *self.budget.used() -= self.bytes;
        self.budget.freed.notify_all();
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
    use std::thread;

    use super::*;

    #[test]
    fn archives_that_are_past_the_budget_together_are_never_unpacked_together() {
        let budget = UnpackingBudget::default();
        let unpacked = AtomicU64::new(0);
        thread::scope(|scope| {
            for size in [MAX_PACKED_BYTES / 2 + 1, MAX_PACKED_BYTES / 2, u64::MAX] {
                let budget = &budget;
                let unpacked = &unpacked;
                scope.spawn(move || {
                    for _ in 0..20 {
                        let _permit = budget.reserve(size);
                        assert_eq!(unpacked.fetch_add(1, SeqCst), 0);
                        thread::yield_now();
                        unpacked.fetch_sub(1, SeqCst);
                    }
                });
            }
        });

        let halves = [(); 2].map(|()| budget.reserve(MAX_PACKED_BYTES / 2));
        assert_eq!(*budget.used(), MAX_PACKED_BYTES);
        drop(halves);
    }
}
