//! A channel in each lane, for any lengths.
//!
//! As `2tk = t² + k² − (k − t)²`, a transform of any length is a convolution between two chirps
//! (Bluestein), and a convolution can take whichever length is fast:
//!
//! ```text
//! X[k] = c[k] · Σₜ (x[t]·c[t]) · c*[k − t]                c[j] = e^(−πi·j²/N)
//! y[u] = Re(d[u] · Σₖ (g[k]·X[k]·d[k]) · d*[u − k])       d[j] = e^(+πi·j²/M)
//! ```
//!
//! Only the bins from 0 to the shorter length's Nyquist frequency are made. `g` counts the mirror
//! image of each too.

use std::ops::Range;

use num_complex::Complex;
use polyrate_core::plan::is_smooth;
use polyrate_core::{Real, Scalar};
use rustfft::FftPlanner;

use super::Lengths;
use super::columns::ColumnMethod;
use crate::fft::{ColumnTransform, Point, RootsOfUnity, times};
use crate::prefetch::Prefetcher;
use crate::simd::Lanes;

pub(super) struct Chirps<L: Lanes> {
    lanes: L,
    /// `c[t]`, `c[k]·g[k]·d[k]` and `d[u]`.
    before: Vec<[L::T; 2]>,
    between: Vec<[L::T; 2]>,
    after: Vec<[L::T; 2]>,
    forward: Convolution<L>,
    backward: Convolution<L>,
}

/// A circular convolution with one filter.
struct Convolution<L: Lanes> {
    columns: ColumnTransform<L>,
    /// The filter's spectrum over the length, row by row.
    gains: Vec<[L::T; 2]>,
}

fn rounded<T: Real>(value: Complex<f64>) -> [T; 2] {
    [value.re.to(), value.im.to()]
}

#[inline(always)]
fn scaled<L: Lanes>(lanes: L, point: Point<L>, [re, im]: [L::T; 2]) -> Point<L> {
    times(lanes, point, [lanes.splat(re), lanes.splat(im)])
}

/// `e^(−πi·j²/length)` as a function of `j`.
fn chirp(length: usize) -> impl Fn(i64) -> Complex<f64> {
    let circle = RootsOfUnity::new(2 * length);
    move |j| circle.at((j * j) as usize % (2 * length))
}

impl<L: Lanes> Convolution<L> {
    /// With the `filter` that is needed at the distances `lags`.
    fn new(lanes: L, lags: Range<i64>, filter: impl Fn(i64) -> Complex<f64>) -> Self {
        let mut size = (lags.end - lags.start) as usize;
        while !is_smooth(size as u128) {
            size += 1;
        }
        let mut spectrum = vec![Complex::default(); size];
        for lag in lags {
            spectrum[lag.rem_euclid(size as i64) as usize] = filter(lag) / size as f64;
        }
        FftPlanner::new()
            .plan_fft_forward(size)
            .process(&mut spectrum);

        let columns = ColumnTransform::new(lanes, size);
        let mut gains = vec![[L::T::ZERO; 2]; size];
        for (&row, bin) in columns.bin_rows.iter().zip(spectrum) {
            gains[row as usize] = rounded(bin);
        }
        Self { columns, gains }
    }

    /// Convolves the first `count` points of `rows`, and leaves each as `[im, re]`.
    #[inline(always)]
    fn apply(&self, lanes: L, rows: &mut [Point<L>], count: usize) {
        for &row in &self.columns.point_rows[count..] {
            rows[row as usize] = [lanes.zero(); 2];
        }
        self.columns.to_bin_order(rows, &mut Prefetcher::default());
        // With the parts swapped on both sides, a transform is its own inverse.
        for (row, &gain) in rows.iter_mut().zip(&self.gains) {
            let [re, im] = scaled(lanes, *row, gain);
            *row = [im, re];
        }
        self.columns
            .to_point_order(rows, &mut Prefetcher::default());
    }
}

impl<L: Lanes> Chirps<L> {
    pub(super) fn new(lanes: L, lengths: Lengths) -> Self {
        let inputs = lengths.inputs as i64;
        let outputs = lengths.outputs as i64;
        let last_bin = lengths.shorter() as i64 / 2;
        let c = chirp(lengths.inputs);
        let d_conjugate = chirp(lengths.outputs);

        // Going down, the Nyquist bin joins two frequencies. Going up, it is one that is split.
        let is_nyquist = |k: i64| 2 * k == lengths.shorter() as i64;
        let has_no_mirror = |k: i64| k == 0 || (is_nyquist(k) && outputs > inputs);
        let g = |k: i64| if has_no_mirror(k) { 1.0 } else { 2.0 } / inputs as f64;
        let between = |k: i64| rounded(c(k) * g(k) * d_conjugate(k).conj());

        Self {
            lanes,
            before: (0..inputs).map(|t| rounded(c(t))).collect(),
            between: (0..=last_bin).map(between).collect(),
            after: (0..outputs)
                .map(|u| rounded(d_conjugate(u).conj()))
                .collect(),
            forward: Convolution::new(lanes, 1 - inputs..last_bin + 1, |lag| c(lag).conj()),
            backward: Convolution::new(lanes, -last_bin..outputs, &d_conjugate),
        }
    }
}

impl<L: Lanes> ColumnMethod<L> for Chirps<L> {
    fn bytes(&self) -> usize {
        let Self {
            forward, backward, ..
        } = self;
        let tables = [
            &self.before,
            &self.between,
            &self.after,
            &forward.gains,
            &backward.gains,
        ];
        let table_bytes: usize = tables
            .iter()
            .map(|table| size_of_val(table.as_slice()))
            .sum();
        table_bytes + forward.columns.bytes() + backward.columns.bytes()
    }

    fn rows(&self) -> (usize, usize) {
        (self.forward.gains.len(), self.backward.gains.len())
    }

    #[inline(always)]
    fn put(&self, instants: &[L::V], first: usize, inputs: &mut [Point<L>]) {
        let lanes = self.lanes;
        let places = &self.forward.columns.point_rows[first..];
        for ((&x, &place), &[re, im]) in instants.iter().zip(places).zip(&self.before[first..]) {
            inputs[place as usize] = [lanes.mul(x, lanes.splat(re)), lanes.mul(x, lanes.splat(im))];
        }
    }

    #[inline(always)]
    fn transform(&self, inputs: &mut [Point<L>], outputs: &mut [Point<L>]) {
        let lanes = self.lanes;
        self.forward.apply(lanes, inputs, self.before.len());
        let from = &self.forward.columns.point_rows;
        let to = &self.backward.columns.point_rows;
        for (k, &factor) in self.between.iter().enumerate() {
            let [im, re] = inputs[from[k] as usize];
            outputs[to[k] as usize] = scaled(lanes, [re, im], factor);
        }
        self.backward.apply(lanes, outputs, self.between.len());
    }

    #[inline(always)]
    fn take(&self, outputs: &[Point<L>], first: usize, instants: &mut [L::V]) {
        let places = &self.backward.columns.point_rows[first..];
        for ((y, &place), &factor) in instants.iter_mut().zip(places).zip(&self.after[first..]) {
            let [im, re] = outputs[place as usize];
            [*y, _] = scaled(self.lanes, [re, im], factor);
        }
    }
}
