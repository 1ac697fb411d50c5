//! The loans of the process, by address. It holds none of them alive.
//!
//! With a look-up by address, samples can pass through any number of layers as plain slices.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard, TryLockError, Weak};

use super::loan::Loan;

/// After a `fork` the lock may be held for ever, by a thread that is gone. Nothing here is needed
/// for a right answer, so it is tried this often and then done without.
const LOCK_ATTEMPTS: usize = 1000;
/// Dead entries are swept out when there are this many entries, or twice as many as were alive.
const FIRST_SWEEP: usize = 64;
/// Memory is taken over if at most one part in this many of it would be unused.
const PARTS_PER_UNUSED: usize = 3;

static REGISTRY: Mutex<Registry> = Mutex::new(Registry {
    by_start: BTreeMap::new(),
    parked: Vec::new(),
    sweep_at: FIRST_SWEEP,
});

struct Registry {
    by_start: BTreeMap<usize, RegisteredLoan>,
    /// The loans that have outlived their owners, with the latest last.
    parked: Vec<RegisteredLoan>,
    sweep_at: usize,
}

struct RegisteredLoan {
    addresses: Range<usize>,
    loan: Weak<Loan>,
}

impl RegisteredLoan {
    fn of(loan: &Arc<Loan>) -> Self {
        Self {
            addresses: loan.addresses(),
            loan: Arc::downgrade(loan),
        }
    }

    fn is_alive(&self) -> bool {
        self.loan.strong_count() > 0
    }
}

fn lock() -> Option<MutexGuard<'static, Registry>> {
    for _ in 0..LOCK_ATTEMPTS {
        match REGISTRY.try_lock() {
            Ok(registry) => return Some(registry),
            Err(TryLockError::Poisoned(poisoned)) => return Some(poisoned.into_inner()),
            Err(TryLockError::WouldBlock) => std::thread::yield_now(),
        }
    }
    None
}

/// A new loan of the allocation at `addresses`.
pub(super) fn register(addresses: Range<usize>) -> Option<Arc<Loan>> {
    let loan = Arc::new(Loan::new(addresses.clone()));
    let mut registry = lock()?;
    if registry.by_start.len() >= registry.sweep_at {
        registry.by_start.retain(|_, entry| entry.is_alive());
        registry.sweep_at = FIRST_SWEEP.max(2 * registry.by_start.len());
    }
    let entry = RegisteredLoan::of(&loan);
    registry.by_start.insert(addresses.start, entry);
    Some(loan)
}

/// The loan of the allocation that holds all of `addresses`, if it has one.
pub fn find_loan(addresses: &Range<usize>) -> Option<Arc<Loan>> {
    let registry = lock()?;
    // Live allocations do not overlap, but a dead entry may start inside one.
    let mut earlier = registry.by_start.range(..=addresses.start).rev();
    let (_, nearest) = earlier.find(|(_, entry)| entry.is_alive())?;
    if addresses.end > nearest.addresses.end {
        return None;
    }
    nearest.loan.upgrade()
}

/// Offers the memory that is parked in `loan` to later vectors.
pub(super) fn offer(loan: &Arc<Loan>) {
    if let Some(mut registry) = lock() {
        registry.parked.retain(RegisteredLoan::is_alive);
        registry.parked.push(RegisteredLoan::of(loan));
    }
}

/// A parked vector of `bytes` or a little more, with its loan.
pub(super) fn take_over<T: 'static>(bytes: usize) -> Option<(Vec<T>, Arc<Loan>)> {
    let mut registry = lock()?;
    for index in (0..registry.parked.len()).rev() {
        let entry = &registry.parked[index];
        let capacity = entry.addresses.len();
        let fits = bytes <= capacity && capacity - bytes <= capacity / PARTS_PER_UNUSED;
        if fits
            && let Some(loan) = entry.loan.upgrade()
            && let Some(vector) = loan.unpark()
        {
            registry.parked.remove(index);
            return Some((vector, loan));
        }
    }
    None
}
