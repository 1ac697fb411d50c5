//! The direct form with the vectors along time: one dot product for each output.
//!
//! ```text
//! y[n] = Σⱼ c(phase(n), j) · x[first(n) + j]
//! ```
//!
//! It serves what panels cannot: ratios whose phases hardly repeat, signals too short to fill the
//! lanes, and very long filters. Each channel is first copied to a line of its own, with a spare
//! vector at the end. Coefficients are padded with zeros to whole vectors.

use polyrate_core::tile::{Grid, View, ViewMut};
use polyrate_core::{Coefficients, Fir, Fixed, Real, Scalar};

use super::Kernel;
use crate::ahead::Ahead;
use crate::memory::Aligned;
use crate::simd::{Lanes, MOST_LANES};

/// Vectors in one running sum; longer filters add such sums up in `f64`.
const RUN: usize = 64;
/// Outputs whose coefficients are found at once and used for every channel.
const BATCH: usize = 64;

pub(super) struct Dot<L: Lanes> {
    lanes: L,
    stage: Fir,
    /// The vectors of one row of coefficients.
    vectors: usize,
    table: Vec<L::V>,
    /// For interpolated coefficients, the bits of a position that pick the cubic.
    curve_bits: Option<u32>,
}

/// For each output of a batch, where its window starts in a line and its coefficients in their table.
struct Batch {
    starts: [usize; BATCH],
    rows: [usize; BATCH],
}

impl<L: Lanes> Dot<L> {
    pub(super) fn new(lanes: L, stage: &Fir, coefficients: &Coefficients) -> Self {
        let (values, curve_bits) = match coefficients {
            Coefficients::Table(table) => (table, None),
            Coefficients::Curve { segments, cubics } => (cubics, Some(segments.ilog2())),
        };
        let vectors = stage.width().div_ceil(L::N);
        let mut table = vec![lanes.zero(); values.len() / stage.width() * vectors];
        for (row, values) in table.chunks_mut(vectors).zip(values.chunks(stage.width())) {
            bytemuck::cast_slice_mut::<_, L::T>(row)
                .iter_mut()
                .zip(values)
                .for_each(|(to, from)| *to = from.to());
        }
        Self {
            lanes,
            stage: stage.clone(),
            vectors,
            table,
            curve_bits,
        }
    }

    /// Locates a batch from `at` on, evaluates its cubics into `rows`, and moves `at` past it.
    #[inline(always)]
    fn interpolate(
        &self,
        at: &mut Fixed,
        step: Fixed,
        bits: u32,
        starts: &mut [usize; BATCH],
        rows: &mut [L::V],
        vectors: usize,
    ) {
        // Within a batch, 52 bits of fraction are enough, and leave room for the whole samples of
        // an interpolator. The loop is then plain 64-bit arithmetic, and is vectorised.
        const ONE: u64 = 1 << 52;
        let (lanes, origin, pace) = (
            self.lanes,
            at.fraction >> 12,
            step.whole as u64 * ONE + (step.fraction >> 12),
        );
        let (mut segments, mut within) = ([0; BATCH], [L::T::ZERO; BATCH]);
        for index in 0..BATCH {
            let position = origin + index as u64 * pace;
            starts[index] = at.whole as usize + (position / ONE) as usize;
            segments[index] = ((position % ONE) >> (52 - bits)) as usize * 4 * vectors;
            within[index] =
                (f64::from_bits(1f64.to_bits() | ((position << bits) % ONE)) - 1.0).to();
        }
        for (index, row) in rows[..BATCH * vectors]
            .chunks_exact_mut(vectors)
            .enumerate()
        {
            // SAFETY: `bits` bits pick one of the table's segments, each of four rows.
            let (cubics, u) = (
                unsafe {
                    self.table
                        .get_unchecked(segments[index]..segments[index] + 4 * vectors)
                },
                lanes.splat(within[index]),
            );
            for (j, to) in row.iter_mut().enumerate() {
                let high = lanes.mul_add(cubics[3 * vectors + j], u, cubics[2 * vectors + j]);
                *to = lanes.mul_add(lanes.mul_add(high, u, cubics[vectors + j]), u, cubics[j]);
            }
        }
        let end = u128::from(at.fraction) + BATCH as u128 * u128::from(step.fraction);
        *at = Fixed {
            whole: at.whole + BATCH as i64 * step.whole + (end >> 64) as i64,
            fraction: end as u64,
        };
    }

    /// The dot products of vectors `range` of the first `N` of `starts` and `rows`.
    ///
    /// # Safety
    /// Those vectors must lie within `line` and `table`.
    #[inline(always)]
    unsafe fn products(
        &self,
        line: &[L::T],
        table: &[L::V],
        starts: &[usize],
        rows: &[usize],
        range: std::ops::Range<usize>,
    ) -> L::V {
        let mut sums = [self.lanes.zero(); MOST_LANES];
        for j in range {
            for (sum, (start, row)) in sums[..L::N]
                .iter_mut()
                .zip(starts[..L::N].iter().zip(&rows[..L::N]))
            {
                // SAFETY: the caller's promise.
                let (x, c) = unsafe {
                    (
                        line.as_ptr()
                            .add(*start)
                            .cast::<L::V>()
                            .add(j)
                            .read_unaligned(),
                        *table.get_unchecked(row + j),
                    )
                };
                *sum = self.lanes.mul_add(c, x, *sum);
            }
        }
        self.lanes.sum_each(sums)
    }

