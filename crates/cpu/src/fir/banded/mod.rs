//! The direct form with consecutive outputs in the lanes of a vector.
//!
//! ```text
//! y[n] = Σⱼ c(phase(n), j) · x[first(n) + j]
//! ```
//!
//! The `N` outputs of one vector are a banded matrix times the inputs that their windows span. Each
//! input is broadcast, so it may lie anywhere, and nothing is transposed:
//!
//! ```text
//! inputs    x  x  x  x  x  x  x  x  x
//! y[n]      c  c  c  c  c  0  0  0  0        a vector of the table runs down this picture
//! y[n+1]    0  c  c  c  c  c  0  0  0
//! y[n+2]    0  0  0  c  c  c  c  c  0
//! y[n+3]    0  0  0  0  c  c  c  c  c
//!           ├──────── span ─────────┤
//! ```
//!
//! A *group* is two such vectors, which share each broadcast where their spans overlap. The groups
//! repeat after a *cycle* of a multiple of `up` outputs. So other channels, and other cycles of the
//! same channel, are more *columns* that share each vector of coefficients.
//!
//! `table` has the matrices, and `product` multiplies one group by a few columns. This module finds
//! the columns of a tile.

#![expect(
    unsafe_code,
    reason = "the inner loop is all loads, and cannot afford bounds checks"
)]

mod product;
mod table;

use std::ops::Range;

use polyrate_core::Fir;
use polyrate_core::tile::{Blank, View};

pub(super) use self::product::MAX_COLUMNS;
use self::product::{Columns, Terms, multiply, store, sums};
pub(super) use self::table::Cycle;
use self::table::{Group, Table};
use super::kernel::{Filtered, Kernel, TERMS_PER_SUM, assert_covers};
use crate::memory::Aligned;
use crate::prefetch::Prefetcher;
use crate::simd::Lanes;

pub(super) struct Banded<L: Lanes> {
    lanes: L,
    stage: Fir,
    table: Table<L>,
}

/// How many stretches of each of `channels` make whole sets of columns.
pub(super) fn stretches_for(channels: usize) -> usize {
    (1..MAX_COLUMNS)
        .find(|stretches| (stretches * channels).is_multiple_of(MAX_COLUMNS))
        .unwrap_or(MAX_COLUMNS)
}

impl<L: Lanes> Banded<L> {
    pub(super) fn new(lanes: L, stage: &Fir, coefficients: &[f64]) -> Self {
        Self {
            lanes,
            stage: stage.clone(),
            table: Table::new(lanes, stage, coefficients),
        }
    }

    /// The part of `outputs` that is whole groups, with their whole spans before `input_end`.
    fn interior(&self, outputs: Range<i64>, input_end: i64) -> Range<i64> {
        let table = &self.table;
        let start = table.group_of(outputs.start - 1).outputs.end;
        let mut end = table.group_of(outputs.end).outputs.start;
        while end > start {
            let last = table.group_of(end - 1);
            if last.first_input + table.cycle.group_span() as i64 <= input_end {
                break;
            }
            end = last.outputs.start;
        }
        start..end.max(start)
    }
}

impl<L: Lanes> Kernel<L::T> for Banded<L> {
    fn bytes(&self) -> usize {
        self.table.bytes()
    }

    fn run<'a>(
        &self,
        input: &View<L::T>,
        mut output: Blank<'a, L::T>,
        _: &mut Aligned,
        prefetcher: Prefetcher,
    ) -> Filtered<'a, L::T> {
        assert_covers(&self.stage, input, &output);
        assert!(output.grid().is_planar());
        let region = output.region().clone();
        let Range { start, end } = region.time;
        let mut tile = BandedTile {
            kernel: self,
            input,
            first_output: output.as_mut_ptr(),
            output: &output,
            prefetcher: prefetcher.spread_over(region.values() / (2 * L::N * MAX_COLUMNS)),
            written: 0,
            is_finite: true,
        };

        // Later stretches of each channel, whole cycles apart, make up the missing columns.
        let cycle = self.table.cycle.outputs;
        let stretches = stretches_for(region.channel_count());
        let interior = if stretches > 1 && region.samples() > 2 * cycle {
            self.interior(start..end, input.region().time.end)
        } else {
            start..start
        };
        let length = (interior.end - interior.start) as usize;
        let cycles = length.div_ceil(stretches * cycle);
        let stretch = cycles * cycle;
        if length <= stretch {
            tile.fill(start..end, 1, 0);
        } else {
            // The last stretch may be short, and drops out where it ends.
            let split = interior.start + (length % stretch) as i64;
            tile.fill(start..interior.start, 1, 0);
            tile.fill(interior.start..split, length / stretch + 1, cycles);
            tile.fill(
                split..interior.start + stretch as i64,
                length / stretch,
                cycles,
            );
            tile.fill(interior.end..end, 1, 0);
        }

        let BandedTile {
            written, is_finite, ..
        } = tile;
        // SAFETY: the stretches do not overlap, and each counts its own outputs.
        let output = unsafe { output.assume_written(written) };
        Filtered { output, is_finite }
    }
}

