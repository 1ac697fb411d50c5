//! A transform of `K·N` complex points, for vectors of `N` lanes.
//!
//! Point `r·N + l` lies in lane `l` of row `r`, as it does in the signal. With `Fₗ` for the
//! transform down the rows of lane `l`:
//!
//! ```text
//! X[k + m·K] = Σₗ e^(−2πi·lm/N) · e^(−2πi·lk/KN) · Fₗ[k]          k < K, m < N
//! ```
//!
//! That sum runs across the lanes. `N` rows of consecutive `k` are transposed for it, and then one
//! butterfly gives `N` vectors of consecutive bins. The spectrum is so in its natural order.

#![expect(
    unsafe_code,
    reason = "rows are looked up in a table, and need no check"
)]

use polyrate_core::Scalar;

use super::butterfly::{Butterfly, Ends, Point, Roots, roots, times, unrolled};
use super::columns::{CACHED_BYTES, ColumnTransform, pass_shapes};
use super::roots::RootsOfUnity;
use crate::prefetch::Prefetcher;
use crate::simd::{Lanes, MAX_LANES};

/// The cycles that one row takes, as measured on AVX2: to be copied in or out and to be taken
/// across its lanes; in a pass, and for each factor of two in its radix; and for a twiddle factor.
const ROW_CYCLES: f64 = 14.0;
const PASS_CYCLES: f64 = 1.3;
const OCTAVE_CYCLES: f64 = 1.2;
const TWIDDLE_CYCLES: f64 = 1.5;
/// Rows this many apart fall into one set of the first-level cache, which slows a pass by so much.
const CONFLICTING_BYTES: usize = 4096;
const CONFLICT_CYCLES: f64 = 3.0;
/// Each doubling beyond the first-level cache costs this share more.
const UNCACHED_COST_PER_DOUBLING: f64 = 0.07;

/// About the cycles for a transform of `rows` rows, in vectors of `vector_bytes`.
pub(crate) fn cost(rows: usize, vector_bytes: usize) -> f64 {
    let row_bytes = 2 * vector_bytes;
    let mut per_row = ROW_CYCLES;
    for pass in pass_shapes(rows) {
        per_row += PASS_CYCLES + OCTAVE_CYCLES * (pass.radix as f64).log2();
        if pass.spacing > pass.axis_stride {
            per_row += TWIDDLE_CYCLES;
        }
        if (pass.spacing * row_bytes).is_multiple_of(CONFLICTING_BYTES) {
            per_row += CONFLICT_CYCLES;
        }
    }
    let doublings = ((rows * row_bytes) as f64 / CACHED_BYTES as f64).log2();
    rows as f64 * per_row * (1.0 + UNCACHED_COST_PER_DOUBLING * doublings.max(0.0))
}

/// Bins in their natural order.
pub(crate) struct Spectrum<'a, T> {
    pub re: &'a mut [T],
    pub im: &'a mut [T],
}

/// The transform of one size, both ways.
pub(crate) struct Transform<L: Lanes> {
    lanes: L,
    columns: ColumnTransform<L>,
    /// For each square of rows, `e^(−2πi·lk/KN)` for each `l` from 1, with its `k` in the lanes.
    twiddles: Vec<Point<L>>,
    roots: Roots<L>,
}

/// Calls `$method` with the number of lanes as a constant, which is the radix across them.
macro_rules! across_lanes {
    ($self:ident.$method:ident($($argument:expr),+)) => {
        if const { L::N == 2 } {
            $self.$method::<2>($($argument),+)
        } else if const { L::N == 4 } {
            $self.$method::<4>($($argument),+)
        } else if const { L::N == 8 } {
            $self.$method::<8>($($argument),+)
        } else {
            $self.$method::<16>($($argument),+)
        }
    };
}

impl<L: Lanes> Transform<L> {
    /// There must be at least `N` rows, with no prime factor above 7.
    pub(crate) fn new(lanes: L, rows: usize) -> Self {
        assert!(rows >= L::N);
        let circle = RootsOfUnity::new(rows * L::N);
        let mut twiddles = vec![[lanes.zero(); 2]; rows.div_ceil(L::N) * (L::N - 1)];
        for (number, square) in twiddles.chunks_mut(L::N - 1).enumerate() {
            let first = Self::first_of_square(number, rows);
            for (l, [re, im]) in (1..).zip(square) {
                for lane in 0..L::N {
                    let root = circle.at(l * (first + lane));
                    L::lanes_mut(re)[lane] = root.re.to();
                    L::lanes_mut(im)[lane] = root.im.to();
                }
            }
        }
        Self {
            lanes,
            columns: ColumnTransform::new(lanes, rows),
            twiddles,
            roots: roots(lanes, L::N),
        }
    }

    /// The first `k` of a square. The last moves back to fit, and does some twice.
    #[inline(always)]
    fn first_of_square(number: usize, rows: usize) -> usize {
        (number * L::N).min(rows - L::N)
    }

