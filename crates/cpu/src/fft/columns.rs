//! A Fourier transform down `K` rows, in place, with one of its own in every lane.
//!
//! `K` is split into its prime powers `Fᵢ`. As these share no factor, the transform is a
//! multi-dimensional one with no twiddle factors between its axes (Good and Thomas):
//!
//! ```text
//! point n lies at the indices nᵢ with Σ nᵢ·K/Fᵢ ≡ n (mod K),    bin k at the indices k mod Fᵢ
//! ```
//!
//! An axis that is longer than a butterfly takes several passes (Cooley and Tukey). One of radix
//! `R` splits each transform of `R·M` points into `R` transforms of `M`:
//!
//! ```text
//! x[j + k·M] ← e^(−2πi·jk/RM) · Σₙ x[j + n·M]·e^(−2πi·nk/R)      j < M, k < R
//! ```
//!
//! That leaves the axis in digit-reversed order. Nothing is ever reordered: two tables tell which
//! row holds which point and which bin. The same passes run last to first, each with its twiddle
//! factors before its sums, are the same transform from the order of bins to that of points.
//!
//! Both go depth first: once a part fits in the first-level cache, it gets all its passes.

#![expect(
    unsafe_code,
    reason = "a bounds check on each of the strided rows slows every pass"
)]

use std::ops::Range;

use polyrate_core::Scalar;

use super::butterfly::{Butterfly, Ends, Point, Roots, roots, times};
use super::roots::RootsOfUnity;
use crate::prefetch::Prefetcher;
use crate::simd::Lanes;

/// Most of a first-level cache of 32 KiB.
pub(super) const CACHED_BYTES: usize = 28 << 10;
/// The slowest axis first. That of 2 keeps strides from being powers of two, whose rows would fight
/// over the same cache sets.
const PRIMES: [usize; 4] = [2, 3, 5, 7];
const RADICES: [usize; 7] = [8, 4, 2, 9, 3, 5, 7];

/// When a pass multiplies by its twiddle factors.
const NEVER: u8 = 0;
const AFTER: u8 = 1;
const BEFORE: u8 = 2;

/// One pass, as far as its cost goes.
#[derive(Clone, Copy)]
pub(super) struct PassShape {
    pub radix: usize,
    /// The rows between two points of a butterfly.
    pub spacing: usize,
    /// The rows between two points of its axis. The last pass of an axis has this spacing.
    pub axis_stride: usize,
}

/// The passes for `rows` rows, which have no prime factor above 7: the widest first.
pub(super) fn pass_shapes(rows: usize) -> impl Iterator<Item = PassShape> {
    let mut spacing = rows;
    std::iter::from_fn(move || {
        // A factor of 16 is faster as 4·4 than as 8·2.
        let has_sixteen = spacing.trailing_zeros() == 4;
        let suits = |radix: usize| spacing.is_multiple_of(radix) && !(radix == 8 && has_sixteen);
        let radix = RADICES.into_iter().find(|&radix| suits(radix))?;
        let prime = PRIMES.into_iter().find(|&prime| radix % prime == 0)?;

        spacing /= radix;
        let mut axis_stride = spacing;
        while axis_stride.is_multiple_of(prime) {
            axis_stride /= prime;
        }
        Some(PassShape {
            radix,
            spacing,
            axis_stride,
        })
    })
}

struct FftPass<L: Lanes> {
    shape: PassShape,
    roots: Roots<L>,
    /// `[cos, sin]` of `−2π·jk/RM`, for each butterfly and then each `k` from 1. Empty if `M` is 1.
    twiddles: Vec<[L::T; 2]>,
}

impl<L: Lanes> FftPass<L> {
    fn new(lanes: L, shape: PassShape) -> Self {
        let remaining = shape.spacing / shape.axis_stride;
        let mut twiddles = Vec::new();
        if remaining > 1 {
            let circle = RootsOfUnity::new(shape.radix * remaining);
            for butterfly in 0..shape.spacing {
                let j = butterfly / shape.axis_stride;
                for k in 1..shape.radix {
                    let root = circle.at(j * k);
                    twiddles.push([root.re.to(), root.im.to()]);
                }
            }
        }
        Self {
            shape,
            roots: roots(lanes, shape.radix),
            twiddles,
        }
    }
}

