//! The links of an archive. A link names its target, and is copied as it is. So a target must keep
//! its name, and a link must be left out with its target.

use polyrate_formats::{Member, OpenArchive, Result};

use super::keys::{key_of, key_of_path};
use super::names::NameSet;

/// The longest chain of links that is followed. Each step takes a walk over the archive.
const MAX_CHAIN_LENGTH: usize = 8;

/// The members that links stand for.
#[derive(Default)]
pub(super) struct LinkTargets {
    paths: NameSet,
    keys: NameSet,
}

impl LinkTargets {
    pub fn insert(&mut self, target: &[u8]) {
        let path = plain_path(target);
        self.keys.insert(key_of_path(&path));
        self.paths.insert(&path);
    }

    /// Whether a link stands for `member`.
    pub fn contains(&self, member: &Member) -> bool {
        !self.paths.is_empty() && self.paths.contains(&plain_path(&member.name))
    }

    /// Whether a link stands for any member with the key of `member`.
    pub fn contains_key_of(&self, member: &Member) -> bool {
        !self.keys.is_empty() && self.keys.contains(key_of_path(&plain_path(&member.name)))
    }

    /// Adds to `skipped_keys` those of the links whose targets are left out.
    pub fn skip_links(&self, archive: &OpenArchive, skipped_keys: &mut NameSet) -> Result<()> {
        if self.paths.is_empty() || skipped_keys.is_empty() {
            return Ok(());
        }

        let mut lost_targets = NameSet::default();
        for _ in 0..=MAX_CHAIN_LENGTH {
            let mut has_changed = false;
            archive.visit_members(&mut |member| {
                let Some(key) = key_of(&member) else {
                    return Ok(());
                };
                if let Some(target) = archive.link_target(&member)?
                    && lost_targets.contains(&plain_path(&target))
                {
                    has_changed |= skipped_keys.insert(key);
                }
                if skipped_keys.contains(key) && self.contains(&member) {
                    has_changed |= lost_targets.insert(&plain_path(&member.name));
                }
                Ok(())
            })?;
            if !has_changed {
                break;
            }
        }
        Ok(())
    }
}

/// `path` without empty steps, and without those of `.` and `..` that can be resolved.
fn plain_path(path: &[u8]) -> Vec<u8> {
    let mut steps: Vec<&[u8]> = Vec::new();
    for step in path.split(|&byte| byte == b'/') {
        match step {
            b"" | b"." => {}
            b".." if steps.last().is_some_and(|last| last != b"..") => {
                steps.pop();
            }
            _ => steps.push(step),
        }
    }
    steps.join(&b'/')
}
