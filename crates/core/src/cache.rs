//! A cache with a bound on its bytes, for designed filters and what backends build from them.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// Few enough entries that a linear search costs nothing.
const MAX_ENTRIES: usize = 128;

/// Keeps the most recently used values that fit in a number of bytes.
#[derive(Debug)]
pub struct Cache<K, V> {
    budget: usize,
    /// The most recently used comes last.
    entries: Mutex<Vec<Cached<K, V>>>,
}

#[derive(Debug)]
struct Cached<K, V> {
    key: K,
    value: Arc<V>,
    bytes: usize,
}

impl<K: PartialEq + Clone, V> Cache<K, V> {
    /// An empty cache that holds at most `budget` bytes.
    pub fn new(budget: usize) -> Self {
        Self {
            budget,
            entries: Mutex::default(),
        }
    }

    /// The value for `key`. On a miss, `make` gives it and its bytes, with no lock held.
    pub fn get(&self, key: &K, make: impl FnOnce() -> (V, usize)) -> Arc<V> {
        if let Some(value) = self.find(key) {
            return value;
        }
        let (value, bytes) = make();
        let value = Arc::new(value);
        if bytes <= self.budget {
            self.insert(Cached {
                key: key.clone(),
                value: Arc::clone(&value),
                bytes,
            });
        }
        value
    }

    fn entries(&self) -> MutexGuard<'_, Vec<Cached<K, V>>> {
        self.entries.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The value for `key`, which becomes the most recently used.
    fn find(&self, key: &K) -> Option<Arc<V>> {
        let mut entries = self.entries();
        let index = entries.iter().rposition(|entry| entry.key == *key)?;
        let value = Arc::clone(&entries[index].value);
        entries[index..].rotate_left(1);
        Some(value)
    }

    fn insert(&self, new: Cached<K, V>) {
        let mut entries = self.entries();
        // Another thread may have made the same value meanwhile.
        entries.retain(|entry| entry.key != new.key);
        entries.push(new);

        let mut bytes: usize = entries.iter().map(|entry| entry.bytes).sum();
        while entries.len() > MAX_ENTRIES || bytes > self.budget {
            bytes -= entries.remove(0).bytes;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_least_recently_used_value_leaves_first() {
        let cache = Cache::new(20);
        let get = |key, value| *cache.get(&key, || (value, 10));
        assert_eq!(get('a', 1), 1);
        assert_eq!(get('b', 2), 2);
        assert_eq!(get('a', 3), 1);
        assert_eq!(get('c', 4), 4);
        assert_eq!(get('a', 5), 1);
        assert_eq!(get('b', 6), 6);
    }

    #[test]
    fn a_value_past_the_budget_is_not_kept_and_evicts_nothing() {
        let cache = Cache::new(20);
        cache.get(&'a', || (1, 10));
        assert_eq!(*cache.get(&'z', || (2, 21)), 2);
        assert_eq!(*cache.get(&'z', || (3, 21)), 3);
        assert_eq!(*cache.get(&'a', || (4, 10)), 1);
    }
}
