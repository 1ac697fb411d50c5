//! The held channels of a stream, which are made beside its pipeline.

use polyrate_core::{Instants, PlanData, Result};

use super::joined::JoinedOutputs;
use super::pipeline::Pipeline;
use crate::hold::{disturbs_filter, silence_in_block};

#[derive(Debug)]
pub(super) struct Holding {
    outputs: JoinedOutputs,
    instants: Instants,
    /// The samples that have gone in.
    inputs: i64,
    /// A copy of a block whose held channels would disturb the filter.
    silenced: Vec<u8>,
}

impl Holding {
    /// `None` if `plan` holds no channel.
    pub(super) fn new(plan: &PlanData) -> Option<Self> {
        Some(Self {
            instants: plan.hold.as_ref()?.instants,
            outputs: JoinedOutputs::new(plan)?,
            inputs: 0,
            silenced: Vec::new(),
        })
    }

    pub(super) fn lost(&self) -> u64 {
        self.outputs.held.lost()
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
        self.outputs.queue(filtered)?;

        self.outputs.held.push(self.instants, block, self.inputs)?;
        self.inputs += (block.len() / pipeline.instant_bytes()) as i64;
        Ok(self.outputs.complete_outputs())
    }

    /// As [`Pipeline::finish`].
    pub(super) fn finish(&mut self, pipeline: &mut Pipeline, total: i64) -> Result<&[u8]> {
        self.outputs.queue(pipeline.finish(total)?)?;
        self.outputs.held.finish(total)?;
        Ok(self.outputs.complete_outputs())
    }
}
