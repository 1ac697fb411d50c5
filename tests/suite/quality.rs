//! Passband and stopband, measured from tones.
//!
//! A tone is named by its `fraction` of the lower of the two Nyquist frequencies.

use std::f64::consts::TAU;
use std::ops::Range;

use polyrate::Dtype;

use crate::support::array::{ArrayForm, run_mono};
use crate::support::bands::{BEST, BandFilter, FAST, HIGH};
use crate::support::compare::assert_close;
use crate::support::engines::{ENGINES, NamedEngine, cpu};
use crate::support::parse::plan;
use crate::support::random::Random;

/// The flatness that the docs promise in the passband.
const PASSBAND_RIPPLE_DB: f64 = 0.01;

/// The ready filters, each with a type that is precise enough to show its attenuation.
const READY_FILTERS: [(BandFilter, Dtype); 3] = [
    (HIGH, Dtype::Float32),
    (FAST, Dtype::Float32),
    (BEST, Dtype::Float64),
];

const CUSTOM_FILTERS: [(BandFilter, Dtype); 3] = [
    (BandFilter::custom(0.3, 150.0), Dtype::Float64),
    (BandFilter::custom(0.97, 40.0), Dtype::Float32),
    (BandFilter::custom(0.05, 70.0), Dtype::Float32),
];

/// Tones in the stopband. They crowd at its edge, where the side lobes are highest.
const STOPBAND_TONES: [f64; 12] = [
    1.0005, 1.002, 1.005, 1.01, 1.02, 1.05, 1.3, 1.9, 2.6, 3.1, 5.1, 7.2,
];

/// A tone of amplitude 1, at the instant `t`. Whole cycles are taken out before the sine.
fn tone(cycles_per_sample: f64, t: f64) -> f64 {
    (TAU * (cycles_per_sample * t).fract() + 1.0).sin()
}

/// A tone's frequency in cycles per input sample.
fn frequency(fraction: f64, ratio: f64) -> f64 {
    /// A multiple of 2⁻²⁴ times a sample's index is exact in `f64`, so the tone is pure.
    const STEPS: f64 = (1 << 24) as f64;

    let cycles = fraction * ratio.min(1.0) / 2.0;
    (cycles * STEPS).floor() / STEPS
}

/// Tones in the passband, in the transition, and in as much of the stopband as the input can hold.
fn test_tones(passband: f64, ratio: f64) -> Vec<f64> {
    let mut fractions = vec![0.03, passband / 2.0, 0.97 * passband, passband, 0.999];
    let input_nyquist = 1.0 / ratio;
    let high_tones = [0.51 * input_nyquist, 0.998 * input_nyquist];
    for fraction in STOPBAND_TONES.into_iter().chain(high_tones) {
        if fraction > 1.0 && fraction < input_nyquist {
            fractions.push(fraction);
        }
    }
    fractions
}

/// The least-squares fit of `y ≈ gain · ideal`.
struct ToneFit {
    gain: f64,
    /// The power that the fit leaves over, against that of a tone of amplitude 1.
    residual_db: f64,
}

fn fit(y: &[f64], ideal: impl Fn(usize) -> f64, range: Range<usize>) -> ToneFit {
    let ideal: Vec<f64> = range.clone().map(ideal).collect();
    let y = &y[range];

    let mut correlation = 0.0;
    let mut energy = 0.0;
    for n in 0..y.len() {
        correlation += y[n] * ideal[n];
        energy += ideal[n] * ideal[n];
    }
    let gain = if energy > 0.0 {
        correlation / energy
    } else {
        0.0
    };

    let mut residual = 0.0;
    for n in 0..y.len() {
        residual += (y[n] - gain * ideal[n]).powi(2);
    }
    let tone_power = 0.5;
    let residual_db = 10.0 * (residual / y.len() as f64 / tone_power).log10();
    ToneFit { gain, residual_db }
}

/// The same for a tone of `frequency`, which may have been delayed.
fn fit_any_phase(y: &[f64], frequency: f64, range: Range<usize>) -> ToneFit {
    let sine = |n: usize| tone(frequency, n as f64);
    let cosine = |n: usize| (TAU * (frequency * n as f64).fract() + 1.0).cos();
    let product = |one: &dyn Fn(usize) -> f64, other: &dyn Fn(usize) -> f64| -> f64 {
        range.clone().map(|n| one(n) * other(n)).sum()
    };

    // The normal equations, solved up to a common factor.
    let mixed = product(&sine, &cosine);
    let with_sine = product(&|n| y[n], &sine);
    let with_cosine = product(&|n| y[n], &cosine);
    let of_sine = with_sine * product(&cosine, &cosine) - with_cosine * mixed;
    let of_cosine = with_cosine * product(&sine, &sine) - with_sine * mixed;

    let (sin, cos) = of_cosine.atan2(of_sine).sin_cos();
    fit(y, |n| cos * sine(n) + sin * cosine(n), range)
}

