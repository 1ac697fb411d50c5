//! Copies a tile's input into one half of a panel's rows.
//!
//! Where each slot's samples are contiguous, they go a *square* at a time: with `S` slots, one
//! vector from each slot holds `S` of its rows, and a transposition makes `S` rows of those
//! vectors. Otherwise they go a slot and a row at a time.

use super::half::{Half, Row};
use crate::prefetch::prefetch;
use crate::simd::{Lanes, MAX_LANES};

/// How many rows in advance a walk down interleaved channels asks for its memory. The hardware
/// does not follow strides of a page or more.
const PREFETCH_ROWS: usize = 24;
/// Narrower groups either lie densely, or are left over from a wider one that has just fetched
/// their cache lines.
const NARROWEST_PREFETCHED_GROUP: usize = 4;

/// Fills one side of `rows`. Past its length, a slot repeats its last row.
///
/// # Safety
/// `half` must have been located for `rows.len()` rows and groups of `GROUP`, on a grid whose
/// samples can be read from `first`.
#[inline(never)]
pub(super) unsafe fn gather<L: Lanes, const GROUP: usize>(
    lanes: L,
    first: *const L::T,
    half: &Half,
    rows: &mut [Row<L>],
) {
    let input = SlotReader::<L, GROUP> { lanes, first, half };
    lanes.enter(
        #[inline(always)]
        || {
            let mut done = 0;
            if half.is_contiguous::<L, GROUP>() {
                done = input.copy_whole_squares(rows);
                done = input.copy_ragged_squares(rows, done);
            }
            input.copy_single_rows(rows, done);
        },
    );
}

/// The slots of a [`Half`] in memory that can be read. Only [`gather`] makes one.
struct SlotReader<'a, L: Lanes, const GROUP: usize> {
    lanes: L,
    first: *const L::T,
    half: &'a Half,
}

impl<L: Lanes, const GROUP: usize> SlotReader<'_, L, GROUP> {
    const SLOTS: usize = L::N / GROUP;

    #[inline(always)]
    fn address(&self, slot: usize, row: usize) -> *const L::T {
        self.first.wrapping_add(self.half.offset(slot, row))
    }

    /// One row of a slot, or its last if it is shorter.
    #[inline(always)]
    fn read_or_hold(&self, slot: usize, row: usize) -> [L::T; GROUP] {
        let last = self.half.length(slot).saturating_sub(1);
        // SAFETY: the row is below the slot's length, or is row 0.
        unsafe {
            self.address(slot, row.min(last))
                .cast::<[L::T; GROUP]>()
                .read()
        }
    }

    /// Transposes `square`, a vector from each slot, into the first of `rows`.
    #[inline(always)]
    fn store_square(&self, mut square: [L::V; MAX_LANES], rows: &mut [Row<L>]) {
        self.lanes.transpose::<GROUP>(&mut square);
        let rows = &mut rows[..Self::SLOTS];
        // A loop of constant length, with constant indices, keeps the vectors in registers.
        for index in 0..Self::SLOTS {
            rows[index][self.half.side] = square[index];
        }
    }

    /// Copies the squares that every slot has, and gives the number of their rows.
    #[inline(always)]
    fn copy_whole_squares(&self, rows: &mut [Row<L>]) -> usize {
        let mut done = 0;
        while done + Self::SLOTS <= self.half.common_length {
            let mut square = [self.lanes.zero(); MAX_LANES];
            for (slot, vector) in square[..Self::SLOTS].iter_mut().enumerate() {
                // SAFETY: the slot is contiguous, and has these `SLOTS` rows.
                *vector = unsafe { self.address(slot, done).cast::<L::V>().read_unaligned() };
            }
            self.store_square(square, &mut rows[done..]);
            done += Self::SLOTS;
        }
        done
    }

    /// Copies the squares from row `start` on, in which some slots run out, and gives the row
    /// after the last.
    #[inline(always)]
    fn copy_ragged_squares(&self, rows: &mut [Row<L>], start: usize) -> usize {
        // It is kept between squares: once a slot only repeats its last row, its vector is final.
        let mut vectors = [self.lanes.zero(); MAX_LANES];
        let mut done = start;
        while done + Self::SLOTS <= rows.len() {
            for (slot, vector) in vectors[..Self::SLOTS].iter_mut().enumerate() {
                let length = self.half.length(slot);
                let is_final = done > start && done >= length + Self::SLOTS;
                if done + Self::SLOTS <= length {
                    // SAFETY: the slot is contiguous, and has these `SLOTS` rows.
                    *vector = unsafe { self.address(slot, done).cast::<L::V>().read_unaligned() };
                } else if !is_final {
                    let (groups, _) = L::lanes_mut(vector).as_chunks_mut::<GROUP>();
                    for (index, group) in groups.iter_mut().enumerate() {
                        *group = self.read_or_hold(slot, done + index);
                    }
                }
            }

            let mut square = [self.lanes.zero(); MAX_LANES];
            square[..Self::SLOTS].copy_from_slice(&vectors[..Self::SLOTS]);
            self.store_square(square, &mut rows[done..]);
            done += Self::SLOTS;
        }
        done
    }

    /// Copies the rows from `start` on, one group at a time.
    #[inline(always)]
    fn copy_single_rows(&self, rows: &mut [Row<L>], start: usize) {
        for (index, row) in rows.iter_mut().enumerate().skip(start) {
            let (groups, _) = L::lanes_mut(&mut row[self.half.side]).as_chunks_mut::<GROUP>();
            for (slot, group) in groups.iter_mut().enumerate() {
                if GROUP >= NARROWEST_PREFETCHED_GROUP {
                    prefetch(self.address(slot, index + PREFETCH_ROWS));
                }
                *group = if index < self.half.common_length {
                    // SAFETY: every slot has this row.
                    unsafe { self.address(slot, index).cast::<[L::T; GROUP]>().read() }
                } else {
                    self.read_or_hold(slot, index)
                };
            }
        }
    }
}
