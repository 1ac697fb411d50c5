//! The stretch after which a stage's phases repeat, and its taps as a banded matrix.

use std::ops::Range;

use polyrate_core::{Coefficients, Real, Scalar};
use polyrate_shaders::GROUP;

use crate::pass::Pass;

/// The most values in a banded matrix.
const MOST_VALUES: usize = 1 << 22;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Cycle<'a> {
    pub pass: &'a Pass,
    table: &'a [f64],
    /// Its outputs.
    pub period: usize,
    /// Its inputs, a multiple of four.
    pub advance: usize,
    pub groups: usize,
    /// The rows of each group, a multiple of four.
    pub span: usize,
}

impl<'a> Cycle<'a> {
    /// `None` if the phases never repeat, or the matrix would be too large or mostly zeros.
    pub fn of(pass: &'a Pass) -> Option<Self> {
        let Coefficients::Table(table) = pass.coefficients() else {
            return None;
        };
        let (up, down) = (pass.fir().up() as usize, pass.fir().down() as usize);
        // The fewest turns through the phases that leave the last group nearly full.
        let turns = (1..=GROUP).find(|turns| {
            turns * down % 4 == 0 && (turns * up).next_multiple_of(GROUP) * 15 <= turns * up * 16
        })?;
        let (period, advance) = (turns * up, turns * down);
        // The shader finds each group's first input in 32 bits.
        if period * down + up > u32::MAX as usize || period * pass.width() > MOST_VALUES {
            return None;
        }
        let cycle = Self {
            pass,
            table,
            period,
            advance,
            groups: period.div_ceil(GROUP),
            span: 0,
        };
        let lags = (0..cycle.groups).map(|group| {
            cycle.offset(period.min((group + 1) * GROUP) - 1) - cycle.first_row(group)
        });
        let span = (lags.max()? + pass.width()).next_multiple_of(4);
        (span <= 4 * pass.width() + GROUP && cycle.groups * span * GROUP <= MOST_VALUES)
            .then_some(Self { span, ..cycle })
    }

    /// The first input of output `n`, counted from that of output 0.
    fn offset(&self, n: usize) -> usize {
        (self.pass.first_input(n as i64) - self.pass.first_input(0)) as usize
    }

    /// The first row that `group` loads.
    fn first_row(&self, group: usize) -> usize {
        self.offset(group * GROUP) & !3
    }

    /// The rows that a column of `cycles` cycles loads.
    pub fn rows(&self, cycles: usize) -> usize {
        (cycles - 1) * self.advance + self.first_row(self.groups - 1) + self.span
    }

    /// The matrix as `[group][k][output]`.
    pub fn arrange<T: Real>(&self) -> Vec<T> {
        let mut matrix = vec![T::ZERO; self.groups * self.span * GROUP];
        for n in 0..self.period {
            let (group, member) = (n / GROUP, n % GROUP);
            let row = group * self.span + self.offset(n) - self.first_row(group);
            let taps = self
                .pass
                .row(self.table, self.pass.fir().locate(n as i64).1 as usize);
            matrix[row * GROUP + member..]
                .iter_mut()
                .step_by(GROUP)
                .zip(taps)
                .for_each(|(to, tap)| *to = tap.to());
        }
        matrix
    }

    /// The first output of each block of `cycles` cycles that `outputs` is cut into.
    pub fn blocks(
        &self,
        outputs: &Range<i64>,
        cycles: usize,
    ) -> impl ExactSizeIterator<Item = i64> + use<> {
        let (first, length) = (
            outputs.start - outputs.start.rem_euclid(self.period as i64),
            cycles * self.period,
        );
        (0..((outputs.end - first) as usize).div_ceil(length))
            .map(move |block| first + (block * length) as i64)
    }
}
