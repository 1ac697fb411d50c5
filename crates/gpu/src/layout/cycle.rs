//! The cycle after which a pass's phases repeat, and its taps as banded matrices for filter.wgsl.
//!
//! A cycle is cut into groups of eight outputs. All outputs of a group read one window of `span`
//! inputs, so each has its taps shifted to where its own inputs start, between zeros:
//!
//! ```text
//! matrix[group][k][i] = c(phase(n), k − lag)      or 0 where there is no such tap
//! n = 8·group + i,    lag = first_row(n) − window_start(group)
//! ```
//!
//! The top of filter.wgsl draws an example.

use polyrate_core::{Real, Scalar};
use polyrate_shaders::{OUTPUTS_PER_GROUP, ROWS_PER_BLOCK};

use crate::layout::pass::FirPass;

/// The most values in the matrices of one cycle: 32 MiB of `f64`, or half the device's cache.
const MAX_MATRIX_VALUES: usize = 1 << 22;
/// A cycle's last group may have unused outputs, but at most one in this many of all outputs.
const OUTPUTS_PER_UNUSED: usize = 16;
/// A window of over this many times the taps is mostly zeros, and direct.wgsl does better.
const MAX_SPAN_PER_TAP: usize = 4;

/// The cycle of a pass. It starts at output 0, and so again at every multiple of `outputs`.
#[derive(Clone, Debug)]
pub struct PhaseCycle {
    pub pass: FirPass,
    /// Its outputs, a multiple of the pass's `up`.
    pub outputs: usize,
    /// The inputs by which it advances, a multiple of four.
    pub inputs: usize,
    /// Its groups of eight outputs.
    pub groups: usize,
    /// The inputs in each group's window, a multiple of four.
    pub span: usize,
}

impl PhaseCycle {
    /// `None` if the coefficients are interpolated, or the matrices too large or mostly zeros.
    pub fn of(pass: &FirPass) -> Option<Self> {
        if pass.fir().is_interpolated() {
            return None;
        }
        let up = pass.fir().up() as usize;
        let down = pass.fir().down() as usize;
        let periods = periods_per_cycle(up, down)?;
        let outputs = periods * up;

        // The shader finds a group's first input as (phase + n·down) / up, in 32 bits.
        let overflows = outputs * down + up > u32::MAX as usize;
        // The taps alone are a lower bound, which spares the search for the span.
        if overflows || outputs * pass.width() > MAX_MATRIX_VALUES {
            return None;
        }

        let mut cycle = Self {
            pass: pass.clone(),
            outputs,
            inputs: periods * down,
            groups: outputs.div_ceil(OUTPUTS_PER_GROUP),
            span: 0,
        };
        cycle.span = (cycle.longest_lag() + pass.width()).next_multiple_of(ROWS_PER_BLOCK);

        // Even a single tap needs a row for each output of a group.
        let mostly_zeros = cycle.span > MAX_SPAN_PER_TAP * pass.width() + OUTPUTS_PER_GROUP;
        if mostly_zeros || cycle.matrix_values() > MAX_MATRIX_VALUES {
            return None;
        }
        Some(cycle)
    }

    /// The rows that the shader reads of a column of `cycles` cycles.
    pub fn column_rows(&self, cycles: usize) -> usize {
        let last_window = (cycles - 1) * self.inputs + self.window_start(self.groups - 1);
        last_window + self.span
    }

    /// The matrices as `[group][k][i]`.
    pub fn matrices<T: Real>(&self) -> Vec<T> {
        let mut matrices = vec![T::ZERO; self.matrix_values()];
        for n in 0..self.outputs {
            let group = n / OUTPUTS_PER_GROUP;
            let i = n % OUTPUTS_PER_GROUP;
            let first_tap_row = group * self.span + self.lag(n);
            let phase = self.pass.phase(n as i64) as usize;
            for (j, tap) in self.pass.coefficient_row(phase).iter().enumerate() {
                matrices[(first_tap_row + j) * OUTPUTS_PER_GROUP + i] = tap.to();
            }
        }
        matrices
    }

