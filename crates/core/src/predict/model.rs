//! An autoregressive model: `x[t] = Σₖ aₖ·x[t − k·stride] + r[t]`, where `r` is the residual.

use super::fit::NestedFits;
use super::sums::{BLOCK, weighted_sums, with_room};
use crate::vectorised::vectorised;

/// A model is fitted to at most so many samples, a stride apart. Speech changes within longer
/// windows, and shorter ones fit more noise.
pub(super) const FITTED_SAMPLES: usize = 512;
/// The samples at each place within the stride obey the same model, so a few places do for the fit.
/// One would not: a tone may be zero at all of its samples.
const FITTED_PHASES: usize = 2;
/// A model may grow by `e` to this power over the length of the window. Slow tones in a short
/// window look like growth, so none at all would be too strict.
const MAX_GROWTH: f64 = 8.0;
/// A prediction that has decayed below this, in a signal of size 1, is over. That spares the
/// processor denormals.
const DECAYED: f64 = 1e-20;

/// The weights of a model, and the distance between the samples that they weigh.
pub(super) struct Model {
    /// In order of time, so that the last one is `a₁`.
    weights: Vec<f64>,
    stride: usize,
    /// The share of the fitted samples' energy that a model of its order leaves unexplained.
    pub error_share: f64,
}

impl Model {
    /// Fits the end of `x`, which comes from a window of `window` samples. Each of `max_orders`
    /// is tried only if the one before it seems too low.
    pub(super) fn fit(x: &[f64], stride: usize, max_orders: &[usize], window: usize) -> Self {
        let length = (x.len() / stride).min(FITTED_SAMPLES);
        let mut series = Vec::new();
        for phase in 0..stride.min(FITTED_PHASES) {
            let first = x.len() - 1 - phase - (length - 1) * stride;
            series.push((0..length).map(|k| x[first + k * stride]).collect());
        }

        let possible = possible_order(length);
        let mut order = max_orders[0].min(possible);
        let mut fits = NestedFits::new(&series, order);
        for &higher in &max_orders[1..] {
            if order < possible && fits.best_order() > three_quarters(order) {
                order = higher.min(possible);
                fits = NestedFits::new(&series, order);
            }
        }

        // Least squares does not promise a stable model. Order 0 is one.
        let radius = 1.0 + MAX_GROWTH * stride as f64 / window as f64;
        let mut weights = fits.weights(order);
        while !has_poles_within(&weights, radius) {
            weights = fits.weights(three_quarters(weights.len()));
        }
        weights.reverse();
        Self {
            error_share: fits.error_share(weights.len()),
            weights,
            stride,
        }
    }

    /// An upper bound on the multiply-adds of [`Model::fit`] for `samples` samples.
    pub(super) fn fit_multiply_adds(samples: usize, stride: usize, max_orders: &[usize]) -> f64 {
        let length = (samples / stride).min(FITTED_SAMPLES);
        let phases = stride.min(FITTED_PHASES);
        let mut total = 0;
        for &order in max_orders {
            let size = (order.min(possible_order(length)) + 1).next_multiple_of(BLOCK);
            // The matrix, and its factorisation.
            total += phases * size * (length + 3 * size) + size.pow(3) / 6;
        }
        total as f64
    }

    /// The samples before an instant that its prediction spans.
    fn span(&self) -> usize {
        self.weights.len() * self.stride
    }

    /// The residual at the end of `x`: as much of it as a model of adjacent samples is fitted to.
    pub(super) fn residual(&self, x: &[f64]) -> Vec<f64> {
        let length = (x.len() - self.span()).min(FITTED_SAMPLES);
        let first = x.len() - length;
        let history = with_room(&x[first - self.span()..]);
        let mut residual = x[first..].to_vec();
        vectorised(
            #[inline(always)]
            || {
                for (number, block) in residual.chunks_mut(BLOCK).enumerate() {
                    let earlier = &history[number * BLOCK..];
                    let predicted = weighted_sums(&self.weights, earlier, self.stride);
                    for (value, predicted) in block.iter_mut().zip(predicted) {
                        *value -= predicted;
                    }
                }
            },
        );
        residual
    }

