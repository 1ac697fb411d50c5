//! Finds the windows and the coefficients of a batch of consecutive outputs.
//!
//! With a table, an output's coefficients are the row of its phase. With a curve, its position
//! between two inputs picks a segment `s` and a place `u` within it, and the row is evaluated:
//!
//! ```text
//! c(j) = ((cubic[s][3][j]·u + cubic[s][2][j])·u + cubic[s][1][j])·u + cubic[s][0][j]
//! ```

use polyrate_core::{CUBIC_TERMS, Fixed, Real, Scalar};

use crate::fir::kernel::PhaseWalk;
use crate::simd::Lanes;

/// Outputs whose coefficients are found at once and used for every channel. It is a multiple of
/// every vector's lanes.
pub(super) const BATCH: usize = 64;

/// Within a batch, positions are 64-bit numbers with this many bits of fraction, so that loops over
/// them are vectorised. That is exact enough for 64 steps, leaves room for the whole samples of an
/// interpolator, and is the width of the mantissa of an `f64`.
const FRACTION_BITS: u32 = 52;
const ONE_SAMPLE: u64 = 1 << FRACTION_BITS;
/// The bits of a [`Fixed`] fraction that this drops.
const DROPPED_BITS: u32 = u64::BITS - FRACTION_BITS;

/// Where the dot product of each output of a batch finds its two factors.
pub(super) struct Windows {
    /// The index of its first input in a channel's line.
    pub starts: [usize; BATCH],
    /// The index of the first vector of its coefficients.
    pub rows: [usize; BATCH],
}

impl Windows {
    /// Windows with a row of `vectors` vectors for each output, one after the other.
    #[inline(always)]
    pub(super) fn new(vectors: usize) -> Self {
        Self {
            starts: [0; BATCH],
            rows: std::array::from_fn(|index| index * vectors),
        }
    }

    /// Takes the next batch from `walk`, in a table whose rows have `vectors` vectors.
    #[inline(always)]
    pub(super) fn look_up(&mut self, walk: &mut PhaseWalk, vectors: usize) {
        for (start, row) in self.starts.iter_mut().zip(&mut self.rows) {
            *start = walk.first;
            *row = walk.phase * vectors;
            walk.step();
        }
    }
}

/// Steps from batch to batch of a stage with a curve.
pub(super) struct CurveWalk {
    /// The first input of the next output, as an index into a line, and its phase.
    pub position: Fixed,
    /// From one output to the next.
    pub step: Fixed,
    /// There are 2 to the power of this segments.
    pub segment_bits: u32,
}

impl CurveWalk {
    /// Sets the `starts` of the next batch, and evaluates its coefficients from `cubics` into
    /// `rows`. All rows have `vectors` vectors.
    #[inline(always)]
    pub(super) fn evaluate<L: Lanes>(
        &mut self,
        lanes: L,
        cubics: &[L::V],
        vectors: usize,
        starts: &mut [usize; BATCH],
        rows: &mut [L::V],
    ) {
        let bits = self.segment_bits;
        let first_input = self.position.whole as usize;
        let origin = self.position.fraction >> DROPPED_BITS;
        let step = self.step.whole as u64 * ONE_SAMPLE + (self.step.fraction >> DROPPED_BITS);
        let cubic_length = CUBIC_TERMS * vectors;

        // A position's bits are, from the top: the input, the segment, and the place within it.
        let mut cubic_starts = [0; BATCH];
        let mut places = [L::T::ZERO; BATCH];
        for index in 0..BATCH {
            let position = origin + index as u64 * step;
            let segment = (position % ONE_SAMPLE) >> (FRACTION_BITS - bits);
            starts[index] = first_input + (position / ONE_SAMPLE) as usize;
            cubic_starts[index] = segment as usize * cubic_length;
            places[index] = fraction_to_f64((position << bits) % ONE_SAMPLE).to();
        }

        assert!(cubics.len() >= cubic_length << bits);
        for (index, row) in rows[..BATCH * vectors]
            .chunks_exact_mut(vectors)
            .enumerate()
        {
            let start = cubic_starts[index];
            // SAFETY: the segment has `bits` bits, and so many cubics exist by the assertion above.
            let cubic = unsafe { cubics.get_unchecked(start..start + cubic_length) };
            let u = lanes.splat(places[index]);
            for (j, coefficient) in row.iter_mut().enumerate() {
                let mut sum = lanes.mul_add(cubic[3 * vectors + j], u, cubic[2 * vectors + j]);
                sum = lanes.mul_add(sum, u, cubic[vectors + j]);
                *coefficient = lanes.mul_add(sum, u, cubic[j]);
            }
        }
        self.skip_batch();
    }

    /// Moves on with all 64 bits of the fraction, so that the dropped ones do not add up.
    #[inline(always)]
    fn skip_batch(&mut self) {
        let Self { position, step, .. } = self;
        let fraction = u128::from(position.fraction) + BATCH as u128 * u128::from(step.fraction);
        position.whole += BATCH as i64 * step.whole + (fraction >> u64::BITS) as i64;
        position.fraction = fraction as u64;
    }
}

/// `fraction / 2⁵²`, by making it the mantissa of a number from 1 to 2. Before AVX-512, a
/// conversion from a 64-bit integer is not vectorised.
#[inline(always)]
fn fraction_to_f64(fraction: u64) -> f64 {
    f64::from_bits(1f64.to_bits() | fraction) - 1.0
}
