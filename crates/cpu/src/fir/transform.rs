//! A Fourier transform down the rows of a panel: a separate one in every lane, so it needs no
//! shuffles and is as fast for 441 points as for 512.
//!
//! Convolution does not care for the order of the bins. [`Transform::scramble`] leaves them in
//! digit-reversed order and [`Transform::unscramble`] takes them so, both in place.

use std::f64::consts::TAU;

use polyrate_core::Scalar;

use super::butterfly::{Butterfly, roots, unrolled};
use super::panel::Row;
use crate::ahead::Ahead;
use crate::simd::Lanes;

/// Parts of a transform up to this size go pass by pass, since they fit in the first-level cache.
const SMALL_BYTES: usize = 24 << 10;

/// Butterflies of `radix` points that lie `apart` rows apart.
struct Pass<T> {
    radix: usize,
    apart: usize,
    roots: [[T; 2]; 4],
    /// `e^(−2πi·jk/(radix·apart))` for each butterfly `j`, and `k` from 1.
    twiddles: Vec<[T; 2]>,
}

pub(super) struct Transform<L: Lanes> {
    lanes: L,
    /// The widest first.
    passes: Vec<Pass<L::T>>,
}

/// The radices of a size with no prime factor above 7. The even ones come first, which keeps
/// strides from being powers of two, whose rows would fight over the same cache sets.
pub(super) fn radices(mut size: usize) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        // 16 is faster as 4·4 than as 8·2.
        let radix = [8, 4, 2, 9, 3, 5, 7]
            .into_iter()
            .find(|&r| size.is_multiple_of(r) && (r, size.trailing_zeros()) != (8, 4))?;
        size /= radix;
        Some(radix)
    })
}

impl<L: Lanes> Transform<L> {
    pub(super) fn new(lanes: L, size: usize) -> Self {
        let mut apart = size;
        let pass = |radix: usize| {
            apart /= radix;
            let turns = (0..apart).flat_map(|j| (1..radix).map(move |k| j * k));
            let twiddles = turns
                .map(|turn| (-TAU * turn as f64 / (radix * apart) as f64).sin_cos())
                .map(|(sin, cos)| [cos.to(), sin.to()]);
            Pass {
                radix,
                apart,
                roots: roots(radix),
                twiddles: twiddles.collect(),
            }
        };
        Self {
            lanes,
            passes: radices(size).map(pass).collect(),
        }
    }

    /// The butterflies of one transform.
    pub(super) fn butterflies(&self) -> usize {
        let size: usize = self.passes.iter().map(|pass| pass.radix).product();
        self.passes.iter().map(|pass| size / pass.radix).sum()
    }

    /// The row of `bin` in scrambled order.
    pub(super) fn row_of(&self, mut bin: usize) -> usize {
        let mut row = 0;
        for pass in &self.passes {
            row += bin % pass.radix * pass.apart;
            bin /= pass.radix;
        }
        row
    }

    /// Transforms `rows` from natural to scrambled order.
    pub(super) fn scramble(&self, rows: &mut [Row<L>], ahead: &mut Ahead) {
        self.scramble_from(0, rows, ahead);
    }

    fn scramble_from(&self, level: usize, rows: &mut [Row<L>], ahead: &mut Ahead) {
        if size_of_val(rows) <= SMALL_BYTES {
            return self.passes[level..]
                .iter()
                .for_each(|pass| self.run::<true>(pass, rows, ahead));
        }
        self.run::<true>(&self.passes[level], rows, ahead);
        for parts in rows.chunks_mut(Self::part(self.passes[level].apart)) {
            self.scramble_from(level + 1, parts, ahead);
        }
    }

    /// Transforms `rows` from scrambled to natural order. `load` fills each stretch of them, given
    /// its first row, just before it is needed.
    pub(super) fn unscramble(
        &self,
        rows: &mut [Row<L>],
        load: &impl Fn(usize, &mut [Row<L>]),
        ahead: &mut Ahead,
    ) {
        self.unscramble_from(0, 0, rows, load, ahead);
    }