    pub(crate) fn rows(&self) -> usize {
        self.columns.bin_rows.len()
    }

    /// The number of points.
    pub(crate) fn size(&self) -> usize {
        self.rows() * L::N
    }

    /// Where each vector of consecutive points lies among the rows. All are below their number.
    pub(crate) fn point_rows(&self) -> &[u32] {
        &self.columns.point_rows
    }

    /// The memory that it holds.
    pub(crate) fn bytes(&self) -> usize {
        self.columns.bytes() + size_of_val(self.twiddles.as_slice())
    }

    /// The steps of prefetching in one transform.
    pub(crate) fn steps(&self) -> usize {
        self.columns.butterflies() + self.rows() / L::N
    }

    /// Transforms `rows`, and leaves them spoilt. Only bins that lie less than `reach` from bin 0,
    /// on either side, are certain to be stored.
    pub(crate) fn forward(
        &self,
        rows: &mut [Point<L>],
        spectrum: &mut Spectrum<L::T>,
        reach: usize,
        prefetcher: &mut Prefetcher,
    ) {
        self.check(rows, spectrum);
        self.columns.to_bin_order(rows, prefetcher);
        across_lanes!(self.rows_to_bins(rows, spectrum, reach, prefetcher));
    }

    /// Fills `rows` with the inverse transform of `spectrum`, which is not divided by the size.
    /// Swapping the real and the imaginary parts on both sides makes a transform its inverse, and
    /// they are left swapped: each row is `[im, re]`.
    pub(crate) fn inverse(
        &self,
        spectrum: &Spectrum<L::T>,
        rows: &mut [Point<L>],
        prefetcher: &mut Prefetcher,
    ) {
        self.check(rows, spectrum);
        across_lanes!(self.bins_to_rows(spectrum, rows, prefetcher));
        self.columns.to_point_order(rows, prefetcher);
    }

    /// What the unchecked accesses rely on.
    fn check(&self, rows: &[Point<L>], spectrum: &Spectrum<L::T>) {
        assert_eq!(rows.len(), self.rows());
        assert!(spectrum.re.len() == self.size() && spectrum.im.len() == self.size());
    }

    #[inline(never)]
    fn rows_to_bins<const N: usize>(
        &self,
        rows: &[Point<L>],
        spectrum: &mut Spectrum<L::T>,
        reach: usize,
        prefetcher: &mut Prefetcher,
    ) {
        let lanes = self.lanes;
        let count = rows.len();
        let bins = [spectrum.re.as_mut_ptr(), spectrum.im.as_mut_ptr()];
        let wanted = reach.div_ceil(count);

        lanes.enter(
            #[inline(always)]
            move || {
                let mut points = [[lanes.zero(); 2]; N];
                for (number, twiddles) in self.twiddles.chunks_exact(N - 1).enumerate() {
                    prefetcher.step();
                    let first = Self::first_of_square(number, count);
                    let places = &self.columns.bin_rows[first..][..N];

                    unrolled!(part in 0..2 => {
                        let mut square = [lanes.zero(); MAX_LANES];
                        unrolled!(k in 0..N => {
                            // SAFETY: the table holds only rows, all of which `check` has seen.
                            square[k] = unsafe { rows.get_unchecked(places[k] as usize)[part] };
                        });
                        lanes.transpose(&mut square);
                        unrolled!(l in 0..N => { points[l][part] = square[l] });
                        through_memory(&mut points);
                    });

                    self.butterfly::<N>().apply(&mut ToBins {
                        lanes,
                        points: &points,
                        twiddles,
                        first: [bins[0].wrapping_add(first), bins[1].wrapping_add(first)],
                        spacing: count,
                        wanted,
                    });
                }
            },
        );
    }

    /// [`Transform::rows_to_bins`] from its end to its start, which is the same transform.
    #[inline(never)]
    fn bins_to_rows<const N: usize>(
        &self,
        spectrum: &Spectrum<L::T>,
        rows: &mut [Point<L>],
        prefetcher: &mut Prefetcher,
    ) {
        let lanes = self.lanes;
        let count = rows.len();
        let bins = [spectrum.im.as_ptr(), spectrum.re.as_ptr()];

        lanes.enter(
            #[inline(always)]
            move || {
                let mut points = [[lanes.zero(); 2]; N];
                for (number, twiddles) in self.twiddles.chunks_exact(N - 1).enumerate() {
                    prefetcher.step();
                    let first = Self::first_of_square(number, count);
                    let places = &self.columns.bin_rows[first..][..N];

                    self.butterfly::<N>().apply(&mut FromBins {
                        lanes,
                        points: &mut points,
                        twiddles,
                        first: [bins[0].wrapping_add(first), bins[1].wrapping_add(first)],
                        spacing: count,
                    });
                    through_memory(&mut points);

                    unrolled!(part in 0..2 => {
                        let mut square = [lanes.zero(); MAX_LANES];
                        unrolled!(l in 0..N => { square[l] = points[l][part] });
                        lanes.transpose(&mut square);
                        unrolled!(k in 0..N => {
                            // SAFETY: the table holds only rows, all of which `check` has seen.
                            unsafe { rows.get_unchecked_mut(places[k] as usize)[part] = square[k] };
                        });
                    });
                }
            },
        );
    }

