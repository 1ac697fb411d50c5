//! What becomes of sample values: integers, gaps, huge values and rounding.

use std::f64::consts::TAU;

use polyrate_core::Scalar;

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
        // Only the tiles between the ends are uploaded as integers, and here there are some.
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
