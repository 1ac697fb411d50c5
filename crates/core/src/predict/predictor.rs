//! From the samples at an end to those beyond it.

use super::limit::{HORIZON_WINDOWS, fade_if_growing, fade_towards_horizon};
use super::model::{FITTED_SAMPLES, Model};
use crate::ratio::Ratio;
use crate::real::Precision;

/// The first order carries about 25 tones. The second takes five times as long to fit, and is only
/// for signals that need it. With the sample itself, each fills whole blocks of sums.
const ORDERS: [usize; 2] = [63, 127];
/// The model of the residual only has to join the prediction smoothly to the signal.
const RESIDUAL_ORDERS: [usize; 1] = [15];
/// That of the steepest ratio for which a filter is designed.
const MAX_STRIDE: u128 = 50_000;
/// The stride shrinks until the window holds this many of them.
const MIN_STRIDES: usize = 96;
/// A prediction decays to the mean of the last this many strides. That of the whole window would
/// let a spike far from the end, or a sound before a final silence, into the padding.
const LEVEL_STRIDES: usize = 64;
/// A signal that ends in this many strides of zeros has stopped, or has been padded. A model that
/// still remembers what came before would bring that back.
const SILENT_STRIDES: usize = 12;

/// Reading, scaling and limiting a sample take about as long as this many multiply-adds.
const MULTIPLY_ADDS_PER_SAMPLE: usize = 32;
/// The window is held as it is read, as it is scaled, and in part as a model's history.
const COPIES_OF_WINDOW: usize = 3;
/// Three matrices of the highest order are more than a fit holds at once.
const FIT_VALUES: usize = 3 * (ORDERS[1] + 1).pow(2);

/// How the ends are predicted for one ratio.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Predictor {
    /// The distance between the samples of the main model, if the signal is long enough.
    stride: usize,
    /// The lower rate over the input's.
    lower_rate: f64,
}

/// Maps the samples of a window to a range of width 1, with their level at 0. No sum of those can
/// overflow, and an offset costs them no digits.
struct Scaling {
    level: f64,
    /// Half of the range, since all of it may be beyond the largest float.
    half_range: f64,
    /// The centre of the range, once it is scaled.
    centre: f64,
}

impl Scaling {
    /// For `window`, whose level is the mean of its last `level_samples`.
    fn of(window: &[f64], level_samples: usize) -> Self {
        let mut lowest = window[0];
        let mut highest = window[0];
        for &value in window {
            if value < lowest {
                lowest = value;
            }
            if value > highest {
                highest = value;
            }
        }

        let latest = &window[window.len().saturating_sub(level_samples)..];
        let share = 1.0 / latest.len() as f64;
        let mean: f64 = latest.iter().map(|value| value * share).sum();
        let level = mean.clamp(lowest, highest);
        let half_range = highest / 2.0 - lowest / 2.0;
        Self {
            level,
            half_range,
            centre: (lowest.midpoint(highest) / 2.0 - level / 2.0) / half_range,
        }
    }

    fn apply(&self, window: &[f64]) -> Vec<f64> {
        let factor = 1.0 / self.half_range;
        let scaled = |value: &f64| (value / 2.0 - self.level / 2.0) * factor;
        window.iter().map(scaled).collect()
    }

    /// Takes `values` back to the signal's scale, as finite numbers of `precision`.
    fn undo(&self, values: &mut [f64], precision: Precision) {
        let largest = match precision {
            Precision::Single => f32::MAX.into(),
            Precision::Double => f64::MAX,
        };
        for value in values {
            let half = self.level / 2.0 + *value * self.half_range;
            *value = (2.0 * half).clamp(-largest, largest);
        }
    }
}

impl Predictor {
    /// Its main model works at twice the output's rate, or at the input's if that is lower.
    pub fn new(ratio: Ratio) -> Self {
        let stride = (ratio.down() / ratio.up() / 2).clamp(1, MAX_STRIDE);
        Self {
            stride: stride as usize,
            lower_rate: ratio.to_f64().min(1.0),
        }
    }

    /// The samples at an end that a prediction is made from, if the signal has so many.
    pub fn window(self) -> usize {
        FITTED_SAMPLES * self.stride
    }

    /// The distance from which a signal of `samples` is continued by a constant.
    pub fn horizon(self, samples: usize) -> usize {
        HORIZON_WINDOWS * samples.min(self.window())
    }

    /// Fills `future` with the samples that follow `window`, and returns the level that they come
    /// to. They are finite in `precision`, and do not depend on how many are asked for.
    ///
    /// Only what follows the last NaN or infinity is used, so that those spread no further than
    /// the filter takes them.
    pub fn predict(self, window: &[f64], future: &mut [f64], precision: Precision) -> f64 {
        let finite = window.iter().rev().take_while(|value| value.is_finite());
        let window = &window[window.len() - finite.count()..];
        future.fill(0.0);
        let stride = self.stride_for(window.len());
        let mut latest = window.iter().rev().take(SILENT_STRIDES * stride);
        if latest.all(|&value| value == 0.0) {
            return 0.0;
        }

        let scaling = Scaling::of(window, LEVEL_STRIDES * stride);
        // A constant, or denormals, leave nothing to predict.
        if scaling.half_range < f64::MIN_POSITIVE {
            future.fill(scaling.level);
            return scaling.level;
        }

        let horizon = self.horizon(window.len());
        let within_horizon = horizon.min(future.len());
        let predicted = &mut future[..within_horizon];
        let x = scaling.apply(window);
        let model = Model::fit(&x, stride, &ORDERS, x.len());
        if stride > 1 {
            let residual = model.residual(&x);
            let residual_model = Model::fit(&residual, 1, &RESIDUAL_ORDERS, x.len());
            residual_model.continue_after(&residual, predicted);
        }
        model.continue_after(&x, predicted);

        let lower_samples = window.len() as f64 * self.lower_rate;
        fade_if_growing(predicted, scaling.centre, model.error_share, lower_samples);
        fade_towards_horizon(predicted, horizon);
        scaling.undo(future, precision);
        scaling.level
    }

    /// An upper bound on the multiply-adds for `predicted` samples past an end of `samples`.
    pub(crate) fn multiply_adds(self, samples: usize, predicted: usize) -> f64 {
        let window = samples.min(self.window());
        let stride = self.stride_for(window);
        let mut fitting = Model::fit_multiply_adds(window, stride, &ORDERS);
        if stride > 1 {
            fitting += (FITTED_SAMPLES * ORDERS[1]) as f64;
            fitting += Model::fit_multiply_adds(window, 1, &RESIDUAL_ORDERS);
        }
        let weights = ORDERS[1].min(window) + RESIDUAL_ORDERS[0];
        let moving = MULTIPLY_ADDS_PER_SAMPLE as f64 * (window + predicted) as f64;
        fitting + moving + weights as f64 * predicted as f64
    }

    /// An upper bound on the memory that one thread takes for the same, beside the result.
    pub(crate) fn scratch_bytes(self, samples: usize, predicted: usize) -> usize {
        let window = samples.min(self.window());
        size_of::<f64>() * (COPIES_OF_WINDOW * window + predicted + FIT_VALUES)
    }

    fn stride_for(self, window: usize) -> usize {
        (window / MIN_STRIDES).clamp(1, self.stride)
    }
}
