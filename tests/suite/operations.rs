//! Each operation against the reference, on seeded random cases.

use std::cell::RefCell;
use std::collections::HashMap;
use std::ops::Range;

use polyrate::{Dtype, Pad, Spec};
use polyrate_core::{Fir, Kernel};
use polyrate_reference::{self as reference, Signal};

use crate::tester::{Array, PATHS, Random, assert_close, operation};

fn padded<'a>(x: &'a [f64], pad: Pad) -> Signal<'a> {
    Signal {
        x,
        pad: pad.name(),
        value: 0.0,
    }
}

fn list(taps: &[f64]) -> String {
    taps.iter()
        .map(f64::to_string)
        .collect::<Vec<_>>()
        .join(",")
}

const RATIOS: &[(usize, usize)] = &[
    (160, 441),
    (147, 160),
    (1, 2),
    (1, 3),
    (1, 12),
    (4, 1),
    (2, 3),
    (3, 2),
    (7, 5),
    (13, 31),
    (1, 50),
    (40, 1),
];

#[test]
fn classic_resampling_equals_the_reference() {
    let mut random = Random(1);
    for case in 0..52 {
        let ((up, down), pad, half_len) = (
            random.pick(RATIOS),
            Pad::ALL[case % Pad::ALL.len()],
            random.within(1..=12),
        );
        let (filter, window, half_len) = match random.pick(&[
            "scipy", "scipy", "matlab", "hamming", "hann", "blackman", "kaiser:9",
        ]) {
            quality @ ("scipy" | "matlab") => (format!("quality={quality}"), "kaiser:5", 10),
            window => (
                format!("window={window} half_len={half_len}"),
                window,
                half_len,
            ),
        };
        let period = up.max(down);
        let taps = reference::windowed_sinc(
            2 * half_len * period + 1,
            1.0 / period as f64,
            reference::window(window),
        );
        let samples = random.length(6000.min(100_000 * down / up / period));
        let length =
            (samples > 0 && case % 5 == 0).then(|| random.within(1..=samples * up / down + 40));
        let cut = length.map_or(String::new(), |length| format!("length={length}"));
        let text = format!(
            "resample up={} down={} {filter} pad={pad} {cut}",
            2 * up,
            2 * down
        );
        random.array().check(&text, &mut random, samples, 0.0, |x| {
            reference::resample_poly(padded(x, pad), &taps, up, down, length)
        });
    }
}

#[test]
fn your_own_taps_equal_the_reference() {
    let mut random = Random(2);
    for _ in 0..24 {
        let (count, pad, samples) = (
            random.pick(&[1, 2, 3, 16, 50, 701]),
            random.pick(Pad::ALL),
            random.length(1500),
        );
        let (taps, up, down) = (
            random.noise(count),
            random.within(1..=9),
            random.pick(&[1, 2, 6, 9, 200]),
        );
        let text = format!("upfirdn up={up} down={down} pad={pad} taps={}", list(&taps));
        random.array().check(&text, &mut random, samples, 0.0, |x| {
            reference::upfirdn(padded(x, pad), &taps, up, down)
        });
        let text = format!("resample up=3 down=7 pad={pad} taps={}", list(&taps));
        random.array().check(&text, &mut random, samples, 0.0, |x| {
            reference::resample_poly(padded(x, pad), &taps, 3, 7, None)
        });
    }
}

#[test]
fn a_filter_longer_than_a_shader_loop_equals_the_reference() {
    let mut random = Random(3);
    let taps = random.noise(70_001);
    let text = format!("upfirdn down=4001 taps={}", list(&taps));
    Array::interleaved(2, Dtype::Float32).check(&text, &mut random, 70_000, 0.0, |x| {
        reference::upfirdn(padded(x, Pad::Constant), &taps, 1, 4001)
    });
}

