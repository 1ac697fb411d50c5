//! Small Fourier transforms, `X[k] = Σₙ x[n]·e^(−2πi·nk/R)`, of rows whose halves are the real and
//! the imaginary part.

use std::f64::consts::{FRAC_1_SQRT_2, TAU};

use polyrate_core::Scalar;

use super::panel::Row;
use crate::simd::Lanes;

/// A loop of up to nine rounds, written out. The compiler leaves the longer ones rolled, and the
/// points then live in memory and not in registers.
macro_rules! unrolled {
    ($index:ident in $from:literal..$to:expr => $body:block) => {
        unrolled!($index, $from..$to, $body, 0 1 2 3 4 5 6 7 8)
    };
    ($index:ident, $range:expr, $body:block, $($round:literal)+) => {{
        $(
            let $index = std::convert::identity::<usize>($round);
            if ($range).contains(&$index) $body
        )+
    }};
}
pub(super) use unrolled;

/// The transform of `R` points, for `R` a power of two up to 8 or odd up to 9.
pub(super) struct Butterfly<L: Lanes, const R: usize> {
    lanes: L,
    /// The cosine and sine of `2πk/R`, for `k` from 1.
    roots: [Row<L>; 4],
}

/// The `roots` of a butterfly, worked out once.
pub(super) fn roots<T: polyrate_core::Real>(radix: usize) -> [[T; 2]; 4] {
    [1.0, 2.0, 3.0, 4.0].map(|k| {
        let (sin, cos) = (TAU * k / radix as f64).sin_cos();
        [cos.to(), sin.to()]
    })
}

impl<L: Lanes, const R: usize> Butterfly<L, R> {
    #[inline(always)]
    pub(super) fn new(lanes: L, values: &[[L::T; 2]; 4]) -> Self {
        let mut roots = [[lanes.zero(); 2]; 4];
        for (root, value) in roots.iter_mut().zip(values) {
            *root = [lanes.splat(value[0]), lanes.splat(value[1])];
        }
        Self { lanes, roots }
    }

    /// `a + b` and `a − b`.
    #[inline(always)]
    fn two(&self, a: Row<L>, b: Row<L>) -> (Row<L>, Row<L>) {
        let l = self.lanes;
        (
            [l.add(a[0], b[0]), l.add(a[1], b[1])],
            [l.sub(a[0], b[0]), l.sub(a[1], b[1])],
        )
    }

    /// `a − ib` and `a + ib`.
    #[inline(always)]
    fn two_turned(&self, a: Row<L>, b: Row<L>) -> (Row<L>, Row<L>) {
        let l = self.lanes;
        (
            [l.add(a[0], b[1]), l.sub(a[1], b[0])],
            [l.sub(a[0], b[1]), l.add(a[1], b[0])],
        )
    }

    /// `a + scale·b`.
    #[inline(always)]
    fn plus(&self, a: Row<L>, scale: L::V, b: Row<L>) -> Row<L> {
        [
            self.lanes.mul_add(scale, b[0], a[0]),
            self.lanes.mul_add(scale, b[1], a[1]),
        ]
    }

    /// `a − scale·b`.
    #[inline(always)]
    fn minus(&self, a: Row<L>, scale: L::V, b: Row<L>) -> Row<L> {
        [
            self.lanes.mul_sub(scale, b[0], a[0]),
            self.lanes.mul_sub(scale, b[1], a[1]),
        ]
    }

    #[inline(always)]
    fn four(&self, [a, b, c, d]: [Row<L>; 4]) -> [Row<L>; 4] {
        let ((even, even_less), (odd, odd_less)) = (self.two(a, c), self.two(b, d));
        let ((x0, x2), (x1, x3)) = (self.two(even, odd), self.two_turned(even_less, odd_less));
        [x0, x1, x2, x3]
    }

    #[inline(always)]
    fn eight(&self, x: &mut [Row<L>]) {
        let (l, half) = (self.lanes, self.lanes.splat(FRAC_1_SQRT_2.to()));
        let (even, odd) = (
            self.four([x[0], x[2], x[4], x[6]]),
            self.four([x[1], x[3], x[5], x[7]]),
        );
        // (1 − i)·odd₁ and (1 + i)·odd₃; their common factor goes into the multiply-adds.
        let first = [l.add(odd[1][0], odd[1][1]), l.sub(odd[1][1], odd[1][0])];
        let third = [l.sub(odd[3][0], odd[3][1]), l.add(odd[3][1], odd[3][0])];
        (x[0], x[4]) = self.two(even[0], odd[0]);
        (x[1], x[5]) = (
            self.plus(even[1], half, first),
            self.minus(even[1], half, first),
        );
        (x[2], x[6]) = self.two_turned(even[2], odd[2]);
        (x[3], x[7]) = (
            self.minus(even[3], half, third),
            self.plus(even[3], half, third),
        );
    }

    /// Pairs `n` with `R − n`: their sum meets the cosines, and their difference the sines.
    #[inline(always)]
    fn odd(&self, x: &mut [Row<L>; R]) {
        let (first, mut pairs) = (x[0], [(x[0], x[0]); 4]);
        unrolled!(n in 1..R / 2 + 1 => {
            pairs[n - 1] = self.two(x[n], x[R - n]);
            x[0] = self.two(x[0], pairs[n - 1].0).0;
        });
        self.odd_outputs::<1>(first, &pairs, x);
        self.odd_outputs::<2>(first, &pairs, x);
        self.odd_outputs::<3>(first, &pairs, x);
        self.odd_outputs::<4>(first, &pairs, x);
    }

    /// Outputs `K` and `R − K`.
    #[inline(always)]
    fn odd_outputs<const K: usize>(
        &self,
        first: Row<L>,
        pairs: &[(Row<L>, Row<L>); 4],
        x: &mut [Row<L>; R],
    ) {
        if K > R / 2 {
            return;
        }
        let (l, [cos, sin]) = (self.lanes, self.roots[K - 1]);
        let mut cosines = self.plus(first, cos, pairs[0].0);
        let mut sines = [l.mul(sin, pairs[0].1[0]), l.mul(sin, pairs[0].1[1])];
        unrolled!(n in 2..R / 2 + 1 => {
            let ((sum, difference), turn) = (pairs[n - 1], n * K % R);
            if turn == 0 {
                cosines = self.two(cosines, sum).0;
            } else {
                let [cos, sin] = self.roots[turn.min(R - turn) - 1];
                cosines = self.plus(cosines, cos, sum);
                sines = if turn <= R / 2 { self.plus(sines, sin, difference) } else { self.minus(sines, sin, difference) };
            }
        });
        (x[K], x[R - K]) = self.two_turned(cosines, sines);
    }

    #[inline(always)]
    pub(super) fn apply(&self, x: &mut [Row<L>; R]) {
        let points = &mut x[..];
        match R {
            2 => (points[0], points[1]) = self.two(points[0], points[1]),
            4 => {
                [points[0], points[1], points[2], points[3]] =
                    self.four([points[0], points[1], points[2], points[3]])
            }
            8 => self.eight(points),
            _ => self.odd(x),
        }
    }
}
