//! Reads the outputs of all parts as one signal.

use std::fmt;
use std::sync::Arc;

use polyrate_core::Dtype;
use polyrate_engine::Engine;
use polyrate_formats::{FrameSamples, FrameSource, Note, Parts, Reader, Result, Samples};
use polyrate_storage::Data;

use super::group::{PartOutput, PartPlan};
use super::schedule::{Schedule, StretchSchedule};
use crate::notes::lost_states_note;

/// The bytes that are joined at a time: few enough to stay in the cache.
const STEP_BYTES: usize = 1 << 16;

#[derive(Clone)]
pub(super) struct JoinedReader {
    pub engine: Engine,
    pub parts: Arc<dyn Parts>,
    pub schedule: Arc<Schedule>,
}

impl fmt::Debug for JoinedReader {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.schedule.fmt(f)
    }
}

impl Reader for JoinedReader {
    fn samples<'a>(&self, data: Data<'a>) -> Result<Box<dyn Samples + 'a>> {
        Ok(Box::new(FrameSamples::new(JoinedFrames {
            reader: self.clone(),
            data,
            next_stretch: 0,
            left: StretchSchedule { gap: 0, frames: 0 },
            outputs: Vec::new(),
            lost_states: 0,
        })))
    }

    fn cost_per_sample(&self) -> f64 {
        let schedule = &self.schedule;
        let length = |stretch: &StretchSchedule| stretch.gap as f64 + stretch.frames as f64;
        let frames: f64 = schedule.stretches.iter().map(length).sum();
        schedule.multiply_adds / (frames * schedule.frame_width as f64).max(1.0)
    }

    fn memory(&self) -> u64 {
        self.schedule.memory
    }
}

struct JoinedFrames<'a> {
    reader: JoinedReader,
    data: Data<'a>,
    next_stretch: usize,
    /// What is still to come of the current stretch.
    left: StretchSchedule,
    /// That of each group, in the current stretch.
    outputs: Vec<PartOutput<'a>>,
    /// Those of the earlier stretches.
    lost_states: u64,
}

impl JoinedFrames<'_> {
    /// Begins the next stretch. Returns whether there is one.
    fn begin_stretch(&mut self) -> Result<bool> {
        for output in self.outputs.drain(..) {
            self.lost_states += output.lost_states;
        }

        let JoinedReader {
            engine,
            parts,
            schedule,
        } = &self.reader;
        let Some(&stretch) = schedule.stretches.get(self.next_stretch) else {
            return Ok(false);
        };
        for (index, group) in schedule.groups.iter().enumerate() {
            let input = parts.part(index, self.next_stretch)?;
            let part = PartPlan::new(&group.operation, &input.spec, schedule.groups.len())?;
            let output = PartOutput::new(engine, &part, &input, self.data)?;
            self.outputs.push(output);
        }
        self.left = stretch;
        self.next_stretch += 1;
        Ok(true)
    }

    /// Fills `out` with the next frames of the current stretch, whose floats have `SIZE` bytes.
    fn join<const SIZE: usize>(&mut self, out: &mut [u8]) -> Result<()> {
        let schedule = &self.reader.schedule;
        let (out, _) = out.as_chunks_mut::<SIZE>();
        let frames = out.len() / schedule.frame_width;

        for (group, output) in schedule.groups.iter().zip(&mut self.outputs) {
            let bytes = output.take(frames * group.samples_per_frame)?;
            let (samples, _) = bytes.as_chunks::<SIZE>();
            let sources = samples.chunks_exact(group.places.len());
            for (frame, source) in out.chunks_exact_mut(schedule.frame_width).zip(sources) {
                for (&place, &sample) in group.places.iter().zip(source) {
                    frame[place] = sample;
                }
            }
        }
        Ok(())
    }
}

impl FrameSource for JoinedFrames<'_> {
    fn frame_size(&self) -> usize {
        let schedule = &self.reader.schedule;
        schedule.frame_width * schedule.dtype.size()
    }

    fn read_frames(&mut self, out: &mut [u8]) -> Result<usize> {
        while self.left.gap == 0 && self.left.frames == 0 {
            if !self.begin_stretch()? {
                return Ok(0);
            }
        }

        let frame_size = self.frame_size();
        let room = (out.len().min(STEP_BYTES) / frame_size).max(1) as u64;
        let is_gap = self.left.gap > 0;
        let left = if is_gap {
            &mut self.left.gap
        } else {
            &mut self.left.frames
        };
        let frames = room.min(*left);
        *left -= frames;

        let out = &mut out[..frames as usize * frame_size];
        let dtype = self.reader.schedule.dtype;
        if is_gap {
            // All ones are a NaN of either width.
            out.fill(u8::MAX);
        } else if dtype == Dtype::Float32 {
            self.join::<4>(out)?;
        } else {
            self.join::<8>(out)?;
        }
        Ok(out.len())
    }

    fn take_notes(&mut self) -> Vec<Note> {
        Vec::from_iter(lost_states_note(std::mem::take(&mut self.lost_states)))
    }
}
