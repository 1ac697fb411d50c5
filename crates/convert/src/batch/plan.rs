//! Plans every member of an archive, before any is converted.

use std::collections::HashSet;
use std::iter;
use std::sync::Arc;

use polyrate_engine::Engine;
use polyrate_formats::{
    Archive, ArchiveLimits, Error, FileSize, Member, Result, alternatives, array_extensions, fail,
    sample_count, shown,
};
use polyrate_storage::MeasuredInput;

use super::chunks::for_each_chunk;
use super::keys::{KeyPosition, KeyTracker, key_of};
use super::links::LinkTargets;
use super::member::{ClipPlan, MemberPlan, MemberPlanner, NOTHING_LEFT, about_member};
use super::names::{NameSet, Renamer};
use super::survey::{PlanningLimits, Survey, check_planning_memory};
use crate::limits::{BUFFER_BYTES, Cost, Limits};
use crate::parallel::map_in_parallel;
use crate::request::Request;
use crate::summary::Summary;
use crate::taps::PLANNING_BYTES_PER_TAP;

/// The bytes of samples that go through the engine together: enough for a few clips of speech on
/// each thread, and no fewer than fill a GPU.
const GROUP_BYTES_PER_THREAD: u64 = 8 << 20;
const MIN_GROUP_BYTES: u64 = 32 << 20;
/// A group also takes no more than this part of the memory that is allowed.
const GROUPS_PER_BUDGET: u64 = 4;

/// The memory that a member and its plan take, and the most that an archive writes about it, apart
/// from its name.
const BYTES_PER_MEMBER: u64 = 2048;
/// The most members in a chunk.
const MAX_CHUNK_MEMBERS: u64 = 1024;
/// The most plans that are kept for the run: those of a usual shard. The others are made again,
/// which for compressed audio is one more scan.
const MAX_KEPT_PLANS: u64 = 8192;
/// A chunk takes no more than this part of the memory that is allowed, and so do the kept plans.
const CHUNKS_PER_BUDGET: u64 = 16;
/// A backend's cache holds this many filters, and none of over some millions of coefficients, which
/// take about this many multiply-adds to design.
const MAX_CACHED_DESIGNS: usize = 128;
const MAX_CACHED_DESIGN: f64 = 1e9;
/// The most that an archive writes after its last member.
const END_OF_ARCHIVE_BYTES: u64 = 1024;

/// An archive all of whose members can be converted, copied or left out.
pub(crate) struct ArchivePlan {
    pub(super) planner: MemberPlanner,
    pub(super) chunk_members: usize,
    /// The most bytes of samples that go through the engine together.
    pub(super) group_bytes: u64,
    /// The plans of the first members, where they are those of clips and are small.
    pub(super) kept: Vec<Option<Box<ClipPlan>>>,
    /// The keys of the members that are left out.
    pub(super) skipped_keys: NameSet,
    pub cost: Cost,
    pub summary: Summary,
}

/// An [`ArchivePlan`] in the making.
struct Planning {
    plan: ArchivePlan,
    renamer: Option<Renamer>,
    link_targets: LinkTargets,
    keys: KeyTracker,
    most_kept: usize,
    clip_count: u64,
    /// The memory that all clips would take whole.
    held_bytes: u64,
    first_skipped: Option<Error>,
    /// The filters whose design has been counted, each known by the bits of its cost.
    designs: HashSet<u64>,
}

