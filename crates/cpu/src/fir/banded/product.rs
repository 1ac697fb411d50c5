//! One group of outputs for a few columns, in registers.

use std::ops::Range;

use crate::fir::kernel::TERMS_PER_SUM;
use crate::simd::Lanes;

/// Their 12 sums, two vectors of coefficients and one input fill the registers of AVX2.
pub(in crate::fir) const MAX_COLUMNS: usize = 6;

/// Where each column has its samples.
pub(super) struct Columns<T> {
    pub inputs: [*const T; MAX_COLUMNS],
    /// The values from one input to the next.
    pub stride: usize,
    pub outputs: [*mut T; MAX_COLUMNS],
}

/// Vector `v` of a group is `Σⱼ matrices[v][j] · input[first_input + j]`, for `j` in `ranges[v]`.
/// The second range neither starts nor ends before the first.
pub(super) struct Terms<L: Lanes> {
    pub matrices: [*const L::V; 2],
    pub ranges: [Range<usize>; 2],
    pub first_input: isize,
}

impl<L: Lanes> Terms<L> {
    /// Leaves out a vector that has none of the `wanted` lanes, and all that lies outside the first
    /// `inputs`. For the wanted lanes, the coefficients of those are zero.
    #[inline(always)]
    pub(super) fn clip(&mut self, wanted: &Range<usize>, inputs: isize) {
        let start = (-self.first_input).max(0) as usize;
        let end = (inputs - self.first_input) as usize;
        let [first, second] = &mut self.ranges;
        *first = within(first, start, end);
        *second = within(second, start, end);
        if wanted.end <= L::N {
            *second = first.end..first.end;
        } else if wanted.start >= L::N {
            *first = second.start..second.start;
        }
    }
}

#[inline(always)]
fn within(range: &Range<usize>, start: usize, end: usize) -> Range<usize> {
    range.start.max(start).min(end)..range.end.max(start).min(end)
}

/// Writes both vectors of `terms` to each of `outputs`, and gives the sum of them all. Each is
/// summed in `PARTS` interleaved parts, and a long one a stretch at a time.
///
/// # Safety
/// Every term must be readable in the matrices and in the first `COLUMNS` inputs, and two vectors
/// must be writable at each of `outputs`.
#[inline(always)]
pub(super) unsafe fn multiply<L: Lanes, const COLUMNS: usize, const PARTS: usize>(
    lanes: L,
    terms: &Terms<L>,
    columns: &Columns<L::T>,
    outputs: [*mut L::T; COLUMNS],
) -> L::V {
    let begin = terms.ranges[0].start;
    let mut start = begin;
    loop {
        let end = start + TERMS_PER_SUM * PARTS;
        let stretch = Terms::<L> {
            ranges: [
                within(&terms.ranges[0], start, end),
                within(&terms.ranges[1], start, end),
            ],
            ..*terms
        };
        // SAFETY: these are some of the terms.
        let mut totals = unsafe { sums::<L, COLUMNS, PARTS>(lanes, &stretch, columns) };

        // Repeated columns have the same place, so all are read before any is written.
        if start > begin {
            for (vectors, output) in totals.iter_mut().zip(outputs) {
                for (index, total) in vectors.iter_mut().enumerate() {
                    // SAFETY: the round before has written it.
                    *total = lanes.add(*total, unsafe { L::read(output.add(index * L::N)) });
                }
            }
        }
        // SAFETY: the caller's promise.
        let sum = unsafe { store(lanes, totals, &outputs, 0) };
        if end >= terms.ranges[1].end {
            return sum;
        }
        start = end;
    }
}

/// Writes each column's `vectors` at `place` from its output, and gives the sum of them all.
///
/// # Safety
/// Those places must be writable.
#[inline(always)]
pub(super) unsafe fn store<L: Lanes, const COLUMNS: usize>(
    lanes: L,
    vectors: [[L::V; 2]; COLUMNS],
    outputs: &[*mut L::T],
    place: isize,
) -> L::V {
    let mut sum = lanes.zero();
    for ([first, second], output) in vectors.into_iter().zip(outputs) {
        sum = lanes.add(sum, lanes.add(first, second));
        // SAFETY: the caller's promise.
        unsafe {
            L::write(first, output.offset(place));
            L::write(second, output.offset(place).add(L::N));
        }
    }
    sum
}

/// Both vectors of `terms` for each column.
///
/// # Safety
/// Every term must be readable in the matrices and in the first `COLUMNS` inputs.
#[inline(always)]
pub(super) unsafe fn sums<L: Lanes, const COLUMNS: usize, const PARTS: usize>(
    lanes: L,
    terms: &Terms<L>,
    columns: &Columns<L::T>,
) -> [[L::V; 2]; COLUMNS] {
    let [first, second] = &terms.ranges;
    let mut sums = Sums::<L, COLUMNS, PARTS> {
        lanes,
        terms,
        columns,
        parts: [[[lanes.zero(); 2]; COLUMNS]; PARTS],
    };
    // SAFETY: each vector takes only terms of its own range.
    unsafe {
        sums.add::<true, false>(first.start..first.end.min(second.start));
        sums.add::<true, true>(second.start..first.end);
        sums.add::<false, true>(first.end.max(second.start)..second.end);
    }

    let mut totals = sums.parts[0];
    for part in &sums.parts[1..] {
        for (total, &sum) in totals
            .as_flattened_mut()
            .iter_mut()
            .zip(part.as_flattened())
        {
            *total = lanes.add(*total, sum);
        }
    }
    totals
}

struct Sums<'a, L: Lanes, const COLUMNS: usize, const PARTS: usize> {
    lanes: L,
    terms: &'a Terms<L>,
    columns: &'a Columns<L::T>,
    parts: [[[L::V; 2]; COLUMNS]; PARTS],
}

impl<L: Lanes, const COLUMNS: usize, const PARTS: usize> Sums<'_, L, COLUMNS, PARTS> {
    /// Adds the terms `range` to the first vector, the second or both.
    ///
    /// # Safety
    /// Those terms must be readable.
    #[inline(always)]
    unsafe fn add<const FIRST: bool, const SECOND: bool>(&mut self, range: Range<usize>) {
        let stride = self.columns.stride as isize;
        let mut j = range.start;
        let mut offset = (self.terms.first_input + j as isize) * stride;
        while j + PARTS <= range.end {
            for part in 0..PARTS {
                // SAFETY: the caller's promise.
                unsafe { self.add_term::<FIRST, SECOND>(part, j + part, offset) };
                offset += stride;
            }
            j += PARTS;
        }
        while PARTS > 1 && j < range.end {
            // SAFETY: the caller's promise.
            unsafe { self.add_term::<FIRST, SECOND>(0, j, offset) };
            offset += stride;
            j += 1;
        }
    }

    /// # Safety
    /// Term `j` must be readable, and have its input at `offset`.
    #[inline(always)]
    unsafe fn add_term<const FIRST: bool, const SECOND: bool>(
        &mut self,
        part: usize,
        j: usize,
        offset: isize,
    ) {
        let lanes = self.lanes;
        for (sums, input) in self.parts[part].iter_mut().zip(self.columns.inputs) {
            // SAFETY: the caller's promise.
            let x = lanes.splat(unsafe { *input.offset(offset) });
            for (vector, is_added) in [FIRST, SECOND].into_iter().enumerate() {
                if is_added {
                    // SAFETY: the caller's promise.
                    let coefficients = unsafe { *self.terms.matrices[vector].wrapping_add(j) };
                    sums[vector] = lanes.mul_add(coefficients, x, sums[vector]);
                }
            }
        }
    }
}
