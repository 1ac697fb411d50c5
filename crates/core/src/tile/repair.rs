//! Keeps NaN, infinities and huge values away from kernels, and puts their effect back afterwards.
//!
//! A kernel would spread a NaN through a whole FFT block or over its zero taps, and a shader may
//! assume that there is none. So a gap is filtered as zeros, and exactly the outputs that it
//! reaches are then set to NaN. A channel whose sums could overflow is filtered at a smaller scale.

use std::ops::Range;

use super::grid::Grid;
use super::region::Channel;
use super::view::ViewMut;
use crate::fir::Fir;
use crate::real::{Real, Scalar};

/// Brings the largest finite value below [`Real::SAFE_MAGNITUDE`]. As a power of two, it is exact
/// both ways.
const SHRINK: f64 = 1.0 / (1u64 << 48) as f64;

/// What was changed in a tile's input to make it safe.
#[derive(Clone, Debug, Default)]
pub struct Repairs {
    /// In order of channel and time.
    gaps: Vec<ZeroedGap>,
    /// Channels that were multiplied by [`SHRINK`].
    shrunk: Vec<Channel>,
}

/// A stretch that was not finite and is now zero.
#[derive(Clone, Debug)]
struct ZeroedGap {
    channel: Channel,
    time: Range<i64>,
}

impl Repairs {
    /// Makes `values`, all of which are on `grid`, safe for a kernel.
    pub fn sanitise<T: Real>(values: &mut [T], grid: &Grid) -> Self {
        let mut repairs = Self::default();
        if !T::all_safe(values) {
            let mut input = ViewMut::new(values, grid.clone());
            for channel in grid.region().channels() {
                repairs.sanitise_channel(&mut input, channel);
            }
        }
        repairs
    }

    fn sanitise_channel<T: Real>(&mut self, input: &mut ViewMut<T>, channel: Channel) {
        let mut is_huge = false;
        for time in input.region().time.clone() {
            let value = input.get_mut(channel, time);
            if value.is_finite() {
                is_huge |= value.abs() >= T::SAFE_MAGNITUDE;
            } else {
                *value = T::ZERO;
                self.add_to_gaps(channel, time);
            }
        }
        if is_huge {
            scale(input, channel, SHRINK);
            self.shrunk.push(channel);
        }
    }

    fn add_to_gaps(&mut self, channel: Channel, time: i64) {
        match self.gaps.last_mut() {
            Some(gap) if gap.channel == channel && gap.time.end == time => gap.time.end += 1,
            _ => self.gaps.push(ZeroedGap {
                channel,
                time: time..time + 1,
            }),
        }
    }

    /// Records that `channel` was filtered with zeros during `time`, by someone who has sanitised
    /// it otherwise. Gaps must come in order of channel and time.
    pub fn add_gap(&mut self, channel: Channel, time: Range<i64>) {
        self.gaps.push(ZeroedGap { channel, time });
    }

    /// Whether nothing was changed.
    pub fn is_empty(&self) -> bool {
        self.gaps.is_empty() && self.shrunk.is_empty()
    }

    /// Mends `output`, which `stages` computed from the sanitised input: it becomes NaN wherever a
    /// gap is within reach.
    pub fn apply<T: Real>(&self, stages: &[Fir], output: &mut ViewMut<T>) {
        self.restore_scale(output);
        self.for_each_reached(stages, output.region().time.clone(), |channel, reached| {
            for time in reached {
                *output.get_mut(channel, time) = T::NAN;
            }
        });
    }

    /// Calls `visit` on the outputs of `stages` during `time` that have a gap within reach. The
    /// stretches are not empty, and do not overlap.
    pub fn for_each_reached(
        &self,
        stages: &[Fir],
        time: Range<i64>,
        mut visit: impl FnMut(Channel, Range<i64>),
    ) {
        for gaps in self.gaps_by_channel() {
            let mut visited_to = time.start;
            for gap in gaps {
                let reached = outputs_reached(stages, gap.time.clone());
                let new = reached.start.max(visited_to)..reached.end.min(time.end);
                if !new.is_empty() {
                    visit(gap.channel, new);
                }
                visited_to = visited_to.max(reached.end);
            }
        }
    }

    /// Mends `output`, each sample of which depends on its whole channel.
    pub fn apply_to_channels<T: Real>(&self, output: &mut ViewMut<T>) {
        self.restore_scale(output);
        for gaps in self.gaps_by_channel() {
            output.map_channel(gaps[0].channel, |_| T::NAN);
        }
    }

    fn gaps_by_channel(&self) -> impl Iterator<Item = &[ZeroedGap]> {
        self.gaps.chunk_by(|one, next| one.channel == next.channel)
    }

    fn restore_scale<T: Real>(&self, output: &mut ViewMut<T>) {
        for &channel in &self.shrunk {
            scale(output, channel, 1.0 / SHRINK);
        }
    }
}

/// The outputs of the last of `stages` whose windows hold any of `inputs`.
fn outputs_reached(stages: &[Fir], inputs: Range<i64>) -> Range<i64> {
    let mut reached = inputs;
    for stage in stages {
        reached = stage.first_output_needing(reached.start)..stage.first_output_from(reached.end);
    }
    reached
}

fn scale<T: Real>(view: &mut ViewMut<T>, channel: Channel, factor: f64) {
    view.map_channel(channel, |value| value * factor.to());
}
