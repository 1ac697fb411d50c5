//! The direct form on [panels](super::panel).
//!
//! ```text
//! y[n] = Σⱼ c(phase(n), j) · x[first(n) + j]
//! ```
//!
//! Here `x[·]` and `y[·]` are rows of a panel. Every lane is at the same phase, so a coefficient
//! is one broadcast. [`OUTPUTS`] consecutive outputs are summed at once, in registers, and share
//! each row that is loaded. Their windows start at different rows, so zeros on both sides of every
//! phase's coefficients let them all run over the union of the windows, the span:
//!
//! ```text
//! rows      x  x  x  x  x  x  x  x  x
//! y[n]      c  c  c  c  c  0  0  0  0
//! y[n+1]    0  c  c  c  c  c  0  0  0
//! y[n+2]    0  0  0  c  c  c  c  c  0
//! y[n+3]    0  0  0  0  c  c  c  c  c
//!           ├─ margin ─┤├─── width ───┤
//! ```

use polyrate_core::tile::{Blank, View};
use polyrate_core::{Fir, Real};

use super::kernel::{Filtered, Kernel, PhaseWalk, round_into};
use super::panel::{BlockLength, HALVES, Row, for_each_panel};
use crate::memory::Aligned;
use crate::prefetch::Prefetcher;
use crate::simd::Lanes;

/// Outputs in one register block. More would reuse loads better, but each one widens the span.
pub(super) const OUTPUTS: usize = 4;
/// Terms between two steps of prefetching.
const TERMS_PER_PREFETCH: usize = 80;
/// Terms in one running sum. Longer filters add such sums up, which keeps rounding errors small.
const TERMS_PER_SUM: usize = 4 * TERMS_PER_PREFETCH;
/// The rows of input or output, whichever are more, that one pass aims at, so that they stay in the
/// second-level cache. It is no power of two, or the lanes' streams would all fall into the same
/// cache sets.
const PASS_ROWS: usize = 1000;
/// A pass is at least this many times as long as the filter, by which passes overlap.
const PASS_WIDTHS: usize = 4;

pub(super) struct Direct<L: Lanes> {
    lanes: L,
    stage: Fir,
    /// `margin` zeros, then each phase's coefficients followed by `margin` zeros.
    table: Vec<L::T>,
    margin: usize,
}

/// How much further than the first the last window of a register block can start.
pub(super) fn margin(stage: &Fir) -> usize {
    ((OUTPUTS as u128 - 1) * stage.down()).div_ceil(stage.up()) as usize
}

/// The outputs of one pass over a panel: one gather, filter and scatter.
fn outputs_per_pass(stage: &Fir) -> usize {
    let rows = PASS_ROWS.max(PASS_WIDTHS * stage.width());
    let outputs = (rows as f64 / stage.inputs_per_output().max(1.0)) as usize;
    outputs.max(1).next_multiple_of(OUTPUTS)
}

/// The longest block of a panel: whole periods of `up` outputs, in one pass if one period fits.
pub(super) fn block_length(stage: &Fir) -> usize {
    let up = stage.up() as usize;
    (outputs_per_pass(stage) / up).max(1) * up
}

impl<L: Lanes> Direct<L> {
    pub(super) fn new(lanes: L, stage: &Fir, coefficients: &[f64]) -> Self {
        let margin = margin(stage);
        let span = stage.width() + margin;
        let mut table = vec![L::T::ZERO; margin + stage.up() as usize * span];
        let phases = coefficients.chunks(stage.width());
        for (row, phase) in table[margin..].chunks_mut(span).zip(phases) {
            round_into(row, phase);
        }
        Self {
            lanes,
            stage: stage.clone(),
            table,
            margin,
        }
    }

    /// The rows that one register block reads.
    fn span(&self) -> usize {
        self.stage.width() + self.margin
    }

