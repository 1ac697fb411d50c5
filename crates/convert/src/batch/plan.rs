//! Plans every member of an archive, before any is converted.

use std::iter;

use polyrate_engine::Engine;
use polyrate_formats::{
    Archive, Error, FileSize, Member, Result, SignalFile, alternatives, array_extensions, fail,
    shown,
};
use polyrate_storage::Data;

use super::rename::Renamer;
use crate::clip::Clip;
use crate::limits::{BUFFER_BYTES, Cost, Limits};
use crate::request::Request;
use crate::size::Size;
use crate::strategy::Strategy;
use crate::stream::Blocks;
use crate::summary::Summary;

/// The most bytes of samples that go through the engine together.
const MAX_GROUP_BYTES: u64 = 32 << 20;
/// A group also takes no more than this part of the memory that is allowed.
const GROUPS_PER_BUDGET: u64 = 4;
/// The memory that a member takes while it waits, and the most that an archive writes about it,
/// apart from its name.
const BYTES_PER_MEMBER: u64 = 2048;
/// The most that an archive writes after its last member.
const END_OF_ARCHIVE_BYTES: u64 = 1024;

/// What is to become of one member.
pub(super) struct MemberPlan {
    pub member: Member,
    /// `None` for a member that passes through.
    pub file: Option<SignalFile>,
    /// How it is cut up, if it is too large for a group and so streamed.
    pub blocks: Option<Blocks>,
    /// The memory that its input and output take whole.
    pub held_bytes: u64,
}

/// An archive all of whose members can be converted or copied.
pub(crate) struct ArchivePlan {
    pub(super) archive: Archive,
    request: Request,
    pub(super) members: Vec<MemberPlan>,
    /// The most bytes of samples that go through the engine together.
    pub(super) group_bytes: u64,
    clip_count: usize,
    pub cost: Cost,
    pub summary: Summary,
}

/// Says that `error` is about `member`.
pub(super) fn about_member(member: &Member, error: Error) -> Error {
    error.within(format_args!("member {}", shown(&member.name)))
}

impl ArchivePlan {
    pub fn new(
        engine: &Engine,
        request: Request,
        archive: Archive,
        data: Data<'_>,
        limits: &Limits,
    ) -> Result<Self> {
        check_format(&request, archive)?;
        let members = archive.members(data)?;
        check_unpacked_size(&members, limits)?;

        // What the list of members and the buffers leave is for a group, and for one clip's work.
        let index_bytes = index_bytes(&members);
        let Some(free_memory) = limits.memory.checked_sub(index_bytes + BUFFER_BYTES) else {
            fail!(
                Limit,
                "{} members are past the limit of {} of memory (--memory): send fewer at a time",
                members.len(),
                Size(limits.memory)
            );
        };
        let group_bytes = MAX_GROUP_BYTES.min(free_memory / GROUPS_PER_BUDGET);
        let clip_limits = Limits {
            memory: free_memory - group_bytes,
            stream_above: group_bytes,
            ..*limits
        };

        let mut plan = Self {
            archive,
            request,
            members: Vec::with_capacity(members.len()),
            group_bytes,
            clip_count: 0,
            cost: Cost::default(),
            summary: Summary::new(archive.media_type(), archive.extension()),
        };
        for member in members {
            let mut planned = MemberPlan {
                member,
                file: None,
                blocks: None,
                held_bytes: 0,
            };
            plan.plan_member(&mut planned, engine, data, &clip_limits)
                .map_err(|error| about_member(&planned.member, error))?;
            plan.members.push(planned);
        }

        plan.check_has_clips()?;
        plan.rename_clips()?;
        plan.add_own_cost(index_bytes, limits)?;
        Ok(plan)
    }

    /// Plans the clip in `file`. This is done again when it runs, since each plan may hold a copy
    /// of the user's taps.
    pub(super) fn clip(&self, file: &SignalFile) -> Result<Clip> {
        let format = match self.request.format() {
            Some(format) => format,
            None => file.format.default_output()?,
        };
        Clip::new(file.clone(), &self.request, format)
    }

