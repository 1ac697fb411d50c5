//! Copies one half of a panel's rows to a tile's output: the reverse of [`gather`](super::gather).
//!
//! It also adds up all that it copies. A sum is finite only if all its terms are, so one addition
//! for each vector proves that the input needs no sanitising. The sum takes in spare lanes
//! and rows too, and can overflow, so the other outcome only means that it may.

use super::half::{Half, Row};
use crate::simd::{Lanes, MAX_LANES};

/// Stores one side of `rows`, each slot up to its length, and tells whether all were finite.
///
/// # Safety
/// `half` must have been located for `rows.len()` rows and groups of `GROUP`, on a grid whose
/// samples can be written from `first`.
#[inline(never)]
pub(super) unsafe fn scatter<L: Lanes, const GROUP: usize>(
    lanes: L,
    rows: &[Row<L>],
    half: &Half,
    first: *mut L::T,
) -> bool {
    lanes.enter(
        #[inline(always)]
        || {
            let mut output = SlotWriter::<L, GROUP> {
                lanes,
                first,
                half,
                sum: lanes.zero(),
            };
            let mut done = 0;
            if half.is_contiguous::<L, GROUP>() {
                done = output.copy_whole_squares(rows);
                done = output.copy_ragged_squares(rows, done);
            }
            output.copy_single_rows(rows, done);
            L::is_finite(&output.sum)
        },
    )
}

/// The slots of a [`Half`] in memory that can be written. Only [`scatter`] makes one.
struct SlotWriter<'a, L: Lanes, const GROUP: usize> {
    lanes: L,
    first: *mut L::T,
    half: &'a Half,
    /// Of the rows copied so far.
    sum: L::V,
}

impl<L: Lanes, const GROUP: usize> SlotWriter<'_, L, GROUP> {
    const SLOTS: usize = L::N / GROUP;

    #[inline(always)]
    fn address(&self, slot: usize, row: usize) -> *mut L::T {
        self.first.wrapping_add(self.half.offset(slot, row))
    }

    /// The first of `rows`, transposed into a vector for each slot.
    #[inline(always)]
    fn load_square(&mut self, rows: &[Row<L>]) -> [L::V; MAX_LANES] {
        let lanes = self.lanes;
        let rows = &rows[..Self::SLOTS];
        let mut square = [lanes.zero(); MAX_LANES];
        // Summed apart, so that one square's additions need not wait for those of the last.
        let mut square_sum = lanes.zero();
        // A loop of constant length, with constant indices, keeps the vectors in registers.
        for index in 0..Self::SLOTS {
            square[index] = rows[index][self.half.side];
            square_sum = lanes.add(square_sum, square[index]);
        }
        self.sum = lanes.add(self.sum, square_sum);
        lanes.transpose::<GROUP>(&mut square);
        square
    }

    /// Copies the squares that every slot has, and gives the number of their rows.
    #[inline(always)]
    fn copy_whole_squares(&mut self, rows: &[Row<L>]) -> usize {
        let mut done = 0;
        while done + Self::SLOTS <= self.half.common_length {
            let square = self.load_square(&rows[done..]);
            for (slot, &vector) in square[..Self::SLOTS].iter().enumerate() {
                // SAFETY: the slot is contiguous, and has these `SLOTS` rows.
                unsafe {
                    self.address(slot, done)
                        .cast::<L::V>()
                        .write_unaligned(vector)
                };
            }
            done += Self::SLOTS;
        }
        done
    }

    /// Copies the squares from row `start` on, in which some slots run out, and gives the row
    /// after the last.
    #[inline(always)]
    fn copy_ragged_squares(&mut self, rows: &[Row<L>], start: usize) -> usize {
        let mut done = start;
        while done + Self::SLOTS <= rows.len() {
            let square = self.load_square(&rows[done..]);
            for (slot, &vector) in square[..Self::SLOTS].iter().enumerate() {
                let remaining = self.half.length(slot).saturating_sub(done);
                let to = self.address(slot, done);
                if remaining >= Self::SLOTS {
                    // SAFETY: the slot is contiguous, and has these `SLOTS` rows.
                    unsafe { to.cast::<L::V>().write_unaligned(vector) };
                } else if remaining > 0 {
                    let values = &L::lanes(&vector)[..remaining * GROUP];
                    // SAFETY: the slot is contiguous, and has these `remaining` rows.
                    unsafe { to.copy_from_nonoverlapping(values.as_ptr(), values.len()) };
                }
            }
            done += Self::SLOTS;
        }
        done
    }

    /// Copies the rows from `start` on, one group at a time.
    #[inline(always)]
    fn copy_single_rows(&mut self, rows: &[Row<L>], start: usize) {
        for (index, row) in rows.iter().enumerate().skip(start) {
            let vector = &row[self.half.side];
            self.sum = self.lanes.add(self.sum, *vector);

            let (groups, _) = L::lanes(vector).as_chunks::<GROUP>();
            for (slot, &group) in groups.iter().enumerate() {
                if index < self.half.common_length || index < self.half.length(slot) {
                    // SAFETY: the slot has this row.
                    unsafe {
                        self.address(slot, index)
                            .cast::<[L::T; GROUP]>()
                            .write(group)
                    };
                }
            }
        }
    }
}
