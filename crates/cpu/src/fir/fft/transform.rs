//! A mixed-radix Cooley–Tukey transform, in place.
//!
//! A pass of radix `R` splits each transform of `R·M` rows into `R` transforms of `M` rows:
//!
//! ```text
//! row[j + k·M] ← e^(−2πi·jk/RM) · Σₙ row[j + n·M]·e^(−2πi·nk/R)      j < M, k < R
//! ```
//!
//! All passes together leave the bins in digit-reversed order (decimation in frequency). The same
//! passes run last to first, each with its twiddle factors before its sums, take points in that
//! order and leave the bins in natural order (decimation in time). A convolution does one and then
//! the other, so nothing is ever reordered.
//!
//! Both go depth first: once a part fits in the first-level cache, it gets all its passes.

use std::f64::consts::TAU;

use polyrate_core::{Real, Scalar};

use super::butterfly::{Butterfly, Point, Roots, roots, unrolled};
use crate::prefetch::Prefetcher;
use crate::simd::Lanes;

/// Three quarters of a first-level cache of 32 KiB. The rest is left to the twiddle factors.
const CACHED_BYTES: usize = 24 << 10;
/// The even radices come first, which keeps strides from being powers of two, whose rows would
/// fight over the same cache sets.
const RADICES: [usize; 7] = [8, 4, 2, 9, 3, 5, 7];

/// Whether a pass multiplies by its twiddle factors after its butterflies, or before them.
const IN_FREQUENCY: bool = true;
const IN_TIME: bool = false;

/// Butterflies of `radix` points that lie `spacing` rows apart.
struct FftPass<T> {
    radix: usize,
    spacing: usize,
    roots: Roots<T>,
    /// `[cos, sin]` of `−2π·jk/(radix·spacing)`, for each butterfly `j` and then each `k` from 1.
    twiddles: Vec<[T; 2]>,
}

impl<T: Real> FftPass<T> {
    fn new(radix: usize, spacing: usize) -> Self {
        let mut twiddles = Vec::with_capacity(spacing * (radix - 1));
        for j in 0..spacing {
            for k in 1..radix {
                let (sin, cos) = (-TAU * (j * k) as f64 / (radix * spacing) as f64).sin_cos();
                twiddles.push([cos.to(), sin.to()]);
            }
        }
        Self {
            radix,
            spacing,
            roots: roots(radix),
            twiddles,
        }
    }
}

/// A forward transform of one size.
pub(in crate::fir) struct Transform<L: Lanes> {
    lanes: L,
    size: usize,
    /// The one with the widest spacing first.
    passes: Vec<FftPass<L::T>>,
}

/// The radices of the passes for a size with no prime factor above 7.
pub(in crate::fir) fn radices(size: usize) -> impl Iterator<Item = usize> {
    let mut rest = size;
    std::iter::from_fn(move || {
        // A factor of 16 is faster as 4·4 than as 8·2.
        let has_sixteen = rest.trailing_zeros() == 4;
        let suits = |radix: usize| rest.is_multiple_of(radix) && !(radix == 8 && has_sixteen);
        let radix = RADICES.into_iter().find(|&radix| suits(radix))?;
        rest /= radix;
        Some(radix)
    })
}

impl<L: Lanes> Transform<L> {
    pub(in crate::fir) fn new(lanes: L, size: usize) -> Self {
        let mut passes = Vec::new();
        let mut spacing = size;
        for radix in radices(size) {
            spacing /= radix;
            passes.push(FftPass::new(radix, spacing));
        }
        Self {
            lanes,
            size,
            passes,
        }
    }

    /// The number of points.
    pub(in crate::fir) fn size(&self) -> usize {
        self.size
    }

    /// The memory that it holds.
    pub(in crate::fir) fn bytes(&self) -> usize {
        self.passes
            .iter()
            .map(|pass| size_of_val(pass.twiddles.as_slice()))
            .sum()
    }

    /// The butterflies of all passes. Each is one step of prefetching.
    pub(in crate::fir) fn butterflies(&self) -> usize {
        self.passes.iter().map(|pass| self.size / pass.radix).sum()
    }

    /// The row of `bin` in digit-reversed order.
    pub(in crate::fir) fn row_of(&self, bin: usize) -> usize {
        let mut row = 0;
        let mut digits = bin;
        for pass in &self.passes {
            row += digits % pass.radix * pass.spacing;
            digits /= pass.radix;
        }
        row
    }

    /// Transforms `rows` from natural to digit-reversed order.
    pub(in crate::fir) fn to_digit_reversed(
        &self,
        rows: &mut [Point<L>],
        prefetcher: &mut Prefetcher,
    ) {
        self.decimate_in_frequency(&self.passes, rows, prefetcher);
    }

    /// Transforms `rows` from digit-reversed to natural order. `load` fills each stretch of them,
    /// given its first row, just before it is needed, which saves a trip through the caches.
    pub(in crate::fir) fn to_natural(
        &self,
        rows: &mut [Point<L>],
        load: &impl Fn(usize, &mut [Point<L>]),
        prefetcher: &mut Prefetcher,
    ) {
        self.decimate_in_time(&self.passes, 0, rows, load, prefetcher);
    }

