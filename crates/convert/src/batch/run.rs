//! Converts the members of a planned archive, in groups that go through the engine together.

use std::io::Write;

use polyrate_core::{Control, Progress};
use polyrate_engine::Engine;
use polyrate_formats::{ArchiveWriter, Result};
use polyrate_storage::Data;

use super::plan::{ArchivePlan, MemberPlan, about_member};
use crate::clip::{Clip, ClipInput, JointOutputs};
use crate::summary::{Summary, timed};

const MAX_GROUP_MEMBERS: usize = 1024;

/// The multiply-adds of a group that takes long enough to be worth cancelling midway: about a
/// second on one core.
const LONG_WORK: f64 = 1e10;

impl ArchivePlan {
    /// Converts the archive in `data` into `out`.
    pub fn run(
        &self,
        engine: &Engine,
        data: Data<'_>,
        out: &mut dyn Write,
        control: &Control,
        summary: &mut Summary,
    ) -> Result<()> {
        let mut run = ArchiveRun {
            plan: self,
            engine,
            data,
            control,
            summary,
            writer: self.archive.create(out),
            samples_done: 0,
        };

        let mut rest = &self.members[..];
        while !rest.is_empty() {
            let group;
            (group, rest) = rest.split_at(self.group_length(rest));
            run.convert_group(group)?;
        }
        run.writer.finish()
    }

    /// How many of the first `members` make a group. One that is streamed is a group by itself.
    fn group_length(&self, members: &[MemberPlan]) -> usize {
        let mut length = 0;
        let mut held: u64 = 0;
        for planned in members.iter().take(MAX_GROUP_MEMBERS) {
            held = held.saturating_add(planned.held_bytes);
            if held > self.group_bytes || planned.blocks.is_some() {
                break;
            }
            length += 1;
        }
        length.max(1)
    }
}

/// An archive that is being written.
struct ArchiveRun<'a, 'out> {
    plan: &'a ArchivePlan,
    engine: &'a Engine,
    data: Data<'a>,
    control: &'a Control,
    summary: &'a mut Summary,
    writer: Box<dyn ArchiveWriter + 'out>,
    /// The output's samples so far.
    samples_done: usize,
}

impl ArchiveRun<'_, '_> {
    fn convert_group(&mut self, group: &[MemberPlan]) -> Result<()> {
        let mut clips = Vec::with_capacity(group.len());
        for planned in group {
            clips.push(match &planned.file {
                Some(file) => Some(self.plan.clip(file)?),
                None => None,
            });
        }
        let mut outputs = self.compute_whole_clips(group, &clips);

        // The engine may have counted its own progress, so ours is started again.
        let progress = Progress::start(self.control, self.plan.summary.samples as usize);
        progress.advance(self.samples_done)?;

        for (planned, clip) in group.iter().zip(clips) {
            let member = &planned.member;
            match clip {
                Some(clip) => self
                    .add_clip(planned, clip, &mut outputs, progress)
                    .map_err(|error| about_member(member, error))?,
                None => timed(&mut self.summary.encode, || {
                    self.writer.copy(member, self.data)
                })?,
            }
        }
        Ok(())
    }

    /// Computes those of a group's `clips` that are not streamed.
    fn compute_whole_clips(
        &mut self,
        group: &[MemberPlan],
        clips: &[Option<Clip>],
    ) -> JointOutputs {
        let mut inputs = Vec::new();
        let mut multiply_adds = 0.0;
        for (planned, clip) in group.iter().zip(clips) {
            if let Some(clip) = clip
                && planned.blocks.is_none()
            {
                let data = planned.member.data(self.data);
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
        let outputs = JointOutputs::compute(self.engine, &inputs, &control);
        self.summary.decode += outputs.decode;
        self.summary.compute += outputs.compute;
        outputs
    }

    /// Writes one clip: as it streams, or from the next of `outputs`. An archive cannot go back, so
    /// the clip keeps its first head.
    fn add_clip(
        &mut self,
        planned: &MemberPlan,
        clip: Clip,
        outputs: &mut JointOutputs,
        progress: Progress<'_>,
    ) -> Result<()> {
        let size = clip.encoder.size();
        let samples = clip.output_samples();
        let data = planned.member.data(self.data);
        let mut summary = clip.summary();

        let content = |out: &mut dyn Write| {
            if let Some(blocks) = planned.blocks {
                let mut input = clip.header.samples(data)?;
                blocks.run(clip, self.engine, &mut *input, out, progress, &mut summary)?;
            } else {
                clip.write(outputs.take_next()?, out, self.control, &mut summary)?;
                progress.advance(samples)?;
            }
            Ok(())
        };
        self.writer.add(&planned.member, size, Box::new(content))?;

        self.summary.add_member(&planned.member.name, &summary);
        self.samples_done += samples;
        Ok(())
    }
}
