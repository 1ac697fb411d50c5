//! Chooses between holding a clip whole and streaming it.

use polyrate_engine::Engine;
use polyrate_formats::{Error, Result};
use polyrate_storage::Data;

use crate::clip::Clip;
use crate::limits::{Cost, Limits};
use crate::size::Size;
use crate::stream::{Blocks, Pace};

/// How a clip is to run, and what that takes.
pub(crate) struct Strategy {
    pub cost: Cost,
    /// The memory that its input and output take whole, the encoded one included.
    pub held_bytes: u64,
    /// How it is cut up, if it is streamed.
    pub blocks: Option<Blocks>,
}

impl Strategy {
    /// Small work runs whole. Larger work streams if it can and that saves memory, and else runs
    /// whole if it fits.
    pub fn choose(clip: &Clip, engine: &Engine, data: Data<'_>, limits: &Limits) -> Result<Self> {
        let output_bytes = clip.encoder.size().bound();
        limits.check_output(output_bytes)?;

        let mut held = clip.held_bytes(data);
        if !clip.encoder.is_verbatim() {
            held = held.saturating_add(output_bytes);
        }
        let cost = Cost {
            output_bytes,
            memory: held.saturating_add(clip.plan.scratch_bytes(engine.threads())),
            multiply_adds: clip.plan.multiply_adds() + clip.header.decoding_cost(),
            streamed: false,
        };

        let whole = Self {
            cost,
            held_bytes: held,
            blocks: None,
        };

        if clip.plan.is_uneven() {
            return whole.in_uneven_blocks(clip, engine, limits);
        }

        let fits_whole = cost.memory <= limits.memory;
        if fits_whole && held <= limits.stream_above {
            return Ok(whole);
        }

        let obstacle = match Blocks::new(clip, engine, limits.memory, Pace::Stored) {
            Ok(blocks) if blocks.memory < cost.memory => return Ok(whole.streamed(blocks)),
            Ok(_) => "raise the limit".into(),
            Err(reason) => reason.to_string(),
        };
        if !fits_whole {
            return Err(Error::past_memory_limit(format!(
                "the work needs {} of memory, past the limit of {} (--memory), and cannot stream: \
                 {obstacle}",
                Size(cost.memory),
                Size(limits.memory)
            )));
        }
        Ok(whole)
    }

    /// Uneven times always stream. A small output is still gathered in memory.
    fn in_uneven_blocks(self, clip: &Clip, engine: &Engine, limits: &Limits) -> Result<Self> {
        let blocks = Blocks::for_uneven_times(clip, engine, limits.memory)?;
        let mut strategy = self.streamed(blocks);
        let with_output = blocks.memory.saturating_add(strategy.cost.output_bytes);
        if strategy.held_bytes <= limits.stream_above && with_output <= limits.memory {
            strategy.cost.memory = with_output;
            strategy.cost.streamed = false;
        }
        Ok(strategy)
    }

    fn streamed(self, blocks: Blocks) -> Self {
        let cost = Cost {
            memory: blocks.memory,
            streamed: true,
            ..self.cost
        };
        Self {
            cost,
            blocks: Some(blocks),
            ..self
        }
    }
}
