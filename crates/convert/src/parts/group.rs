//! The output of one part, computed as it is asked for.

use polyrate_core::{Control, Operation, Signal, Spec};
use polyrate_engine::{Engine, Plan, Stream};
use polyrate_formats::{Header, Result, Samples};
use polyrate_storage::Data;

use crate::limits::BUFFER_BYTES;

/// The bytes of input and output in the blocks of all groups together.
const BLOCK_BYTES: usize = 4 << 20;

/// How often a block is held: as it was read, in the stream's queues, and until it is joined.
const COPIES_OF_A_BLOCK: u64 = 3;

/// How one part runs.
pub(super) struct PartPlan {
    pub plan: Plan,
    operation: Operation,
    /// The input's instants in a block, if it is streamed.
    block_frames: Option<usize>,
}

fn channels_of(spec: &Spec) -> usize {
    spec.shape()[1..].iter().product()
}

impl PartPlan {
    /// The plan for `input`, which is one of `groups` that run side by side.
    pub fn new(operation: &Operation, input: &Spec, groups: usize) -> Result<Self> {
        let plan = Plan::new(operation, input)?;
        let frame_size = (channels_of(input) * input.dtype().size()) as f64;
        let bytes_per_frame = frame_size * (1.0 + plan.ratio().to_f64());

        // A block much shorter than the filter would spend its time on the overlap.
        let overlap = 2 * plan.reach().unwrap_or(0) as usize;
        let frames = ((BLOCK_BYTES / groups) as f64 / bytes_per_frame) as usize;
        let frames = frames.max(overlap).max(1);

        let is_streamed = plan.streams().is_ok() && frames < input.shape()[0];
        Ok(Self {
            plan,
            operation: operation.clone(),
            block_frames: is_streamed.then_some(frames),
        })
    }

    /// What is computed at a time.
    fn block_spec(&self) -> Result<Spec> {
        let input = self.plan.input();
        let (Some(frames), Some(rate)) = (self.block_frames, input.rate()) else {
            return Ok(input.clone());
        };
        Ok(Spec::interleaved(input.dtype(), frames, channels_of(input))?.with_rate(rate))
    }

    /// The most memory that it takes.
    pub fn memory(&self, engine: &Engine) -> Result<u64> {
        let block = Plan::new(&self.operation, &self.block_spec()?)?;
        let sample_bytes = (block.input().bytes() + block.output().bytes()) as u64;
        let working = block.scratch_bytes(engine.threads()) + BUFFER_BYTES;
        Ok(working.saturating_add(COPIES_OF_A_BLOCK.saturating_mul(sample_bytes)))
    }
}

/// The input of a part that is still to go through its stream.
struct Inflow<'a> {
    samples: Box<dyn Samples + 'a>,
    stream: Stream,
    block: Signal<'static>,
}

/// Gives the output of one part, and then its last instant for ever.
pub(super) struct PartOutput<'a> {
    inflow: Option<Inflow<'a>>,
    /// The outputs that have been computed, from `position` on not yet given out.
    queue: Vec<u8>,
    position: usize,
    frame_size: usize,
    /// The values of held channels that had no room, once all input has gone in.
    pub lost_states: u64,
}

impl<'a> PartOutput<'a> {
    pub fn new(engine: &Engine, part: &PartPlan, input: &Header, data: Data<'a>) -> Result<Self> {
        let mut output = Self {
            inflow: None,
            queue: Vec::new(),
            position: 0,
            frame_size: channels_of(&input.spec) * input.spec.dtype().size(),
            lost_states: 0,
        };

        if part.block_frames.is_none() {
            let whole = engine.execute(&part.plan, &input.load(data)?, &Control::new())?;
            output.queue = whole.signal.as_bytes().into();
            output.lost_states = whole.lost_states;
            return Ok(output);
        }

        let spec = part.block_spec()?;
        output.inflow = Some(Inflow {
            samples: input.samples(data)?,
            stream: Stream::new(engine, &part.operation, &spec)?,
            block: Signal::zeros(spec)?,
        });
        Ok(output)
    }

    /// The next `instants` of all its channels.
    pub fn take(&mut self, instants: usize) -> Result<&[u8]> {
        let size = instants * self.frame_size;
        if self.queue.len() - self.position < size {
            // The last instant stays, as it may have to be repeated.
            let dropped = self.position.saturating_sub(self.frame_size);
            self.queue.drain(..dropped);
            self.position -= dropped;
        }
        while self.queue.len() - self.position < size {
            self.compute_more()?;
        }

        self.position += size;
        Ok(&self.queue[self.position - size..self.position])
    }

    fn compute_more(&mut self) -> Result<()> {
        let Some(inflow) = &mut self.inflow else {
            match self.queue.len().checked_sub(self.frame_size) {
                Some(last) => self.queue.extend_from_within(last..),
                None => self.queue.resize(self.frame_size, 0),
            }
            return Ok(());
        };

        let block = inflow.block.as_bytes_mut();
        let filled = inflow.samples.read(block)?;
        let output = inflow.stream.push_bytes(&block[..filled])?;
        self.queue.extend_from_slice(output);
        if filled < block.len() {
            self.queue.extend_from_slice(inflow.stream.finish_bytes()?);
            self.lost_states = inflow.stream.lost_states();
            self.inflow = None;
        }
        Ok(())
    }
}
