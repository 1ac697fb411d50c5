//! The special functions that filters are made of.

use std::f64::consts::PI;

use crate::vectorised::vectorised;

/// A term this far below a sum no longer changes it in `f64`.
const NEGLIGIBLE: f64 = 1e-17;

/// `sin(πx) / (πx)`.
pub(super) fn sinc(x: f64) -> f64 {
    let angle = PI * x;
    if angle == 0.0 {
        1.0
    } else {
        angle.sin() / angle
    }
}

/// The modified Bessel function `I₀(x) = Σₖ (x²/4)ᵏ / (k!)²`.
pub(super) fn bessel_i0(x: f64) -> f64 {
    let quarter_square = x * x / 4.0;
    let mut sum = 1.0;
    let mut term = 1.0;
    let mut k = 1.0;
    while term > sum * NEGLIGIBLE {
        term *= quarter_square / (k * k);
        sum += term;
        k += 1.0;
    }
    sum
}

/// Kaiser's window `I₀(β√(1 − x²))`, for `x` from −1 to 1. It is not divided by its peak `I₀(β)`,
/// since every filter is scaled to its gain afterwards.
pub(super) fn kaiser(beta: f64, x: f64) -> f64 {
    bessel_i0(beta * (1.0 - x * x).max(0.0).sqrt())
}

/// [`kaiser`] for many points at once. The series of `I₀` is a polynomial in `1 − x²` whose terms
/// are all positive, so Horner's rule loses nothing, and takes no root and no division.
pub(super) struct KaiserWindow {
    /// `(β²/4)ᵏ / (k!)²`, the highest `k` first.
    terms: Vec<f64>,
}

impl KaiserWindow {
    pub(super) fn new(beta: f64) -> Self {
        let quarter_square = beta * beta / 4.0;
        let mut terms = vec![1.0];
        let mut sum = 1.0;
        let mut term = 1.0;
        while term > sum * NEGLIGIBLE {
            let k = terms.len() as f64;
            term *= quarter_square / (k * k);
            sum += term;
            terms.push(term);
        }
        terms.reverse();
        Self { terms }
    }

    /// Sets `values` to the window at `first`, `first + step` and so on, in units of `half`.
    pub(super) fn fill(&self, first: f64, step: f64, half: f64, values: &mut [f64]) {
        /// Enough independent sums to hide the latency of each.
        const POINTS: usize = 24;

        vectorised(
            #[inline(always)]
            || {
                for (number, chunk) in values.chunks_mut(POINTS).enumerate() {
                    let skipped = (number * POINTS) as f64;
                    let mut arguments = [0.0; POINTS];
                    for (index, argument) in (0..POINTS as i32).zip(&mut arguments) {
                        let x = (first + (skipped + f64::from(index)) * step) / half;
                        *argument = (1.0 - x * x).max(0.0);
                    }

                    let mut sums = [0.0; POINTS];
                    for term in &self.terms {
                        for (sum, argument) in sums.iter_mut().zip(&arguments) {
                            *sum = *sum * argument + term;
                        }
                    }
                    chunk.copy_from_slice(&sums[..chunk.len()]);
                }
            },
        );
    }
}

/// The amplitude ratio of `decibels`.
pub(super) fn from_decibels(decibels: f64) -> f64 {
    10f64.powf(decibels / 20.0)
}
