//! The direct form with the vectors along time: one dot product for each output.
//!
//! ```text
//! y[n] = Σⱼ c(phase(n), j) · x[first(n) + j]
//! ```
//!
//! It serves what panels cannot: ratios whose phases hardly repeat, signals too short to fill the
//! lanes, and very long filters.
//!
//! Each channel is first copied to a contiguous line. Rows of coefficients are padded with zeros to
//! whole vectors, so a window may read a little past its line: into the next one, or into a spare
//! vector of zeros after the last. `N` dot products run side by side, and one transposition then
//! sums the lanes of each into a vector of `N` outputs.

#![expect(
    unsafe_code,
    reason = "a window of one to three vectors cannot afford bounds checks"
)]

mod batch;

use std::ops::Range;

use polyrate_core::tile::{Blank, Grid, View};
use polyrate_core::{Coefficients, Fir, Real, Scalar};

use self::batch::{BATCH, CurveWalk, Windows};
use super::kernel::{Filtered, Kernel, PhaseWalk, assert_covers, round_into};
use crate::memory::Aligned;
use crate::prefetch::Prefetcher;
use crate::simd::{Lanes, MAX_LANES};

/// Vectors in one running sum. Longer filters add such sums up in `f64`.
const VECTORS_PER_SUM: usize = 64;

pub(super) struct Dot<L: Lanes> {
    lanes: L,
    stage: Fir,
    /// The vectors of one row of coefficients.
    vectors: usize,
    /// A row for each phase, or four for each segment of a curve.
    table: Vec<L::V>,
    /// For a curve, there are 2 to the power of this segments.
    segment_bits: Option<u32>,
}

/// A tile's input, with a line for each channel and a spare vector after the last.
#[derive(Clone, Copy)]
struct InputLines<'a, T> {
    values: &'a [T],
    /// The samples in a line.
    length: usize,
    /// The time of the first.
    origin: i64,
}

/// How the outputs of a stage are stepped through.
enum Walk {
    Table(PhaseWalk),
    Curve(CurveWalk),
}

/// The factors of `N` dot products.
struct Factors<'a, L: Lanes> {
    /// One channel, and a vector more.
    line: &'a [L::T],
    coefficients: &'a [L::V],
    /// The first `N` of each say where each product starts in `line` and in `coefficients`.
    starts: &'a [usize],
    rows: &'a [usize],
}

impl<L: Lanes> Dot<L> {
    pub(super) fn new(lanes: L, stage: &Fir, coefficients: &Coefficients) -> Self {
        let (values, segment_bits) = match coefficients {
            Coefficients::Table(table) => (table, None),
            Coefficients::Curve { segments, cubics } => (cubics, Some(segments.ilog2())),
        };
        let rows = values.chunks(stage.width());
        // The products read the row of any phase unchecked.
        assert!(segment_bits.is_some() || rows.len() as u128 == stage.up());
        let vectors = stage.width().div_ceil(L::N);

        let mut table = vec![lanes.zero(); rows.len() * vectors];
        for (padded, row) in table.chunks_mut(vectors).zip(rows) {
            round_into::<L::T>(bytemuck::cast_slice_mut(padded), row);
        }
        Self {
            lanes,
            stage: stage.clone(),
            vectors,
            table,
            segment_bits,
        }
    }

    /// The walk from `output` on, over lines that begin at time `origin`.
    fn walk(&self, output: i64, origin: i64) -> Walk {
        let Some(segment_bits) = self.segment_bits else {
            return Walk::Table(PhaseWalk::new(&self.stage, output, origin));
        };
        let (mut position, step) = self.stage.locate_fixed(output);
        position.whole -= origin;
        Walk::Curve(CurveWalk {
            position,
            step,
            segment_bits,
        })
    }

    /// The dot products over the vectors `range` of each window.
    ///
    /// # Safety
    /// Those vectors must lie within the line and the coefficients.
    #[inline(always)]
    unsafe fn partial_products(&self, factors: &Factors<L>, range: Range<usize>) -> L::V {
        let starts = &factors.starts[..L::N];
        let rows = &factors.rows[..L::N];
        let mut sums = [self.lanes.zero(); MAX_LANES];
        for j in range {
            for (sum, (&start, &row)) in sums[..L::N].iter_mut().zip(starts.iter().zip(rows)) {
                // SAFETY: the caller's promise.
                let x = unsafe {
                    factors
                        .line
                        .as_ptr()
                        .add(start)
                        .cast::<L::V>()
                        .add(j)
                        .read_unaligned()
                };
                // SAFETY: the caller's promise.
                let c = unsafe { *factors.coefficients.get_unchecked(row + j) };
                *sum = self.lanes.mul_add(c, x, *sum);
            }
        }
        self.lanes.sum_each(sums)
    }

