//! The vector operations that kernels are written in.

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

    /// Sets the first `N` of `values`, at any alignment.
    #[inline(always)]
    fn store(vector: &Self::V, values: &mut [Self::T]) {
        values[..Self::N].copy_from_slice(Self::lanes(vector));
    }

    /// Whether no lane is NaN or infinite.
    #[inline(always)]
    fn is_finite(vector: &Self::V) -> bool {
        Self::lanes(vector).iter().all(|lane| lane.is_finite())
    }

    /// Transposes the first `N / GROUP` of `rows`, taking `GROUP` lanes as one element.
    ///
    /// Each round transposes the 2 × 2 blocks of twice the size of the round before. The rounds
    /// are written out so that every index is a constant, which keeps the rows in registers.
    #[inline(always)]
    fn transpose<const GROUP: usize>(self, rows: &mut [Self::V; MAX_LANES]) {
        transpose_round::<_, GROUP, 1>(self, rows);
        transpose_round::<_, GROUP, 2>(self, rows);
        transpose_round::<_, GROUP, 4>(self, rows);
        transpose_round::<_, GROUP, 8>(self, rows);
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

/// Exchanges blocks of `APART` elements between the rows that are `APART` apart.
#[inline(always)]
fn transpose_round<L: Lanes, const GROUP: usize, const APART: usize>(
    lanes: L,
    rows: &mut [L::V; MAX_LANES],
) {
    if APART * GROUP >= L::N {
        return;
    }
    for pair in 0..L::N / GROUP / 2 {
        let upper = pair / APART * 2 * APART + pair % APART;
        let lower = upper + APART;
        (rows[upper], rows[lower]) = lanes.exchange(rows[upper], rows[lower], APART * GROUP);
    }
}

#[inline(always)]
fn sum_round<L: Lanes, const BLOCK: usize>(lanes: L, rows: &mut [L::V; MAX_LANES]) {
    for pair in 0..L::N / BLOCK / 2 {
        let (evens, odds) = lanes.exchange(rows[2 * pair], rows[2 * pair + 1], BLOCK);
        rows[pair] = lanes.add(evens, odds);
    }
}