    /// Turns `future` from the residual that follows `x` into the samples that do.
    pub(super) fn continue_after(&self, x: &[f64], future: &mut [f64]) {
        let span = self.span();
        let mut known = x[x.len() - span..].to_vec();
        known.resize(span + future.len() + BLOCK, 0.0);
        vectorised(
            #[inline(always)]
            || {
                for (number, block) in future.chunks_mut(BLOCK).enumerate() {
                    // The block's own samples are still zero here, and so add nothing yet.
                    let earlier = &mut known[number * BLOCK..];
                    let sums = weighted_sums(&self.weights, earlier, self.stride);
                    self.finish_block(sums, block);
                    earlier[span..][..block.len()].copy_from_slice(block);
                }
            },
        );
    }

    /// Adds to `block` the `sums` over earlier blocks, and what its samples give to each other.
    #[inline(always)]
    fn finish_block(&self, mut sums: [f64; BLOCK], block: &mut [f64]) {
        for (index, value) in block.iter_mut().enumerate() {
            *value += sums[index];
            let mut later = index + self.stride;
            for weight in self.weights.iter().rev() {
                if later >= BLOCK {
                    break;
                }
                sums[later] += weight * *value;
                later += self.stride;
            }
        }
        for value in block {
            if value.abs() < DECAYED {
                *value = 0.0;
            }
        }
    }
}

/// The highest order for `length` samples, which leaves more than two equations to each weight.
fn possible_order(length: usize) -> usize {
    length.saturating_sub(1) / 2
}

fn three_quarters(order: usize) -> usize {
    order * 3 / 4
}

/// Whether all poles of the model with `weights` on lags 1, 2, … lie within `radius`. This is the
/// Schur–Cohn test: Levinson's recursion backwards must find every reflection coefficient below 1.
fn has_poles_within(weights: &[f64], radius: f64) -> bool {
    let mut scaled = weights.to_vec();
    let mut scale = 1.0;
    for weight in &mut scaled {
        scale /= radius;
        *weight *= scale;
    }

    let mut lower = Vec::with_capacity(scaled.len());
    while let Some(reflection) = scaled.pop() {
        if reflection.is_nan() || reflection.abs() >= 1.0 {
            return false;
        }
        let gain = 1.0 / (1.0 - reflection * reflection);
        let pairs = scaled.iter().zip(scaled.iter().rev());
        lower.clear();
        lower.extend(pairs.map(|(weight, mirrored)| (weight + reflection * mirrored) * gain));
        std::mem::swap(&mut scaled, &mut lower);
    }
    true
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn poles_are_found_on_either_side_of_a_radius() {
        // (1 − 0.5/z)·(1 − 2r·cos(1)/z + r²/z²) has poles at 0.5 and at r·e^±i.
        let r = 1.1_f64;
        let twice_real = 2.0 * r * 1.0_f64.cos();
        let weights = [twice_real + 0.5, -r * r - 0.5 * twice_real, 0.5 * r * r];
        assert!(has_poles_within(&weights, 1.101));
        assert!(!has_poles_within(&weights, 1.099));
    }

    #[test]
    fn a_tone_goes_on_at_any_stride() {
        let tone = |t: usize| (0.04 * t as f64).sin();
        let x: Vec<f64> = (0..4000).map(tone).collect();
        for stride in [1, 3, BLOCK, 40] {
            let mut future = vec![0.0; 100];
            Model::fit(&x, stride, &[31], x.len()).continue_after(&x, &mut future);
            for (t, value) in (x.len()..).zip(future) {
                assert!((value - tone(t)).abs() < 1e-6, "{t} at stride {stride}");
            }
        }
    }
}
