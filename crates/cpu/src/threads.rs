//! Shares tiles between the calling thread and whichever workers are idle.
//!
//! The caller always works, and asks only idle workers for help. So a small call never waits
//! behind a large one, and calls can nest.

use std::cell::Cell;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, OnceLock, PoisonError};

use polyrate_core::Result;
use rayon_core::{ThreadPool, ThreadPoolBuilder};

pub(crate) struct Threads {
    count: usize,
    /// Callers and helping workers.
    busy: AtomicUsize,
    /// Started at first need. Where threads cannot be had, the caller works alone.
    workers: OnceLock<Option<ThreadPool>>,
}

thread_local! {
    /// Whether this thread is counted as busy, so that a nested call does not count it twice.
    static COUNTED: Cell<bool> = const { Cell::new(false) };
}

/// Counts one thread as busy while it lives.
struct Busy<'a>(&'a AtomicUsize);

impl Busy<'_> {
    fn during<R>(self, work: impl FnOnce() -> R) -> R {
        let before = COUNTED.replace(true);
        let result = work();
        COUNTED.set(before);
        result
    }
}

impl Drop for Busy<'_> {
    fn drop(&mut self) {
        self.0.fetch_sub(1, Relaxed);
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
        if COUNTED.get() {
            return work();
        }
        self.busy.fetch_add(1, Relaxed);
        Busy(&self.busy).during(work)
    }

    fn idle_worker(&self) -> Option<Busy<'_>> {
        self.busy
            .fetch_update(Relaxed, Relaxed, |busy| {
                (busy < self.count).then_some(busy + 1)
            })
            .ok()
            .map(|_| Busy(&self.busy))
    }

    fn workers(&self) -> Option<&ThreadPool> {
        let start = || {
            ThreadPoolBuilder::new()
                .num_threads(self.count - 1)
                .thread_name(|n| format!("polyrate-{n}"))
                .build()
                .ok()
        };
        self.workers.get_or_init(start).as_ref()
    }

    /// Calls `work` on every item, and stops at the first error. `work` also sees the item that its
    /// thread will take next, where that is settled. Without `share` it allocates nothing.
    pub(crate) fn for_each<I>(
        &self,
        items: I,
        share: bool,
        work: impl Fn(I::Item, Option<&I::Item>) -> Result<()> + Sync,
    ) -> Result<()>
    where
        I: ExactSizeIterator + Send,
    {
        let workers = (share && self.count > 1 && items.len() > 1)
            .then(|| self.workers())
            .flatten();
        // A thread that held one of the last items in reserve would leave another idle.
        let reserve = if workers.is_some() { 2 * self.count } else { 0 };
        let state = Mutex::new((items, Ok(())));
        let lock = || state.lock().unwrap_or_else(PoisonError::into_inner);
        let take = |leaving: usize| match &mut *lock() {
            (items, Ok(())) if items.len() > leaving => items.next(),
            _ => None,
        };
        let drain = |between: &dyn Fn()| {
            let mut next = None;
            while let Some(item) = next.take().or_else(|| take(0)) {
                between();
                next = take(reserve);
                if let Err(error) = work(item, next.as_ref()) {
                    lock().1 = Err(error);
                    break;
                }
            }
        };
        match workers {
            None => drain(&|| {}),
            // Asked for again at each tile, as workers may have come free.
            Some(workers) => workers.in_place_scope(|scope| {
                drain(&|| {
                    let left = lock().0.len();
                    for busy in (0..left).map_while(|_| self.idle_worker()) {
                        scope.spawn(|_| busy.during(|| drain(&|| {})));
                    }
                });
            }),
        }
        state.into_inner().unwrap_or_else(PoisonError::into_inner).1
    }
}
