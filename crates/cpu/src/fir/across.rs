//! The direct form with interleaved channels in the lanes of a vector, read and written in place.
//!
//! ```text
//! y[n] = Σⱼ c(phase(n), j) · x[first(n) + j]
//! ```
//!
//! Here `x[·]` and `y[·]` are two vectors of channels, and a coefficient is one broadcast.
//! [`OUTPUTS`] consecutive outputs are summed at once, in registers, and share each instant that is
//! loaded. Their windows start at different instants, so zeros on both sides of every phase's
//! coefficients let them all run over the union of the windows:
//!
//! ```text
//! instants  x  x  x  x  x  x  x  x  x
//! y[n]      c  c  c  c  c  0  0  0  0
//! y[n+1]    0  c  c  c  c  c  0  0  0
//! y[n+2]    0  0  0  c  c  c  c  c  0
//! y[n+3]    0  0  0  0  c  c  c  c  c
//!           ├─ margin ─┤├─── width ───┤
//! ```

#![expect(
    unsafe_code,
    reason = "another thread's channels may lie between those of a tile"
)]

use polyrate_core::tile::{Blank, Channel, View};
use polyrate_core::{Fir, Real};

use super::kernel::{Filtered, Kernel, PhaseWalk, TERMS_PER_SUM, assert_covers, round_into};
use crate::memory::Aligned;
use crate::prefetch::Prefetcher;
use crate::simd::Lanes;

/// Outputs in one register block. More would reuse loads better, but each one widens the margin.
pub(super) const OUTPUTS: usize = 6;
/// The vectors of channels in one register block.
pub(super) const VECTORS: usize = 2;

pub(super) struct Across<L: Lanes> {
    lanes: L,
    stage: Fir,
    /// `margin` zeros, then each phase's coefficients followed by `margin` zeros.
    table: Vec<L::T>,
    margin: usize,
}

/// How much further than the first the last window of a register block can start.
pub(super) fn margin(stage: &Fir) -> usize {
    ((OUTPUTS - 1) * stage.down() as usize).div_ceil(stage.up() as usize)
}

/// The channels that a tile may need: a register block's, and those left over from the last.
pub(super) fn fewest_channels(lanes: usize) -> usize {
    2 * VECTORS * lanes
}

/// The outputs of one register block.
struct Block<'a, T> {
    /// The first instant of their windows, and the instants that those span.
    first: usize,
    span: usize,
    /// Each one's coefficients, after as many zeros as its window starts later.
    taps: [&'a [T]; OUTPUTS],
}

impl<L: Lanes> Across<L> {
    pub(super) fn new(lanes: L, stage: &Fir, coefficients: &[f64]) -> Self {
        let margin = margin(stage);
        let row_length = stage.width() + margin;
        let mut table = vec![L::T::ZERO; margin + stage.up() as usize * row_length];
        let phases = coefficients.chunks(stage.width());
        for (row, phase) in table[margin..].chunks_mut(row_length).zip(phases) {
            round_into(row, phase);
        }
        Self {
            lanes,
            stage: stage.clone(),
            table,
            margin,
        }
    }