impl ArchivePlan {
    pub fn new(
        engine: &Engine,
        request: Request,
        kind: Archive,
        input: MeasuredInput,
        limits: &Limits,
    ) -> Result<Self> {
        check_format(&request, kind)?;
        let planning_limits = PlanningLimits {
            limits: *limits,
            options: request.options().clone(),
        };
        let archive = Arc::new(kind.open(input, Arc::new(planning_limits))?);
        let mut survey = Survey::of(&archive, &request, limits)?;

        // Each name is held as it was, and as it will be.
        let member_bytes = BYTES_PER_MEMBER + 2 * survey.longest_name;
        let affordable = (limits.memory / CHUNKS_PER_BUDGET / member_bytes).min(survey.members);
        let chunk_members = affordable.clamp(1, MAX_CHUNK_MEMBERS);
        let most_kept = affordable.min(MAX_KEPT_PLANS);
        let planning_bytes = survey.index_bytes + (chunk_members + most_kept) * member_bytes;
        // Each thread plans a clip with copies of the taps. The clips' own cost has them later.
        let planners = survey.members.min(engine.threads() as u64);
        let taps = request.operation().given_taps().len() as u64;
        check_planning_memory(
            planning_bytes + planners * taps * PLANNING_BYTES_PER_TAP,
            &request,
        )?;
        let archive_bytes = archive.memory(FileSize::Exact(0));
        limits.check_buffer(archive_bytes)?;
        let own_bytes = planning_bytes + archive_bytes + BUFFER_BYTES;

        // What that leaves is for a group, and for one clip's work.
        let free_memory = limits.memory.saturating_sub(own_bytes);
        let wanted = MIN_GROUP_BYTES.max(GROUP_BYTES_PER_THREAD * engine.threads() as u64);
        let group_bytes = wanted.min(free_memory / GROUPS_PER_BUDGET);
        let planner = MemberPlanner {
            engine: engine.clone(),
            archive: archive.clone(),
            request,
            limits: Limits {
                memory: free_memory - group_bytes,
                stream_above: group_bytes,
                ..*limits
            },
        };

        let mut planning = Planning {
            plan: Self {
                planner,
                chunk_members: chunk_members as usize,
                group_bytes,
                kept: Vec::new(),
                skipped_keys: NameSet::default(),
                cost: Cost::default(),
                summary: Summary::new(kind.media_type(), kind.extension()),
            },
            renamer: survey.renamer.take(),
            link_targets: std::mem::take(&mut survey.link_targets),
            keys: KeyTracker::default(),
            most_kept: most_kept as usize,
            clip_count: 0,
            held_bytes: 0,
            first_skipped: None,
            designs: HashSet::new(),
        };
        for_each_chunk(&archive, chunk_members as usize, |chunk| {
            planning.add_chunk(&chunk)
        })?;
        planning.check_has_clips(survey.members)?;

        let mut plan = planning.plan;
        (planning.link_targets).skip_links(&archive, &mut plan.skipped_keys)?;
        let headers = survey.members * BYTES_PER_MEMBER + 2 * survey.name_bytes;
        plan.add_output(headers + END_OF_ARCHIVE_BYTES);
        plan.add_output(archive.other_bytes());
        plan.cost.memory += own_bytes + planning.held_bytes.min(group_bytes);
        plan.place_output(limits)?;
        Ok(plan)
    }

    fn add_output(&mut self, bytes: u64) {
        self.cost.output_bytes = self.cost.output_bytes.saturating_add(bytes);
    }

    /// The output stays in memory only if it is small, and fits beside the work.
    fn place_output(&mut self, limits: &Limits) -> Result<()> {
        let cost = &mut self.cost;
        limits.check_output(cost.output_bytes)?;

        let spare_memory = limits.memory.saturating_sub(cost.memory);
        cost.streamed = cost.output_bytes > limits.stream_above.min(spare_memory);
        if !cost.streamed {
            cost.memory += cost.output_bytes;
        }
        Ok(())
    }
}

impl Planning {
    fn add_chunk(&mut self, members: &[Member]) -> Result<()> {
        let planner = &self.plan.planner;
        let mut plans = map_in_parallel(&planner.engine, members.iter(), |member| {
            planner.plan(member)
        });
        if planner.request.members().skips_bad_members() {
            self.verify_late_clips(members, &mut plans);
        }

        for (member, plan) in members.iter().zip(plans) {
            let mut kept = None;
            match plan {
                Ok(MemberPlan::Copy(_)) => self.plan.add_output(member.copied_bytes()),
                Ok(MemberPlan::Clip(clip)) => {
                    self.add_clip(member, &clip)?;
                    if is_small(&clip) {
                        kept = Some(clip);
                    }
                }
                Err(error) => self.skip_or_fail(member, error)?,
            }
            if self.plan.kept.len() < self.most_kept {
                self.plan.kept.push(kept);
            }
        }
        Ok(())
    }