/// One tile on its way through a [`Banded`] kernel.
struct BandedTile<'a, 'o, L: Lanes> {
    kernel: &'a Banded<L>,
    input: &'a View<'a, L::T>,
    output: &'a Blank<'o, L::T>,
    first_output: *mut L::T,
    prefetcher: Prefetcher,
    written: usize,
    is_finite: bool,
}

impl<L: Lanes> BandedTile<'_, '_, L> {
    /// Computes the outputs `time` of every channel, `copies` times and each `cycles` later than
    /// the one before. If there are several, all must lie in the tile's [`Banded::interior`].
    fn fill(&mut self, time: Range<i64>, copies: usize, cycles: usize) {
        if time.is_empty() {
            return;
        }
        let table = &self.kernel.table;
        let from = self.input.grid();
        let to = self.output.grid();
        let region = to.region();
        let output_shift = cycles * table.cycle.outputs;
        let input_shift = cycles * table.cycle_inputs * from.time_stride();
        let last_end = time.end + ((copies - 1) * output_shift) as i64;
        assert!(region.time.start <= time.start && last_end <= region.time.end);
        self.written += copies * region.channel_count() * (time.end - time.start) as usize;

        let mut columns = Columns {
            inputs: [std::ptr::null(); MAX_COLUMNS],
            stride: from.time_stride(),
            outputs: [std::ptr::null_mut(); MAX_COLUMNS],
        };
        let mut count = 0;
        for channel in region.channels() {
            let input = &self.input.values()[from.offset(channel, from.region().time.start)..];
            let output = to.offset(channel, region.time.start);
            for copy in 0..copies {
                // Spare columns repeat the last, and store the same values in the same places.
                columns.inputs[count..].fill(input[copy * input_shift..].as_ptr());
                columns.outputs[count..]
                    .fill(self.first_output.wrapping_add(output + copy * output_shift));
                count += 1;
                if count == MAX_COLUMNS {
                    self.fill_all_columns(&columns, time.clone());
                    count = 0;
                }
            }
        }

        // Few columns each split their sums, to keep enough under way.
        match count {
            0 => {}
            1 => self.fill_columns::<1, 4>(&columns, time),
            2 => self.fill_columns::<2, 2>(&columns, time),
            3 | 4 => self.fill_columns::<4, 1>(&columns, time),
            _ => self.fill_all_columns(&columns, time),
        }
    }

