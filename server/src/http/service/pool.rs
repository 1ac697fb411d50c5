//! Amounts of memory, disk or threads that are reserved, and given back when dropped.

use std::sync::Arc;

use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::task::{JoinError, spawn_blocking};

/// Bytes are counted in pages, since a semaphore gives out at most `u32::MAX` permits at once.
pub const PAGE_BYTES: u64 = 4096;

/// A limited amount of something. Those who wait for it are served in order.
pub struct PermitPool {
    free: Arc<Semaphore>,
    permits: u32,
    /// The amount that one permit stands for.
    unit: u64,
}

impl PermitPool {
    pub fn of_bytes(bytes: u64) -> Self {
        Self::new(bytes, PAGE_BYTES)
    }

    pub fn of_count(count: usize) -> Self {
        Self::new(count as u64, 1)
    }

    fn new(amount: u64, unit: u64) -> Self {
        let most = (Semaphore::MAX_PERMITS as u64).min(u32::MAX.into());
        let permits = (amount / unit).min(most) as u32;
        Self {
            free: Arc::new(Semaphore::new(permits as usize)),
            permits,
            unit,
        }
    }

    /// The amount that is reserved now.
    pub fn in_use(&self) -> u64 {
        let free = self.free.available_permits() as u64;
        (u64::from(self.permits) - free) * self.unit
    }

    /// More than the whole pool could never be had, so such an amount takes the whole pool.
    fn permits_for(&self, amount: u64) -> u32 {
        amount.div_ceil(self.unit).min(self.permits.into()) as u32
    }
}

/// An amount that is reserved in one or more pools.
#[derive(Default)]
pub struct Reservation {
    parts: Vec<HeldPermits>,
}

struct HeldPermits {
    permits: OwnedSemaphorePermit,
    /// That of their pool.
    unit: u64,
}

impl Reservation {
    /// Reserves `amount` in each of `pools`, if all have it free now.
    pub fn try_take(pools: &[&PermitPool], amount: u64) -> Option<Self> {
        let mut reservation = Self::default();
        for pool in pools {
            let free = pool.free.clone();
            let permits = free.try_acquire_many_owned(pool.permits_for(amount));
            reservation.push(permits.ok()?, pool);
        }
        Some(reservation)
    }

    /// Waits for `amount` in each of `pools`, one after the other.
    pub async fn take(pools: &[&PermitPool], amount: u64) -> Self {
        let mut reservation = Self::default();
        for pool in pools {
            let free = pool.free.clone();
            let permits = free.acquire_many_owned(pool.permits_for(amount)).await;
            reservation.push(permits.expect("no pool is ever closed"), pool);
        }
        reservation
    }

    fn push(&mut self, permits: OwnedSemaphorePermit, pool: &PermitPool) {
        let unit = pool.unit;
        self.parts.push(HeldPermits { permits, unit });
    }

    pub fn add(&mut self, more: Self) {
        for added in more.parts {
            let pool = added.permits.semaphore();
            let mut parts = self.parts.iter_mut();
            match parts.find(|part| Arc::ptr_eq(part.permits.semaphore(), pool)) {
                Some(part) => part.permits.merge(added.permits),
                None => self.parts.push(added),
            }
        }
    }

    /// Gives back all but `amount` in each pool.
    pub fn shrink_to(&mut self, amount: u64) {
        for HeldPermits { permits, unit } in &mut self.parts {
            let kept = amount.div_ceil(*unit) as usize;
            let spare = permits.num_permits().saturating_sub(kept);
            drop(permits.split(spare));
        }
    }

    /// Runs `work` on a blocking thread. The reservation lasts until the work ends, even if the
    /// caller stops waiting for it.
    pub async fn hold_during<T: Send + 'static>(
        self,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> Result<T, JoinError> {
        spawn_blocking(move || {
            let _held = self;
            work()
        })
        .await
    }
}
