//! WebDataset's keys. The members that share one are one example, such as `a/1.flac` with
//! `a/1.txt`, so with `on_error=skip` they are left out together.
//!
//! An archive is written in one pass, and a clip may prove bad only as it is decoded. So the
//! members that come just before their example's first clip wait for it. Any other clip would come
//! too late to take its example back, and is decoded once beforehand to be sure of it.

use polyrate_formats::{Member, MemberKind};

use super::names::NameSet;

/// The most members that wait for a clip.
const MAX_WAITING_MEMBERS: usize = 64;

/// The key of `member`: its path up to the first point of its last part. A folder has none.
pub(super) fn key_of(member: &Member) -> Option<&[u8]> {
    if member.kind == MemberKind::Other {
        return None;
    }
    Some(key_of_path(&member.name))
}

/// The key of a file or a link at `name`.
pub(super) fn key_of_path(name: &[u8]) -> &[u8] {
    let base = match name.iter().rposition(|&byte| byte == b'/') {
        Some(slash) => slash + 1,
        None => 0,
    };
    // A point at the start marks a hidden file.
    let point = (base + 1..name.len()).find(|&index| name[index] == b'.');
    &name[..point.unwrap_or(name.len())]
}

/// Follows the members in their order, to tell which examples can still be left out whole.
#[derive(Default)]
pub(super) struct KeyTracker {
    seen: NameSet,
    current: Option<Vec<u8>>,
    /// How many members with the current key wait. `None` once one of them has been written.
    waiting: Option<usize>,
}

/// Where a member stands in its example.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum KeyPosition {
    /// It is the first with its key.
    First,
    /// All that came before it with its key are waiting.
    AfterWaiting,
    /// One with its key may have been written.
    Late,
}

impl KeyTracker {
    /// Moves on to `member`.
    pub fn advance(&mut self, member: &Member) -> KeyPosition {
        let key = key_of(member);
        if key != self.current.as_deref() || key.is_none() {
            self.current = key.map(Vec::from);
            self.waiting = None;
            if key.is_some_and(|key| self.seen.insert(key)) {
                self.waiting = Some(1);
                return KeyPosition::First;
            }
        }

        match self.waiting {
            Some(count) if count < MAX_WAITING_MEMBERS => {
                self.waiting = Some(count + 1);
                KeyPosition::AfterWaiting
            }
            Some(_) | None => KeyPosition::Late,
        }
    }

    /// Says that the latest member is a clip, which nothing waits beyond.
    pub fn pass_clip(&mut self) {
        self.waiting = None;
    }
}