    /// As [`BandedTile::fill_columns`] for them all. The whole groups of a short filter take so
    /// little time each that they get a loop with nothing to decide.
    #[inline(never)]
    fn fill_all_columns(&mut self, columns: &Columns<L::T>, time: Range<i64>) {
        let Banded { lanes, table, .. } = self.kernel;
        let lanes = *lanes;
        let held = self.input.region().time.clone();
        let tile_start = self.output.region().time.start;
        let group_span = table.cycle.group_span();
        if group_span > TERMS_PER_SUM {
            return self.fill_columns::<MAX_COLUMNS, 1>(columns, time);
        }

        let mut group = table.group_of(time.start);
        if group.outputs.start < time.start {
            self.fill_columns::<MAX_COLUMNS, 1>(
                columns,
                time.start..group.outputs.end.min(time.end),
            );
            group = table.after(&group);
        }

        let last_output = time.end - 2 * L::N as i64;
        let last_input = held.end - group_span as i64;
        let prefetcher = &mut self.prefetcher;
        let (rest, is_finite) = lanes.enter(
            #[inline(always)]
            move || {
                let mut group = group;
                let mut sum = lanes.zero();
                let ranges = table.cycle.spans();
                while group.outputs.start <= last_output && group.first_input <= last_input {
                    prefetcher.step();
                    let terms = Terms::<L> {
                        matrices: table.matrices(&group),
                        ranges: ranges.clone(),
                        first_input: (group.first_input - held.start) as isize,
                    };
                    let place = (group.outputs.start - tile_start) as isize;
                    // SAFETY: both spans lie within the input, and both vectors within `time`.
                    let total = unsafe {
                        let vectors = sums::<L, MAX_COLUMNS, 1>(lanes, &terms, columns);
                        store(lanes, vectors, &columns.outputs, place)
                    };
                    sum = lanes.add(sum, total);
                    group = table.after(&group);
                }
                (group.outputs.start..time.end, L::is_finite(&sum))
            },
        );
        self.is_finite &= is_finite;
        if !rest.is_empty() {
            self.fill_columns::<MAX_COLUMNS, 1>(columns, rest);
        }
    }

    /// Computes the outputs `time` of the first `COLUMNS` columns, whose pointers are to the tile's
    /// first input and first output.
    #[inline(never)]
    fn fill_columns<const COLUMNS: usize, const PARTS: usize>(
        &mut self,
        columns: &Columns<L::T>,
        time: Range<i64>,
    ) {
        let Banded { lanes, table, .. } = self.kernel;
        let lanes = *lanes;
        let held = self.input.region().time.clone();
        let tile_start = self.output.region().time.start;
        let all_terms = table.cycle.spans();
        let group_span = table.cycle.group_span() as i64;
        let prefetcher = &mut self.prefetcher;

        self.is_finite &= lanes.enter(
            #[inline(always)]
            move || {
                // It is finite only if all outputs are.
                let mut sum = lanes.zero();
                let mut group = table.group_of(time.start);
                while group.outputs.start < time.end {
                    prefetcher.step();
                    let first_input = (group.first_input - held.start) as isize;
                    let place = (group.outputs.start - tile_start) as isize;

                    // Spare lanes are stored too: the next group overwrites them.
                    let is_whole = group.outputs.start >= time.start
                        && group.outputs.start + 2 * L::N as i64 <= time.end
                        && group.first_input + group_span <= held.end;
                    let mut terms = Terms {
                        matrices: table.matrices(&group),
                        ranges: all_terms.clone(),
                        first_input,
                    };
                    let mut outputs = [std::ptr::null_mut(); COLUMNS];
                    let mut spare = [std::mem::MaybeUninit::<[L::V; 2]>::uninit(); COLUMNS];
                    for column in 0..COLUMNS {
                        outputs[column] = if is_whole {
                            columns.outputs[column].wrapping_offset(place)
                        } else {
                            spare[column].as_mut_ptr().cast()
                        };
                    }
                    let wanted = wanted_lanes(&group, &time);
                    if !is_whole {
                        terms.clip(&wanted, (held.end - held.start) as isize);
                    }

                    // SAFETY: the terms are whole spans within the input, or have been clipped to
                    // it. The outputs are two vectors within a column's `time`, or spare memory.
                    let total =
                        unsafe { multiply::<L, COLUMNS, PARTS>(lanes, &terms, columns, outputs) };
                    sum = lanes.add(sum, total);

                    if !is_whole {
                        for (computed, output) in outputs.into_iter().zip(columns.outputs) {
                            let to = output.wrapping_offset(place + wanted.start as isize);
                            // SAFETY: `multiply` has written both vectors, and these lanes lie
                            // within the column's `time`.
                            unsafe {
                                to.copy_from_nonoverlapping(
                                    computed.add(wanted.start),
                                    wanted.len(),
                                )
                            };
                        }
                    }
                    group = table.after(&group);
                }
                L::is_finite(&sum)
            },
        );
    }
}

/// The outputs of `group` that lie within `time`, counted from its first.
#[inline(always)]
fn wanted_lanes(group: &Group, time: &Range<i64>) -> Range<usize> {
    let Range { start, end } = group.outputs;
    (time.start - start).max(0) as usize..(end.min(time.end) - start) as usize
}
