//! Fits a linear predictor to a block: window, autocorrelation, Levinson-Durbin, rounding.

use std::f64::consts::PI;

use super::predictor::Predictor;

/// The most coefficients, as with `flac -5`.
const MAX_ORDER: usize = 8;

/// The bits of a coefficient. With 12, the sums for 16-bit stereo fit the 32 bits that encoders
/// and decoders are fastest in. 15 are the most that FLAC allows.
const USUAL_PRECISION: u32 = 12;
const HIGH_PRECISION: u32 = 15;
/// The ratio of the signal's power to the residual's above which the usual precision would add
/// to the residual: 42 dB. It rounds to steps of about 2⁻⁹, which leaves noise at −56 dB.
const HIGH_PREDICTION_GAIN: f64 = 16_384.0;

/// The shift is stored in five bits with a sign, and must not be negative.
const MAX_SHIFT: u32 = 15;

/// The sums that an inner product keeps apart, so that they can share vector instructions.
const LANES: usize = 16;

/// Fits predictors. It keeps its window from one block to the next.
#[derive(Debug, Default)]
pub(super) struct LpcAnalyser {
    window: Vec<f64>,
    windowed: Vec<f64>,
}

impl LpcAnalyser {
    /// The predictor that is likely to code `samples` of `depth` bits in the fewest bits, if they
    /// are enough to fit one to.
    #[inline(always)]
    pub fn fit(&mut self, samples: &[i32], depth: u32) -> Option<Predictor> {
        if samples.len() <= MAX_ORDER {
            return None;
        }
        let correlation = self.autocorrelation(samples);
        let solution = best_solution(&correlation, samples.len(), depth + USUAL_PRECISION);

        let precision = if correlation[0] > HIGH_PREDICTION_GAIN * solution.error {
            HIGH_PRECISION
        } else {
            USUAL_PRECISION
        };
        round_coefficients(&solution.coefficients, precision)
    }

    #[inline(always)]
    fn autocorrelation(&mut self, samples: &[i32]) -> [f64; MAX_ORDER + 1] {
        if self.window.len() != samples.len() {
            self.window = tukey_window(samples.len());
        }
        let signal = &mut self.windowed;
        signal.resize(samples.len(), 0.0);
        for ((windowed, &sample), weight) in signal.iter_mut().zip(samples).zip(&self.window) {
            *windowed = f64::from(sample) * weight;
        }

        let mut correlation = [0.0; MAX_ORDER + 1];
        for (lag, sum) in correlation.iter_mut().enumerate() {
            *sum = inner_product(&signal[lag..], &signal[..signal.len() - lag]);
        }
        correlation
    }
}

/// Flat in its middle half, and a raised cosine in each outer quarter.
fn tukey_window(length: usize) -> Vec<f64> {
    let mut window = vec![1.0; length];
    let taper = length / 4;
    for index in 0..taper {
        let weight = 0.5 - 0.5 * (PI * index as f64 / taper as f64).cos();
        window[index] = weight;
        window[length - 1 - index] = weight;
    }
    window
}

#[inline(always)]
fn inner_product(left: &[f64], right: &[f64]) -> f64 {
    let (left_rows, left_rest) = left.as_chunks::<LANES>();
    let (right_rows, right_rest) = right.as_chunks::<LANES>();

    let mut sums = [0.0; LANES];
    for (left_row, right_row) in left_rows.iter().zip(right_rows) {
        for lane in 0..LANES {
            sums[lane] += left_row[lane] * right_row[lane];
        }
    }

    let rest: f64 = left_rest.iter().zip(right_rest).map(|(a, b)| a * b).sum();
    sums.iter().sum::<f64>() + rest
}

/// A predictor before it is rounded.
#[derive(Default)]
struct LpcSolution {
    coefficients: Vec<f64>,
    /// The energy that it leaves of the windowed block.
    error: f64,
}

/// Solves for the predictor of each order by the Levinson-Durbin recursion, and returns the one
/// that promises the fewest bits for `length` samples, if each order costs `bits_per_order`.
fn best_solution(correlation: &[f64], length: usize, bits_per_order: u32) -> LpcSolution {
    let mut best = LpcSolution::default();
    let mut best_bits = f64::INFINITY;

    let mut coefficients = [0.0; MAX_ORDER];
    let mut error = correlation[0];
    for order in 1..=MAX_ORDER {
        // The last order has predicted everything.
        if error <= 0.0 {
            break;
        }

        let previous = coefficients;
        let mut unexplained = correlation[order];
        for age in 0..order - 1 {
            unexplained -= previous[age] * correlation[order - 1 - age];
        }
        let reflection = unexplained / error;
        for age in 0..order - 1 {
            coefficients[age] -= reflection * previous[order - 2 - age];
        }
        coefficients[order - 1] = reflection;
        error *= 1.0 - reflection * reflection;

        // A residual takes a bit more for each doubling of its standard deviation, until that is
        // lost in the rounding.
        let variance = (error / length as f64).max(1.0);
        let residual_bits = 0.5 * variance.log2() * (length - order) as f64;
        let bits = residual_bits + order as f64 * f64::from(bits_per_order);
        if bits < best_bits {
            best_bits = bits;
            best = LpcSolution {
                coefficients: coefficients[..order].to_vec(),
                error,
            };
        }
    }
    best
}

/// Rounds `coefficients` to `precision` bits, at the finest scale that holds the largest.
fn round_coefficients(coefficients: &[f64], precision: u32) -> Option<Predictor> {
    let limit = f64::from((1 << (precision - 1)) - 1);
    let largest = coefficients.iter().map(|c| c.abs()).reduce(f64::max)?;
    let fits = |shift: &u32| largest * f64::from(1 << shift) <= limit;
    let shift = (0..=MAX_SHIFT).rev().find(fits)?;

    // Each rounding error is carried to the next coefficient, which keeps the gain at low
    // frequencies, where most of the signal is.
    let mut rounded = Vec::with_capacity(coefficients.len());
    let mut carried = 0.0;
    for coefficient in coefficients {
        let exact = coefficient * f64::from(1 << shift) + carried;
        let nearest = exact.round().clamp(-limit, limit);
        carried = exact - nearest;
        rounded.push(nearest as i32);
    }

    Some(Predictor {
        coefficients: rounded,
        shift,
        precision: Some(precision),
    })
}