    /// Fills `outputs`, a whole number of register blocks, from the output where `walk` stands.
    #[inline(always)]
    fn filter(
        &self,
        inputs: &[Row<L>],
        mut walk: PhaseWalk,
        outputs: &mut [Row<L>],
        prefetcher: &mut Prefetcher,
    ) {
        let span = self.span();
        for block in outputs.chunks_exact_mut(OUTPUTS) {
            let block_start = walk.first;
            let window = &inputs[block_start..][..span];

            // Each output's coefficients, after as many zeros as its window starts later.
            let mut taps = [&self.table[..span]; OUTPUTS];
            for output_taps in &mut taps {
                let leading_zeros = walk.first - block_start;
                let start = self.margin + walk.phase * span - leading_zeros;
                *output_taps = &self.table[start..][..span];
                walk.step();
            }

            self.filter_block(window, taps, block, prefetcher);
        }
    }

    /// Sets each of the outputs in `block` to the sum of its `taps` times `window`.
    #[inline(always)]
    fn filter_block(
        &self,
        window: &[Row<L>],
        taps: [&[L::T]; OUTPUTS],
        block: &mut [Row<L>],
        prefetcher: &mut Prefetcher,
    ) {
        let lanes = self.lanes;
        let span = window.len();
        let mut done = 0;
        while done < span {
            let mut sums = [[lanes.zero(); HALVES]; OUTPUTS];
            for start in (done..span.min(done + TERMS_PER_SUM)).step_by(TERMS_PER_PREFETCH) {
                prefetcher.step();
                // The inner loop: 2 loads, 4 broadcasts and 8 multiply-adds.
                for j in start..span.min(start + TERMS_PER_PREFETCH) {
                    let [first_half, second_half] = window[j];
                    for (sum, output_taps) in sums.iter_mut().zip(taps) {
                        let tap = lanes.splat(output_taps[j]);
                        sum[0] = lanes.mul_add(tap, first_half, sum[0]);
                        sum[1] = lanes.mul_add(tap, second_half, sum[1]);
                    }
                }
            }

            for (output, sum) in block.iter_mut().zip(sums) {
                *output = if done == 0 {
                    sum
                } else {
                    [lanes.add(output[0], sum[0]), lanes.add(output[1], sum[1])]
                };
            }
            done += TERMS_PER_SUM;
        }
    }
}

impl<L: Lanes> Kernel<L::T> for Direct<L> {
    fn bytes(&self) -> usize {
        size_of_val(self.table.as_slice())
    }

    fn run<'a>(
        &self,
        input: &View<L::T>,
        output: Blank<'a, L::T>,
        scratch: &mut Aligned,
        prefetcher: Prefetcher,
    ) -> Filtered<'a, L::T> {
        let stage = &self.stage;
        let pass_length = outputs_per_pass(stage);
        let register_blocks = output.region().values() / (HALVES * L::N * OUTPUTS);
        let steps_per_block = self.span().div_ceil(TERMS_PER_PREFETCH);
        let mut prefetcher = prefetcher.spread_over(register_blocks * steps_per_block);

        let length = BlockLength::AtMost(block_length(stage));
        for_each_panel(self.lanes, stage, input, output, length, |panel| {
            let outputs = panel.outputs();
            for time in outputs.clone().step_by(pass_length) {
                // The last register block is computed whole, and its spare outputs are dropped.
                let count = pass_length.min((outputs.end - time) as usize);
                let output_rows = count.next_multiple_of(OUTPUTS);

                let first = stage.first_input(time);
                let last_block = stage.first_input(time + (output_rows - OUTPUTS) as i64);
                // Whole squares of N rows are the fastest to gather.
                let input_rows =
                    ((last_block - first) as usize + self.span()).next_multiple_of(L::N);

                let rows = scratch.take::<Row<L>>(input_rows + output_rows);
                let (inputs, outputs) = rows.split_at_mut(input_rows);
                panel.gather(first, inputs);
                let walk = PhaseWalk::new(stage, time, first);
                self.lanes.enter(
                    #[inline(always)]
                    || self.filter(inputs, walk, outputs, &mut prefetcher),
                );
                panel.scatter(&outputs[..count]);
            }
        })
    }
}
