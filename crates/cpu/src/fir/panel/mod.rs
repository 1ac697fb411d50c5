//! Panels: a tile transposed so that time runs down the rows, and every vector lane holds a signal
//! of its own. On a panel, a kernel is scalar code with vectors for numbers.
//!
//! Many channels fill the lanes by themselves. A few long ones are cut into *blocks* of a multiple
//! of `up` outputs. Every block then goes through the same phases in the same order, so blocks can
//! share a vector just as channels can.
//!
//! Here is stereo in vectors of four lanes. `L2` is block 2 of the left channel:
//!
//! ```text
//!            first half        second half
//!          slot 0  slot 1     slot 0  slot 1
//! row 0   [L0 R0 | L2 R2]    [L1 R1 | L3 R3]      sample 0 of each block
//! row 1   [L0 R0 | L2 R2]    [L1 R1 | L3 R3]      sample 1 of each block
//!  ⋮
//! ```
//!
//! - A *row* is two vectors, its *halves*. Each lane of the second half holds the block after the
//!   one in the first. The direct form shares each coefficient between the two, and the FFT takes
//!   them as the real and the imaginary part.
//! - A *group* is a power of two of channels that are adjacent in memory, and so move together:
//!   here 2. Groups are of 1 if input and output are both planar. If only one is, a group's
//!   channels move one by one on that side.
//! - A *slot* is the lanes that hold one group.
//!
//! `assignment` decides what goes in each slot, and `half` finds that in memory. `gather` copies
//! the input into rows, and `scatter` copies rows to the output. Kernels see only [`Panel`].

#![expect(
    unsafe_code,
    reason = "samples are copied through pointers, many lanes at a time"
)]

mod assignment;
mod gather;
mod half;
mod scatter;

use std::ops::Range;

use polyrate_core::Fir;
use polyrate_core::tile::{Blank, View};

use self::assignment::{Assignment, assignments};
pub(super) use self::assignment::{BlockLength, HALVES, panel_count};
use self::half::Half;
pub(super) use self::half::Row;
use super::kernel::{Filtered, assert_covers};
use crate::simd::Lanes;

/// Calls `$function` with `$group` as a constant, so that its loops over slots unroll.
macro_rules! with_constant_group {
    ($group:expr, $function:ident::<$lanes:ty>($($argument:expr),+)) => {
        match $group {
            1 => $function::<$lanes, 1>($($argument),+),
            2 => $function::<$lanes, 2>($($argument),+),
            4 if <$lanes>::N >= 4 => $function::<$lanes, 4>($($argument),+),
            8 if <$lanes>::N >= 8 => $function::<$lanes, 8>($($argument),+),
            16 if <$lanes>::N >= 16 => $function::<$lanes, 16>($($argument),+),
            group => unreachable!("a group of {group} is no power of two within a vector"),
        }
    };
}

/// Has `compute` fill each of the panels that together cover `output`.
///
/// # Panics
/// If `compute` leaves any output of a panel unwritten.
pub(super) fn for_each_panel<'o, L: Lanes>(
    lanes: L,
    stage: &Fir,
    input: &View<L::T>,
    output: Blank<'o, L::T>,
    length: BlockLength,
    mut compute: impl FnMut(&mut Panel<L>),
) -> Filtered<'o, L::T> {
    assert_covers(stage, input, &output);
    let is_planar = input.grid().is_planar() && output.grid().is_planar();
    let widest_group = if is_planar { 1 } else { L::N };
    let assignments = assignments(
        output.region(),
        stage.up() as usize,
        length,
        L::N,
        widest_group,
    );

    let mut target = Target {
        output,
        written: 0,
        is_finite: true,
    };
    for assignment in assignments {
        compute(&mut Panel {
            lanes,
            stage,
            input,
            assignment,
            rows_done: 0,
            target: &mut target,
        });
    }

    // SAFETY: no two slots of any panels hold the same block of the same channel, and `scatter`
    // stores each row of a block at most once, so the counted stores went to different samples.
    let output = unsafe { target.output.assume_written(target.written) };
    Filtered {
        output,
        is_finite: target.is_finite,
    }
}

/// The tile's output, and what has been stored in it so far.
struct Target<'o, T> {
    output: Blank<'o, T>,
    written: usize,
    is_finite: bool,
}

/// One panel of a tile. Times are those of the tile's first block; the other lanes follow along.
pub(super) struct Panel<'a, 'o, L: Lanes> {
    lanes: L,
    stage: &'a Fir,
    input: &'a View<'a, L::T>,
    assignment: Assignment,
    /// The outputs of each block that have been stored.
    rows_done: usize,
    target: &'a mut Target<'o, L::T>,
}

impl<L: Lanes> Panel<'_, '_, L> {
    /// The outputs that have to be computed.
    pub(super) fn outputs(&self) -> Range<i64> {
        let Range { start, end } = self.target.output.region().time;
        start..end.min(start + self.assignment.block_length as i64)
    }

    /// Fills `rows` with the input from `time` on. Past the input's end, its last sample is held:
    /// a step down to zero would ring faintly through a transform.
    pub(super) fn gather(&self, time: i64, rows: &mut [Row<L>]) {
        use gather::gather;

        let periods = self.assignment.block_length / self.stage.up() as usize;
        let block_inputs = periods * self.stage.down() as usize;
        let grid = self.input.grid();
        let first = self.input.values().as_ptr();
        for side in 0..HALVES {
            let half =
                Half::locate::<L>(&self.assignment, side, grid, time, block_inputs, rows.len());
            // SAFETY: `half` was located on the input's grid, for this many rows.
            unsafe { with_constant_group!(half.group, gather::<L>(self.lanes, first, &half, rows)) }
        }
    }

    /// Stores `rows` as the next outputs of every block, as far as the tile goes.
    pub(super) fn scatter(&mut self, rows: &[Row<L>]) {
        use scatter::scatter;

        let block_length = self.assignment.block_length;
        assert!(
            self.rows_done + rows.len() <= block_length,
            "the rows run into the next block"
        );
        let Target {
            output,
            written,
            is_finite,
        } = &mut *self.target;
        let time = output.region().time.start + self.rows_done as i64;
        let first = output.as_mut_ptr();
        for side in 0..HALVES {
            let half = Half::locate::<L>(
                &self.assignment,
                side,
                output.grid(),
                time,
                block_length,
                rows.len(),
            );
            // SAFETY: `half` was located on the output's grid, for this many rows.
            *is_finite &= unsafe {
                with_constant_group!(half.group, scatter::<L>(self.lanes, rows, &half, first))
            };
            *written += half.values();
        }
        self.rows_done += rows.len();
    }
}
