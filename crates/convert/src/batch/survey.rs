//! The first walk over an archive, which reads no member's content. What is past a limit is
//! refused here, as soon as that shows.

use polyrate_formats::{ArchiveLimits, Error, MemberNaming, OpenArchive, ReadOptions, Result};

use super::links::LinkTargets;
use super::names::{NameSet, Renamer};
use crate::limits::{BUFFER_BYTES, Limits};
use crate::request::Request;
use crate::size::Size;

/// What a member takes in a [`NameSet`]: a hash of 9 bytes with its tag, in a table that may be
/// half empty, and is held twice while it grows. There are two such sets, or two names in one.
const BYTES_PER_REMEMBERED_MEMBER: u64 = 64;

/// What an archive's list of members comes to.
pub(super) struct Survey {
    pub members: u64,
    /// The bytes of all names.
    pub name_bytes: u64,
    pub longest_name: u64,
    /// The memory that it takes to remember the members' names and keys.
    pub index_bytes: u64,
    /// `None` where no new name can clash.
    pub renamer: Option<Renamer>,
    /// Empty where no member is renamed or left out.
    pub link_targets: LinkTargets,
}

impl Survey {
    pub fn of(archive: &OpenArchive, request: &Request, limits: &Limits) -> Result<Self> {
        let renames = match archive.kind.naming() {
            MemberNaming::Keys => request.format().is_some(),
            MemberNaming::Files => true,
            MemberNaming::Labels => false,
        };
        let remembered = u64::from(renames) + u64::from(request.members().skips_bad_members());
        let mut survey = Self {
            members: 0,
            name_bytes: 0,
            longest_name: 0,
            index_bytes: 0,
            renamer: None,
            link_targets: LinkTargets::default(),
        };
        let mut names = NameSet::default();
        let mut unpacked: u64 = 0;

        archive.visit_members(&mut |member| {
            let name_bytes = member.name.len() as u64;
            survey.members += 1;
            survey.name_bytes += name_bytes;
            survey.longest_name = survey.longest_name.max(name_bytes);
            survey.index_bytes += remembered * BYTES_PER_REMEMBERED_MEMBER;
            survey.check_memory(limits)?;
            check_planning_memory(survey.index_bytes, request)?;

            unpacked = unpacked.saturating_add(member.unpacked_size);
            if unpacked > limits.max_input {
                return limits.check_unpacked(unpacked);
            }

            if remembered > 0
                && let Some(target) = archive.link_target(&member)?
            {
                survey.link_targets.insert(&target);
                survey.index_bytes += BYTES_PER_REMEMBERED_MEMBER;
            }
            if renames {
                names.insert(&member.name);
            }
            Ok(())
        })?;

        if renames {
            survey.renamer = Some(Renamer { taken: names });
        }
        Ok(survey)
    }

    /// Half of the memory is left for the clips.
    fn check_memory(&self, limits: &Limits) -> Result<()> {
        if 2 * self.index_bytes + BUFFER_BYTES > limits.memory {
            return Err(Error::past_memory_limit(format!(
                "{} members or more are past the limit of {} of memory (--memory): send fewer at \
                 a time",
                self.members,
                Size(limits.memory)
            )));
        }
        Ok(())
    }
}

/// Refuses to hold `bytes` about an archive's members, if the caller has set aside fewer.
pub(super) fn check_planning_memory(bytes: u64, request: &Request) -> Result<()> {
    (request.options()).check_memory(bytes, "the archive's members", "send fewer at a time")
}

/// The limits of a conversion, and the memory that its caller has set aside for planning it.
pub(super) struct PlanningLimits {
    pub limits: Limits,
    pub options: ReadOptions,
}

impl ArchiveLimits for PlanningLimits {
    fn check_unpacked(&self, bytes: u64) -> Result<()> {
        self.limits.check_unpacked(bytes)
    }

    fn check_buffer(&self, bytes: u64) -> Result<()> {
        self.limits.check_buffer(bytes)?;
        (self.options).check_memory(bytes, "reading the archive", "send it in smaller parts")
    }
}
