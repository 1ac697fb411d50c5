//! Fourier transforms of a few points, held in registers.
//!
//! ```text
//! X[k] = Σₙ x[n]·e^(−2πi·nk/R)
//! ```
//!
//! A point is a vector of real parts and a vector of imaginary parts, so eight of them fill all
//! registers of AVX2. The compiler keeps to the order of loads and stores that it is given. Each
//! butterfly therefore takes a point as late, and gives up a bin as early, as it can.

use std::f64::consts::TAU;

use polyrate_core::Scalar;

use crate::simd::Lanes;

/// A complex number in each lane: `[re, im]`.
pub(crate) type Point<L> = [<L as Lanes>::V; 2];

/// `[cos, sin]` of `2πk/R`, for `k` from 1.
pub(super) type Roots<L> = [Point<L>; 4];

/// A loop of up to 16 rounds, written out. The compiler leaves the longer ones rolled, and the
/// points then live in memory and not in registers.
macro_rules! unrolled {
    ($index:ident in $from:literal..$to:expr => $body:block) => {
        unrolled!($index, $from, $to, $body, 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15)
    };
    ($index:ident, $from:literal, $to:expr, $body:block, $($round:literal)+) => {{
        $(
            if const { $from <= $round && $round < $to } {
                // Hidden from the lint on indices, which would see the rounds that never run.
                let $index = std::convert::identity::<usize>($round);
                $body
            }
        )+
    }};
}
pub(super) use unrolled;

pub(super) fn roots<L: Lanes>(lanes: L, radix: usize) -> Roots<L> {
    std::array::from_fn(|index| {
        let (sin, cos) = (TAU * (index + 1) as f64 / radix as f64).sin_cos();
        [lanes.splat(cos.to()), lanes.splat(sin.to())]
    })
}

/// The complex product.
#[inline(always)]
pub(crate) fn times<L: Lanes>(lanes: L, [re, im]: Point<L>, [cos, sin]: Point<L>) -> Point<L> {
    [
        lanes.mul_sub(im, sin, lanes.mul(re, cos)),
        lanes.mul_add(im, cos, lanes.mul(re, sin)),
    ]
}

/// Where a butterfly's points come from and its bins go. The two may be the same memory: no point
/// is taken once the bin of its index has been put.
pub(super) trait Ends<L: Lanes> {
    fn take(&self, n: usize) -> Point<L>;
    fn put(&mut self, k: usize, bin: Point<L>);
}

impl<L: Lanes, const R: usize> Ends<L> for [Point<L>; R] {
    #[inline(always)]
    fn take(&self, n: usize) -> Point<L> {
        self[n]
    }

    #[inline(always)]
    fn put(&mut self, k: usize, bin: Point<L>) {
        self[k] = bin;
    }
}

/// The transform of `R` points, for `R` a power of two up to 16 or odd up to 9.
#[derive(Clone, Copy)]
pub(super) struct Butterfly<'a, L: Lanes, const R: usize> {
    pub lanes: L,
    /// They stay in memory, as there are no registers to spare.
    pub roots: &'a Roots<L>,
}

