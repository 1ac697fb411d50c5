//! The banded matrices of one cycle of a stage.

use std::ops::Range;

use polyrate_core::{Fir, Scalar};

use crate::fir::kernel::PhaseWalk;
use crate::simd::Lanes;

/// A cycle takes more periods of the ratio until at most one lane in this many is spare, or its
/// table would pass so many coefficients and no longer stay in the caches.
const LANES_PER_SPARE: usize = 24;
const CACHED_COEFFICIENTS: usize = 1 << 15;

/// The size of the table of one stage. Every vector has the same span, so that the processor can
/// predict where its loops end.
#[derive(Clone, Copy)]
pub(in crate::fir) struct Cycle {
    pub outputs: usize,
    /// The last may have spare lanes, whose coefficients are zero.
    pub groups: usize,
    /// The inputs that a vector reads.
    pub span: usize,
    /// The inputs from the start of a group's first span to that of its second.
    pub lag: usize,
}

impl Cycle {
    /// For a stage with a table, on vectors of `lanes`.
    pub(in crate::fir) fn new(stage: &Fir, lanes: usize) -> Self {
        let up = stage.up() as usize;
        let down = stage.down() as usize;
        let group = 2 * lanes;
        let lag = lanes * down / up;
        // How much later than that the last window of a group can start, or of its first vector.
        let second_spread = ((group - 1) * down).div_ceil(up) - lag;
        let span = stage.width() + second_spread.max(((lanes - 1) * down).div_ceil(up));

        let mut outputs = group.next_multiple_of(up);
        let spare = |outputs: usize| outputs.wrapping_neg() & (group - 1);
        while spare(outputs) * LANES_PER_SPARE > outputs
            && (outputs + up) * span <= CACHED_COEFFICIENTS
        {
            outputs += up;
        }
        Self {
            outputs,
            groups: outputs.div_ceil(group),
            span,
            lag,
        }
    }

    /// The inputs of each vector of a group, counted from the first.
    pub(super) fn spans(self) -> [Range<usize>; 2] {
        [0..self.span, self.lag..self.group_span()]
    }

    /// The inputs of both.
    #[inline(always)]
    pub(super) fn group_span(self) -> usize {
        self.lag + self.span
    }
}

pub(super) struct Table<L: Lanes> {
    pub cycle: Cycle,
    /// The inputs from one cycle to the next.
    pub cycle_inputs: usize,
    /// The first input of each group of the cycle that begins with output 0.
    first_inputs: Vec<i64>,
    /// Two matrices of `cycle.span` vectors for each group.
    vectors: Vec<L::V>,
}

/// One group of a signal's outputs.
pub(super) struct Group {
    cycle: i64,
    /// Its index in that cycle.
    index: usize,
    /// Without its spare lanes.
    pub outputs: Range<i64>,
    pub first_input: i64,
}

impl<L: Lanes> Table<L> {
    pub(super) fn new(lanes: L, stage: &Fir, coefficients: &[f64]) -> Self {
        let cycle = Cycle::new(stage, L::N);
        let width = stage.width();
        let origin = stage.first_input(0);
        let mut vectors = vec![lanes.zero(); 2 * cycle.groups * cycle.span];
        let mut first_inputs = Vec::with_capacity(cycle.groups);
        let mut walk = PhaseWalk::new(stage, 0, origin);

        for (index, matrices) in vectors.chunks_mut(2 * cycle.span).enumerate() {
            let first = walk.first;
            first_inputs.push(origin + first as i64);
            for output in 0..(cycle.outputs - index * 2 * L::N).min(2 * L::N) {
                let vector = output / L::N;
                let matrix = &mut matrices[vector * cycle.span..][..cycle.span];
                let window = &mut matrix[walk.first - first - vector * cycle.lag..][..width];
                for (terms, coefficient) in
                    window.iter_mut().zip(&coefficients[walk.phase * width..])
                {
                    L::lanes_mut(terms)[output % L::N] = coefficient.to();
                }
                walk.step();
            }
        }
        Self {
            cycle,
            cycle_inputs: walk.first,
            first_inputs,
            vectors,
        }
    }

    /// The memory that it holds.
    pub(super) fn bytes(&self) -> usize {
        size_of_val(self.vectors.as_slice()) + size_of_val(self.first_inputs.as_slice())
    }

    #[inline(always)]
    fn group(&self, cycle: i64, index: usize) -> Group {
        let origin = cycle * self.cycle.outputs as i64;
        let end = self.cycle.outputs.min((index + 1) * 2 * L::N);
        Group {
            cycle,
            index,
            outputs: origin + (index * 2 * L::N) as i64..origin + end as i64,
            first_input: cycle * self.cycle_inputs as i64 + self.first_inputs[index],
        }
    }

    /// The group that holds `output`.
    #[inline(always)]
    pub(super) fn group_of(&self, output: i64) -> Group {
        let outputs = self.cycle.outputs as i64;
        let index = output.rem_euclid(outputs) as usize / (2 * L::N);
        self.group(output.div_euclid(outputs), index)
    }

    #[inline(always)]
    pub(super) fn after(&self, group: &Group) -> Group {
        let wraps = group.index + 1 == self.cycle.groups;
        let index = if wraps { 0 } else { group.index + 1 };
        self.group(group.cycle + i64::from(wraps), index)
    }

    /// For each vector of `group`, where the coefficients of the group's first input would be. Only
    /// those of its own [span](Cycle::spans) can be read.
    #[inline(always)]
    pub(super) fn matrices(&self, group: &Group) -> [*const L::V; 2] {
        let Cycle { span, lag, .. } = self.cycle;
        let first = self.vectors.as_ptr().wrapping_add(2 * group.index * span);
        [first, first.wrapping_add(span).wrapping_sub(lag)]
    }
}
