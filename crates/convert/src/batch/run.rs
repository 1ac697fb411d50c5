//! Converts the members of a planned archive, in groups that go through the engine together. The
//! clips of a group are decoded and encoded side by side too.

use std::io::Write;

use polyrate_core::{Control, Progress};
use polyrate_formats::{Member, Result, sample_count};

use super::chunks::for_each_chunk;
use super::member::{ClipPlan, MemberPlan};
use super::plan::ArchivePlan;
use super::write::{EncodedClip, MemberWriter};
use crate::clip::{Clip, ClipInput, JointOutputs};
use crate::parallel::map_in_parallel;
use crate::report::MemberOutcome;
use crate::stream::Blocks;
use crate::summary::{Summary, timed};

/// The multiply-adds of a group that takes long enough to be worth cancelling midway: about a
/// second on one core.
const LONG_WORK: f64 = 1e10;

/// A member, and what is to become of it.
struct PlannedMember {
    member: Member,
    plan: Result<MemberPlan>,
}

impl PlannedMember {
    fn clip(&self) -> Option<&ClipPlan> {
        match &self.plan {
            Ok(MemberPlan::Clip(clip)) => Some(clip),
            Ok(MemberPlan::Copy(_)) | Err(_) => None,
        }
    }

    /// Its clip, unless that is streamed.
    fn whole_clip(&self) -> Option<&ClipPlan> {
        self.clip().filter(|clip| clip.strategy.blocks.is_none())
    }
}

impl ArchivePlan {
    /// Converts the archive into `out`, and tells `observe` of each member in turn.
    pub fn run(
        mut self,
        out: &mut dyn Write,
        control: &Control,
        summary: &mut Summary,
        observe: &mut dyn FnMut(MemberOutcome),
    ) -> Result<()> {
        let mut kept = std::mem::take(&mut self.kept).into_iter();
        let skipped_keys = std::mem::take(&mut self.skipped_keys);
        let archive = &self.planner.archive;

        let writer = MemberWriter::new(
            archive.create(out)?,
            &self.planner.request,
            skipped_keys,
            summary,
            observe,
        );
        let mut run = ArchiveRun {
            plan: &self,
            control,
            writer,
            samples_done: 0,
        };
        for_each_chunk(archive, self.chunk_members, |chunk| {
            let kept = chunk.iter().map(|_| kept.next().flatten()).collect();
            run.convert_chunk(chunk, kept)
        })?;
        run.writer.finish()
    }
}

/// An archive that is being converted.
struct ArchiveRun<'a> {
    plan: &'a ArchivePlan,
    control: &'a Control,
    writer: MemberWriter<'a>,
    /// The output's samples so far.
    samples_done: usize,
}

impl ArchiveRun<'_> {
    /// `kept` has each member's plan, where that has been kept.
    fn convert_chunk(
        &mut self,
        members: Vec<Member>,
        kept: Vec<Option<Box<ClipPlan>>>,
    ) -> Result<()> {
        let planner = &self.plan.planner;
        let pairs = members.into_iter().zip(kept);
        let chunk = map_in_parallel(&planner.engine, pairs, |(member, kept)| {
            let plan = match kept {
                Some(clip) => Ok(MemberPlan::Clip(clip)),
                None => planner.plan(&member),
            };
            PlannedMember { member, plan }
        });

        let mut group = Vec::new();
        let mut held: u64 = 0;
        for planned in chunk {
            // A clip that is streamed holds more than a group, and so begins and ends one.
            if let Some(clip) = planned.clip() {
                let bytes = match clip.strategy.blocks {
                    Some(_) => u64::MAX,
                    None => clip.strategy.held_bytes,
                };
                if held.saturating_add(bytes) > self.plan.group_bytes {
                    self.convert_group(std::mem::take(&mut group))?;
                    held = 0;
                }
                held = held.saturating_add(bytes);
            }
            group.push(planned);
        }
        self.convert_group(group)
    }

    fn convert_group(&mut self, group: Vec<PlannedMember>) -> Result<()> {
        let mut encoded = self.convert_whole_clips(&group).into_iter();

        // The engine may have counted its own progress, so ours is started again.
        let progress = Progress::start(self.control, self.plan.summary.samples as usize);
        progress.advance(self.samples_done)?;

        for PlannedMember { member, plan } in group {
            let plan = match plan {
                Ok(MemberPlan::Clip(plan)) => plan,
                Ok(MemberPlan::Copy(note)) => {
                    self.writer.copy(member, note)?;
                    continue;
                }
                Err(error) => {
                    self.writer.skip_or_fail(member, error)?;
                    continue;
                }
            };

            let samples = sample_count(&plan.output);
            if let Some(blocks) = plan.strategy.blocks {
                self.stream_clip(member, &plan, blocks, progress)?;
            } else if let Some(clip) = encoded.next() {
                self.writer.add_encoded(member, &plan, clip)?;
                progress.advance(samples)?;
            }
            self.samples_done += samples;
        }
        Ok(())
    }

    /// Converts those clips of `group` that are not streamed, each into memory.
    fn convert_whole_clips(&mut self, group: &[PlannedMember]) -> Vec<Result<EncodedClip>> {
        let planner = &self.plan.planner;
        let mut clips: Vec<Result<Clip>> = Vec::new();
        let mut contents = Vec::new();
        for planned in group {
            if let Some(plan) = planned.whole_clip() {
                clips.push(planner.clip(&plan.file));
                contents.push(planner.archive.content(&planned.member));
            }
        }

        let mut inputs = Vec::new();
        let mut multiply_adds = 0.0;
        for (clip, data) in clips.iter().zip(contents) {
            if let Ok(clip) = clip {
                inputs.push(ClipInput { clip, data });
                multiply_adds += clip.plan.multiply_adds();
            }
        }

        // The engine counts its progress from zero, so it gets the caller's control only where
        // being able to cancel matters more.
        let control = if multiply_adds > LONG_WORK {
            self.control.clone()
        } else {
            Control::new()
        };
        let mut outputs = JointOutputs::compute(&planner.engine, &inputs, &control);
        let summary = self.writer.summary();
        summary.decode += outputs.decode;
        summary.compute += outputs.compute;

        let mut computed = Vec::new();
        for clip in clips {
            computed.push(clip.and_then(|clip| Ok((clip, outputs.take_next()?))));
        }
        timed(&mut summary.encode, || {
            map_in_parallel(&planner.engine, computed.into_iter(), |computed| {
                let (clip, output) = computed?;
                let mut summary = clip.summary();
                let chunks = clip.into_chunks(output, &control, &mut summary)?;
                Ok(EncodedClip { chunks, summary })
            })
        })
    }

    /// Writes a clip as it streams.
    fn stream_clip(
        &mut self,
        member: Member,
        plan: &ClipPlan,
        blocks: Blocks,
        progress: Progress<'_>,
    ) -> Result<()> {
        let planner = &self.plan.planner;
        let content = planner.archive.content(&member);
        if self.writer.is_skipped(&member) {
            // Its own damage, if it has any, is the better reason to give.
            return self.writer.leave_out(member, plan.verify(content).err());
        }

        let clip = planner.clip(&plan.file)?;
        let size = clip.encoder.size();
        let summary = clip.summary();
        self.writer
            .add_streamed(member, plan, size, summary, |out, summary| {
                let mut samples = clip.header.samples(content)?;
                blocks.run(clip, &planner.engine, &mut *samples, out, progress, summary)
            })
    }
}