    fn decimate_in_frequency(
        &self,
        passes: &[FftPass<L::T>],
        rows: &mut [Point<L>],
        prefetcher: &mut Prefetcher,
    ) {
        if size_of_val(rows) <= CACHED_BYTES {
            for pass in passes {
                self.run_pass::<IN_FREQUENCY>(pass, rows, prefetcher);
            }
            return;
        }

        let widest = &passes[0];
        self.run_pass::<IN_FREQUENCY>(widest, rows, prefetcher);
        for part in rows.chunks_mut(Self::part_length(widest.spacing)) {
            self.decimate_in_frequency(&passes[1..], part, prefetcher);
        }
    }

    fn decimate_in_time(
        &self,
        passes: &[FftPass<L::T>],
        first_row: usize,
        rows: &mut [Point<L>],
        load: &impl Fn(usize, &mut [Point<L>]),
        prefetcher: &mut Prefetcher,
    ) {
        if size_of_val(rows) <= CACHED_BYTES {
            load(first_row, rows);
            for pass in passes.iter().rev() {
                self.run_pass::<IN_TIME>(pass, rows, prefetcher);
            }
            return;
        }

        let widest = &passes[0];
        let length = Self::part_length(widest.spacing);
        for (index, part) in rows.chunks_mut(length).enumerate() {
            self.decimate_in_time(
                &passes[1..],
                first_row + index * length,
                part,
                load,
                prefetcher,
            );
        }
        self.run_pass::<IN_TIME>(widest, rows, prefetcher);
    }

    /// The rows of as many transforms of `size` as fit in the cache together, or of one.
    fn part_length(size: usize) -> usize {
        let cached_rows = CACHED_BYTES / size_of::<Point<L>>();
        (cached_rows / size).max(1) * size
    }

    fn run_pass<const TWIDDLE_AFTER: bool>(
        &self,
        pass: &FftPass<L::T>,
        rows: &mut [Point<L>],
        prefetcher: &mut Prefetcher,
    ) {
        let run = match pass.radix {
            2 => butterflies::<L, 2, TWIDDLE_AFTER>,
            3 => butterflies::<L, 3, TWIDDLE_AFTER>,
            4 => butterflies::<L, 4, TWIDDLE_AFTER>,
            5 => butterflies::<L, 5, TWIDDLE_AFTER>,
            7 => butterflies::<L, 7, TWIDDLE_AFTER>,
            8 => butterflies::<L, 8, TWIDDLE_AFTER>,
            9 => butterflies::<L, 9, TWIDDLE_AFTER>,
            radix => unreachable!("{radix} is not one of {RADICES:?}"),
        };
        run(self.lanes, pass, rows, prefetcher);
    }
}

/// Multiplies every point but the first, whose factor is 1, by its twiddle factor.
#[inline(always)]
fn twiddle<L: Lanes, const R: usize>(lanes: L, points: &mut [Point<L>; R], twiddles: &[[L::T; 2]]) {
    unrolled!(k in 1..R => {
        let [re, im] = points[k];
        let cos = lanes.splat(twiddles[k - 1][0]);
        let sin = lanes.splat(twiddles[k - 1][1]);
        points[k] = [
            lanes.mul_sub(im, sin, lanes.mul(re, cos)),
            lanes.mul_add(im, cos, lanes.mul(re, sin)),
        ];
    });
}

/// One pass of radix `R` over `rows`, which hold a whole number of its transforms.
#[expect(
    unsafe_code,
    reason = "a bounds check on each of the strided rows slows every pass"
)]
#[inline(never)]
fn butterflies<L: Lanes, const R: usize, const TWIDDLE_AFTER: bool>(
    lanes: L,
    pass: &FftPass<L::T>,
    rows: &mut [Point<L>],
    prefetcher: &mut Prefetcher,
) {
    assert_eq!(pass.radix, R);
    assert_eq!(pass.twiddles.len(), (R - 1) * pass.spacing);
    lanes.enter(
        #[inline(always)]
        move || {
            let butterfly = Butterfly::<L, R>::new(lanes, &pass.roots);
            let spacing = pass.spacing;

            // In the narrowest pass, the points are adjacent and every twiddle factor is 1.
            if spacing == 1 {
                let (transforms, _) = rows.as_chunks_mut::<R>();
                for transform in transforms {
                    prefetcher.step();
                    let mut points = *transform;
                    butterfly.apply(&mut points);
                    *transform = points;
                }
                return;
            }

            for transform in rows.chunks_exact_mut(R * spacing) {
                for (j, twiddles) in pass.twiddles.chunks_exact(R - 1).enumerate() {
                    prefetcher.step();
                    let mut points = [[lanes.zero(); 2]; R];
                    for (k, point) in points.iter_mut().enumerate() {
                        // SAFETY: `j < spacing`, by the assertion above, and `k < R`.
                        *point = unsafe { *transform.get_unchecked(j + k * spacing) };
                    }

                    if !TWIDDLE_AFTER {
                        twiddle(lanes, &mut points, twiddles);
                    }
                    butterfly.apply(&mut points);
                    if TWIDDLE_AFTER {
                        twiddle(lanes, &mut points, twiddles);
                    }

                    for (k, point) in points.iter().enumerate() {
                        // SAFETY: these are the rows that were read.
                        unsafe { *transform.get_unchecked_mut(j + k * spacing) = *point };
                    }
                }
            }
        },
    );
}
