//! The rows of coefficients of a minimum-phase filter, interpolated between its taps.
//!
//! ```text
//! c(fraction, j) = Σᵢ kernel(position − i)·taps[i]
//!
//! position = delay + (fraction + lead − j)·per_input
//! ```
//!
//! `per_input` is whole, so all coefficients of one row have the same weights of the kernel.

use super::band::{Band, BandRows, scale_to_unit_sum};
use super::minimum::MinimumPhase;
use crate::vectorised::vectorised;

/// The kernel adds errors of this part of the filter's stopband.
const SHARE_OF_STOPBAND: f64 = 0.1;
/// The coefficients that are summed at once, in registers.
const RUN: usize = 16;

/// Makes the rows of the minimum-phase form of one [`Band`].
pub(crate) struct MinimumRows {
    kernel: BandRows,
    /// The taps of the kernel on each side of a position.
    kernel_half: usize,
    per_input: usize,
    /// The position of a row's first coefficient at a fraction of 0.
    first_position: f64,
    /// The latest tap that any row needs.
    latest: usize,
    /// `strides[p][t]` is the tap `p + t·per_input` before that one, or 0 beyond the filter. A row
    /// then reads consecutive values.
    strides: Vec<Vec<f64>>,
}

impl MinimumRows {
    pub(crate) fn new(band: &Band) -> Self {
        let MinimumPhase { taps, delay } = MinimumPhase::new(band);
        let reach = band.minimum_phase_reach();
        let per_input = band.taps_per_input();

        // It passes all below the filter's stopband, and stops the images of that.
        let stop = band.stop / per_input as f64;
        let error = SHARE_OF_STOPBAND * band.ripple();
        let kernel = Band::design(
            stop,
            2.0 - stop,
            -20.0 * error.log10(),
            error / SHARE_OF_STOPBAND,
        );

        let first_position = delay + ((reach.before - 1) * per_input) as f64;
        let latest = first_position as usize + per_input + kernel.half + 1;
        let length = reach.before + reach.after + 2 * kernel.half + RUN + 2;
        let tap_before = |distance: usize| match latest.checked_sub(distance) {
            Some(index) if index < taps.len() => taps[index],
            Some(_) | None => 0.0,
        };
        let stride = |first: usize| (first..).step_by(per_input).take(length).map(tap_before);

        Self {
            kernel: BandRows::new(&kernel),
            kernel_half: kernel.half,
            per_input,
            first_position,
            latest,
            strides: (0..per_input)
                .map(|first| stride(first).collect())
                .collect(),
        }
    }

    /// The weights for an output `fraction` of a sample past the last input at or before it. They
    /// sum to 1, as those of the linear filter do.
    pub(crate) fn weights(&self, fraction: f64, row: &mut [f64]) {
        let position = self.first_position + fraction * self.per_input as f64;
        let mut weights = vec![0.0; 2 * self.kernel_half];
        self.kernel.weights(position.fract(), &mut weights);

        // For each weight, the taps that it multiplies along the row.
        let farthest = self.latest + self.kernel_half - 1 - position as usize;
        let sources: Vec<&[f64]> = (0..weights.len())
            .map(|index| farthest - index)
            .map(|distance| &self.strides[distance % self.per_input][distance / self.per_input..])
            .collect();

        vectorised(
            #[inline(always)]
            || {
                for (number, run) in row.chunks_mut(RUN).enumerate() {
                    let mut sums = [0.0; RUN];
                    for (weight, source) in weights.iter().zip(&sources) {
                        for (sum, tap) in sums.iter_mut().zip(&source[number * RUN..][..RUN]) {
                            *sum += weight * tap;
                        }
                    }
                    run.copy_from_slice(&sums[..run.len()]);
                }
            },
        );
        scale_to_unit_sum(row);
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use proptest::prelude::*;

    use super::*;

    /// The phases between two inputs at which a filter is sampled for its response.
    const PHASES: usize = 8;

    /// The gain at `frequency` of the filter whose `rows` are for evenly spaced fractions.
    fn gain(rows: &[Vec<f64>], frequency: f64) -> f64 {
        let mut re = 0.0;
        let mut im = 0.0;
        for (phase, row) in rows.iter().enumerate() {
            for (input, weight) in row.iter().enumerate() {
                let half_cycles = frequency * (phase as f64 / PHASES as f64 - input as f64);
                let (sin, cos) = (PI * (half_cycles % 2.0)).sin_cos();
                re += weight * cos;
                im += weight * sin;
            }
        }
        re.hypot(im) / PHASES as f64
    }

    fn rows(width: usize, weights: impl Fn(f64, &mut [f64])) -> Vec<Vec<f64>> {
        let mut rows = vec![vec![0.0; width]; PHASES];
        for (phase, row) in rows.iter_mut().enumerate() {
            weights(phase as f64 / PHASES as f64, row);
        }
        rows
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            cases: 150,
            rng_seed: proptest::test_runner::RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        /// The reach is only an estimate, so this also shows that it cuts nothing off. The
        /// bands are those of decimators and sharp stages.
        #[test]
        fn any_band_keeps_its_gain_and_shifts_no_slow_signal(
            stop in prop_oneof![0.03..0.2, 0.2..=1.0],
            passband in prop_oneof![0.001..0.5, 0.5..0.93],
            attenuation in 7.0..220.0,
        ) {
            let band = Band::design(passband * stop, stop, attenuation, 9e-4);
            let reach = band.minimum_phase_reach();
            let linear = BandRows::new(&band);
            let linear = rows(2 * band.half, |fraction, row| linear.weights(fraction, row));
            let minimum = MinimumRows::new(&band);
            let width = reach.before + reach.after;
            let minimum = rows(width, |fraction, row| minimum.weights(fraction, row));

            // Rows of a short filter have errors of their own, from being scaled to sum to 1.
            for step in 0..48 {
                let frequency = stop * f64::from(step) / 32.0;
                let error = gain(&minimum, frequency) - gain(&linear, frequency);
                prop_assert!(error.abs() < 1.5 * band.ripple(), "{error:e} at {frequency}");
            }

            for (phase, row) in minimum.iter().enumerate() {
                let instant = (reach.before - 1) as f64 + phase as f64 / PHASES as f64;
                let moments = row.iter().zip(0..).map(|(weight, t)| weight * f64::from(t));
                let error = moments.sum::<f64>() - instant;
                prop_assert!(error.abs() < 4.0 * width as f64 * band.ripple(), "{error:e}");
            }
        }
    }
}