    /// Fills in `planned`, and adds it to the totals.
    fn plan_member(
        &mut self,
        planned: &mut MemberPlan,
        engine: &Engine,
        archive_data: Data<'_>,
        limits: &Limits,
    ) -> Result<()> {
        let Some(mut file) = self.archive.clip(&planned.member, archive_data)? else {
            self.cost.output_bytes += planned.member.copied_bytes();
            return Ok(());
        };
        // No writer of clips takes tags, and they could be far more than `BYTES_PER_MEMBER`.
        file.header.metadata.tags = Vec::new();

        let data = planned.member.data(archive_data);
        let clip = self.clip(&file)?;
        let Strategy { mut cost, blocks } = Strategy::choose(&clip, engine, data, limits)?;
        if let FileSize::AtMost(bytes) = clip.encoder.size() {
            // The archive may have to hold it until its size is known.
            cost.memory = cost.memory.saturating_add(bytes);
        }
        planned.file = Some(file);
        planned.blocks = blocks;
        planned.held_bytes = clip.held_bytes(data);

        self.cost.output_bytes = self.cost.output_bytes.saturating_add(cost.output_bytes);
        self.cost.memory = self.cost.memory.max(cost.memory);
        self.cost.multiply_adds += cost.multiply_adds;
        self.add_to_summary(&clip.summary());
        Ok(())
    }

    /// The summary has a rate and a type only while all clips agree on them.
    fn add_to_summary(&mut self, clip: &Summary) {
        let all = &mut self.summary;
        if self.clip_count == 0 {
            all.rate = clip.rate;
            all.dtype = clip.dtype;
        }
        if all.rate != clip.rate {
            all.rate = None;
        }
        if all.dtype != clip.dtype {
            all.dtype = None;
        }
        all.samples = all.samples.saturating_add(clip.samples);
        self.clip_count += 1;
    }

    fn check_has_clips(&self) -> Result<()> {
        if self.clip_count == 0 && !self.members.is_empty() {
            fail!(
                Input,
                "none of the archive's {} members is {}: nothing would change",
                self.members.len(),
                alternatives(iter::once("audio".into()).chain(array_extensions()))
            );
        }
        Ok(())
    }

    /// Members keep their names, unless `format` was asked for: then clips get its extension.
    fn rename_clips(&mut self) -> Result<()> {
        let Some(format) = self.request.format() else {
            return Ok(());
        };

        let mut renamer = Renamer::new(format, self.members.iter().map(|plan| &plan.member));
        for planned in &mut self.members {
            if planned.file.is_some() {
                renamer.rename(&mut planned.member)?;
            }
        }
        Ok(())
    }

    /// Adds what the archive itself takes to the cost of its members.
    fn add_own_cost(&mut self, index_bytes: u64, limits: &Limits) -> Result<()> {
        let cost = &mut self.cost;
        cost.output_bytes = cost
            .output_bytes
            .saturating_add(index_bytes + END_OF_ARCHIVE_BYTES);
        limits.check_output(cost.output_bytes)?;

        let all_held = saturating_sum(self.members.iter().map(|plan| plan.held_bytes));
        cost.memory += index_bytes + BUFFER_BYTES + all_held.min(self.group_bytes);

        // The output stays in memory only if it is small, and fits beside all that.
        let spare_memory = limits.memory.saturating_sub(cost.memory);
        cost.streamed = cost.output_bytes > limits.stream_above.min(spare_memory);
        if !cost.streamed {
            cost.memory += cost.output_bytes;
        }
        Ok(())
    }
}

fn saturating_sum(sizes: impl Iterator<Item = u64>) -> u64 {
    sizes.reduce(u64::saturating_add).unwrap_or(0)
}

fn check_format(request: &Request, archive: Archive) -> Result<()> {
    if let Some(format) = request.format()
        && !archive.can_hold(format)
    {
        fail!(
            Parameter,
            "a batch is answered in kind, and clips in .{} cannot be {format}: leave `format` out",
            archive.extension()
        );
    }
    Ok(())
}

fn check_unpacked_size(members: &[Member], limits: &Limits) -> Result<()> {
    let unpacked = saturating_sum(members.iter().map(|member| member.unpacked_size));
    if unpacked > limits.max_input {
        fail!(
            Limit,
            "the archive unpacks to {}, past the limit of {} (--max-body): send fewer clips",
            Size(unpacked),
            Size(limits.max_input)
        );
    }
    Ok(())
}

/// What the list of `members` takes, in memory and in the output alike. Each name is held twice.
fn index_bytes(members: &[Member]) -> u64 {
    let bytes = |member: &Member| BYTES_PER_MEMBER + 2 * member.name.len() as u64;
    members.iter().map(bytes).sum()
}