    fn unscramble_from(
        &self,
        level: usize,
        first: usize,
        rows: &mut [Row<L>],
        load: &impl Fn(usize, &mut [Row<L>]),
        ahead: &mut Ahead,
    ) {
        if size_of_val(rows) <= SMALL_BYTES {
            load(first, rows);
            return self.passes[level..]
                .iter()
                .rev()
                .for_each(|pass| self.run::<false>(pass, rows, ahead));
        }
        let part = Self::part(self.passes[level].apart);
        for (index, parts) in rows.chunks_mut(part).enumerate() {
            self.unscramble_from(level + 1, first + index * part, parts, load, ahead);
        }
        self.run::<false>(&self.passes[level], rows, ahead);
    }

    /// The rows of as many transforms of `size` as are small together, or of one.
    fn part(size: usize) -> usize {
        (SMALL_BYTES / size_of::<Row<L>>() / size).max(1) * size
    }

    fn run<const TWIDDLE_AFTER: bool>(
        &self,
        pass: &Pass<L::T>,
        rows: &mut [Row<L>],
        ahead: &mut Ahead,
    ) {
        match pass.radix {
            2 => butterflies::<L, 2, TWIDDLE_AFTER>(self.lanes, pass, rows, ahead),
            3 => butterflies::<L, 3, TWIDDLE_AFTER>(self.lanes, pass, rows, ahead),
            4 => butterflies::<L, 4, TWIDDLE_AFTER>(self.lanes, pass, rows, ahead),
            5 => butterflies::<L, 5, TWIDDLE_AFTER>(self.lanes, pass, rows, ahead),
            7 => butterflies::<L, 7, TWIDDLE_AFTER>(self.lanes, pass, rows, ahead),
            8 => butterflies::<L, 8, TWIDDLE_AFTER>(self.lanes, pass, rows, ahead),
            _ => butterflies::<L, 9, TWIDDLE_AFTER>(self.lanes, pass, rows, ahead),
        }
    }
}

#[inline(always)]
fn twiddle<L: Lanes, const R: usize>(lanes: L, points: &mut [Row<L>; R], twiddles: &[[L::T; 2]]) {
    unrolled!(k in 1..R => {
        let ([re, im], [cos, sin]) = (points[k], [lanes.splat(twiddles[k - 1][0]), lanes.splat(twiddles[k - 1][1])]);
        points[k] = [lanes.mul_sub(im, sin, lanes.mul(re, cos)), lanes.mul_add(im, cos, lanes.mul(re, sin))];
    });
}

#[inline(never)]
fn butterflies<L: Lanes, const R: usize, const TWIDDLE_AFTER: bool>(
    lanes: L,
    pass: &Pass<L::T>,
    rows: &mut [Row<L>],
    ahead: &mut Ahead,
) {
    assert_eq!((pass.radix, pass.twiddles.len()), (R, (R - 1) * pass.apart));
    lanes.enter(
        #[inline(always)]
        move || {
            let (butterfly, apart) = (Butterfly::<L, R>::new(lanes, &pass.roots), pass.apart);
            if apart == 1 {
                for points in rows.as_chunks_mut::<R>().0 {
                    ahead.step();
                    let mut held = *points;
                    butterfly.apply(&mut held);
                    *points = held;
                }
                return;
            }
            for rows in rows.chunks_exact_mut(R * apart) {
                for (j, twiddles) in pass.twiddles.chunks_exact(R - 1).enumerate() {
                    ahead.step();
                    let mut points = [[lanes.zero(); 2]; R];
                    for (k, point) in points.iter_mut().enumerate() {
                        // SAFETY: `j` is below `apart`, by the assertion above, and `k` is below `R`.
                        *point = unsafe { *rows.get_unchecked(j + k * apart) };
                    }
                    if !TWIDDLE_AFTER {
                        twiddle(lanes, &mut points, twiddles);
                    }
                    butterfly.apply(&mut points);
                    if TWIDDLE_AFTER {
                        twiddle(lanes, &mut points, twiddles);
                    }
                    for (k, point) in points.iter().enumerate() {
                        // SAFETY: the same rows as were read.
                        unsafe { *rows.get_unchecked_mut(j + k * apart) = *point };
                    }
                }
            }
        },
    );
}
