//! Shares tiles between the calling thread and whichever workers are idle.
//!
//! The caller always works, and asks only idle workers for help. So a small call never waits
//! behind a large one, and calls can nest.

use std::cell::Cell;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};

use polyrate_core::Result;
use rayon_core::{ThreadPool, ThreadPoolBuilder};

pub(crate) struct Threads {
    /// No worker is asked for help once this many threads are busy.
    count: usize,
    /// Callers and helping workers.
    busy: AtomicUsize,
    /// Started at first need. Where threads cannot be had, the caller works alone.
    workers: OnceLock<Option<ThreadPool>>,
}

thread_local! {
    /// Whether this thread is counted as busy, so that a nested call does not count it twice.
    static IS_COUNTED: Cell<bool> = const { Cell::new(false) };
}

/// Counts one thread as busy while it lives.
struct BusyGuard<'a> {
    busy: &'a AtomicUsize,
}

impl BusyGuard<'_> {
    /// Runs `work` on this thread, as the one that is counted.
    fn during<R>(self, work: impl FnOnce() -> R) -> R {
        let was_counted = IS_COUNTED.replace(true);
        let result = work();
        IS_COUNTED.set(was_counted);
        result
    }
}

impl Drop for BusyGuard<'_> {
    fn drop(&mut self) {
        self.busy.fetch_sub(1, Relaxed);
    }
}

impl Threads {
    pub(crate) fn new(count: usize) -> Self {
        Self {
            count: count.max(1),
            busy: AtomicUsize::new(0),
            workers: OnceLock::new(),
        }
    }

    pub(crate) fn count(&self) -> usize {
        self.count
    }

    /// Counts the calling thread as busy during `work`.
    pub(crate) fn enter<R>(&self, work: impl FnOnce() -> R) -> R {
        if IS_COUNTED.get() {
            return work();
        }
        self.busy.fetch_add(1, Relaxed);
        BusyGuard { busy: &self.busy }.during(work)
    }

    /// Calls `work` on every item, on idle workers too, and stops at the first error. `work` also
    /// sees the item that its thread will take next, where that is settled, to prefetch for it.
    pub(crate) fn share<I>(
        &self,
        items: I,
        work: impl Fn(I::Item, Option<&I::Item>) -> Result<()> + Sync,
    ) -> Result<()>
    where
        I: ExactSizeIterator + Send,
    {
        self.share_if(true, items, work)
    }

    /// As [`Threads::share`] if the work `is_large`. Otherwise the caller does it alone, and
    /// nothing is allocated.
    pub(crate) fn share_if<I>(
        &self,
        is_large: bool,
        items: I,
        work: impl Fn(I::Item, Option<&I::Item>) -> Result<()> + Sync,
    ) -> Result<()>
    where
        I: ExactSizeIterator + Send,
    {
        let can_share = is_large && self.count > 1 && items.len() > 1;
        let workers = if can_share { self.workers() } else { None };
        let Some(workers) = workers else {
            let backlog = Backlog::new(items, 0);
            backlog.drain(&work, || {});
            return backlog.outcome();
        };

        // A thread that held one of the last items in reserve would leave another idle.
        let backlog = Backlog::new(items, 2 * self.count);
        workers.in_place_scope(|scope| {
            // Help is asked for again at each item, as workers may have come free.
            backlog.drain(&work, || {
                for _ in 0..backlog.len() {
                    let Some(guard) = self.claim_idle_worker() else {
                        break;
                    };
                    scope.spawn(|_| guard.during(|| backlog.drain(&work, || {})));
                }
            });
        });
        backlog.outcome()
    }

    fn claim_idle_worker(&self) -> Option<BusyGuard<'_>> {
        let one_more = |busy: usize| (busy < self.count).then_some(busy + 1);
        self.busy.fetch_update(Relaxed, Relaxed, one_more).ok()?;
        Some(BusyGuard { busy: &self.busy })
    }

    fn workers(&self) -> Option<&ThreadPool> {
        let start = || {
            ThreadPoolBuilder::new()
                .num_threads(self.count - 1)
                .thread_name(|number| format!("polyrate-{number}"))
                .build()
                .ok()
        };
        self.workers.get_or_init(start).as_ref()
    }
}

/// The items that no thread has taken yet.
struct Backlog<I> {
    /// The items, or the error that ended the work.
    state: Mutex<Result<I>>,
    /// So many of the last items are taken only when they can be started at once.
    unreserved: usize,
}

impl<I: ExactSizeIterator> Backlog<I> {
    fn new(items: I, unreserved: usize) -> Self {
        Self {
            state: Mutex::new(Ok(items)),
            unreserved,
        }
    }

    fn state(&self) -> MutexGuard<'_, Result<I>> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn len(&self) -> usize {
        self.state().as_ref().map_or(0, I::len)
    }

    /// The next item, if more than `leaving` are left.
    fn take(&self, leaving: usize) -> Option<I::Item> {
        let mut state = self.state();
        let items = state.as_mut().ok()?;
        if items.len() > leaving {
            items.next()
        } else {
            None
        }
    }

    /// Works on items until none is left or one has failed, and calls `before_each` in between.
    fn drain(
        &self,
        work: &impl Fn(I::Item, Option<&I::Item>) -> Result<()>,
        before_each: impl Fn(),
    ) {
        let mut reserved = None;
        while let Some(item) = reserved.take().or_else(|| self.take(0)) {
            before_each();
            reserved = self.take(self.unreserved);
            if let Err(error) = work(item, reserved.as_ref()) {
                *self.state() = Err(error);
                return;
            }
        }
    }

    fn outcome(self) -> Result<()> {
        let state = self
            .state
            .into_inner()
            .unwrap_or_else(PoisonError::into_inner);
        state.map(drop)
    }
}
