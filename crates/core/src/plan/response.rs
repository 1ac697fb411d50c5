//! The frequency response of a plan's filter.

use std::f64::consts::PI;

use super::data::{Iir, PlanData, Work};
use crate::design::LeastSquares;
use crate::fir::{Fir, Prototype};
use crate::op::Op;

/// A smooth prototype has the same response however finely it is sampled, so a long one is sampled
/// only this often between two zero crossings. The cost then does not grow with the ratio.
const POINTS_PER_CROSSING: usize = 32;
/// The same for a filter given by its band, which has nothing above its stopband to fold back.
const BAND_POINTS_PER_CROSSING: f64 = 8.0;

impl PlanData {
    /// The gain at each of `frequencies`, which are fractions of the lower Nyquist frequency.
    pub fn response(&self, frequencies: &[f64]) -> Vec<f64> {
        // The lower Nyquist frequency, in radians per input sample.
        let nyquist = PI * self.ratio.to_f64().min(1.0);
        let each = frequencies.iter();
        match &self.work {
            Work::Fir(chain) => chain_gains(&chain.stages, self.op, nyquist, frequencies),
            Work::Iir(iir) => each
                .map(|frequency| iir_gain(iir, nyquist * frequency))
                .collect(),
            Work::Fourier => each.map(|&frequency| f64::from(frequency <= 1.0)).collect(),
            Work::Upsample(_) | Work::Downsample(_) => vec![1.0; frequencies.len()],
        }
    }
}

/// `|Σₖ taps[k]·e^(−ik·angle)|`, by Horner's rule.
fn magnitude(taps: &[f64], angle: f64) -> f64 {
    let (sin, cos) = angle.sin_cos();
    let mut re = 0.0;
    let mut im = 0.0;
    for tap in taps {
        let rotated_re = re * cos - im * sin;
        im = re * sin + im * cos;
        re = rotated_re + tap;
    }
    f64::hypot(re, im)
}

fn iir_gain(iir: &Iir, angle: f64) -> f64 {
    let mut gain = 1.0;
    for section in &iir.sections {
        let [a1, a2] = section.a;
        gain *= magnitude(&section.b, angle) / magnitude(&[1.0, a1, a2], angle);
    }
    if iir.is_zero_phase() {
        gain * gain
    } else {
        gain
    }
}

/// The product of the gains of `stages`, where a frequency of 1 is `nyquist` radians per sample.
fn chain_gains(stages: &[Fir], op: Op, mut nyquist: f64, frequencies: &[f64]) -> Vec<f64> {
    let mut gains = vec![1.0; frequencies.len()];
    for stage in stages {
        let impulse = Impulse::of(stage, op);
        for (gain, frequency) in gains.iter_mut().zip(frequencies) {
            *gain *= magnitude(&impulse.taps, nyquist * frequency * impulse.spacing);
        }
        nyquist *= stage.inputs_per_output();
    }
    gains
}

/// Taps that have the response of a stage.
struct Impulse {
    taps: Vec<f64>,
    /// The input samples from one tap to the next.
    spacing: f64,
}

impl Impulse {
    fn of(stage: &Fir, op: Op) -> Self {
        let up = stage.up() as f64;
        match stage.prototype() {
            // Both have the same gain.
            Prototype::Band(band) | Prototype::MinimumPhase(band) => {
                let step = (1.0 / up).max(1.0 / (band.cutoff * BAND_POINTS_PER_CROSSING));
                Self::sampled(band.half as f64, step, |distance| band.at(distance))
            }
            Prototype::Sinc(sinc) => {
                let step = (sinc.period as f64 / POINTS_PER_CROSSING as f64).max(1.0);
                let upsampled = Self::sampled(sinc.half(), step, |distance| sinc.at(distance));
                Self {
                    spacing: upsampled.spacing / up,
                    ..upsampled
                }
            }
            Prototype::LeastSquares { cutoff } => Self::least_squares(stage, *cutoff),
            Prototype::Taps(taps) => {
                // Zero-stuffing lowers a tone by `up`; `upfirdn` shows its taps as they were given.
                let loss = if op == Op::Upfirdn { 1.0 } else { up };
                Self {
                    taps: taps.iter().map(|tap| tap / loss).collect(),
                    spacing: 1.0 / up,
                }
            }
        }
    }

    /// Samples `response` about `step` apart from `−half` to `half`, scaled to a gain of 1.
    fn sampled(half: f64, step: f64, response: impl Fn(f64) -> f64) -> Self {
        let steps = (2.0 * half / step).round().max(1.0) as usize;
        let position = |k: usize| half * (2.0 * k as f64 / steps as f64 - 1.0);
        let mut taps: Vec<f64> = (0..=steps).map(position).map(response).collect();

        let sum: f64 = taps.iter().sum();
        for tap in &mut taps {
            *tap /= sum;
        }
        Self {
            taps,
            spacing: 2.0 * half / steps as f64,
        }
    }

    /// Interleaves the phases of a least-squares interpolator into one filter.
    fn least_squares(stage: &Fir, cutoff: f64) -> Self {
        let design = LeastSquares::new(cutoff, stage.width());
        let phases = POINTS_PER_CROSSING.min(stage.up() as usize);

        let mut taps = vec![0.0; phases * stage.width()];
        let mut row = vec![0.0; stage.width()];
        for phase in 0..phases {
            design.weights(phase as f64 / phases as f64, &mut row);
            for (age, weight) in row.iter().rev().enumerate() {
                taps[age * phases + phase] = weight / phases as f64;
            }
        }
        Self {
            taps,
            spacing: 1.0 / phases as f64,
        }
    }
}