    #[inline(always)]
    fn butterfly<const N: usize>(&self) -> Butterfly<'_, L, N> {
        Butterfly {
            lanes: self.lanes,
            roots: &self.roots,
        }
    }
}

/// Has `points` stored here and loaded again afterwards. They do not fit in the registers, and left
/// to itself the compiler mixes the steps and spills three times as many.
#[inline(always)]
fn through_memory<T>(points: &mut T) {
    std::hint::black_box(points);
}

/// The butterfly across the lanes of one square, on the way to the spectrum.
struct ToBins<'a, L: Lanes, const N: usize> {
    lanes: L,
    points: &'a [Point<L>; N],
    twiddles: &'a [Point<L>],
    /// The two parts of its first bins. `N` vectors of them follow, `spacing` apart.
    first: [*mut L::T; 2],
    spacing: usize,
    /// The vectors at each end that are stored.
    wanted: usize,
}

impl<L: Lanes, const N: usize> Ends<L> for ToBins<'_, L, N> {
    #[inline(always)]
    fn take(&self, l: usize) -> Point<L> {
        match l {
            0 => self.points[0],
            _ => times(self.lanes, self.points[l], self.twiddles[l - 1]),
        }
    }

    #[inline(always)]
    fn put(&mut self, m: usize, [re, im]: Point<L>) {
        if m == 0 || m == N - 1 || m.min(N - 1 - m) < self.wanted {
            // SAFETY: `m` is below `N`.
            unsafe {
                L::write(re, self.first[0].add(m * self.spacing));
                L::write(im, self.first[1].add(m * self.spacing));
            }
        }
    }
}

/// As [`ToBins`], on the way back.
struct FromBins<'a, L: Lanes, const N: usize> {
    lanes: L,
    points: &'a mut [Point<L>; N],
    twiddles: &'a [Point<L>],
    first: [*const L::T; 2],
    spacing: usize,
}

impl<L: Lanes, const N: usize> Ends<L> for FromBins<'_, L, N> {
    #[inline(always)]
    fn take(&self, m: usize) -> Point<L> {
        let offset = m * self.spacing;
        // SAFETY: `m` is below `N`.
        unsafe {
            [
                L::read(self.first[0].add(offset)),
                L::read(self.first[1].add(offset)),
            ]
        }
    }

    #[inline(always)]
    fn put(&mut self, l: usize, point: Point<L>) {
        self.points[l] = match l {
            0 => point,
            _ => times(self.lanes, point, self.twiddles[l - 1]),
        };
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use num_complex::Complex;

    use super::*;
    use crate::simd::Portable;

    fn check<L: Lanes<T = f64>>(lanes: L, count: usize) {
        let transform = Transform::new(lanes, count);
        let size = transform.size();
        let point = |n: usize| Complex::new(((n * n) as f64).sin(), ((3 * n) as f64).cos());
        let place = |n: usize| transform.point_rows()[n / L::N] as usize;

        let mut rows = vec![[lanes.zero(); 2]; count];
        for n in 0..size {
            L::lanes_mut(&mut rows[place(n)][0])[n % L::N] = point(n).re;
            L::lanes_mut(&mut rows[place(n)][1])[n % L::N] = point(n).im;
        }
        let mut spectrum = Spectrum {
            re: &mut vec![0.0; size],
            im: &mut vec![0.0; size],
        };
        transform.forward(&mut rows, &mut spectrum, size, &mut Prefetcher::default());
        for k in (0..size).step_by(size / 40 + 1) {
            let root = |n: usize| Complex::cis(-TAU * (n * k % size) as f64 / size as f64);
            let expected: Complex<f64> = (0..size).map(|n| point(n) * root(n)).sum();
            let found = Complex::new(spectrum.re[k], spectrum.im[k]);
            assert!((found - expected).norm() < 1e-9, "bin {k} of {size}");
        }

        transform.inverse(&spectrum, &mut rows, &mut Prefetcher::default());
        for n in 0..size {
            let [im, re] = rows[place(n)].map(|part| L::lanes(&part)[n % L::N]);
            let found = Complex::new(re, im) / size as f64;
            assert!((found - point(n)).norm() < 1e-12, "point {n} of {size}");
        }
    }

    /// Vectors of 2 and of 16 lanes are those of NEON and of AVX-512, which few machines both have.
    #[test]
    fn it_gives_the_sum_and_the_inverse_undoes_it() {
        for rows in [16, 27, 35, 48, 125, 128, 441, 1620] {
            check(Portable::<f64, 2>::NEW, rows);
            check(Portable::<f64, 16>::NEW, rows);
        }
    }
}
