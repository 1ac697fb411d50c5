//! The interpolator with the least mean-square error for a signal that is white up to a cutoff
//! and empty above it: the filter of MATLAB's `interp`.
//!
//! Such a signal has the autocorrelation `r(d) = sinc(cutoff·d)`, so the weights `w` for a point
//! `t` solve `Σₘ r(k − m)·wₘ = r(k − t)` for each of the neighbours `k`.

use super::sinc;

/// The normal equations, factored once for all phases.
pub(crate) struct LeastSquares {
    cutoff: f64,
    width: usize,
    /// Cholesky's lower triangle, by rows.
    lower: Vec<f64>,
}

impl LeastSquares {
    pub(crate) fn new(cutoff: f64, width: usize) -> Self {
        // A long filter for a narrow band is singular to rounding. The least noise floor that
        // makes it solvable picks small weights among the many that are equally good.
        let mut floor = 0.0;
        loop {
            if let Some(lower) = cholesky(cutoff, width, floor) {
                return Self {
                    cutoff,
                    width,
                    lower,
                };
            }
            floor = (floor * 4.0).max(1e-14);
        }
    }

    /// The weights for an output `fraction` of a sample past input `width/2 − 1`.
    pub(crate) fn weights(&self, fraction: f64, row: &mut [f64]) {
        let (n, lower) = (self.width, &self.lower);
        if fraction == 0.0 {
            row.fill(0.0);
            row[n / 2 - 1] = 1.0;
            return;
        }
        for k in 0..n {
            let known: f64 = (0..k).map(|m| lower[k * n + m] * row[m]).sum();
            let target = sinc(self.cutoff * (fraction + (n / 2 - 1) as f64 - k as f64));
            row[k] = (target - known) / lower[k * n + k];
        }
        for k in (0..n).rev() {
            let known: f64 = (k + 1..n).map(|m| lower[m * n + k] * row[m]).sum();
            row[k] = (row[k] - known) / lower[k * n + k];
        }
    }
}

fn cholesky(cutoff: f64, n: usize, floor: f64) -> Option<Vec<f64>> {
    let mut lower = vec![0.0; n * n];
    for i in 0..n {
        for j in 0..=i {
            let rest = sinc(cutoff * (i - j) as f64)
                - (0..j)
                    .map(|k| lower[i * n + k] * lower[j * n + k])
                    .sum::<f64>();
            if i > j {
                lower[i * n + j] = rest / lower[j * n + j];
            } else if rest + floor > 1e-13 {
                lower[i * n + i] = (rest + floor).sqrt();
            } else {
                return None;
            }
        }
    }
    Some(lower)
}