    /// Takes the next `count` outputs from `walk`. Spare ones repeat the last.
    #[inline(always)]
    fn next_block(&self, walk: &mut PhaseWalk, count: usize) -> Block<'_, L::T> {
        let width = self.stage.width();
        let first = walk.first;
        let mut current = *walk;
        let mut taps = [self.table.as_slice(); OUTPUTS];
        for (index, output_taps) in taps.iter_mut().enumerate() {
            if index < count {
                current = *walk;
                walk.step();
            }
            let row = self.margin + current.phase * (width + self.margin);
            *output_taps = &self.table[row - (current.first - first)..][..width + self.margin];
        }
        Block {
            first,
            span: current.first - first + width,
            taps,
        }
    }

    /// The outputs of `block` for the vectors of channels that start at `inputs`.
    ///
    /// # Safety
    /// A vector must be readable at `inputs`, and at each of the block's instants `stride` apart.
    #[inline(always)]
    unsafe fn sums(
        &self,
        block: &Block<L::T>,
        inputs: [*const L::T; VECTORS],
        stride: usize,
    ) -> [[L::V; VECTORS]; OUTPUTS] {
        let lanes = self.lanes;
        let mut totals = [[lanes.zero(); VECTORS]; OUTPUTS];
        let mut start = 0;
        while start < block.span {
            let end = block.span.min(start + TERMS_PER_SUM);
            let mut sums = [[lanes.zero(); VECTORS]; OUTPUTS];
            // The inner loop: 2 loads, 6 broadcasts and 12 multiply-adds.
            for j in start..end {
                let mut x = [lanes.zero(); VECTORS];
                for (vector, input) in x.iter_mut().zip(inputs) {
                    // SAFETY: the caller's promise.
                    *vector = unsafe { L::read(input.add(j * stride)) };
                }
                for (output, taps) in sums.iter_mut().zip(block.taps) {
                    // SAFETY: no span is longer than the width and the margin.
                    let tap = lanes.splat(unsafe { *taps.get_unchecked(j) });
                    for (sum, vector) in output.iter_mut().zip(x) {
                        *sum = lanes.mul_add(tap, vector, *sum);
                    }
                }
            }

            for (total, &sum) in totals
                .as_flattened_mut()
                .iter_mut()
                .zip(sums.as_flattened())
            {
                *total = lanes.add(*total, sum);
            }
            start = end;
        }
        totals
    }

    /// Fills one outer channel, which begins at `input` and at `output`, and gives the sum of it.
    ///
    /// # Safety
    /// Both must be the first sample of that channel on their grids in `tile`.
    #[inline(always)]
    unsafe fn filter(
        &self,
        tile: &Extents,
        input: *const L::T,
        output: *mut L::T,
        prefetcher: &mut Prefetcher,
    ) -> L::V {
        let lanes = self.lanes;
        let mut walk = tile.walk;
        let mut total = lanes.zero();
        for done in (0..tile.outputs).step_by(OUTPUTS) {
            let count = OUTPUTS.min(tile.outputs - done);
            let block = self.next_block(&mut walk, count);
            let window = input.wrapping_add(block.first * tile.input_stride);

            for channel in (0..tile.channels).step_by(VECTORS * L::N) {
                prefetcher.step();
                // The last vectors move back to fit, and compute some channels twice.
                let last = tile.channels - L::N;
                let starts = [channel.min(last), (channel + L::N).min(last)];
                let inputs = [
                    window.wrapping_add(starts[0]),
                    window.wrapping_add(starts[1]),
                ];
                // SAFETY: the input covers the windows of the tile's outputs, and these channels.
                let sums = unsafe { self.sums(&block, inputs, tile.input_stride) };

                let mut block_total = lanes.zero();
                for (index, vectors) in sums.into_iter().enumerate() {
                    let instant = (done + index.min(count - 1)) * tile.output_stride;
                    for (sum, start) in vectors.into_iter().zip(starts) {
                        block_total = lanes.add(block_total, sum);
                        // SAFETY: the output has this instant, and these channels are adjacent.
                        unsafe { L::write(sum, output.add(instant + start)) };
                    }
                }
                total = lanes.add(total, block_total);
            }
        }
        total
    }
}

/// What the outer channels of a tile have in common.
struct Extents {
    /// At least a vector of them.
    channels: usize,
    outputs: usize,
    /// The values from one instant to the next.
    input_stride: usize,
    output_stride: usize,
    /// At the first output.
    walk: PhaseWalk,
}

impl<L: Lanes> Kernel<L::T> for Across<L> {
    fn bytes(&self) -> usize {
        size_of_val(self.table.as_slice())
    }

    fn run<'a>(
        &self,
        input: &View<L::T>,
        mut output: Blank<'a, L::T>,
        _: &mut Aligned,
        prefetcher: Prefetcher,
    ) -> Filtered<'a, L::T> {
        assert_covers(&self.stage, input, &output);
        let region = output.region().clone();
        assert!(region.inner.len() >= L::N);
        assert!(input.grid().strides().inner == 1 && output.grid().strides().inner == 1);

        let origin = input.region().time.start;
        let tile = Extents {
            channels: region.inner.len(),
            outputs: region.samples(),
            input_stride: input.grid().time_stride(),
            output_stride: output.grid().time_stride(),
            walk: PhaseWalk::new(&self.stage, region.time.start, origin),
        };
        let mut prefetcher = prefetcher.spread_over(region.values() / (OUTPUTS * VECTORS * L::N));
        let mut is_finite = true;

        for outer in region.outer.clone() {
            let channel = Channel {
                outer,
                inner: region.inner.start,
            };
            let from = input.values()[input.grid().offset(channel, origin)..].as_ptr();
            let offset = output.grid().offset(channel, region.time.start);
            let to = output.as_mut_ptr().wrapping_add(offset);
            let sum = self.lanes.enter(
                #[inline(always)]
                // SAFETY: these are the first samples of `channel`.
                || unsafe { self.filter(&tile, from, to, &mut prefetcher) },
            );
            is_finite &= L::is_finite(&sum);
        }

        // SAFETY: the loops visit every output of every channel.
        let output = unsafe { output.assume_written(region.values()) };
        Filtered { output, is_finite }
    }
}
