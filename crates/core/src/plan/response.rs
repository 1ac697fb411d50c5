//! The frequency response of a plan's filter.

use std::f64::consts::PI;

use super::{PlanData, Work};
use crate::design::{LeastSquares, Section};
use crate::{Fir, Kernel, Op};

/// Long smooth kernels are sampled this often per period of their lower rate, which gives the
/// same response at a cost that does not grow with the ratio.
const DENSITY: usize = 32;

/// The magnitude of `Σ taps[k]·e^(−ik·angle)`.
fn magnitude(taps: &[f64], angle: f64) -> f64 {
    let (sin, cos) = angle.sin_cos();
    let (re, im) = taps.iter().fold((0.0, 0.0), |(re, im), tap| {
        (re * cos - im * sin + tap, re * sin + im * cos)
    });
    f64::hypot(re, im)
}

/// Samples `kernel` at `step` from `−half` to `half`, scaled to a gain of 1.
fn sampled(half: f64, step: f64, kernel: impl Fn(f64) -> f64) -> Vec<f64> {
    let steps = (2.0 * half / step).round().max(1.0) as usize;
    let taps: Vec<f64> = (0..=steps)
        .map(|k| kernel(half * (2.0 * k as f64 / steps as f64 - 1.0)))
        .collect();
    let sum: f64 = taps.iter().sum();
    taps.into_iter().map(|tap| tap / sum).collect()
}

/// Taps with the stage's response, and their spacing in input samples.
fn impulse(stage: &Fir, op: Op) -> (Vec<f64>, f64) {
    let up = stage.up() as f64;
    match stage.kernel() {
        Kernel::Band(band) => {
            let step = (1.0 / up).max(1.0 / (band.cutoff * 8.0));
            let taps = sampled(band.half as f64, step, |distance| band.at(distance));
            let spacing = 2.0 * band.half as f64 / (taps.len() - 1) as f64;
            (taps, spacing)
        }
        Kernel::Sinc(sinc) => {
            let step = (sinc.period as f64 / DENSITY as f64).max(1.0);
            let taps = sampled(sinc.order as f64 / 2.0, step, |distance| sinc.at(distance));
            let spacing = sinc.order as f64 / (taps.len() - 1) as f64 / up;
            (taps, spacing)
        }
        Kernel::LeastSquares { cutoff } => {
            let (design, phases) = (
                LeastSquares::new(*cutoff, stage.width()),
                DENSITY.min(up as usize),
            );
            let (mut taps, mut row) = (vec![0.0; phases * stage.width()], vec![0.0; stage.width()]);
            for phase in 0..phases {
                design.weights(phase as f64 / phases as f64, &mut row);
                for (age, weight) in row.iter().rev().enumerate() {
                    taps[age * phases + phase] = weight / phases as f64;
                }
            }
            (taps, 1.0 / phases as f64)
        }
        // Zero-stuffing lowers a tone by `up`; `upfirdn` shows its taps as they were given.
        Kernel::Taps(taps) => (
            taps.iter()
                .map(|tap| if op == Op::Upfirdn { *tap } else { tap / up })
                .collect(),
            1.0 / up,
        ),
    }
}

fn section_gain(section: &Section, angle: f64) -> f64 {
    magnitude(&section.b, angle) / magnitude(&[1.0, section.a[0], section.a[1]], angle)
}

/// The gain at each of `frequencies`, which are fractions of the lower Nyquist frequency.
pub fn response(plan: &PlanData, op: Op, frequencies: &[f64]) -> Vec<f64> {
    // Radians per input sample at a frequency of 1.
    let mut unit = PI * plan.ratio.to_f64().min(1.0);
    let gain = |frequency: f64| match &plan.work {
        Work::Iir(iir) => {
            let once: f64 = iir
                .sections
                .iter()
                .map(|section| section_gain(section, unit * frequency))
                .product();
            if iir.extension.is_some() {
                once * once
            } else {
                once
            }
        }
        Work::Fourier => f64::from(frequency <= 1.0),
        _ => 1.0,
    };
    let mut gains: Vec<f64> = frequencies
        .iter()
        .map(|&frequency| gain(frequency))
        .collect();
    for stage in plan.stages() {
        let (taps, spacing) = impulse(stage, op);
        for (gain, frequency) in gains.iter_mut().zip(frequencies) {
            *gain *= magnitude(&taps, unit * frequency * spacing);
        }
        unit *= stage.pace();
    }
    gains
}