    /// `N` outputs of one channel.
    ///
    /// # Safety
    /// Each window and each row of `vectors` vectors must lie within the line and the coefficients.
    #[inline(always)]
    unsafe fn products(&self, factors: &Factors<L>, vectors: usize) -> L::V {
        if vectors <= VECTORS_PER_SUM {
            // SAFETY: the caller's promise.
            return unsafe { self.partial_products(factors, 0..vectors) };
        }

        let mut totals = [0.0; MAX_LANES];
        for start in (0..vectors).step_by(VECTORS_PER_SUM) {
            let range = start..vectors.min(start + VECTORS_PER_SUM);
            // SAFETY: the caller's promise.
            let sums = unsafe { self.partial_products(factors, range) };
            for (total, sum) in totals.iter_mut().zip(L::lanes(&sums)) {
                *total += sum.to::<f64>();
            }
        }
        let mut outputs = self.lanes.zero();
        round_into(L::lanes_mut(&mut outputs), &totals);
        outputs
    }

    /// Fills `output`. `evaluated` has room for a batch of rows, if the stage has a curve.
    /// `vectors` is `self.vectors`, perhaps as a constant.
    #[inline(always)]
    fn filter<'o>(
        &self,
        lines: InputLines<L::T>,
        evaluated: &mut [L::V],
        mut output: Blank<'o, L::T>,
        prefetcher: Prefetcher,
        vectors: usize,
    ) -> Filtered<'o, L::T> {
        let lanes = self.lanes;
        let grid = output.grid().clone();
        let region = grid.region();
        let first_sample = output.as_mut_ptr();
        let latest_start = lines.length - self.stage.width();

        let mut prefetcher = prefetcher.spread_over(region.values() / L::N);
        let mut walk = self.walk(region.time.start, lines.origin);
        let mut windows = Windows::new(vectors);
        let mut written = 0;
        // It is finite only if all outputs are.
        let mut sum = lanes.zero();

        for time in region.time.clone().step_by(BATCH) {
            let count = BATCH.min((region.time.end - time) as usize);
            let coefficients: &[L::V] = match &mut walk {
                Walk::Table(walk) => {
                    windows.look_up(walk, vectors);
                    &self.table
                }
                Walk::Curve(walk) => {
                    walk.evaluate(lanes, &self.table, vectors, &mut windows.starts, evaluated);
                    evaluated
                }
            };
            // Only the spare outputs of the last batch can start later.
            for start in &mut windows.starts {
                *start = latest_start.min(*start);
            }

            for (index, channel) in region.channels().enumerate() {
                let line = &lines.values[index * lines.length..][..lines.length + L::N];
                let offset = grid.offset(channel, time);
                for done in (0..count).step_by(L::N) {
                    let starts = &windows.starts[done..];
                    let rows = &windows.rows[done..];
                    let factors = Factors {
                        line,
                        coefficients,
                        starts,
                        rows,
                    };
                    // SAFETY: no window starts later than a width before the end of its line, and
                    // padding adds less than a vector to it. Every row is that of a phase in the
                    // table, or of an output in the evaluated batch.
                    let outputs = unsafe { self.products(&factors, vectors) };
                    sum = lanes.add(sum, outputs);
                    prefetcher.step();

                    let wanted = L::N.min(count - done);
                    let to = first_sample.wrapping_add(offset + done * grid.time_stride());
                    // SAFETY: `wanted` samples of `channel` from `time + done` on are on the grid.
                    unsafe { store::<L>(outputs, wanted, to, grid.time_stride()) };
                    written += wanted;
                }
            }
        }

        // SAFETY: the loops visit each output of each channel once.
        let output = unsafe { output.assume_written(written) };
        Filtered {
            output,
            is_finite: L::is_finite(&sum),
        }
    }
}

/// Writes the first `count` lanes of `vector`, `stride` apart.
///
/// # Safety
/// Those places from `to` on must be writable.
#[inline(always)]
unsafe fn store<L: Lanes>(vector: L::V, count: usize, to: *mut L::T, stride: usize) {
    if stride == 1 && count == L::N {
        // SAFETY: the caller's promise.
        unsafe { to.cast::<L::V>().write_unaligned(vector) };
        return;
    }
    for (index, &value) in L::lanes(&vector).iter().take(count).enumerate() {
        // SAFETY: the caller's promise.
        unsafe { to.add(index * stride).write(value) };
    }
}

impl<L: Lanes> Kernel<L::T> for Dot<L> {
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
        assert_covers(&self.stage, input, &output);
        let region = input.region();
        let evaluated_vectors = if self.segment_bits.is_some() {
            BATCH * self.vectors
        } else {
            0
        };
        let line_vectors = region.values().div_ceil(L::N) + 1;
        let memory = scratch.take::<L::V>(evaluated_vectors + line_vectors);
        let (evaluated, values) = memory.split_at_mut(evaluated_vectors);

        let values: &mut [L::T] = bytemuck::cast_slice_mut(values);
        Blank::new(values, Grid::planar(region.clone())).assign(input, |value| value);
        values[region.values()..].fill(L::T::ZERO);
        let lines = InputLines {
            values,
            length: region.samples(),
            origin: region.time.start,
        };

        self.lanes.enter(
            #[inline(always)]
            // The interpolators of a cascade are this short, and gain from loops that unroll.
            || match self.vectors {
                1 => self.filter(lines, evaluated, output, prefetcher, 1),
                2 => self.filter(lines, evaluated, output, prefetcher, 2),
                3 => self.filter(lines, evaluated, output, prefetcher, 3),
                vectors => self.filter(lines, evaluated, output, prefetcher, vectors),
            },
        )
    }
}