/// A forward transform down some number of rows.
pub(crate) struct ColumnTransform<L: Lanes> {
    lanes: L,
    passes: Vec<FftPass<L>>,
    /// The row of each point, and of each bin.
    pub point_rows: Vec<u32>,
    pub bin_rows: Vec<u32>,
}

impl<L: Lanes> ColumnTransform<L> {
    pub(crate) fn new(lanes: L, rows: usize) -> Self {
        let shapes: Vec<_> = pass_shapes(rows).collect();
        let mut point_rows = vec![0; rows];
        let mut bin_rows = vec![0; rows];

        // An index on an axis depends only on the point or the bin modulo the axis's length.
        for axis in shapes.chunk_by(|one, next| one.axis_stride == next.axis_stride) {
            let length: usize = axis.iter().map(|pass| pass.radix).product();
            let mut point_offsets = vec![0; length];
            let mut bin_offsets = vec![0; length];
            for index in 0..length {
                point_offsets[index * (rows / length) % length] = index * axis[0].axis_stride;
                let mut digits = index;
                for pass in axis {
                    bin_offsets[index] += digits % pass.radix * pass.spacing;
                    digits /= pass.radix;
                }
            }
            add_cyclically(&mut point_rows, &point_offsets);
            add_cyclically(&mut bin_rows, &bin_offsets);
        }

        Self {
            lanes,
            passes: shapes
                .into_iter()
                .map(|shape| FftPass::new(lanes, shape))
                .collect(),
            point_rows,
            bin_rows,
        }
    }

    /// The memory that it holds.
    pub(crate) fn bytes(&self) -> usize {
        let twiddles = |pass: &FftPass<L>| size_of_val(pass.twiddles.as_slice());
        2 * size_of_val(self.bin_rows.as_slice()) + self.passes.iter().map(twiddles).sum::<usize>()
    }

    /// The butterflies of all passes. Each is one step of prefetching.
    pub(super) fn butterflies(&self) -> usize {
        let rows = self.bin_rows.len();
        self.passes.iter().map(|pass| rows / pass.shape.radix).sum()
    }

    /// Transforms `rows`, from the order of `point_rows` to that of `bin_rows`.
    pub(crate) fn to_bin_order(&self, rows: &mut [Point<L>], prefetcher: &mut Prefetcher) {
        self.run::<AFTER>(&self.passes, rows, prefetcher);
    }

    /// Transforms `rows`, from the order of `bin_rows` to that of `point_rows`.
    pub(crate) fn to_point_order(&self, rows: &mut [Point<L>], prefetcher: &mut Prefetcher) {
        self.run::<BEFORE>(&self.passes, rows, prefetcher);
    }

    /// Runs `passes` first to last if they twiddle [`AFTER`], and else last to first.
    fn run<const TWIDDLE: u8>(
        &self,
        passes: &[FftPass<L>],
        rows: &mut [Point<L>],
        prefetcher: &mut Prefetcher,
    ) {
        let Some((widest, others)) = passes.split_first() else {
            return;
        };
        if TWIDDLE == AFTER {
            self.run_pass::<TWIDDLE>(widest, rows, prefetcher);
        }

        // As many of the remaining transforms as fit in the cache together, or one.
        let cached_rows = CACHED_BYTES / size_of::<Point<L>>();
        let spacing = widest.shape.spacing;
        for part in rows.chunks_mut((cached_rows / spacing).max(1) * spacing) {
            self.run::<TWIDDLE>(others, part, prefetcher);
        }

        if TWIDDLE == BEFORE {
            self.run_pass::<TWIDDLE>(widest, rows, prefetcher);
        }
    }

    fn run_pass<const TWIDDLE: u8>(
        &self,
        pass: &FftPass<L>,
        rows: &mut [Point<L>],
        prefetcher: &mut Prefetcher,
    ) {
        let run = if pass.twiddles.is_empty() {
            butterflies_of::<L, NEVER>(pass.shape.radix)
        } else {
            butterflies_of::<L, TWIDDLE>(pass.shape.radix)
        };
        run(self.lanes, pass, rows, prefetcher);
    }
}

