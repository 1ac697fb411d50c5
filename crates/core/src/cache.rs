//! A cache with a bound on its bytes, for designed filters and what backends build from them.

use std::sync::{Arc, Mutex, PoisonError};

/// Few enough entries that a linear search costs nothing.
const MOST_ENTRIES: usize = 128;

/// Keeps the most recently used values that fit in a number of bytes.
#[derive(Debug)]
pub struct Cache<K, V> {
    budget: usize,
    /// Key, value and bytes, the most recently used last.
    entries: Mutex<Vec<(K, Arc<V>, usize)>>,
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
        let lock = || self.entries.lock().unwrap_or_else(PoisonError::into_inner);
        let mut entries = lock();
        if let Some(at) = entries.iter().rposition(|(held, ..)| held == key) {
            entries[at..].rotate_left(1);
            return Arc::clone(&entries[entries.len() - 1].1);
        }
        drop(entries);
        let (value, bytes) = make();
        let value = Arc::new(value);
        if bytes <= self.budget {
            let mut entries = lock();
            entries.retain(|(held, ..)| held != key);
            entries.push((key.clone(), Arc::clone(&value), bytes));
            while entries.len() > MOST_ENTRIES
                || entries.iter().map(|entry| entry.2).sum::<usize>() > self.budget
            {
                entries.remove(0);
            }
        }
        value
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_least_recently_used_value_leaves_first() {
        let cache = Cache::new(20);
        let get = |key, value, bytes| *cache.get(&key, || (value, bytes));
        assert_eq!(
            [
                get('a', 1, 10),
                get('b', 2, 10),
                get('a', 3, 10),
                get('c', 4, 10)
            ],
            [1, 2, 1, 4]
        );
        assert_eq!(
            [get('z', 5, 21), get('z', 6, 21)],
            [5, 6],
            "a value past the budget is not kept"
        );
        assert_eq!([get('a', 7, 10), get('b', 8, 10)], [1, 8]);
    }
}
