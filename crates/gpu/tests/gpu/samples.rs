//! What becomes of sample values: integers, gaps, huge values and rounding.

use std::f64::consts::TAU;

use polyrate_core::{Op, Operation, Scalar};

use crate::case::{Case, resample};
use crate::devices::{TINY, USUAL};
use crate::random::Lcg;

/// Checks noise from `level − peak` to `level + peak`, as plain numbers and as audio.
fn check_integers<S: Scalar>(level: f64, peak: f64) {
    let operation = resample("up=2 down=3 quality=scipy");
    let shape = [1, 4001, 3];
    let noise = Lcg::new(3).noise(shape.iter().product());
    for is_audio in [false, true] {
        let mut case = Case::<S>::from_fn(&operation, shape, |index| level + peak * noise[index]);
        case.plan.input = case.plan.input.with_audio(is_audio);
        case.check(&[&TINY]);
    }
}

#[test]
fn integers_are_widened_with_their_sign_and_scale() {
    check_integers::<i8>(0.0, 127.0);
    check_integers::<u8>(128.0, 127.0);
    check_integers::<i16>(0.0, 32767.0);
    check_integers::<u16>(32768.0, 32767.0);
    check_integers::<i32>(0.0, 2e9);
    check_integers::<u32>(2e9, 2e9);
    check_integers::<i64>(0.0, 1e15);
}

#[test]
fn a_gap_or_a_huge_channel_harms_nothing_else() {
    const CHANNELS: usize = 3;
    for parameters in ["up=2 down=3", "down=40 quality=fast"] {
        // The first channel is huge, the second has gaps, and the third is ordinary.
        let mut case = Case::noise(&resample(parameters), [1, 12_000, CHANNELS]);
        for sample in case.samples.iter_mut().step_by(CHANNELS) {
            *sample *= 1e37;
        }
        case.samples[4000 * CHANNELS + 1] = f32::NAN;
        case.samples[9000 * CHANNELS + 1] = f32::INFINITY;
        case.check(&[&USUAL, &TINY]);
    }
}

/// The power of the error, in decibels above that of a full-scale sine.
fn error_decibels(found: &[f32], expected: &[f64]) -> f64 {
    const SINE_POWER: f64 = 0.5;
    let mut energy = 0.0;
    for (&found, expected) in found.iter().zip(expected) {
        energy += (f64::from(found) - expected).powi(2);
    }
    10.0 * (energy / found.len() as f64 / SINE_POWER).log10()
}

#[test]
fn rounding_noise_stays_below_the_stopband_of_high() {
    for (parameters, cycles_per_sample) in [
        ("up=160 down=441", 0.16),
        ("down=8", 0.001),
        ("down=3 phase_response=minimum", 0.005),
        ("input_rate=48000 rate=44101", 0.4),
    ] {
        // A short and a long signal take different shaders.
        for samples in [3000, 100_000] {
            let sine = |t: usize| (TAU * cycles_per_sample * t as f64).sin();
            let case = Case::<f32>::from_fn(&resample(parameters), [1, samples, 1], sine);
            let decibels = error_decibels(&case.run(&USUAL).unwrap(), &case.expected());
            assert!(
                decibels < -135.0,
                "{parameters}, {samples} samples: {decibels} dB"
            );
        }
    }
}

#[test]
fn gaps_under_a_filter_that_runs_in_slices_are_not_taken_for_a_fault() {
    // Most outputs have a gap in the window of one slice and not in that of another.
    let operation = Operation::new(Op::Upfirdn).taps(vec![0.01; 600]);
    let sample = |index: usize| {
        if index.is_multiple_of(500) {
            f64::NAN
        } else {
            1.0
        }
    };
    Case::<f32>::from_fn(&operation, [1, 20_000, 1], sample).check(&[&TINY]);
}

#[test]
fn extreme_samples_and_taps_are_not_taken_for_a_fault() {
    let scaled_taps = |scale: f64| {
        let taps: Vec<f64> = Lcg::new(6)
            .noise(40)
            .iter()
            .map(|tap| scale * tap)
            .collect();
        Operation::new(Op::Upfirdn).up(3).down(2).taps(taps)
    };
    let operations = [
        resample("up=2 down=3"),
        resample("down=12 quality=fast"),
        scaled_taps(1e-42),
        scaled_taps(1e20),
        scaled_taps(1e29),
    ];

    // Stretches at levels from below the smallest `f32` to past the largest, and gaps among them.
    const LEVELS: [f64; 9] = [1e-44, 1e-37, 1e-30, 0.0, 1.0, 1e20, 3e38, 1e-20, 1e300];
    let noise = Lcg::new(7).noise(2 * 9000);
    let sample = |index: usize| match index % 4001 {
        0 => f64::NAN,
        _ => LEVELS[index / 1000 % LEVELS.len()] * noise[index],
    };

    // Each run checks other outputs, a few of every batch.
    for operation in &operations {
        let case = Case::<f64>::from_fn(operation, [1, 9000, 2], sample);
        for _ in 0..10 {
            case.run::<f32>(&TINY).unwrap();
            if TINY.adapter().float64 {
                case.run::<f64>(&TINY).unwrap();
            }
        }
    }
}
