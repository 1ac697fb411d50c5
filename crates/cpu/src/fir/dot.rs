//! The direct form with the vectors along a window: one dot product for each output.
//!
//! ```text
//! y[n] = Σⱼ c(phase(n), j) · x[first(n) + j]
//! ```
//!
//! It serves stages whose neighbouring outputs share few inputs. Channels must be planar. A row of
//! coefficients is padded with zeros to whole vectors, so it may run past its window and, in the
//! last outputs, past the input: those take their last terms one by one.

#![expect(unsafe_code, reason = "outputs are written where they lie")]

use polyrate_core::tile::{Blank, View};
use polyrate_core::{Fir, Real, Scalar};

use super::kernel::{Filtered, Kernel, PhaseWalk, TERMS_PER_SUM, assert_covers, padded_rows};
use crate::memory::Aligned;
use crate::prefetch::Prefetcher;
use crate::simd::Lanes;

/// The sums of one product that are under way at once. Each term takes two loads, so this is
/// enough.
const PARTS: usize = 4;

pub(super) struct Dot<L: Lanes> {
    lanes: L,
    stage: Fir,
    /// A row for each phase.
    table: Vec<L::V>,
}

impl<L: Lanes> Dot<L> {
    pub(super) fn new(lanes: L, stage: &Fir, coefficients: &[f64]) -> Self {
        Self {
            lanes,
            stage: stage.clone(),
            table: padded_rows(lanes, coefficients, stage.width()),
        }
    }

    /// The sum of `row` times the start of `line`, which holds at least its window.
    #[inline(always)]
    fn product(&self, row: &[L::V], line: &[L::T]) -> f64 {
        let lanes = self.lanes;
        let (whole, cut) = row.split_at(row.len().min(line.len() / L::N));
        let mut total = 0.0;

        let length = PARTS * TERMS_PER_SUM;
        for (terms, inputs) in whole.chunks(length).zip(line.chunks(length * L::N)) {
            let mut sums = [lanes.zero(); PARTS];
            let (rounds, rest) = terms.as_chunks::<PARTS>();
            for (round, x) in rounds.iter().zip(inputs.chunks_exact(PARTS * L::N)) {
                for (part, sum) in sums.iter_mut().enumerate() {
                    *sum = lanes.mul_add(round[part], L::load(&x[part * L::N..]), *sum);
                }
            }
            let later = inputs[rounds.len() * PARTS * L::N..].chunks_exact(L::N);
            for (&coefficients, x) in rest.iter().zip(later) {
                sums[0] = lanes.mul_add(coefficients, L::load(x), sums[0]);
            }

            let [a, b, c, d] = sums;
            let sum = lanes.add(lanes.add(a, b), lanes.add(c, d));
            total += L::lanes(&sum)
                .iter()
                .map(|lane| lane.to::<f64>())
                .sum::<f64>();
        }

        let cut: &[L::T] = bytemuck::cast_slice(cut);
        for (&coefficient, &x) in cut.iter().zip(&line[whole.len() * L::N..]) {
            total += (coefficient * x).to::<f64>();
        }
        total
    }
}

impl<L: Lanes> Kernel<L::T> for Dot<L> {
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
        assert!(input.grid().is_planar());
        let grid = output.grid().clone();
        let region = grid.region();
        let held = input.region();
        let first_output = output.as_mut_ptr();
        let vectors = self.stage.width().div_ceil(L::N);
        let start = PhaseWalk::new(&self.stage, region.time.start, held.time.start);
        let mut prefetcher = prefetcher.spread_over(region.values());
        let mut is_finite = true;

        self.lanes.enter(
            #[inline(always)]
            || {
                for channel in region.channels() {
                    let offset = input.grid().offset(channel, held.time.start);
                    let line = &input.values()[offset..][..held.samples()];
                    let mut walk = start;
                    for time in region.time.clone() {
                        prefetcher.step();
                        let row = &self.table[walk.phase * vectors..][..vectors];
                        let sum: L::T = self.product(row, &line[walk.first..]).to();
                        is_finite &= sum.is_finite();
                        // SAFETY: the channel and the time are on the grid.
                        unsafe { first_output.add(grid.offset(channel, time)).write(sum) };
                        walk.step();
                    }
                }
            },
        );

        // SAFETY: the loops visit each output of each channel once.
        let output = unsafe { output.assume_written(region.values()) };
        Filtered { output, is_finite }
    }
}
