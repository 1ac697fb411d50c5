//! Fourier transforms of a few points, held in registers.
//!
//! ```text
//! X[k] = Σₙ x[n]·e^(−2πi·nk/R)
//! ```
//!
//! A point is a vector of real parts and a vector of imaginary parts.

use std::f64::consts::{FRAC_1_SQRT_2, TAU};

use polyrate_core::{Real, Scalar};

use crate::simd::Lanes;

/// A complex number in each lane: `[re, im]`.
pub(super) type Point<L> = [<L as Lanes>::V; 2];

/// The pairs `n` and `R − n` of the largest odd radix, 9.
const MAX_PAIRS: usize = 4;

/// `[cos, sin]` of `2πk/R`, for `k` from 1.
pub(super) type Roots<T> = [[T; 2]; MAX_PAIRS];

/// A loop of up to nine rounds, written out. The compiler leaves the longer ones rolled, and the
/// points then live in memory and not in registers.
macro_rules! unrolled {
    ($index:ident in $from:literal..$to:expr => $body:block) => {
        unrolled!($index, $from..$to, $body, 0 1 2 3 4 5 6 7 8)
    };
    ($index:ident, $range:expr, $body:block, $($round:literal)+) => {{
        $(
            // Hidden from the lint on indices, which would see the rounds that never run.
            let $index = std::convert::identity::<usize>($round);
            if ($range).contains(&$index) $body
        )+
    }};
}
pub(super) use unrolled;

pub(super) fn roots<T: Real>(radix: usize) -> Roots<T> {
    std::array::from_fn(|index| {
        let (sin, cos) = (TAU * (index + 1) as f64 / radix as f64).sin_cos();
        [cos.to(), sin.to()]
    })
}

/// The transform of `R` points, for `R` a power of two up to 8 or odd up to 9.
pub(super) struct Butterfly<L: Lanes, const R: usize> {
    lanes: L,
    roots: Roots<L::V>,
}

/// `x[n] + x[R − n]` and `x[n] − x[R − n]`.
#[derive(Clone, Copy)]
struct Pair<L: Lanes> {
    sum: Point<L>,
    difference: Point<L>,
}

impl<L: Lanes, const R: usize> Butterfly<L, R> {
    #[inline(always)]
    pub(super) fn new(lanes: L, scalar_roots: &Roots<L::T>) -> Self {
        let mut roots = [[lanes.zero(); 2]; MAX_PAIRS];
        for (root, &[cos, sin]) in roots.iter_mut().zip(scalar_roots) {
            *root = [lanes.splat(cos), lanes.splat(sin)];
        }
        Self { lanes, roots }
    }

    /// Replaces `x` by its transform.
    #[inline(always)]
    pub(super) fn apply(&self, x: &mut [Point<L>; R]) {
        // As a slice, since the arms for other radices are compiled too.
        let points = x.as_mut_slice();
        match R {
            2 => (points[0], points[1]) = self.radix_2(points[0], points[1]),
            4 => {
                let transformed = self.radix_4([points[0], points[1], points[2], points[3]]);
                [points[0], points[1], points[2], points[3]] = transformed;
            }
            8 => self.radix_8(points),
            _ => self.odd_radix(x),
        }
    }

    #[inline(always)]
    fn add(&self, a: Point<L>, b: Point<L>) -> Point<L> {
        [self.lanes.add(a[0], b[0]), self.lanes.add(a[1], b[1])]
    }

    #[inline(always)]
    fn sub(&self, a: Point<L>, b: Point<L>) -> Point<L> {
        [self.lanes.sub(a[0], b[0]), self.lanes.sub(a[1], b[1])]
    }

    /// `a + scale·b`, for a real `scale`.
    #[inline(always)]
    fn add_scaled(&self, a: Point<L>, scale: L::V, b: Point<L>) -> Point<L> {
        [
            self.lanes.mul_add(scale, b[0], a[0]),
            self.lanes.mul_add(scale, b[1], a[1]),
        ]
    }

    /// `a − scale·b`, for a real `scale`.
    #[inline(always)]
    fn sub_scaled(&self, a: Point<L>, scale: L::V, b: Point<L>) -> Point<L> {
        [
            self.lanes.mul_sub(scale, b[0], a[0]),
            self.lanes.mul_sub(scale, b[1], a[1]),
        ]
    }

    /// `a + b` and `a − b`.
    #[inline(always)]
    fn radix_2(&self, a: Point<L>, b: Point<L>) -> (Point<L>, Point<L>) {
        (self.add(a, b), self.sub(a, b))
    }

