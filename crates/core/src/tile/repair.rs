//! Keeps NaN, infinities and huge values away from kernels, and puts their effect back afterwards.
//!
//! A kernel would spread a NaN through a whole FFT block or over its zero taps, and a shader may
//! assume that there is none. So a gap is filtered as zeros, and exactly the outputs that it
//! reaches are then set to NaN. A channel whose sums could overflow is filtered at a smaller scale.

use std::ops::Range;

use super::grid::Grid;
use super::region::{Channel, Region};
use super::view::{View, ViewMut};
use crate::fir::Fir;
use crate::real::{Real, Scalar};
use crate::vectorised::vectorised;

/// Brings the largest finite value below [`Real::SAFE_MAGNITUDE`]. As a power of two, it is exact
/// both ways.
const SHRINK: f64 = 1.0 / (1u64 << 48) as f64;

/// Values are scanned this many at a time with vectors, and one by one only after a find.
const SCAN_BLOCK: usize = 128;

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

/// What a scan has found in one channel so far.
#[derive(Clone, Default)]
struct Findings {
    /// Its index among all gaps.
    latest_gap: Option<usize>,
    is_huge: bool,
}

/// Whether a kernel can take every sample of `view` as it is.
pub(super) fn is_safe<T: Real>(view: &View<T>) -> bool {
    let mut is_safe = true;
    view.for_each_run(|run| is_safe = is_safe && next_unsafe_block(run, 0).is_none());
    is_safe
}

/// Where the first block from `start` on begins that holds a gap or a huge value.
fn next_unsafe_block<T: Real>(values: &[T], start: usize) -> Option<usize> {
    vectorised(
        #[inline(always)]
        || {
            let (blocks, rest) = values[start..].as_chunks::<SCAN_BLOCK>();
            for (number, block) in blocks.iter().enumerate() {
                if !T::all_safe(block) {
                    return Some(start + number * SCAN_BLOCK);
                }
            }
            (!T::all_safe(rest)).then_some(values.len() - rest.len())
        },
    )
}

impl Repairs {
    /// Makes the samples of `grid` in `values` safe for a kernel. The grid is planar or packed.
    pub fn sanitise<T: Real>(values: &mut [T], grid: &Grid) -> Self {
        let mut repairs = Self::default();
        let region = grid.region();
        if region.values() == 0 {
            return repairs;
        }

        if grid.is_planar() {
            for channel in region.channels() {
                let line = &mut values[grid.offset(channel, region.time.start)..];
                repairs.zero_gaps(line, &Region::of_channel(channel, region.time.clone()));
            }
        } else {
            assert!(grid.is_packed());
            let blocks = values.chunks_mut(region.inner.len() * region.samples());
            for (outer, block) in region.outer.clone().zip(blocks) {
                let channels = Region {
                    outer: outer..outer + 1,
                    ..region.clone()
                };
                repairs.zero_gaps(block, &channels);
            }
        }

        let mut input = ViewMut::new(values, grid.clone());
        for &channel in &repairs.shrunk {
            scale(&mut input, channel, SHRINK);
        }
        repairs
    }

    /// Zeroes and records the gaps of `region`, which has one outer channel and lies packed at the
    /// start of `values`. It also lists the channels that have to shrink.
    fn zero_gaps<T: Real>(&mut self, values: &mut [T], region: &Region) {
        let values = &mut values[..region.values()];
        let channels = region.inner.len();
        let first_new_gap = self.gaps.len();
        // Made at the first find, so that clean samples cost no allocation.
        let mut findings: Vec<Findings> = Vec::new();

        let mut done = 0;
        while let Some(start) = next_unsafe_block(values, done) {
            findings.resize(channels, Findings::default());
            done = values.len().min(start + SCAN_BLOCK);
            for (index, value) in (start..).zip(&mut values[start..done]) {
                if value.abs() < T::SAFE_MAGNITUDE {
                    continue;
                }
                let found = &mut findings[index % channels];
                let channel = Channel {
                    outer: region.outer.start,
                    inner: region.inner.start + index % channels,
                };
                if !value.is_finite() {
                    *value = T::ZERO;
                    let time = region.time.start + (index / channels) as i64;
                    self.add_to_gaps(found, channel, time);
                } else if !found.is_huge {
                    found.is_huge = true;
                    self.shrunk.push(channel);
                }
            }
        }
        self.gaps[first_new_gap..].sort_by_key(|gap| gap.channel.inner);
    }

    fn add_to_gaps(&mut self, found: &mut Findings, channel: Channel, time: i64) {
        match found.latest_gap {
            Some(latest) if self.gaps[latest].time.end == time => self.gaps[latest].time.end += 1,
            Some(_) | None => {
                found.latest_gap = Some(self.gaps.len());
                self.add_gap(channel, time..time + 1);
            }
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
            output.fill(channel, reached, T::NAN);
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
