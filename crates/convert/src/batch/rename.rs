//! Gives the clips of an archive the extension of the format that was asked for.

use std::collections::HashSet;

use polyrate_formats::{Format, Member, MemberKind, Result, fail, shown};

/// Renames members, and refuses a name that would make the archive wrong.
pub(super) struct Renamer {
    format: Format,
    taken: HashSet<Vec<u8>>,
    /// A link names its target, so it would be left dangling.
    has_links: bool,
}

impl Renamer {
    pub fn new<'a>(format: Format, members: impl Iterator<Item = &'a Member> + Clone) -> Self {
        Self {
            format,
            taken: members.clone().map(|member| member.name.clone()).collect(),
            has_links: members
                .clone()
                .any(|member| member.kind == MemberKind::Link),
        }
    }

    pub fn rename(&mut self, member: &mut Member) -> Result<()> {
        let name = [stem(&member.name), b".", self.format.name().as_bytes()].concat();
        if name == member.name {
            return Ok(());
        }

        if self.has_links || !self.taken.insert(name.clone()) {
            let reason = if self.has_links {
                "the archive has links to keep"
            } else {
                "that name is taken"
            };
            fail!(
                Input,
                "member {} cannot become {}, as {reason}: leave `format` out",
                shown(&member.name),
                shown(&name)
            );
        }
        member.name = name;
        Ok(())
    }
}

/// `name` without its extension.
fn stem(name: &[u8]) -> &[u8] {
    match name.iter().rposition(|byte| matches!(byte, b'.' | b'/')) {
        Some(point) if name[point] == b'.' => &name[..point],
        _ => name,
    }
}