    /// `a − ib` and `a + ib`: the twiddle factor −i only swaps the parts of `b`.
    #[inline(always)]
    fn radix_2_rotated(&self, a: Point<L>, b: Point<L>) -> (Point<L>, Point<L>) {
        let lanes = self.lanes;
        let [a_re, a_im] = a;
        let [b_re, b_im] = b;
        let minus_ib = [lanes.add(a_re, b_im), lanes.sub(a_im, b_re)];
        let plus_ib = [lanes.sub(a_re, b_im), lanes.add(a_im, b_re)];
        (minus_ib, plus_ib)
    }

    /// From the transforms of the two even and the two odd points.
    #[inline(always)]
    fn radix_4(&self, x: [Point<L>; 4]) -> [Point<L>; 4] {
        let (even_0, even_1) = self.radix_2(x[0], x[2]);
        let (odd_0, odd_1) = self.radix_2(x[1], x[3]);
        let (bin_0, bin_2) = self.radix_2(even_0, odd_0);
        let (bin_1, bin_3) = self.radix_2_rotated(even_1, odd_1);
        [bin_0, bin_1, bin_2, bin_3]
    }

    /// From the transforms of the four even and the four odd points, with the twiddle factors 1,
    /// (1 − i)/√2, −i and −(1 + i)/√2.
    #[inline(always)]
    fn radix_8(&self, x: &mut [Point<L>]) {
        let lanes = self.lanes;
        let even = self.radix_4([x[0], x[2], x[4], x[6]]);
        let odd = self.radix_4([x[1], x[3], x[5], x[7]]);

        // (1 − i)·odd₁ and (1 + i)·odd₃. Their common factor goes into the multiply-adds.
        let odd_1 = [
            lanes.add(odd[1][0], odd[1][1]),
            lanes.sub(odd[1][1], odd[1][0]),
        ];
        let odd_3 = [
            lanes.sub(odd[3][0], odd[3][1]),
            lanes.add(odd[3][1], odd[3][0]),
        ];
        let scale = lanes.splat(FRAC_1_SQRT_2.to());

        (x[0], x[4]) = self.radix_2(even[0], odd[0]);
        x[1] = self.add_scaled(even[1], scale, odd_1);
        x[5] = self.sub_scaled(even[1], scale, odd_1);
        (x[2], x[6]) = self.radix_2_rotated(even[2], odd[2]);
        x[3] = self.sub_scaled(even[3], scale, odd_3);
        x[7] = self.add_scaled(even[3], scale, odd_3);
    }

    /// Pairs point `n` with point `R − n`, which leaves only real factors:
    ///
    /// ```text
    /// X[k], X[R − k] = x[0] + Σₙ cos(2πnk/R)·sum[n]  ∓  i·Σₙ sin(2πnk/R)·difference[n]
    /// ```
    #[inline(always)]
    fn odd_radix(&self, x: &mut [Point<L>; R]) {
        let x_0 = x[0];
        let mut pairs = [Pair {
            sum: x_0,
            difference: x_0,
        }; MAX_PAIRS];
        unrolled!(n in 1..R / 2 + 1 => {
            let (sum, difference) = self.radix_2(x[n], x[R - n]);
            pairs[n - 1] = Pair { sum, difference };
            x[0] = self.add(x[0], sum);
        });
        self.odd_radix_bins::<1>(x_0, &pairs, x);
        self.odd_radix_bins::<2>(x_0, &pairs, x);
        self.odd_radix_bins::<3>(x_0, &pairs, x);
        self.odd_radix_bins::<4>(x_0, &pairs, x);
    }

    /// Sets bins `K` and `R − K`, if the radix has them.
    #[inline(always)]
    fn odd_radix_bins<const K: usize>(
        &self,
        x_0: Point<L>,
        pairs: &[Pair<L>; MAX_PAIRS],
        bins: &mut [Point<L>; R],
    ) {
        if K > R / 2 {
            return;
        }
        let [cos, sin] = self.roots[K - 1];
        let Pair { sum, difference } = pairs[0];
        let mut cosines = self.add_scaled(x_0, cos, sum);
        let mut sines = [
            self.lanes.mul(sin, difference[0]),
            self.lanes.mul(sin, difference[1]),
        ];

        unrolled!(n in 2..R / 2 + 1 => {
            let Pair { sum, difference } = pairs[n - 1];
            // In steps of 2π/R. Past π, the cosine repeats and the sine changes its sign.
            let angle = n * K % R;
            if angle == 0 {
                cosines = self.add(cosines, sum);
            } else {
                let [cos, sin] = self.roots[angle.min(R - angle) - 1];
                cosines = self.add_scaled(cosines, cos, sum);
                sines = if angle <= R / 2 {
                    self.add_scaled(sines, sin, difference)
                } else {
                    self.sub_scaled(sines, sin, difference)
                };
            }
        });
        (bins[K], bins[R - K]) = self.radix_2_rotated(cosines, sines);
    }
}
