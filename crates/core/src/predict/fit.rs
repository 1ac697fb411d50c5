//! Finds a predictor's weights by the modified covariance method.
//!
//! They minimise the squared error of predicting each sample from those before it, and from those
//! after it. Unlike Burg's method or the autocorrelation method, that is exact for tones however
//! short the signal. One Cholesky factorisation solves it for every order up to the highest. The
//! orders are then averaged by how well each pays for its weights, so that noise gets few.

use super::sums::{BLOCK, weighted_sums, with_room};
use crate::vectorised::vectorised;

/// The share of the signal's energy that is added to the diagonal, as white noise 120 dB down
/// would. Pure tones make the equations singular, and rounding disturbs them by about 10⁻¹⁴.
const DIAGONAL_LOAD: f64 = 1e-12;
/// What a weight adds to an order's score. Akaike's 2 fits too much of the noise in EEG.
const PENALTY_PER_WEIGHT: f64 = 3.5;
/// An order counts `e` times less for each this much by which its score is above the best.
const SCORE_SCALE: f64 = 4.0;
/// Orders whose score is this far above the best are not worth their time.
const NEGLIGIBLE_SCORE: f64 = 32.0;

/// The least-squares predictors of every order up to some highest one.
pub(super) struct NestedFits {
    /// From row and column 1 on, its upper triangle is the Cholesky factor.
    factor: Square,
    /// For each lag from 1 on, the part of the signal that it explains and no shorter lag does.
    projections: Vec<f64>,
    /// For each order from 0 on, the energy that it leaves unexplained.
    errors: Vec<f64>,
    /// For each order from 0 on, its information criterion. Lower is better.
    scores: Vec<f64>,
}

/// A square matrix by rows, with room after it for [`weighted_sums`].
struct Square {
    values: Vec<f64>,
    size: usize,
}

impl Square {
    fn zeros(size: usize) -> Self {
        Self {
            values: vec![0.0; size * size + BLOCK],
            size,
        }
    }

    #[inline(always)]
    fn row(&self, index: usize) -> &[f64] {
        &self.values[index * self.size..][..self.size]
    }

    #[inline(always)]
    fn row_mut(&mut self, index: usize) -> &mut [f64] {
        &mut self.values[index * self.size..][..self.size]
    }
}

impl NestedFits {
    /// Fits all of `series` at once. They have one length, which is above `max_order`.
    pub(super) fn new(series: &[Vec<f64>], max_order: usize) -> Self {
        vectorised(
            #[inline(always)]
            || {
                let mut factor = covariances(series, max_order);
                let energy = factor.row(0)[0];
                let projections = factorise(&mut factor);
                let errors = errors(energy, &projections);
                let equations = series[0].len() - max_order;
                Self {
                    factor,
                    projections,
                    scores: scores(&errors, equations),
                    errors,
                }
            },
        )
    }

    /// The order with the best score.
    pub(super) fn best_order(&self) -> usize {
        lowest_at(&self.scores)
    }

    /// The share of the signal's energy that the predictor of `order` leaves unexplained.
    pub(super) fn error_share(&self, order: usize) -> f64 {
        self.errors[order] / self.errors[0]
    }

    /// The weights on lags 1, 2, …: a mean of the predictors up to `max_order`.
    pub(super) fn weights(&self, max_order: usize) -> Vec<f64> {
        let mut weights = self.shares_of_lags(max_order);

        // Back substitution.
        for lag in (1..=weights.len()).rev() {
            let row = self.factor.row(lag);
            let mut rest = weights[lag - 1] * self.projections[lag - 1];
            for (factor, later) in row[lag + 1..].iter().zip(&weights[lag..]) {
                rest -= factor * later;
            }
            weights[lag - 1] = rest / row[lag];
        }
        weights
    }

    /// For each lag from 1 on, the share of the mean that goes to orders which have that lag.
    fn shares_of_lags(&self, max_order: usize) -> Vec<f64> {
        let scores = &self.scores[..self.scores.len().min(max_order + 1)];
        let best = scores[lowest_at(scores)];
        let matters = |score: &f64| score - best < NEGLIGIBLE_SCORE;
        let highest = scores.iter().rposition(matters).unwrap_or(0);

        let mut from_order = vec![0.0; highest + 1];
        let mut total = 0.0;
        for order in (0..=highest).rev() {
            total += ((best - scores[order]) / SCORE_SCALE).exp();
            from_order[order] = total;
        }
        from_order[1..].iter().map(|sum| sum / total).collect()
    }
}