    fn matrix_values(&self) -> usize {
        self.groups * self.span * OUTPUTS_PER_GROUP
    }

    /// The first input of output `n`, counted from that of output 0.
    fn first_row(&self, n: usize) -> usize {
        (self.pass.first_input(n as i64) - self.pass.first_input(0)) as usize
    }

    /// The row at which the window of `group` starts: its first input, rounded down to a block.
    fn window_start(&self, group: usize) -> usize {
        self.first_row(group * OUTPUTS_PER_GROUP) / ROWS_PER_BLOCK * ROWS_PER_BLOCK
    }

    /// The zeros before the taps of output `n` in its group's window.
    fn lag(&self, n: usize) -> usize {
        self.first_row(n) - self.window_start(n / OUTPUTS_PER_GROUP)
    }

    fn longest_lag(&self) -> usize {
        // Within a group, the last output lags most.
        let mut longest = 0;
        for group in 0..self.groups {
            let end = self.outputs.min((group + 1) * OUTPUTS_PER_GROUP);
            longest = longest.max(self.lag(end - 1));
        }
        longest
    }
}

/// The phases repeat after a period of `up` outputs and `down` inputs. A cycle is the fewest
/// periods that advance by whole blocks, and nearly fill their groups. Eight always do both.
fn periods_per_cycle(up: usize, down: usize) -> Option<usize> {
    (1..=OUTPUTS_PER_GROUP).find(|periods| {
        let whole_blocks = (periods * down).is_multiple_of(ROWS_PER_BLOCK);
        let computed = (periods * up).next_multiple_of(OUTPUTS_PER_GROUP);
        let unused = computed - periods * up;
        whole_blocks && unused * OUTPUTS_PER_UNUSED <= computed
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::layout::examples;

    #[test]
    fn the_matrix_is_the_one_that_the_shader_draws() {
        let cycle = PhaseCycle::of(&examples::two_thirds()).unwrap();
        assert_eq!(cycle.inputs, 12);
        assert_eq!(cycle.outputs, 8);
        assert_eq!(cycle.groups, 1);
        assert_eq!(cycle.span, 16);

        let expected: [[u8; 16]; 8] = [
            [7, 5, 3, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0],
            [0, 8, 6, 4, 2, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0],
            [0, 0, 0, 7, 5, 3, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0],
            [0, 0, 0, 0, 8, 6, 4, 2, 0, 0, 0, 0, 0, 0, 0, 0],
            [0, 0, 0, 0, 0, 0, 7, 5, 3, 1, 0, 0, 0, 0, 0, 0],
            [0, 0, 0, 0, 0, 0, 0, 8, 6, 4, 2, 0, 0, 0, 0, 0],
            [0, 0, 0, 0, 0, 0, 0, 0, 0, 7, 5, 3, 1, 0, 0, 0],
            [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 8, 6, 4, 2, 0, 0],
        ];
        let matrices = cycle.matrices::<f32>();
        for (i, taps) in expected.into_iter().enumerate() {
            for (k, tap) in taps.into_iter().enumerate() {
                assert_eq!(matrices[k * 8 + i], f32::from(tap), "output {i}, input {k}");
            }
        }
    }

    #[test]
    fn a_cycle_advances_by_whole_blocks_and_nearly_fills_its_groups() {
        assert_eq!(periods_per_cycle(160, 441), Some(4), "441 is odd");
        assert_eq!(periods_per_cycle(147, 160), Some(1), "5 of 152 are unused");
        assert_eq!(periods_per_cycle(1, 12), Some(8), "no fewer fill a group");
    }

    #[test]
    fn windows_that_lie_far_apart_have_no_cycle() {
        assert!(PhaseCycle::of(&examples::upfirdn(1, 50, 11)).is_none());
    }
}