/// The reference's evaluation of the stages that the planner chose.
fn through(stages: &[Fir], x: &dyn Fn(i64) -> f64, outputs: Range<i64>) -> Vec<f64> {
    let Some((stage, earlier)) = stages.split_last() else {
        return outputs.map(x).collect();
    };
    let Kernel::Band(band) = stage.kernel() else {
        panic!("{stage:?} has no band")
    };
    let (half, instant) = (band.half as i64, |n: i64| (n as f64 * stage.pace()) as i64);
    let first = instant(outputs.start) - half - 2;
    let inputs = through(earlier, x, first..instant(outputs.end) + half + 2);
    let known = RefCell::new(HashMap::new());
    let kernel = |distance: f64| {
        let value = || {
            reference::sinc(band.cutoff * distance)
                * reference::kaiser(band.beta, distance / half as f64)
        };
        *known
            .borrow_mut()
            .entry(distance.to_bits())
            .or_insert_with(value)
    };
    reference::resample_kernel(
        &|t| inputs[(t - first) as usize],
        (stage.up(), stage.down()),
        half,
        kernel,
        outputs,
    )
}

fn check_band(
    random: &mut Random,
    array: Array,
    samples: usize,
    (up, down): (usize, usize),
    (filter, attenuation): (&str, f64),
    pad: Pad,
) {
    let text = format!("resample up={up} down={down} {filter} pad={pad}");
    let plan = polyrate_core::PlanData::new(
        &operation(&text),
        &Spec::array(array.dtype, &[samples]).unwrap(),
    )
    .unwrap();
    let outputs = (samples * up).div_ceil(down) as i64;
    let expected = |x: &[f64]| {
        if x.is_empty() {
            Vec::new()
        } else {
            padded(x, pad).through(|x| through(plan.stages(), x, 0..outputs))
        }
    };
    array.check(
        &text,
        random,
        samples,
        10f64.powf(-attenuation / 20.0),
        expected,
    );
}

const HIGH: (&str, f64) = ("quality=high", 125.0);

#[test]
fn band_filters_equal_the_reference_at_any_ratio() {
    let mut random = Random(4);
    let filters = [
        HIGH,
        HIGH,
        ("quality=fast", 80.0),
        ("quality=best", 185.0),
        ("passband=0.6 attenuation=100", 100.0),
    ];
    let awkward = [
        (44_101, 48_000),
        (200_000, 200_099),
        (3_141_592_653, 1_000_000_000),
        (2_500_000_000, 30_000_123_456),
        (11, 3001),
        (997, 2),
    ];
    for &(up, down) in RATIOS.iter().chain(&awkward).chain(RATIOS) {
        let (array, samples, filter) = (
            random.array(),
            random.length(2500.min(5000 * down / up)),
            random.pick(&filters),
        );
        let pad = random.pick(&[
            Pad::Reflect,
            Pad::Reflect,
            Pad::Constant,
            Pad::Edge,
            Pad::Mean,
            Pad::Wrap,
        ]);
        check_band(&mut random, array, samples, (up, down), filter, pad);
    }
}

#[test]
fn signals_of_many_tiles_have_no_seams() {
    let mut random = Random(5);
    let taps = reference::windowed_sinc(61, 1.0 / 3.0, reference::window("kaiser:5"));
    let single = Dtype::Float32;
    for (array, samples) in [
        (Array::planar(1, single), 230_000),
        (Array::interleaved(3, single), 60_000),
        (Array::interleaved(37, single), 15_000),
    ] {
        let expected =
            |x: &[f64]| reference::resample_poly(padded(x, Pad::Constant), &taps, 2, 3, None);
        array.check(
            "resample up=2 down=3 quality=scipy",
            &mut random,
            samples,
            0.0,
            expected,
        );
        check_band(&mut random, array, samples, (160, 441), HIGH, Pad::Reflect);
        check_band(
            &mut random,
            array,
            samples / 2,
            (8001, 48_001),
            HIGH,
            Pad::Reflect,
        );
    }
}

