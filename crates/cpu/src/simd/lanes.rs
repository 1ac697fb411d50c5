//! The vector operations that kernels are written in.

use std::ops::Range;

use bytemuck::{Pod, cast_slice, cast_slice_mut};
use polyrate_core::Real;

use super::exchange;

/// The most lanes that any vector has: `f32` in AVX-512.
pub(crate) const MAX_LANES: usize = 16;

/// An instruction set at one precision. A value proves that the machine has it.
pub(crate) trait Lanes: Copy + Send + Sync + 'static {
    /// The number in one lane.
    type T: Real;
    /// A vector.
    type V: Pod + Send + Sync;
    /// The lanes of a vector.
    const N: usize = size_of::<Self::V>() / size_of::<Self::T>();

    /// Runs `kernel` with the instruction set enabled. That applies only to what is inlined, so
    /// the closure and all that it calls must be `#[inline(always)]`.
    fn enter<R>(self, kernel: impl FnOnce() -> R) -> R;

    /// `value` in every lane.
    fn splat(self, value: Self::T) -> Self::V;
    fn add(self, a: Self::V, b: Self::V) -> Self::V;
    fn sub(self, a: Self::V, b: Self::V) -> Self::V;
    fn mul(self, a: Self::V, b: Self::V) -> Self::V;
    /// `c + a·b`.
    fn mul_add(self, a: Self::V, b: Self::V, c: Self::V) -> Self::V;
    /// `c − a·b`.
    fn mul_sub(self, a: Self::V, b: Self::V, c: Self::V) -> Self::V;

    /// Swaps the odd blocks of `a` with the even blocks of `b`: one round of a transposition.
    #[inline(always)]
    fn exchange(self, a: Self::V, b: Self::V, block_lanes: usize) -> (Self::V, Self::V) {
        exchange::portable(a, b, block_lanes * size_of::<Self::T>())
    }

    /// Interleaves the 32-bit words of `a` and `b`, each four by themselves.
    #[inline(always)]
    fn interleave(self, a: Self::V, b: Self::V) -> (Self::V, Self::V) {
        exchange::portable_interleave(a, b)
    }

    #[inline(always)]
    fn zero(self) -> Self::V {
        bytemuck::Zeroable::zeroed()
    }

    /// The lanes of `vector`.
    #[inline(always)]
    fn lanes(vector: &Self::V) -> &[Self::T] {
        cast_slice(std::slice::from_ref(vector))
    }

    /// The lanes of `vector`, to write to.
    #[inline(always)]
    fn lanes_mut(vector: &mut Self::V) -> &mut [Self::T] {
        cast_slice_mut(std::slice::from_mut(vector))
    }

    /// The first `N` of `values`, at any alignment.
    #[inline(always)]
    fn load(values: &[Self::T]) -> Self::V {
        bytemuck::pod_read_unaligned(cast_slice(&values[..Self::N]))
    }

    /// As [`Lanes::load`], without a bounds check.
    ///
    /// # Safety
    /// `N` values from `from` on must be readable.
    #[expect(unsafe_code, reason = "for the inner loops of kernels")]
    #[inline(always)]
    unsafe fn read(from: *const Self::T) -> Self::V {
        // SAFETY: the caller's promise.
        unsafe { from.cast::<Self::V>().read_unaligned() }
    }

    /// Writes `vector` to memory that need not be initialised, at any alignment.
    ///
    /// # Safety
    /// `N` values from `to` on must be writable.
    #[expect(unsafe_code, reason = "for the inner loops of kernels")]
    #[inline(always)]
    unsafe fn write(vector: Self::V, to: *mut Self::T) {
        // SAFETY: the caller's promise.
        unsafe { to.cast::<Self::V>().write_unaligned(vector) }
    }

    /// Writes only the lanes `wanted`, to the same places as [`Lanes::write`].
    ///
    /// # Safety
    /// Those places must be writable. `to` itself need not be.
    #[expect(unsafe_code, reason = "for the ends of a kernel's outputs")]
    #[inline(always)]
    unsafe fn write_lanes(vector: Self::V, wanted: Range<usize>, to: *mut Self::T) {
        // Written so that it does not become a call of `memcpy`, which would spill every register.
        for (lane, &value) in Self::lanes(&vector).iter().enumerate() {
            if wanted.contains(&lane) {
                // SAFETY: the caller's promise.
                unsafe { to.wrapping_add(lane).write(value) };
            }
        }
    }

    /// Whether no lane is NaN or infinite.
    #[inline(always)]
    fn is_finite(vector: &Self::V) -> bool {
        Self::lanes(vector).iter().all(|lane| lane.is_finite())
    }

    /// Transposes the first `N` of `rows`.
    ///
    /// Each round transposes the 2 × 2 blocks of twice the size of the round before. The rounds
    /// are written out so that every index is a constant, which keeps the rows in registers.
    #[inline(always)]
    fn transpose(self, rows: &mut [Self::V; MAX_LANES]) {
        if size_of::<Self::T>() == size_of::<u32>() && Self::N >= 4 {
            // This takes half the instructions of an exchange, and only leaves two rows swapped.
            for pair in 0..Self::N / 2 {
                let upper = 2 * pair;
                (rows[upper], rows[upper + 1]) = self.interleave(rows[upper], rows[upper + 1]);
            }
            transpose_round::<_, 2>(self, rows);
            for four in 0..Self::N / 4 {
                rows.swap(4 * four + 1, 4 * four + 2);
            }
        } else {
            transpose_round::<_, 1>(self, rows);
            transpose_round::<_, 2>(self, rows);
        }
        transpose_round::<_, 4>(self, rows);
        transpose_round::<_, 8>(self, rows);
    }

    /// The even and the odd lanes of `first` followed by `second`.
    #[inline(always)]
    fn unzip(self, first: Self::V, second: Self::V) -> (Self::V, Self::V) {
        let pair = exchange_round::<_, 8>(self, (first, second));
        let pair = exchange_round::<_, 4>(self, pair);
        let pair = exchange_round::<_, 2>(self, pair);
        exchange_round::<_, 1>(self, pair)
    }

    /// The inverse of [`Lanes::unzip`].
    #[inline(always)]
    fn zip(self, even: Self::V, odd: Self::V) -> (Self::V, Self::V) {
        let pair = exchange_round::<_, 1>(self, (even, odd));
        let pair = exchange_round::<_, 2>(self, pair);
        let pair = exchange_round::<_, 4>(self, pair);
        exchange_round::<_, 8>(self, pair)
    }

    /// The vector whose lane `k` is the sum of all lanes of `rows[k]`.
    ///
    /// It is a transposition in which each round adds up what it has exchanged, and so halves the
    /// number of rows.
    #[inline(always)]
    fn sum_each(self, mut rows: [Self::V; MAX_LANES]) -> Self::V {
        sum_round::<_, 1>(self, &mut rows);
        sum_round::<_, 2>(self, &mut rows);
        sum_round::<_, 4>(self, &mut rows);
        sum_round::<_, 8>(self, &mut rows);
        rows[0]
    }
}

