//! The held channels of a stream, which are made beside its pipeline.
//!
//! The two do not finish an output at the same time. So the pipeline's outputs wait here, and are
//! handed on once their held channels are known too.

use polyrate_core::tile::Encoding;
use polyrate_core::{Instants, PlanData, Result};

use super::pipeline::Pipeline;
use super::queue::SampleQueue;
use crate::hold::{HeldOutputs, disturbs_filter, silence_in_block};

#[derive(Debug)]
pub(super) struct Holding {
    held: HeldOutputs,
    instants: Instants,
    /// The samples that have gone in.
    inputs: i64,
    /// A copy of a block whose held channels would disturb the filter.
    silenced: Vec<u8>,
    /// The pipeline's outputs.
    filtered: SampleQueue,
    /// The first of them that the caller has not had.
    next_output: i64,
}

impl Holding {
    /// `None` if `plan` holds no channel.
    pub(super) fn new(plan: &PlanData) -> Option<Self> {
        let hold = plan.hold.as_ref()?;
        let channels = plan.output_layout().channels();
        Some(Self {
            held: HeldOutputs::new(plan, hold),
            instants: hold.instants,
            inputs: 0,
            silenced: Vec::new(),
            filtered: SampleQueue::new(Encoding::of(&plan.output), channels, 0),
            next_output: 0,
        })
    }

    pub(super) fn lost(&self) -> u64 {
        self.held.lost()
    }

    /// As [`Pipeline::push`].
    pub(super) fn push(&mut self, pipeline: &mut Pipeline, block: &[u8]) -> Result<&[u8]> {
        let filtered = if disturbs_filter(pipeline.plan(), block) {
            self.silenced.clear();
            self.silenced.extend_from_slice(block);
            silence_in_block(pipeline.plan(), &mut self.silenced);
            pipeline.push(&self.silenced)?
        } else {
            pipeline.push(block)?
        };
        self.queue(filtered)?;

        self.held.push(self.instants, block, self.inputs)?;
        self.inputs += (block.len() / pipeline.instant_bytes()) as i64;
        Ok(self.complete_outputs())
    }

    /// As [`Pipeline::finish`].
    pub(super) fn finish(&mut self, pipeline: &mut Pipeline, total: i64) -> Result<&[u8]> {
        self.queue(pipeline.finish(total)?)?;
        self.held.finish(total)?;
        Ok(self.complete_outputs())
    }

    fn queue(&mut self, outputs: &[u8]) -> Result<()> {
        self.filtered.release(self.next_output);
        let count = outputs.len() / self.filtered.instant_bytes();
        let start = self.filtered.extend_by(count as i128)?;
        self.filtered.bytes_mut(start).copy_from_slice(outputs);
        Ok(())
    }

    /// Hands out the outputs of which all channels are known.
    fn complete_outputs(&mut self) -> &[u8] {
        let instant_bytes = self.filtered.instant_bytes();
        let waiting = self.filtered.bytes_mut(self.next_output);
        let complete_bytes = waiting.len().min(self.held.ready_bytes());
        let complete = &mut waiting[..complete_bytes];

        self.held.move_into(complete);
        self.next_output += (complete_bytes / instant_bytes) as i64;
        complete
    }
}
