//! The direct form on panels.
//!
//! ```text
//! y[n] = Σⱼ c(phase(n), j) · x[first(n) + j]
//! ```
//!
//! Every lane is at the same phase, so a coefficient is one broadcast. [`OUTPUTS`] consecutive
//! outputs share each row that is loaded: their windows overlap, and zeros on both sides of every
//! phase's coefficients let them all run over the union of the windows.

use polyrate_core::tile::{View, ViewMut};
use polyrate_core::{Fir, Real, Scalar};

use super::Kernel;
use super::panel::{Row, panels};
use crate::ahead::Ahead;
use crate::memory::Aligned;
use crate::simd::Lanes;

/// Outputs in one register block. More would reuse loads better, but each one widens the union.
pub(super) const OUTPUTS: usize = 4;
/// Terms in one running sum; longer filters add such sums up, which keeps rounding errors small.
const RUN: usize = 4 * STEP;
/// The rows of input that a panel aims at, so that it stays in the second-level cache.
/// It is no power of two, or the lanes' streams would all fall into the same cache sets.
const ROWS: usize = 1000;
/// Terms between two steps of prefetching.
const STEP: usize = 80;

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

/// The outputs of one pass over a panel.
fn pass(stage: &Fir) -> usize {
    let rows = ROWS.max(4 * stage.width());
    ((rows as f64 / stage.pace().max(1.0)) as usize)
        .max(1)
        .next_multiple_of(OUTPUTS)
}

/// The outputs of one half of a panel: whole periods, in one pass if one fits.
pub(super) fn block(stage: &Fir) -> usize {
    let up = stage.up() as usize;
    (pass(stage) / up).max(1) * up
}

impl<L: Lanes> Direct<L> {
    pub(super) fn new(lanes: L, stage: &Fir, coefficients: &[f64]) -> Self {
        let margin = margin(stage);
        let mut table = vec![L::T::ZERO; margin + stage.up() as usize * (stage.width() + margin)];
        for (row, phase) in table[margin..]
            .chunks_mut(stage.width() + margin)
            .zip(coefficients.chunks(stage.width()))
        {
            row.iter_mut()
                .zip(phase)
                .for_each(|(to, from)| *to = from.to());
        }
        Self {
            lanes,
            stage: stage.clone(),
            table,
            margin,
        }
    }

    /// Fills `outputs`, the first of which has `phase` and its window at the first of `inputs`.
    #[inline(always)]
    fn filter(
        &self,
        inputs: &[Row<L>],
        mut phase: usize,
        outputs: &mut [Row<L>],
        ahead: &mut Ahead,
    ) {
        let (lanes, up, down) = (
            self.lanes,
            self.stage.up() as usize,
            self.stage.down() as usize,
        );
        let (span, whole, rest) = (self.stage.width() + self.margin, down / up, down % up);
        let mut first = 0;
        for outputs in outputs.chunks_exact_mut(OUTPUTS) {
            let (window, start) = (&inputs[first..first + span], first);
            let mut taps = [&self.table[..span]; OUTPUTS];
            for taps in &mut taps {
                *taps = &self.table[self.margin + phase * span - (first - start)..][..span];
                let carry = phase + rest >= up;
                (first, phase) = (
                    first + whole + usize::from(carry),
                    phase + rest - if carry { up } else { 0 },
                );
            }
            let mut done = 0;
            while done < span {
                let mut sums = [[lanes.zero(); 2]; OUTPUTS];
                for from in (done..span.min(done + RUN)).step_by(STEP) {
                    ahead.step();
                    for j in from..span.min(from + STEP) {
                        let [left, right] = window[j];
                        for (sum, taps) in sums.iter_mut().zip(taps) {
                            let tap = lanes.splat(taps[j]);
                            *sum = [
                                lanes.mul_add(tap, left, sum[0]),
                                lanes.mul_add(tap, right, sum[1]),
                            ];
                        }
                    }
                }
                for (output, sum) in outputs.iter_mut().zip(sums) {
                    *output = if done == 0 {
                        sum
                    } else {
                        [lanes.add(output[0], sum[0]), lanes.add(output[1], sum[1])]
                    };
                }
                done += RUN;
            }
        }
    }
}

impl<L: Lanes> Kernel<L::T> for Direct<L> {
    fn bytes(&self) -> usize {
        size_of_val(&self.table[..])
    }

    fn run(
        &self,
        input: &View<L::T>,
        output: &mut ViewMut<L::T>,
        scratch: &mut Aligned,
        ahead: Ahead,
    ) -> bool {
        let (stage, region, most) = (
            &self.stage,
            output.grid().region().clone(),
            pass(&self.stage),
        );
        let blocks = region.values() / (2 * L::N * OUTPUTS);
        let (mut ahead, mut finite) = (
            ahead.over(blocks * (stage.width() + self.margin).div_ceil(STEP)),
            true,
        );
        for panel in panels::<L>(stage, input.grid(), output.grid(), block(stage), true) {
            let end = region.time.start + panel.block.min(region.samples()) as i64;
            for time in (region.time.start..end).step_by(most) {
                let count = most.min((end - time) as usize);
                let padded = count.next_multiple_of(OUTPUTS);
                let (first, phase) = stage.locate(time);
                let rows = (stage.locate(time + (padded - OUTPUTS) as i64).0 - first) as usize
                    + stage.width()
                    + self.margin;
                let rows = rows.next_multiple_of(L::N);
                let (inputs, outputs) = scratch.take::<Row<L>>(rows + padded).split_at_mut(rows);
                panel.gather(self.lanes, input, first, inputs);
                self.lanes.enter(
                    #[inline(always)]
                    || self.filter(inputs, phase as usize, outputs, &mut ahead),
                );
                finite &= panel.scatter(self.lanes, &outputs[..count], time, output);
            }
        }
        finite
    }
}