/// Exchanges blocks of `BLOCK` lanes, if a vector has several.
#[inline(always)]
fn exchange_round<L: Lanes, const BLOCK: usize>(lanes: L, (a, b): (L::V, L::V)) -> (L::V, L::V) {
    if BLOCK < L::N {
        lanes.exchange(a, b, BLOCK)
    } else {
        (a, b)
    }
}

/// Exchanges blocks of `APART` lanes between the rows that are `APART` apart.
#[inline(always)]
fn transpose_round<L: Lanes, const APART: usize>(lanes: L, rows: &mut [L::V; MAX_LANES]) {
    if APART >= L::N {
        return;
    }
    for pair in 0..L::N / 2 {
        let upper = pair / APART * 2 * APART + pair % APART;
        let lower = upper + APART;
        (rows[upper], rows[lower]) = lanes.exchange(rows[upper], rows[lower], APART);
    }
}

#[inline(always)]
fn sum_round<L: Lanes, const BLOCK: usize>(lanes: L, rows: &mut [L::V; MAX_LANES]) {
    for pair in 0..L::N / BLOCK / 2 {
        let (evens, odds) = lanes.exchange(rows[2 * pair], rows[2 * pair + 1], BLOCK);
        rows[pair] = lanes.add(evens, odds);
    }
}