impl<L: Lanes, const R: usize> Butterfly<'_, L, R> {
    #[inline(always)]
    pub(super) fn apply(self, x: &mut impl Ends<L>) {
        if const { R == 2 } {
            let bins = self.radix_2(x.take(0), x.take(1));
            Self::put_pair(x, 0, 1, bins);
        } else if const { R == 4 } {
            let bins = self.radix_4(x, 0, 1);
            unrolled!(k in 0..4 => { x.put(k, bins[k]) });
        } else if const { R == 8 } {
            self.radix_8(x);
        } else if const { R == 9 } {
            self.radix_9(x);
        } else if const { R == 16 } {
            self.radix_16(x);
        } else {
            self.prime_radix(x);
        }
    }

    #[inline(always)]
    fn put_pair(x: &mut impl Ends<L>, k: usize, other_k: usize, bins: (Point<L>, Point<L>)) {
        x.put(k, bins.0);
        x.put(other_k, bins.1);
    }

    #[inline(always)]
    fn add(self, a: Point<L>, b: Point<L>) -> Point<L> {
        [self.lanes.add(a[0], b[0]), self.lanes.add(a[1], b[1])]
    }

    #[inline(always)]
    fn sub(self, a: Point<L>, b: Point<L>) -> Point<L> {
        [self.lanes.sub(a[0], b[0]), self.lanes.sub(a[1], b[1])]
    }

    /// `a + scale·b`, for a real `scale`.
    #[inline(always)]
    fn add_scaled(self, a: Point<L>, scale: L::V, b: Point<L>) -> Point<L> {
        [
            self.lanes.mul_add(scale, b[0], a[0]),
            self.lanes.mul_add(scale, b[1], a[1]),
        ]
    }

    /// `a − scale·b`, for a real `scale`.
    #[inline(always)]
    fn sub_scaled(self, a: Point<L>, scale: L::V, b: Point<L>) -> Point<L> {
        [
            self.lanes.mul_sub(scale, b[0], a[0]),
            self.lanes.mul_sub(scale, b[1], a[1]),
        ]
    }

    /// `a·e^(−2πi·k/R)`.
    #[inline(always)]
    fn rotated(self, [re, im]: Point<L>, k: usize) -> Point<L> {
        let lanes = self.lanes;
        let [cos, sin] = self.roots[k - 1];
        [
            lanes.mul_add(im, sin, lanes.mul(re, cos)),
            lanes.mul_sub(re, sin, lanes.mul(im, cos)),
        ]
    }

    /// `a + b` and `a − b`.
    #[inline(always)]
    fn radix_2(self, a: Point<L>, b: Point<L>) -> (Point<L>, Point<L>) {
        (self.add(a, b), self.sub(a, b))
    }

    /// `a − ib` and `a + ib`: the twiddle factor −i only swaps the parts of `b`.
    #[inline(always)]
    fn radix_2_rotated(self, a: Point<L>, b: Point<L>) -> (Point<L>, Point<L>) {
        let lanes = self.lanes;
        let [a_re, a_im] = a;
        let [b_re, b_im] = b;
        let minus_ib = [lanes.add(a_re, b_im), lanes.sub(a_im, b_re)];
        let plus_ib = [lanes.sub(a_re, b_im), lanes.add(a_im, b_re)];
        (minus_ib, plus_ib)
    }

    /// Of four points `step` apart, from the transforms of the two even and the two odd ones.
    #[inline(always)]
    fn radix_4(self, x: &impl Ends<L>, first: usize, step: usize) -> [Point<L>; 4] {
        let (even_0, even_1) = self.radix_2(x.take(first), x.take(first + 2 * step));
        let (odd_0, odd_1) = self.radix_2(x.take(first + step), x.take(first + 3 * step));
        let (bin_0, bin_2) = self.radix_2(even_0, odd_0);
        let (bin_1, bin_3) = self.radix_2_rotated(even_1, odd_1);
        [bin_0, bin_1, bin_2, bin_3]
    }

    /// From the transforms of the four even and the four odd points, with the twiddle factors 1,
    /// (1 − i)/√2, −i and −(1 + i)/√2. It also serves as half of a radix of 16.
    #[inline(always)]
    fn radix_8(self, x: &mut impl Ends<L>) {
        let lanes = self.lanes;
        let even = self.radix_4(x, 0, 2);
        let odd = self.radix_4(x, 1, 2);
        Self::put_pair(x, 0, 4, self.radix_2(even[0], odd[0]));
        Self::put_pair(x, 2, 6, self.radix_2_rotated(even[2], odd[2]));

        // (1 − i)·odd₁ and (1 + i)·odd₃. Their common factor goes into the multiply-adds.
        let [scale, _] = self.roots[(R / 8).max(1) - 1];
        let odd_1 = [
            lanes.add(odd[1][0], odd[1][1]),
            lanes.sub(odd[1][1], odd[1][0]),
        ];
        x.put(1, self.add_scaled(even[1], scale, odd_1));
        x.put(5, self.sub_scaled(even[1], scale, odd_1));
        let odd_3 = [
            lanes.sub(odd[3][0], odd[3][1]),
            lanes.add(odd[3][1], odd[3][0]),
        ];
        x.put(3, self.sub_scaled(even[3], scale, odd_3));
        x.put(7, self.add_scaled(even[3], scale, odd_3));
    }

    /// From the transforms of the eight even and the eight odd points. The twiddle factors of the
    /// second four are −i times those of the first.
    #[inline(always)]
    fn radix_16(self, x: &mut impl Ends<L>) {
        let mut halves = [[[self.lanes.zero(); 2]; 8]; 2];
        unrolled!(parity in 0..2 => {
            unrolled!(n in 0..8 => { halves[parity][n] = x.take(2 * n + parity) });
            self.radix_8(&mut halves[parity]);
        });

        let [even, mut odd] = halves;
        unrolled!(k in 0..4 => {
            if k > 0 {
                odd[k] = self.rotated(odd[k], k);
                odd[k + 4] = self.rotated(odd[k + 4], k);
            }
            Self::put_pair(x, k, k + 8, self.radix_2(even[k], odd[k]));
            Self::put_pair(x, k + 4, k + 12, self.radix_2_rotated(even[k + 4], odd[k + 4]));
        });
    }

    /// A third of a radix of 9.
    #[inline(always)]
    fn radix_3(self, a: Point<L>, b: Point<L>, c: Point<L>) -> [Point<L>; 3] {
        let lanes = self.lanes;
        let [cos, sin] = self.roots[2];
        let (sum, [re, im]) = self.radix_2(b, c);
        let [mean_re, mean_im] = self.add_scaled(a, cos, sum);
        [
            self.add(a, sum),
            [
                lanes.mul_add(sin, im, mean_re),
                lanes.mul_sub(sin, re, mean_im),
            ],
            [
                lanes.mul_sub(sin, im, mean_re),
                lanes.mul_add(sin, re, mean_im),
            ],
        ]
    }

    /// As three by three.
    #[inline(always)]
    fn radix_9(self, x: &mut impl Ends<L>) {
        let mut thirds = [[[self.lanes.zero(); 2]; 3]; 3];
        unrolled!(n in 0..3 => {
            thirds[n] = self.radix_3(x.take(n), x.take(n + 3), x.take(n + 6));
        });
        let [first, mut second, mut third] = thirds;
        unrolled!(k in 0..3 => {
            if k > 0 {
                second[k] = self.rotated(second[k], k);
                third[k] = self.rotated(third[k], 2 * k);
            }
            let bins = self.radix_3(first[k], second[k], third[k]);
            unrolled!(m in 0..3 => { x.put(k + 3 * m, bins[m]) });
        });
    }

    /// For 3, 5 and 7. It pairs point `n` with point `R − n`, which leaves only real factors:
    ///
    /// ```text
    /// X[k], X[R − k] = x[0] + Σₙ cos(2πnk/R)·sum[n]  ∓  i·Σₙ sin(2πnk/R)·difference[n]
    /// ```
    #[inline(always)]
    fn prime_radix(self, x: &mut impl Ends<L>) {
        let lanes = self.lanes;
        let mut sums = [[lanes.zero(); 2]; 4];
        let mut differences = sums;
        unrolled!(n in 1..R / 2 + 1 => {
            (sums[n], differences[n]) = self.radix_2(x.take(n), x.take(R - n));
        });

        unrolled!(k in 1..R / 2 + 1 => {
            let [cos, sin] = self.roots[k - 1];
            let mut cosines = self.add_scaled(x.take(0), cos, sums[1]);
            let mut sines = [lanes.mul(sin, differences[1][0]), lanes.mul(sin, differences[1][1])];
            unrolled!(n in 2..R / 2 + 1 => {
                // In steps of 2π/R. Past π, the cosine repeats and the sine changes its sign.
                let angle = n * k % R;
                let [cos, sin] = self.roots[angle.min(R - angle) - 1];
                cosines = self.add_scaled(cosines, cos, sums[n]);
                sines = if angle <= R / 2 {
                    self.add_scaled(sines, sin, differences[n])
                } else {
                    self.sub_scaled(sines, sin, differences[n])
                };
            });
            Self::put_pair(x, k, R - k, self.radix_2_rotated(cosines, sines));
        });

        let mut total = x.take(0);
        unrolled!(n in 1..R / 2 + 1 => { total = self.add(total, sums[n]) });
        x.put(0, total);
    }
}