    /// `N` outputs of one channel.
    ///
    /// # Safety
    /// As [`Self::products`], for all of a row.
    #[inline(always)]
    unsafe fn outputs(
        &self,
        line: &[L::T],
        table: &[L::V],
        starts: &[usize],
        rows: &[usize],
        vectors: usize,
    ) -> L::V {
        if vectors <= RUN {
            // SAFETY: the caller's promise.
            return unsafe { self.products(line, table, starts, rows, 0..vectors) };
        }
        let (mut totals, mut result) = ([0.0; MOST_LANES], [self.lanes.zero()]);
        for done in (0..vectors).step_by(RUN) {
            // SAFETY: the caller's promise.
            let sums =
                unsafe { self.products(line, table, starts, rows, done..vectors.min(done + RUN)) };
            totals
                .iter_mut()
                .zip(L::lanes(&sums))
                .for_each(|(total, sum)| *total += sum.to::<f64>());
        }
        bytemuck::cast_slice_mut::<_, L::T>(&mut result)
            .iter_mut()
            .zip(totals)
            .for_each(|(to, total)| *to = total.to());
        result[0]
    }

    /// Fills `output` from `lines`, which hold `samples` for each channel, starting at time `origin`.
    #[inline(always)]
    fn filter(
        &self,
        (lines, samples, origin): (&[L::T], usize, i64),
        curve: &mut [L::V],
        output: &mut ViewMut<L::T>,
        ahead: Ahead,
        vectors: usize,
    ) -> bool {
        let (stage, grid, lanes) = (&self.stage, output.grid().clone(), self.lanes);
        let (time, stride) = (grid.region().time.clone(), grid.time_stride());
        let ((mut at, step), (_, phase)) =
            (stage.locate_fixed(time.start), stage.locate(time.start));
        let (mut phase, rest, up) = (
            phase as usize,
            (stage.down() % stage.up()) as usize,
            stage.up() as usize,
        );
        at.whole -= origin;
        let mut batch = Batch {
            starts: [0; BATCH],
            rows: std::array::from_fn(|index| index * vectors),
        };
        let (mut ahead, mut sum) = (ahead.over(grid.region().values() / L::N), lanes.zero());
        for first in time.clone().step_by(BATCH) {
            let count = BATCH.min((time.end - first) as usize);
            if let Some(bits) = self.curve_bits {
                self.interpolate(&mut at, step, bits, &mut batch.starts, curve, vectors);
            } else {
                for (start, row) in batch.starts.iter_mut().zip(&mut batch.rows) {
                    (*start, *row) = (at.whole as usize, phase * vectors);
                    let carry = phase + rest >= up;
                    (at.whole, phase) = (
                        at.whole + step.whole + i64::from(carry),
                        phase + rest - if carry { up } else { 0 },
                    );
                }
            }
            // Only the spare outputs of the last batch can lie further.
            batch
                .starts
                .iter_mut()
                .for_each(|start| *start = (*start).min(samples - stage.width()));
            let table = if self.curve_bits.is_some() {
                &*curve
            } else {
                &self.table
            };
            for (index, channel) in grid.region().channels().enumerate() {
                let (line, offset) = (
                    &lines[index * samples..][..samples + L::N],
                    grid.offset(channel, first),
                );
                for done in (0..count).step_by(L::N) {
                    // SAFETY: a window starts a width before the line's end at the latest, and is padded by less than
                    // the spare vector, and every row is a phase or an index of the batch.
                    let outputs = unsafe {
                        self.outputs(
                            line,
                            table,
                            &batch.starts[done..],
                            &batch.rows[done..],
                            vectors,
                        )
                    };
                    sum = lanes.add(sum, outputs);
                    ahead.step();
                    // SAFETY: these are samples `first + done` on of `channel`, and none past `count`.
                    unsafe {
                        let to = output.as_mut_ptr().add(offset + done * stride);
                        if stride == 1 && done + L::N <= count {
                            to.cast::<L::V>().write_unaligned(outputs);
                        } else {
                            L::lanes(&outputs)
                                .iter()
                                .take(count - done)
                                .enumerate()
                                .for_each(|(n, &value)| to.add(n * stride).write(value));
                        }
                    }
                }
            }
        }
        L::lanes(&sum).iter().all(|lane| lane.is_finite())
    }
}

impl<L: Lanes> Kernel<L::T> for Dot<L> {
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
        let (region, curve) = (
            input.grid().region(),
            self.curve_bits.map_or(0, |_| BATCH * self.vectors),
        );
        let (curve, lines) = scratch
            .take::<L::V>(curve + region.values().div_ceil(L::N) + 1)
            .split_at_mut(curve);
        let lines: &mut [L::T] = bytemuck::cast_slice_mut(lines);
        ViewMut::new(lines, Grid::planar(region.clone())).assign(input, |value| value);
        lines[region.values()..].fill(L::T::ZERO);
        let lines = (&*lines, region.samples(), region.time.start);
        self.lanes.enter(
            #[inline(always)]
            // The interpolators of a cascade are this short, and gain from loops that unroll.
            || match self.vectors {
                1 => self.filter(lines, curve, output, ahead, 1),
                2 => self.filter(lines, curve, output, ahead, 2),
                3 => self.filter(lines, curve, output, ahead, 3),
                vectors => self.filter(lines, curve, output, ahead, vectors),
            },
        )
    }
}