#[test]
fn the_constant_pad_takes_its_value() {
    let x = [vec![1.0, 2.0]];
    for (path, engine) in PATHS.iter() {
        let y = Array::planar(1, Dtype::Float32).run(
            engine,
            &operation("upfirdn taps=1,10,100 pad_value=5"),
            &x,
        );
        assert_close(&y[0], &[551.0, 512.0, 125.0, 255.0], 0.0, || path.clone());
    }
}

#[test]
fn interp_equals_the_reference_and_keeps_its_input() {
    let mut random = Random(6);
    for _ in 0..12 {
        let (factor, samples, array) = (random.within(1..=9), random.length(900), random.array());
        let (half_len, cutoff) = random.pick(&[(4, 0.5), (1, 0.2), (3, 0.4), (10, 0.9), (6, 1.0)]);
        let text = format!("interp factor={factor} half_len={half_len} cutoff={cutoff}");
        // Two ways to solve the normal equations differ by their condition number.
        array.check(&text, &mut random, samples, 1e-10, |x| {
            reference::interp(x, factor, half_len, cutoff)
        });
        let x: Vec<_> = (0..array.outer * array.inner)
            .map(|_| random.noise(samples))
            .collect();
        for (path, engine) in PATHS.iter() {
            let kept: Vec<_> = array
                .run(engine, &operation(&text), &x)
                .iter()
                .map(|y| reference::downsample(y, factor, 0))
                .collect();
            assert_eq!(kept, x, "{path}");
        }
    }
}

#[test]
fn decimate_equals_the_reference() {
    let mut random = Random(7);
    for case in 0..40 {
        let (factor, samples, zero_phase) =
            (random.within(2..=13), random.length(2000), case % 4 < 2);
        let phase = random.within(0..=factor);
        let (name, phase) = if phase == factor {
            ("last".into(), samples.saturating_sub(1) % factor)
        } else {
            (phase.to_string(), phase)
        };
        let (filter, order) = if case % 2 == 0 {
            ("iir", random.pick(&[8, 8, 1, 3, 11]))
        } else {
            ("fir", random.pick(&[20 * factor, 7, 30]))
        };
        let decimate = if filter == "iir" {
            reference::decimate_iir
        } else {
            reference::decimate_fir
        };
        let text = format!(
            "decimate factor={factor} filter={filter} order={order} zero_phase={zero_phase} phase={name}"
        );
        random.array().check(&text, &mut random, samples, 0.0, |x| {
            decimate(x, factor, order, zero_phase, phase)
        });
    }
}

#[test]
fn decimate_is_stable_at_a_large_factor_in_single_precision() {
    let expected = |x: &[f64]| reference::decimate_iir(x, 20_000, 8, true, 0);
    Array::planar(1, Dtype::Float32).check(
        "decimate factor=20000",
        &mut Random(8),
        300_000,
        0.0,
        expected,
    );
}

#[test]
fn upsample_and_downsample_equal_the_reference() {
    let mut random = Random(9);
    for _ in 0..16 {
        let (factor, samples) = (random.within(1..=7), random.length(300));
        let phase = random.within(0..=factor - 1);
        let settings = format!("factor={factor} phase={phase}");
        random.array().check(
            &format!("upsample {settings}"),
            &mut random,
            samples,
            0.0,
            |x| reference::upsample(x, factor, phase),
        );
        random.array().check(
            &format!("downsample {settings}"),
            &mut random,
            samples,
            0.0,
            |x| reference::downsample(x, factor, phase),
        );
    }
}

#[test]
fn fourier_equals_the_reference_at_even_odd_and_prime_lengths() {
    let mut random = Random(10);
    let small = (1..=6).flat_map(|samples| (1..=6).map(move |length| (samples, length)));
    for (samples, length) in
        small.chain([(1009, 500), (500, 1009), (300, 420), (420, 300), (257, 263)])
    {
        random.array().check(
            &format!("fourier length={length}"),
            &mut random,
            samples,
            0.0,
            |x| reference::fourier(x, length),
        );
    }
}