fn add_cyclically(rows: &mut [u32], offsets: &[usize]) {
    for period in rows.chunks_mut(offsets.len()) {
        for (row, &offset) in period.iter_mut().zip(offsets) {
            *row += offset as u32;
        }
    }
}

type Butterflies<L> = fn(L, &FftPass<L>, &mut [Point<L>], &mut Prefetcher);

fn butterflies_of<L: Lanes, const TWIDDLE: u8>(radix: usize) -> Butterflies<L> {
    match radix {
        // These two are the last pass of their axis, which has no twiddle factors.
        2 => butterflies::<L, 2, NEVER>,
        3 => butterflies::<L, 3, NEVER>,
        4 => butterflies::<L, 4, TWIDDLE>,
        5 => butterflies::<L, 5, TWIDDLE>,
        7 => butterflies::<L, 7, TWIDDLE>,
        8 => butterflies::<L, 8, TWIDDLE>,
        9 => butterflies::<L, 9, TWIDDLE>,
        _ => unreachable!("{radix} is not one of {RADICES:?}"),
    }
}

/// The rows of one butterfly, and its twiddle factors. Only [`butterflies`] makes one.
struct StridedRows<L: Lanes, const TWIDDLE: u8> {
    lanes: L,
    first: *mut Point<L>,
    spacing: usize,
    /// For each point but the first, whose factor is 1.
    twiddles: *const [L::T; 2],
}

impl<L: Lanes, const TWIDDLE: u8> StridedRows<L, TWIDDLE> {
    #[inline(always)]
    fn twiddled<const WHEN: u8>(&self, index: usize, point: Point<L>) -> Point<L> {
        if TWIDDLE != WHEN || index == 0 {
            return point;
        }
        // SAFETY: a butterfly's indices are below its radix, and so many factors follow.
        let [cos, sin] = unsafe { *self.twiddles.add(index - 1) };
        times(
            self.lanes,
            point,
            [self.lanes.splat(cos), self.lanes.splat(sin)],
        )
    }
}

impl<L: Lanes, const TWIDDLE: u8> Ends<L> for StridedRows<L, TWIDDLE> {
    #[inline(always)]
    fn take(&self, n: usize) -> Point<L> {
        // SAFETY: a butterfly's indices are below its radix, and so many rows follow.
        self.twiddled::<BEFORE>(n, unsafe { *self.first.add(n * self.spacing) })
    }

    #[inline(always)]
    fn put(&mut self, k: usize, bin: Point<L>) {
        let bin = self.twiddled::<AFTER>(k, bin);
        // SAFETY: as in `take`.
        unsafe { *self.first.add(k * self.spacing) = bin };
    }
}

/// One pass of radix `R` over `rows`, which hold a whole number of its transforms.
#[inline(never)]
fn butterflies<L: Lanes, const R: usize, const TWIDDLE: u8>(
    lanes: L,
    pass: &FftPass<L>,
    rows: &mut [Point<L>],
    prefetcher: &mut Prefetcher,
) {
    let spacing = pass.shape.spacing;
    let twiddle_count = if TWIDDLE == NEVER {
        0
    } else {
        (R - 1) * spacing
    };
    assert!(pass.shape.radix == R && rows.len().is_multiple_of(R * spacing));
    assert_eq!(pass.twiddles.len(), twiddle_count);

    lanes.enter(
        #[inline(always)]
        move || {
            let butterfly = Butterfly::<L, R> {
                lanes,
                roots: &pass.roots,
            };
            let Range { start, end } = rows.as_mut_ptr_range();
            let mut ends = StridedRows::<L, TWIDDLE> {
                lanes,
                first: start,
                spacing,
                twiddles: pass.twiddles.as_ptr(),
            };

            // One flat loop, as nested ones would be too short.
            let mut left_in_transform = spacing;
            while ends.first < end {
                prefetcher.step();
                butterfly.apply(&mut ends);
                ends.first = ends.first.wrapping_add(1);
                ends.twiddles = ends.twiddles.wrapping_add(R - 1);
                left_in_transform -= 1;
                if left_in_transform == 0 {
                    left_in_transform = spacing;
                    ends.first = ends.first.wrapping_add((R - 1) * spacing);
                    ends.twiddles = pass.twiddles.as_ptr();
                }
            }
        },
    );
}
