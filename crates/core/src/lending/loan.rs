//! A backend's hold on the memory of one vector.

use std::any::Any;
use std::fmt;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

/// The memory at [`Loan::addresses`] stays allocated for as long as this lives.
pub struct Loan {
    addresses: Range<usize>,
    pending_writes: AtomicUsize,
    state: Mutex<LoanState>,
}

#[derive(Default)]
struct LoanState {
    /// The `Vec` that has the memory, once its owner has dropped it.
    parked: Option<Box<dyn Any + Send>>,
    borrowers: Vec<Weak<dyn Borrower>>,
}

/// Something that holds loans only to save work later.
pub trait Borrower: Send + Sync {
    /// The owner wants the memory of `loan` back for good, and must copy it if it is still held.
    fn let_go_of(&self, loan: &Loan);
}

/// A write that a device has been given. Unless it is ended, the device may make it at any time,
/// and the memory is never used again.
#[derive(Debug)]
#[must_use]
pub struct PendingWrite {
    loan: Arc<Loan>,
}

impl PendingWrite {
    /// Records that the device is done with the memory.
    pub fn end(self) {
        self.loan.pending_writes.fetch_sub(1, Ordering::Release);
    }
}

impl Loan {
    pub(super) fn new(addresses: Range<usize>) -> Self {
        Self {
            addresses,
            pending_writes: AtomicUsize::new(0),
            state: Mutex::default(),
        }
    }

    /// The whole allocation.
    pub fn addresses(&self) -> Range<usize> {
        self.addresses.clone()
    }

    /// Must come before a device is told to write to the memory.
    pub fn begin_write(self: &Arc<Self>) -> PendingWrite {
        self.pending_writes.fetch_add(1, Ordering::Relaxed);
        PendingWrite {
            loan: Arc::clone(self),
        }
    }

    /// Has `borrower` told if the owner wants the memory back.
    pub fn add_borrower(&self, borrower: Weak<dyn Borrower>) {
        let borrowers = &mut self.lock().borrowers;
        borrowers.retain(|other| other.strong_count() > 0 && !other.ptr_eq(&borrower));
        borrowers.push(borrower);
    }

    /// Whether a write has begun and not ended.
    pub fn may_be_written(&self) -> bool {
        self.pending_writes.load(Ordering::Acquire) > 0
    }

    pub(super) fn recall(&self) {
        // Taken first, so that none runs under the lock.
        let borrowers = std::mem::take(&mut self.lock().borrowers);
        for borrower in borrowers.iter().filter_map(Weak::upgrade) {
            borrower.let_go_of(self);
        }
    }

    /// Keeps `vector`, which has the memory, until the last holder lets go.
    pub(super) fn park<T: Send + 'static>(&self, vector: Vec<T>) {
        self.lock().parked = Some(Box::new(vector));
    }

    /// The parked vector, if there is one and it holds `T`. Its new owner must keep this loan.
    pub(super) fn unpark<T: 'static>(&self) -> Option<Vec<T>> {
        let parked = self.lock().parked.take_if(|any| any.is::<Vec<T>>())?;
        parked.downcast().ok().map(|vector| *vector)
    }

    fn lock(&self) -> MutexGuard<'_, LoanState> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl fmt::Debug for Loan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Loan")
            .field("bytes", &self.addresses.len())
            .finish_non_exhaustive()
    }
}