/// The matrix of the normal equations, with its diagonal loaded. With `p` for `order`:
///
/// ```text
/// C[i][j] = Σₜ x[t + i]·x[t + j] + x[t + p − i]·x[t + p − j]        t from 0 to len − p − 1
/// ```
#[inline(always)]
fn covariances(series: &[Vec<f64>], order: usize) -> Square {
    let size = order + 1;
    let mut both_ways = Square::zeros(size);
    let mut one_way = Square::zeros(size);
    let mut energy = 0.0;

    for x in series {
        lagged_products(x, &mut one_way);
        // The second term is the first with both indices reversed.
        let products = &one_way.values[..size * size];
        let pairs = products.iter().zip(products.iter().rev());
        for (sum, (forward, backward)) in both_ways.values.iter_mut().zip(pairs) {
            *sum += forward + backward;
        }
        let last_samples = &x[x.len() - order..];
        energy += products[0] + last_samples.iter().map(|x| x * x).sum::<f64>();
    }

    for index in 0..size {
        both_ways.row_mut(index)[index] += DIAGONAL_LOAD * energy;
    }
    both_ways
}

/// Sets `products[i][j]` to `Σₜ x[t + i]·x[t + j]`, over every `t` that all entries have.
#[inline(always)]
fn lagged_products(x: &[f64], products: &mut Square) {
    let size = products.size;
    let terms = x.len() + 1 - size;

    let shifted = with_room(x);
    for (number, block) in products.row_mut(0).chunks_mut(BLOCK).enumerate() {
        let sums = weighted_sums(&x[..terms], &shifted[number * BLOCK..], 1);
        block.copy_from_slice(&sums[..block.len()]);
    }

    // A step down a diagonal drops the sum's first term, and adds one after its last.
    let dropped = &x[..size - 1];
    let added = &x[terms..][..size - 1];
    for i in 0..size - 1 {
        let (earlier, later) = products.values.split_at_mut((i + 1) * size);
        later[0] = earlier[i + 1];
        let above = &earlier[i * size..][..size - 1];
        let row = &mut later[1..size];
        for j in 0..size - 1 {
            row[j] = above[j] + (added[i] * added[j] - dropped[i] * dropped[j]);
        }
    }
}

/// Factorises `matrix` without its first row and column as `Uᵀ·U`, in place. It returns the `g` of
/// `Uᵀ·g = c`, where `c` is the rest of the first row. That ends early if a lag has nothing to add,
/// as in silence.
#[inline(always)]
fn factorise(matrix: &mut Square) -> Vec<f64> {
    let size = matrix.size;
    let mut unexplained = matrix.row(0).to_vec();
    let mut projections = Vec::with_capacity(size);
    let mut column = vec![0.0; size];
    let mut row = vec![0.0; size + BLOCK];

    for lag in 1..size {
        // Take out of this row what the rows above it account for.
        for (above, entry) in column[..lag].iter_mut().enumerate() {
            *entry = matrix.values[above * size + lag];
        }
        for first in (lag..size).step_by(BLOCK) {
            let sums = weighted_sums(&column[1..lag], &matrix.values[size + first..], size);
            let given = &matrix.values[lag * size + first..][..BLOCK];
            let remaining = &mut row[first - lag..][..BLOCK];
            for i in 0..BLOCK {
                remaining[i] = given[i] - sums[i];
            }
        }
        if row[0] < f64::MIN_POSITIVE {
            break;
        }

        let scale = 1.0 / row[0].sqrt();
        let projection = unexplained[lag] * scale;
        let finished = matrix.row_mut(lag)[lag..].iter_mut().zip(&row);
        for ((entry, value), rest) in finished.zip(&mut unexplained[lag..]) {
            *entry = value * scale;
            *rest -= projection * *entry;
        }
        projections.push(projection);
    }
    projections
}

/// What is left of `energy` at each order from 0 on. It is above 0 even for silence.
fn errors(energy: f64, projections: &[f64]) -> Vec<f64> {
    let mut error = energy.max(f64::MIN_POSITIVE);
    let mut errors = Vec::with_capacity(projections.len() + 1);
    errors.push(error);
    for projection in projections {
        error = (error - projection * projection).max(f64::MIN_POSITIVE);
        errors.push(error);
    }
    errors
}

/// The information criterion of each order, for a fit to so many `equations` in each direction.
fn scores(errors: &[f64], equations: usize) -> Vec<f64> {
    let score = |(order, error): (usize, &f64)| {
        equations as f64 * error.ln() + PENALTY_PER_WEIGHT * order as f64
    };
    errors.iter().enumerate().map(score).collect()
}

/// The index of the first of the lowest `scores`.
fn lowest_at(scores: &[f64]) -> usize {
    let mut lowest = 0;
    for (index, score) in scores.iter().enumerate() {
        if *score < scores[lowest] {
            lowest = index;
        }
    }
    lowest
}
