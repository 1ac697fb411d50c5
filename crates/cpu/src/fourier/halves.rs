//! A channel in each lane, for even lengths with no prime factor above 7.
//!
//! Two consecutive samples are one complex point, so a length of `2H` takes a transform `Z` of `H`
//! points. With `w = e^(−2πi/2H)`, the real signal's spectrum and the way back are:
//!
//! ```text
//! 2·X[k] = (Z[k] + Z*[H − k]) − i·wᵏ ·(Z[k] − Z*[H − k])
//! 2·Z[k] = (X[k] + X*[H − k]) + i·w⁻ᵏ·(X[k] − X*[H − k])
//! ```

use polyrate_core::Scalar;

use super::Lengths;
use super::columns::ColumnMethod;
use crate::fft::{ColumnTransform, Point, RootsOfUnity, times};
use crate::prefetch::Prefetcher;
use crate::simd::Lanes;

/// The two transforms for one input and output length.
pub(super) struct Halves<L: Lanes> {
    lanes: L,
    lengths: Lengths,
    forward: HalfTransform<L>,
    backward: HalfTransform<L>,
}

struct HalfTransform<L: Lanes> {
    columns: ColumnTransform<L>,
    /// `[re, im]` of `−i·wᵏ`, for the bins that are used.
    twiddles: Vec<[L::T; 2]>,
}

impl<L: Lanes> HalfTransform<L> {
    fn new(lanes: L, length: usize, bins: usize) -> Self {
        let circle = RootsOfUnity::new(length);
        let roots = (0..bins).map(|k| circle.at(k));
        Self {
            columns: ColumnTransform::new(lanes, length / 2),
            twiddles: roots.map(|root| [root.im.to(), (-root.re).to()]).collect(),
        }
    }

    fn points(&self) -> usize {
        self.columns.bin_rows.len()
    }

    /// The row of bin `k`, which goes round at the number of points.
    #[inline(always)]
    fn row_of(&self, k: usize) -> usize {
        self.columns.bin_rows.get(k).map_or(0, |&row| row as usize)
    }

    /// The two terms of `2·X[k]`, from `Z[k]` and `Z[H − k]`. As conjugating everything gives the
    /// way back, they also serve that.
    #[inline(always)]
    fn terms(&self, lanes: L, k: usize, bin: Point<L>, mirror: Point<L>) -> (Point<L>, Point<L>) {
        let sum = [lanes.add(bin[0], mirror[0]), lanes.sub(bin[1], mirror[1])];
        let difference = [lanes.sub(bin[0], mirror[0]), lanes.add(bin[1], mirror[1])];
        let [re, im] = self.twiddles[k];
        (
            sum,
            times(lanes, difference, [lanes.splat(re), lanes.splat(im)]),
        )
    }
}

impl<L: Lanes> Halves<L> {
    pub(super) fn new(lanes: L, lengths: Lengths) -> Self {
        Self {
            lanes,
            lengths,
            forward: HalfTransform::new(lanes, lengths.inputs, lengths.shorter() / 2 + 1),
            backward: HalfTransform::new(lanes, lengths.outputs, lengths.outputs / 4 + 1),
        }
    }

    /// The conjugate of bin `k` of the output's real spectrum, from the input's `rows`.
    #[inline(always)]
    fn conjugate_bin(&self, rows: &[Point<L>], k: usize) -> Point<L> {
        let lanes = self.lanes;
        let nyquist = self.lengths.shorter() / 2;
        if k > nyquist {
            return [lanes.zero(); 2];
        }
        let forward = &self.forward;
        let bin = rows[forward.row_of(k)];
        let mirror = rows[forward.row_of(forward.points() - k)];
        let (sum, rotated) = forward.terms(lanes, k, bin, mirror);

        // Neither transform divides by its length.
        let mut scales = [0.5, -0.5].map(|half| half / self.lengths.inputs as f64);
        if k == nyquist {
            scales = [scales[0] * self.lengths.nyquist_factor(), 0.0];
        }
        [
            lanes.mul(lanes.add(sum[0], rotated[0]), lanes.splat(scales[0].to())),
            lanes.mul(lanes.add(sum[1], rotated[1]), lanes.splat(scales[1].to())),
        ]
    }

    /// Makes the conjugate of the output's `Z` from the input's.
    #[inline(always)]
    fn resize(&self, from: &[Point<L>], to: &mut [Point<L>]) {
        let lanes = self.lanes;
        let backward = &self.backward;
        let points = backward.points();
        for k in 0..=points / 2 {
            let bin = self.conjugate_bin(from, k);
            let mirror = self.conjugate_bin(from, points - k);
            let (sum, rotated) = backward.terms(lanes, k, bin, mirror);
            // Bin `H` is bin 0 again, so that is written last.
            to[backward.row_of(points - k)] =
                [lanes.sub(sum[0], rotated[0]), lanes.sub(rotated[1], sum[1])];
            to[backward.row_of(k)] = [lanes.add(sum[0], rotated[0]), lanes.add(sum[1], rotated[1])];
        }
    }
}

impl<L: Lanes> ColumnMethod<L> for Halves<L> {
    fn bytes(&self) -> usize {
        let bytes =
            |half: &HalfTransform<L>| half.columns.bytes() + size_of_val(half.twiddles.as_slice());
        bytes(&self.forward) + bytes(&self.backward)
    }

    fn rows(&self) -> (usize, usize) {
        (self.forward.points(), self.backward.points())
    }

    #[inline(always)]
    fn put(&self, instants: &[L::V], first: usize, inputs: &mut [Point<L>]) {
        let places = &self.forward.columns.point_rows[first / 2..];
        for (&point, &place) in instants.as_chunks().0.iter().zip(places) {
            inputs[place as usize] = point;
        }
    }

    /// The forward transform of the conjugate is the conjugate of the inverse.
    #[inline(always)]
    fn transform(&self, inputs: &mut [Point<L>], outputs: &mut [Point<L>]) {
        let no_prefetching = &mut Prefetcher::default();
        self.forward.columns.to_bin_order(inputs, no_prefetching);
        self.resize(inputs, outputs);
        self.backward
            .columns
            .to_point_order(outputs, no_prefetching);
    }

    #[inline(always)]
    fn take(&self, outputs: &[Point<L>], first: usize, instants: &mut [L::V]) {
        let lanes = self.lanes;
        let places = &self.backward.columns.point_rows[first / 2..];
        for (point, &place) in instants.as_chunks_mut().0.iter_mut().zip(places) {
            let [re, im] = outputs[place as usize];
            *point = [re, lanes.sub(lanes.zero(), im)];
        }
    }
}
