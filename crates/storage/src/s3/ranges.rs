//! Decides which ranges of a large object to fetch, and which to keep.
//!
//! As in a kernel's readahead, ranges grow and are prefetched for as long as they are read in
//! order. So one pass runs at the speed of the link. Reading here and there, as in an array whose
//! channels lie one after the other, fetches little that is not used.

use std::collections::BTreeMap;
use std::ops::Range;

use crate::bucket::READ_CACHE_BYTES;

/// The least that is fetched at a time. It takes less time to arrive than a request does.
const SHORTEST_RANGE: u64 = 64 << 10;
/// The most that is fetched before it is read. The rest of the cache is for other readers.
const MOST_PREFETCHED: u64 = READ_CACHE_BYTES / 2;
/// What is prefetched is cut into this many ranges, which travel side by side.
const RANGES_PER_WINDOW: u64 = 4;
/// The window regains one byte for each so many that were fetched and then read.
const BYTES_READ_PER_GROWTH: u64 = 256;

/// A range of the object that has been asked for.
#[derive(Clone)]
pub struct CachedRange<T> {
    pub start: u64,
    end: u64,
    /// How many bytes directly before it were fetched in order.
    run: u64,
    last_use: u64,
    /// False while it has only been prefetched.
    is_read: bool,
    pub content: T,
}

/// The ranges of one object that are held, each with a `T` for its bytes. They never overlap.
pub struct RangeCache<T> {
    by_start: BTreeMap<u64, CachedRange<T>>,
    object_size: u64,
    held_bytes: u64,
    /// The most that is prefetched for one reader. It halves whenever a range has to go unread,
    /// which means that more readers share the cache than it has room for.
    window: u64,
    /// Counts the reads, to tell which range has gone unused for longest.
    clock: u64,
}

impl<T: Clone> RangeCache<T> {
    pub fn new(object_size: u64) -> Self {
        Self {
            by_start: BTreeMap::new(),
            object_size,
            held_bytes: 0,
            window: MOST_PREFETCHED,
            clock: 0,
        }
    }

    /// The range that holds `offset`, for a read of `wanted` bytes. What is missing of it and of
    /// the ranges to prefetch is begun with `fetch`.
    pub fn find(
        &mut self,
        offset: u64,
        wanted: u64,
        fetch: impl Fn(Range<u64>) -> T,
    ) -> CachedRange<T> {
        self.clock += 1;
        let found = self.touch(offset, wanted, &fetch);
        if let Some(cached) = self.by_start.get_mut(&found.start) {
            cached.is_read = true;
        }

        let prefetched = found.run.min(self.window) / SHORTEST_RANGE * SHORTEST_RANGE;
        let horizon = found.end.saturating_add(prefetched);
        let mut next = found.end;
        while next < horizon.min(self.object_size) {
            next = self.touch(next, 0, &fetch).end;
        }

        while self.held_bytes > READ_CACHE_BYTES {
            self.evict_one();
        }
        found
    }

    /// The range that holds `offset`, which is fetched if there is none, marked as just used.
    fn touch(
        &mut self,
        offset: u64,
        wanted: u64,
        fetch: impl Fn(Range<u64>) -> T,
    ) -> CachedRange<T> {
        let mut run = 0;
        if let Some((_, before)) = self.by_start.range_mut(..=offset).next_back() {
            if offset < before.end {
                before.last_use = self.clock;
                return before.clone();
            }
            if offset == before.end {
                run = before.run + (before.end - before.start);
            }
        }

        let in_order = run.min(self.window / RANGES_PER_WINDOW);
        let longest = MOST_PREFETCHED / RANGES_PER_WINDOW;
        let length = wanted.max(in_order).clamp(SHORTEST_RANGE, longest);
        let limit = match self.by_start.range(offset..).next() {
            Some((&next_start, _)) => next_start,
            None => self.object_size,
        };
        let range = offset..limit.min(offset.saturating_add(length));
        self.insert(range.clone(), run, fetch(range))
    }

    /// Adds `range`, which follows `run` bytes that were fetched in order.
    pub fn insert(&mut self, range: Range<u64>, run: u64, content: T) -> CachedRange<T> {
        self.held_bytes += range.end - range.start;
        let cached = CachedRange {
            start: range.start,
            end: range.end,
            run,
            last_use: self.clock,
            is_read: false,
            content,
        };
        self.by_start.insert(range.start, cached.clone());
        cached
    }

    fn evict_one(&mut self) {
        let Some(oldest) = self.by_start.values().min_by_key(|range| range.last_use) else {
            return;
        };
        let start = oldest.start;
        let length = oldest.end - start;
        self.window = if oldest.is_read {
            (self.window + length / BYTES_READ_PER_GROWTH).min(MOST_PREFETCHED)
        } else {
            self.window / 2
        };
        self.held_bytes -= length;
        self.by_start.remove(&start);
    }
}

#[cfg(test)]
mod tests {
    use std::cell::RefCell;

    use super::*;

    const MIB: u64 = 1 << 20;

    /// Reads `size` bytes as `streams` equal parts, `step` bytes of each in rotation. Returns the
    /// lengths of the ranges that were fetched.
    fn fetched_lengths(size: u64, streams: u64, step: u64) -> Vec<u64> {
        let lengths = RefCell::new(Vec::new());
        let fetch = |range: Range<u64>| lengths.borrow_mut().push(range.end - range.start);
        let mut cache = RangeCache::new(size);

        for position in (0..size / streams).step_by(step as usize) {
            for stream in 0..streams {
                let mut offset = stream * (size / streams) + position;
                let end = offset + step;
                while offset < end {
                    let found = cache.find(offset, end - offset, fetch);
                    assert!((found.start..found.end).contains(&offset));
                    assert!(cache.held_bytes <= READ_CACHE_BYTES);
                    offset = found.end;
                }
            }
        }
        lengths.into_inner()
    }

    #[test]
    fn one_pass_fetches_each_byte_once_in_long_ranges() {
        let lengths = fetched_lengths(1024 * MIB, 1, MIB / 4);
        assert_eq!(lengths.iter().sum::<u64>(), 1024 * MIB);
        assert!(lengths.len() < 1024 / 4 + 10);
    }

    #[test]
    fn channels_that_are_read_in_rotation_are_not_fetched_many_times_over() {
        for streams in [2, 4, 8, 64, 512] {
            let fetched: u64 = fetched_lengths(512 * MIB, streams, MIB / 16).iter().sum();
            assert!(fetched <= 2 * 512 * MIB, "{streams}: {} MiB", fetched / MIB);
        }
    }
}
