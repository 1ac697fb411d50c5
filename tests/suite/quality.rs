//! Passband and stopband, measured from tones.

use std::f64::consts::TAU;

use polyrate::{Dtype, Engine, Plan, Spec};

use crate::tester::{Array, PATHS, Random, cpu, operation};

/// The filter's parameters, its passband and its attenuation, and the type that can show them.
const FILTERS: [(&str, f64, f64, Dtype); 6] = [
    ("quality=high", 0.913, 125.0, Dtype::Float32),
    ("quality=fast", 0.80, 80.0, Dtype::Float32),
    ("quality=best", 0.95, 185.0, Dtype::Float64),
    ("passband=0.3 attenuation=150", 0.3, 150.0, Dtype::Float64),
    ("passband=0.97 attenuation=40", 0.97, 40.0, Dtype::Float32),
    ("passband=0.05 attenuation=70", 0.05, 70.0, Dtype::Float32),
];

/// Each tone is compared with its exact samples on the output's grid, so a delay counts as an error too.
fn assert_meets(
    (path, engine): &(String, Engine),
    (up, down): (u64, u64),
    (filter, passband, attenuation, dtype): (&str, f64, f64, Dtype),
) {
    let (text, ratio) = (
        format!("resample up={up} down={down} {filter}"),
        up as f64 / down as f64,
    );
    let reach = Plan::new(&operation(&text), &Spec::array(dtype, &[1]).unwrap())
        .unwrap()
        .reach()
        .unwrap() as f64;
    let mut fractions = vec![0.03, passband / 2.0, 0.97 * passband, passband, 0.999];
    let beyond = [
        1.0005,
        1.002,
        1.005,
        1.01,
        1.02,
        1.05,
        1.3,
        1.9,
        2.6,
        3.1,
        5.1,
        7.2,
        0.51 / ratio,
        0.998 / ratio,
    ];
    fractions.extend(
        beyond
            .into_iter()
            .filter(|&fraction| fraction > 1.0 && fraction * ratio < 1.0),
    );
    let cycles = |fraction: f64| fraction * ratio.min(1.0) / 2.0;
    let samples = (2.0 * reach + 1500.0 / ratio.min(1.0)) as usize;
    // Whole turns are taken out first, and the frequency is a multiple of 2⁻²⁴ so that this is exact.
    let exact = |fraction: f64| (cycles(fraction) * 16_777_216.0).floor() / 16_777_216.0;
    let tones: Vec<Vec<f64>> = fractions
        .iter()
        .map(|&f| {
            (0..samples)
                .map(|t| (TAU * (exact(f) * t as f64).fract() + 1.0).sin())
                .collect()
        })
        .collect();
    let outputs = Array::planar(tones.len(), dtype).run(engine, &operation(&text), &tones);
    for (&fraction, y) in fractions.iter().zip(outputs) {
        let middle = (reach * ratio) as usize + 1..y.len() - (reach * ratio) as usize - 2;
        let ideal = |n: usize| {
            if fraction < 1.0 {
                (TAU * exact(fraction) * n as f64 / ratio + 1.0).sin()
            } else {
                0.0
            }
        };
        let sum = |term: &dyn Fn(usize) -> f64| middle.clone().map(term).sum::<f64>();
        let gain = sum(&|n| y[n] * ideal(n)) / sum(&|n| ideal(n).powi(2)).max(1.0);
        let rest =
            10.0 * (2.0 * sum(&|n| (y[n] - gain * ideal(n)).powi(2)) / middle.len() as f64).log10();
        assert!(
            fraction > passband || (20.0 * gain.log10()).abs() < 0.01,
            "{path}: {text} has a gain of {gain} at {fraction}"
        );
        assert!(
            rest < -attenuation,
            "{path}: {text} leaves {rest} dB of a tone at {fraction}"
        );
    }
}

#[test]
fn every_filter_meets_its_band_at_ordinary_awkward_and_steep_ratios() {
    let mut random = Random(11);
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
    ];
    ratios.extend([
        (44_101, 48_000),
        (1_000_001, 1_000_000),
        (2_500_000_000, 30_000_123_456),
        (3, 700),
    ]);
    ratios.extend((0..10).map(|_| {
        (
            random.within(5_000..=100_000) as u64,
            random.within(5_000..=100_000) as u64,
        )
    }));
    for ratio in ratios {
        FILTERS
            .into_iter()
            .for_each(|filter| assert_meets(&PATHS[0], ratio, filter));
    }
}

#[test]
fn every_path_meets_the_named_qualities() {
    for path in PATHS.iter() {
        for ratio in [(160, 441), (3, 1), (44_101, 48_000)] {
            FILTERS[..3]
                .iter()
                .for_each(|&filter| assert_meets(path, ratio, filter));
        }
    }
}

#[test]
fn the_steepest_ratios_keep_a_slow_tone() {
    let tone = |t: f64| (TAU * 0.2 * t + 1.0).sin();
    let input = [(0..400).map(|t| tone(f64::from(t))).collect()];
    let up = Array::planar(1, Dtype::Float32).run(
        cpu(),
        &operation("resample up=100000 start=19950000 count=100000"),
        &input,
    );
    assert!(
        up[0]
            .iter()
            .enumerate()
            .all(|(n, y)| (y - tone(199.5 + n as f64 / 1e5)).abs() < 2e-6)
    );
    // One period, wrapped, is the endless tone.
    let input = [(0..500_000).map(|t| tone(f64::from(t) / 1e5)).collect()];
    let down = Array::planar(1, Dtype::Float32).run(
        cpu(),
        &operation("resample down=100000 pad=wrap"),
        &input,
    );
    assert_eq!(down[0].len(), 5);
    assert!(
        down[0]
            .iter()
            .enumerate()
            .all(|(n, y)| (y - tone(n as f64)).abs() < 1e-5),
        "{down:?}"
    );
}

#[test]
fn the_planned_response_is_the_measured_one() {
    let fractions = [0.1, 0.7, 0.94, 0.97];
    for text in [
        "resample up=160 down=441",
        "resample up=44101 down=48000",
        "resample down=40 quality=scipy",
        "decimate factor=4",
        "interp factor=3",
    ] {
        let plan = Plan::new(
            &operation(text),
            &Spec::array(Dtype::Float64, &[1]).unwrap(),
        )
        .unwrap();
        let (ratio, samples) = (
            plan.ratio().to_f64(),
            (6000.0 / plan.ratio().to_f64()) as usize,
        );
        let tone = |fraction: f64, t: f64| (TAU * fraction * ratio.min(1.0) / 2.0 * t).sin();
        let tones =
            fractions.map(|fraction| (0..samples).map(|t| tone(fraction, t as f64)).collect());
        let outputs = Array::planar(4, Dtype::Float64).run(cpu(), &operation(text), &tones);
        for ((fraction, planned), y) in fractions.iter().zip(plan.response(&fractions)).zip(outputs)
        {
            let measured = (1200..4800)
                .map(|n| y[n] * tone(*fraction, n as f64 / ratio))
                .sum::<f64>()
                / 1800.0;
            assert!(
                (measured - planned).abs() < 2e-3,
                "{text} at {fraction}: planned {planned}, measured {measured}"
            );
        }
    }
}