/// Each tone is compared with its exact samples on the output's grid, so for linear phase a delay
/// is an error too.
fn assert_meets_band(engine: &NamedEngine, up: u64, down: u64, filter: BandFilter, dtype: Dtype) {
    let text = format!("resample up={up} down={down} {filter}");
    let ratio = up as f64 / down as f64;
    let reach = plan(&text, dtype, 1).reach().unwrap() as f64;

    // One channel for each tone, with 1500 samples at the lower rate that no padding reaches.
    let fractions = test_tones(filter.passband, ratio);
    let samples = (2.0 * reach + 1500.0 / ratio.min(1.0)) as usize;
    let mut inputs = Vec::new();
    for &fraction in &fractions {
        let frequency = frequency(fraction, ratio);
        inputs.push((0..samples).map(|t| tone(frequency, t as f64)).collect());
    }
    let outputs = ArrayForm::planar(inputs.len(), dtype).run(engine, &text, &inputs);

    let margin = (reach * ratio) as usize + 1;
    for (&fraction, y) in fractions.iter().zip(outputs) {
        let frequency = frequency(fraction, ratio);
        let ideal = |n: usize| {
            if fraction < 1.0 {
                tone(frequency, n as f64 / ratio)
            } else {
                0.0
            }
        };
        let clean = margin..y.len() - margin - 1;
        let ToneFit { gain, residual_db } = if filter.is_minimum_phase && fraction < 1.0 {
            fit_any_phase(&y, frequency / ratio, clean)
        } else {
            fit(&y, ideal, clean)
        };

        if fraction <= filter.passband {
            assert!(
                (20.0 * gain.log10()).abs() < PASSBAND_RIPPLE_DB,
                "{engine}: {text} has a gain of {gain} at {fraction}"
            );
        }
        assert!(
            residual_db < -filter.attenuation,
            "{engine}: {text} leaves {residual_db} dB of a tone at {fraction}"
        );
    }
}

#[test]
fn every_filter_meets_its_band_at_ordinary_awkward_and_steep_ratios() {
    let mut ratios = vec![
        (160, 441),
        (147, 160),
        (160, 147),
        (1, 2),
        (2, 1),
        (1, 8),
        (8, 1),
        (1, 12),
        (1280, 441),
        (17, 19),
        (1, 97),
        (20, 1),
        (44_101, 48_000),
        (1_000_001, 1_000_000),
        (2_500_000_000, 30_000_123_456),
        (3, 700),
    ];
    let mut random = Random::new(11);
    for _ in 0..10 {
        let up = random.within(5_000..=100_000) as u64;
        let down = random.within(5_000..=100_000) as u64;
        ratios.push((up, down));
    }

    for (up, down) in ratios {
        for (filter, dtype) in READY_FILTERS.into_iter().chain(CUSTOM_FILTERS) {
            assert_meets_band(cpu(), up, down, filter, dtype);
            assert_meets_band(cpu(), up, down, filter.with_minimum_phase(), dtype);
        }
    }
}

#[test]
fn every_engine_meets_the_named_qualities() {
    for engine in ENGINES.iter() {
        for (up, down) in [(160, 441), (3, 1), (44_101, 48_000)] {
            for (filter, dtype) in READY_FILTERS {
                assert_meets_band(engine, up, down, filter, dtype);
                assert_meets_band(engine, up, down, filter.with_minimum_phase(), dtype);
            }
        }
    }
}

#[test]
fn minimum_phase_meets_the_narrowest_and_the_deepest_bands() {
    for (passband, attenuation) in [(0.999, 150.0), (0.995, 220.0), (0.5, 230.0), (0.001, 1.0)] {
        let filter = BandFilter::custom(passband, attenuation).with_minimum_phase();
        for (up, down) in [(1, 2), (2, 1)] {
            assert_meets_band(cpu(), up, down, filter, Dtype::Float64);
        }
    }
}

#[test]
fn the_steepest_ratios_keep_a_slow_tone() {
    // `count` samples of one tone, `step` apart in units of the lower rate's samples.
    let sampled = |first: f64, step: f64, count: u32| -> Vec<f64> {
        let instants = (0..count).map(|n| first + f64::from(n) * step);
        instants.map(|t| tone(0.2, t)).collect()
    };

    let text = "resample up=100000 start=19950000 count=100000";
    let y = run_mono(cpu(), text, Dtype::Float32, &sampled(0.0, 1.0, 400));
    assert_close(&y, &sampled(199.5, 1e-5, 100_000), 2e-6, text);

    // One period, wrapped, is the endless tone.
    let text = "resample down=100000 pad=wrap";
    let y = run_mono(cpu(), text, Dtype::Float32, &sampled(0.0, 1e-5, 500_000));
    assert_close(&y, &sampled(0.0, 1.0, 5), 1e-5, text);
}

#[test]
fn the_planned_response_is_the_measured_one() {
    for text in [
        "resample up=160 down=441",
        "resample up=44101 down=48000",
        "resample down=40 quality=scipy",
        "decimate factor=4",
        "interp factor=3",
    ] {
        let plan = plan(text, Dtype::Float64, 1);
        let ratio = plan.ratio().to_f64();
        let samples = (6000.0 / ratio) as usize;

        for fraction in [0.1, 0.7, 0.94, 0.97] {
            let frequency = frequency(fraction, ratio);
            let x: Vec<f64> = (0..samples).map(|t| tone(frequency, t as f64)).collect();
            let y = run_mono(cpu(), text, Dtype::Float64, &x);

            let ideal = |n: usize| tone(frequency, n as f64 / ratio);
            let measured = fit(&y, ideal, 1200..4800).gain;
            let planned = plan.response(&[fraction])[0];
            assert!(
                (measured - planned).abs() < 2e-3,
                "{text} at {fraction}: planned {planned}, measured {measured}"
            );
        }
    }
}
