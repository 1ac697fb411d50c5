//! The interpolator with the least mean-square error for a signal that is white up to a cutoff
//! and empty above it: the filter of MATLAB's `interp`.
//!
//! Such a signal has the autocorrelation `r(d) = sinc(cutoff·d)`, so the weights `w` for a point
//! `t` solve, for each of its neighbours `k`,
//!
//! ```text
//! Σₘ r(k − m)·wₘ = r(k − t)
//! ```
//!
//! The matrix is the same for every `t`, so it is factored once, as `L·Lᵀ`.

use super::special::sinc;

/// A smaller pivot is rounding noise: the matrix has ones on its diagonal.
const SMALLEST_PIVOT: f64 = 1e-13;
/// The first noise floor that is tried on a singular matrix, and the factor to each next one.
const FIRST_NOISE_FLOOR: f64 = 1e-14;
const NOISE_FLOOR_STEP: f64 = 4.0;

/// The normal equations, factored once for all phases.
pub(crate) struct LeastSquares {
    cutoff: f64,
    width: usize,
    /// Cholesky's lower triangle `L`, by rows.
    lower: Vec<f64>,
}

impl LeastSquares {
    /// The interpolator from `width` neighbours, an even number.
    pub(crate) fn new(cutoff: f64, width: usize) -> Self {
        // A long filter for a narrow band is singular to rounding. The least noise floor that
        // makes it solvable picks small weights among the many that are equally good.
        let mut noise_floor = 0.0;
        loop {
            if let Some(lower) = cholesky(cutoff, width, noise_floor) {
                return Self {
                    cutoff,
                    width,
                    lower,
                };
            }
            noise_floor = (noise_floor * NOISE_FLOOR_STEP).max(FIRST_NOISE_FLOOR);
        }
    }

    fn lower(&self, row: usize, column: usize) -> f64 {
        self.lower[row * self.width + column]
    }

    /// The weights for an output `fraction` of a sample past input `width/2 − 1`.
    pub(crate) fn weights(&self, fraction: f64, row: &mut [f64]) {
        let centre = self.width / 2 - 1;
        if fraction == 0.0 {
            // Solving would give the same only to within rounding, and inputs must stay exact.
            row.fill(0.0);
            row[centre] = 1.0;
            return;
        }

        // Forward substitution: L·v = r.
        for k in 0..self.width {
            let target = sinc(self.cutoff * (fraction + centre as f64 - k as f64));
            let known: f64 = (0..k).map(|m| self.lower(k, m) * row[m]).sum();
            row[k] = (target - known) / self.lower(k, k);
        }
        // Back substitution: Lᵀ·w = v.
        for k in (0..self.width).rev() {
            let known: f64 = (k + 1..self.width).map(|m| self.lower(m, k) * row[m]).sum();
            row[k] = (row[k] - known) / self.lower(k, k);
        }
    }
}

/// The factor `L` of the `n` × `n` autocorrelation matrix with `noise_floor` added to its
/// diagonal, or `None` if that is singular to rounding.
fn cholesky(cutoff: f64, n: usize, noise_floor: f64) -> Option<Vec<f64>> {
    let mut lower = vec![0.0; n * n];
    for i in 0..n {
        for j in 0..=i {
            let known: f64 = (0..j).map(|k| lower[i * n + k] * lower[j * n + k]).sum();
            let rest = sinc(cutoff * (i - j) as f64) - known;
            if i > j {
                lower[i * n + j] = rest / lower[j * n + j];
            } else if rest + noise_floor > SMALLEST_PIVOT {
                lower[i * n + i] = (rest + noise_floor).sqrt();
            } else {
                return None;
            }
        }
    }
    Some(lower)
}
