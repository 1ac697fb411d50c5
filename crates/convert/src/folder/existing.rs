//! Finds the outputs that are in an object store already with one listing, so that a run which
//! resumes need not ask about each.

use std::collections::HashSet;
use std::io;
use std::path::{Path, PathBuf};

use polyrate_storage::{ObjectPlace, name_below_prefix};

/// The objects below a prefix that could be the outputs of some files.
pub(super) struct ExistingOutputs {
    names: HashSet<String>,
}

impl ExistingOutputs {
    /// Lists only the stretch of `prefix` in which the outputs of `files` can lie.
    pub fn list(prefix: &ObjectPlace, files: &[PathBuf]) -> io::Result<Self> {
        // An output's name is its input's stem, alone or with a point and an extension.
        let stem = |file: &PathBuf| name_below_prefix(&file.with_extension(""));
        let first = files.iter().map(stem).min().unwrap_or_default();
        // The slash is the character after the point.
        let ends = files.iter().map(|file| stem(file) + "/");
        let end = ends.max().unwrap_or_default();

        let mut names = HashSet::new();
        prefix.list(&first, |object| {
            let is_within = object.name < end;
            names.insert(object.name);
            is_within
        })?;
        // The listing begins after it.
        names.insert(first);
        Ok(Self { names })
    }

    /// False if there is certainly no output `name`.
    pub fn may_have(&self, name: &Path) -> bool {
        self.names.contains(&name_below_prefix(name))
    }
}
