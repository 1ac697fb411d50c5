//! Gives the clips of an archive the extension of their new format.

use std::collections::HashSet;
use std::hash::{BuildHasher, RandomState};

use polyrate_formats::{Format, Result, fail, shown};

/// A set of names that holds only their hashes, so that long names take no more memory. The hash
/// has a random key, and among a million names two agree in one archive of thirty million.
#[derive(Default)]
pub(super) struct NameSet {
    hasher: RandomState,
    hashes: HashSet<u64>,
}

impl NameSet {
    /// Adds `name`, and tells whether it is new.
    pub fn insert(&mut self, name: &[u8]) -> bool {
        self.hashes.insert(self.hasher.hash_one(name))
    }

    pub fn is_empty(&self) -> bool {
        self.hashes.is_empty()
    }

    pub fn contains(&self, name: &[u8]) -> bool {
        !self.is_empty() && self.hashes.contains(&self.hasher.hash_one(name))
    }
}

/// Refuses new names that are taken.
pub(super) struct Renamer {
    /// The names of all members, and the new ones so far.
    pub taken: NameSet,
}

impl Renamer {
    /// Takes `new_name` for the clip `name`.
    pub fn claim(&mut self, name: &[u8], new_name: &[u8]) -> Result<()> {
        if new_name != name && !self.taken.insert(new_name) {
            fail!(
                Input,
                "member {} cannot become {}, as that name is taken: leave `format` out, or one of \
                 the two with `exclude`",
                shown(name),
                shown(new_name)
            );
        }
        Ok(())
    }
}

/// `name` with the extension of `format`.
pub(super) fn renamed(name: &[u8], format: Format) -> Vec<u8> {
    let stem = match name.iter().rposition(|byte| matches!(byte, b'.' | b'/')) {
        Some(point) if name[point] == b'.' => &name[..point],
        _ => name,
    };
    [stem, b".", format.name().as_bytes()].concat()
}
