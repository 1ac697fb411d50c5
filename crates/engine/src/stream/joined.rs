//! Puts the held channels into the outputs of a filter, block by block.
//!
//! The two do not finish an output at the same time. So the filter's outputs wait here, and are
//! handed on once their held channels are known too.

use polyrate_core::tile::Encoding;
use polyrate_core::{PlanData, Result};

use super::queue::SampleQueue;
use crate::hold::HeldOutputs;

#[derive(Debug)]
pub(crate) struct JoinedOutputs {
    pub held: HeldOutputs,
    /// The filter's outputs.
    filtered: SampleQueue,
    /// The first of them that the caller has not had.
    next_output: i64,
}

impl JoinedOutputs {
    /// `None` if `plan` holds no channel.
    pub fn new(plan: &PlanData) -> Option<Self> {
        let channels = plan.output_layout().channels();
        Some(Self {
            held: HeldOutputs::new(plan, plan.hold.as_ref()?),
            filtered: SampleQueue::new(Encoding::of(&plan.output), channels, 0),
            next_output: 0,
        })
    }

    /// Takes the filter's next `outputs`.
    pub fn queue(&mut self, outputs: &[u8]) -> Result<()> {
        self.filtered.release(self.next_output);
        let count = outputs.len() / self.filtered.instant_bytes();
        let start = self.filtered.extend_by(count as i128)?;
        self.filtered.bytes_mut(start).copy_from_slice(outputs);
        Ok(())
    }

    /// Hands out the outputs of which all channels are known.
    pub fn complete_outputs(&mut self) -> &[u8] {
        let instant_bytes = self.filtered.instant_bytes();
        let waiting = self.filtered.bytes_mut(self.next_output);
        let complete_bytes = waiting.len().min(self.held.ready_bytes());
        let complete = &mut waiting[..complete_bytes];

        self.held.move_into(complete);
        self.next_output += (complete_bytes / instant_bytes) as i64;
        complete
    }
}