    /// Decodes those clips that could not be left out any more once they are being converted.
    fn verify_late_clips(&mut self, members: &[Member], plans: &mut [Result<MemberPlan>]) {
        let mut late = Vec::new();
        for (member, plan) in members.iter().zip(plans) {
            let position = self.keys.advance(member);
            if let Ok(MemberPlan::Clip(clip)) = plan {
                self.keys.pass_clip();
                let is_late = position == KeyPosition::Late || clip.strategy.blocks.is_some();
                // A link may come before its target, and is left out with it.
                if is_late || self.link_targets.contains_key_of(member) {
                    late.push((self.plan.planner.archive.content(member), plan));
                }
            }
        }

        let engine = &self.plan.planner.engine;
        engine.for_each(late.into_iter(), |(content, plan)| {
            if let Ok(MemberPlan::Clip(clip)) = plan
                && let Err(error) = clip.verify(content)
            {
                *plan = Err(error);
            }
        });
    }

    fn add_clip(&mut self, member: &Member, clip: &ClipPlan) -> Result<()> {
        if let Some(renamer) = &mut self.renamer {
            let new_name = clip.output_name(member);
            if new_name != member.name && self.link_targets.contains(member) {
                fail!(
                    Input,
                    "member {} cannot become {}, as a link would lose its target: unpack the \
                     archive, and convert the folder",
                    shown(&member.name),
                    shown(&new_name)
                );
            }
            renamer.claim(&member.name, &new_name)?;
        }

        let cost = clip.strategy.cost;
        self.plan.add_output(cost.output_bytes);
        self.plan.cost.memory = self.plan.cost.memory.max(cost.memory);
        self.plan.cost.multiply_adds += cost.multiply_adds;
        self.add_design(clip.design_multiply_adds);
        self.held_bytes = self.held_bytes.saturating_add(clip.strategy.held_bytes);

        // The summary has a rate and a type only while all clips agree on them.
        let all = &mut self.plan.summary;
        if self.clip_count == 0 {
            all.rate = clip.output.rate();
            all.dtype = Some(clip.output.dtype());
        }
        if all.rate != clip.output.rate() {
            all.rate = None;
        }
        if all.dtype != Some(clip.output.dtype()) {
            all.dtype = None;
        }
        all.samples = all
            .samples
            .saturating_add(sample_count(&clip.output) as u64);
        self.clip_count += 1;
        Ok(())
    }

    /// Counts the design of a clip's filter, unless the backend will have that in its cache.
    fn add_design(&mut self, multiply_adds: f64) {
        let bits = multiply_adds.to_bits();
        if self.designs.contains(&bits) {
            return;
        }
        self.plan.cost.multiply_adds += multiply_adds;
        if multiply_adds <= MAX_CACHED_DESIGN && self.designs.len() < MAX_CACHED_DESIGNS {
            self.designs.insert(bits);
        }
    }

    fn skip_or_fail(&mut self, member: &Member, error: Error) -> Result<()> {
        let is_skipped = self.plan.planner.request.members().skips(&error);
        let error = about_member(member, error);
        match key_of(member) {
            Some(key) if is_skipped => {
                self.plan.skipped_keys.insert(key);
                self.first_skipped.get_or_insert(error);
                Ok(())
            }
            Some(_) | None => Err(error),
        }
    }

    fn check_has_clips(&mut self, members: u64) -> Result<()> {
        if self.clip_count > 0 || members == 0 {
            return Ok(());
        }
        if let Some(error) = self.first_skipped.take() {
            return Err(error.within(NOTHING_LEFT));
        }

        let request = &self.plan.planner.request;
        if request.is_set("include") || request.is_set("exclude") {
            fail!(
                Input,
                "`include` and `exclude` leave no signal among the archive's {members} members: \
                 nothing would change"
            );
        }
        fail!(
            Input,
            "none of the archive's {members} members is {}: nothing would change. To convert \
             tables, name them, as with `include=*.csv`",
            alternatives(iter::once("audio".into()).chain(array_extensions()))
        )
    }
}

/// Whether what the clip's file says about it fits well within [`BYTES_PER_MEMBER`].
fn is_small(clip: &ClipPlan) -> bool {
    let metadata = &clip.file.header.metadata;
    let mut bytes = 0;
    for tag in &metadata.tags {
        bytes += size_of_val(tag) + tag.key.len() + tag.value.len();
    }
    for label in metadata.channel_names.iter().chain(&metadata.channel_units) {
        bytes += size_of_val(label) + label.len();
    }
    bytes as u64 <= BYTES_PER_MEMBER / 2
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
