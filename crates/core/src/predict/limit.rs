//! Fades a prediction out where it can no longer be trusted. A filter turns a kink in the padding
//! into an error within the signal, so both fades set in smoothly.

use std::f64::consts::PI;
use std::ops::Range;

/// A prediction is left alone within this many half-ranges of the centre of the window's range.
/// With the fade beyond that, it stays within 2.2 of them.
const FREE_HALF_RANGES: f64 = 1.5;
/// A model that fits exactly may go this many times as far, since a short window may hold only an
/// arc of a slow tone.
const WIDENING_IF_EXACT: f64 = 8.0;
/// The share of unexplained energy at which a model gets half of that: 60 dB down, which is well
/// above the rounding of 16 bits.
const NEARLY_EXACT: f64 = 1e-6;
/// A window of few samples at the lower rate is shorter than the filter's main lobe, so outputs
/// would follow the prediction wherever it went. The widening sets in over these lengths.
const WIDENED_WINDOWS: Range<f64> = 8.0..32.0;
/// A prediction that has been faded this far has run away, and may go on to overflow.
const LEAST_GAIN: f64 = 1e-12;
/// A prediction lasts this many times as long as the window that it is made from.
pub(super) const HORIZON_WINDOWS: usize = 8;

/// Fades `future` towards 0 from where it leaves a range, which is `centre ± 1/2`, too far behind.
/// Its model leaves `error_share` unexplained of a window that lasts `lower_samples` samples of the
/// lower rate.
pub(super) fn fade_if_growing(
    future: &mut [f64],
    centre: f64,
    error_share: f64,
    lower_samples: f64,
) {
    let exactness = 1.0 / (1.0 + error_share / NEARLY_EXACT);
    let Range { start, end } = WIDENED_WINDOWS;
    let trust = ((lower_samples - start) / (end - start)).clamp(0.0, 1.0);
    let widening = 1.0 + (WIDENING_IF_EXACT - 1.0) * exactness * trust;
    let free = widening * FREE_HALF_RANGES / 2.0;

    let mut furthest = free;
    let mut gain = 1.0;
    for value in future {
        let distance = (*value - centre).abs();
        if distance > furthest {
            furthest = distance;
            gain = 1.0 / (1.0 + (furthest / free - 1.0).powi(3));
        }
        *value = if gain < LEAST_GAIN {
            0.0
        } else {
            *value * gain
        };
    }
}

/// Fades `future` to 0 over the second half of the `horizon`, which it does not pass.
pub(super) fn fade_towards_horizon(future: &mut [f64], horizon: usize) {
    let half = horizon / 2;
    for (index, value) in future.iter_mut().skip(half).enumerate() {
        *value *= 0.5 + 0.5 * (PI * index as f64 / half as f64).cos();
    }
}
