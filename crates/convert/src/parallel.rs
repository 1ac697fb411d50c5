//! Shares the reading and writing of many clips among the engine's threads.

use polyrate_engine::Engine;

/// What `work` makes of each of `items`, in their order.
pub(crate) fn map_in_parallel<I, T>(
    engine: &Engine,
    items: I,
    work: impl Fn(I::Item) -> T + Sync,
) -> Vec<T>
where
    I: ExactSizeIterator + Send,
    T: Send,
{
    let mut results: Vec<Option<T>> = Vec::new();
    results.resize_with(items.len(), || None);
    engine.for_each(results.iter_mut().zip(items), |(result, item)| {
        *result = Some(work(item));
    });
    results.into_iter().flatten().collect()
}

/// Runs `work` on this thread, which the engine counts as one of its busy ones meanwhile. It then
/// asks others for help only where a core is idle.
pub(crate) fn as_busy_thread(engine: &Engine, work: impl FnOnce() + Send) {
    engine.for_each(std::iter::once(work), |work| work());
}
