//! Every kind of ratio, filter and signal.

use polyrate_core::{Control, Op, Operation, Precision, Progress, Scalar};

use crate::case::{Case, Random, TINY, USUAL, resample};
use crate::validation;

fn upfirdn(up: u64, down: u64, taps: Vec<f64>) -> Operation {
    Operation::new(Op::Upfirdn).up(up).down(down).taps(taps)
}

#[test]
fn random_ratios_and_layouts_match_the_definition_across_seams() {
    let mut random = Random(1);
    for _ in 0..40 {
        let (up, down) = (1 + random.below(24), 1 + random.below(24));
        let quality = ["scipy", "fast", "high"][random.below(3)];
        let shape = [
            1 + random.below(3),
            1 + random.below(1500),
            [1, 1, 2, 3, 4, 9, 20][random.below(7)],
        ];
        Case::<f32>::noise(
            &resample(&format!("up={up} down={down} quality={quality}")),
            shape,
            1.0,
        )
        .check(&[&USUAL, &TINY]);
    }
}

#[test]
fn every_layout_takes_short_and_long_filters() {
    let long = upfirdn(
        3,
        7,
        Random(5).noise(700).iter().map(|tap| tap / 30.0).collect(),
    );
    for operation in [
        resample("up=160 down=441 quality=scipy"),
        resample("up=4 quality=scipy"),
        resample("down=3"),
        long,
    ] {
        for shape in [[5, 9000, 1], [3, 8000, 2], [1, 9000, 5], [2, 2000, 12]] {
            Case::<f32>::noise(&operation, shape, 1.0).check(&[&USUAL]);
        }
    }
}

#[test]
fn signals_may_be_empty_or_shorter_than_the_filter() {
    for samples in [0, 1, 2, 7] {
        for parameters in ["up=160 down=441", "up=3 quality=scipy"] {
            Case::<f32>::noise(&resample(parameters), [2, samples, 3], 1.0).check(&[&USUAL, &TINY]);
        }
    }
}

#[test]
fn one_long_channel_and_very_many_short_ones_span_batches() {
    for shape in [[1, 2_500_000, 1], [1, 3, 70_000], [70_000, 3, 1]] {
        Case::<f32>::noise(&resample("up=2 down=5 window=hann half_len=1"), shape, 1.0)
            .check(&[&USUAL]);
    }
}

#[test]
fn awkward_ratios_interpolate_their_coefficients() {
    for rates in [
        "input_rate=48000 rate=44101",
        "input_rate=30000.123456789012 rate=2500.00000000007",
    ] {
        for channels in [1, 2, 7] {
            let case = Case::<f32>::noise(&resample(rates), [1, 4000, channels], 1.0);
            assert!(case.plan.stages().last().unwrap().is_interpolated());
            case.check(&[&USUAL, &TINY]);
        }
    }
}

#[test]
fn the_steepest_cascades_run_both_ways() {
    Case::<f32>::noise(&resample("down=99991 quality=fast"), [1, 300_000, 1], 1.0).check(&[&USUAL]);
    Case::<f32>::noise(&resample("down=211 quality=fast"), [2, 9000, 2], 1.0)
        .check(&[&USUAL, &TINY]);
    Case::<f32>::noise(&resample("up=100000"), [1, 2, 1], 1.0).check(&[&USUAL, &TINY]);
}

#[test]
fn positions_past_32_bits_stay_exact() {
    for ratio in [
        "up=160 down=441 quality=scipy",
        "input_rate=1000.495 rate=1000",
    ] {
        let operation = resample(&format!("{ratio} offset=9000000000000123"));
        Case::<f32>::noise(&operation, [1, 20_000, 2], 1.0).check(&[&USUAL, &TINY]);
    }
}

#[test]
fn a_window_longer_than_any_shader_loop_is_summed_without_losing_digits() {
    // Equal terms round the same way each time, which is the worst case for a running sum.
    for (taps, down, channels) in [(300_000, 100_000, 1), (9000, 500, 64)] {
        let mut case = Case::<f32>::noise(
            &upfirdn(1, down, vec![1.0 / taps as f64; taps]),
            [1, taps, channels],
            1.0,
        );
        case.samples.fill(0.7);
        case.check(&[&USUAL]);
    }
}

#[test]
fn terms_may_dwarf_the_filter() {
    let taps = Random(2).noise(3_000_001);
    Case::<f32>::noise(
        &upfirdn(2_000_003, 1_999_999, taps.clone()),
        [1, 900, 2],
        1.0,
    )
    .check(&[&USUAL]);
    for (up, down) in [(1, 50), (3, 9001), (4, 6), (5, (1 << 31) - 1)] {
        Case::<f32>::noise(&upfirdn(up, down, taps[..11].to_vec()), [2, 20_000, 2], 1.0)
            .check(&[&USUAL, &TINY]);
    }
}

#[test]
fn integers_are_widened_with_their_sign_and_scale() {
    fn check<S: Scalar>(peak: f64, level: f64) {
        for audio in [false, true] {
            let mut case =
                Case::<S>::noise(&resample("up=2 down=3 quality=scipy"), [1, 4001, 3], 0.0);
            let noise = Random(3).noise(case.samples.len());
            case.samples = noise
                .iter()
                .map(|value| S::from_f64(level + peak * value))
                .collect();
            case.plan.input = case.plan.input.with_audio(audio);
            case.check(&[&TINY]);
        }
    }
    check::<i8>(127.0, 0.0);
    check::<u8>(127.0, 128.0);
    check::<i16>(32767.0, 0.0);
    check::<u16>(32767.0, 32768.0);
    check::<i32>(2e9, 0.0);
    check::<u32>(2e9, 2e9);
    check::<i64>(1e15, 0.0);
}

#[test]
fn a_gap_or_a_huge_channel_harms_nothing_else() {
    for parameters in ["up=2 down=3", "down=40 quality=fast"] {
        let mut case = Case::<f32>::noise(&resample(parameters), [1, 12_000, 3], 1.0);
        case.samples
            .iter_mut()
            .step_by(3)
            .for_each(|sample| *sample *= 1e37);
        (case.samples[3 * 4000 + 1], case.samples[3 * 9000 + 1]) = (f32::NAN, f32::INFINITY);
        case.check(&[&USUAL, &TINY]);
    }
}

#[test]
fn rounding_noise_stays_below_the_stopband_of_high() {
    for (parameters, cycles) in [
        ("up=160 down=441", 0.16),
        ("down=8", 0.001),
        ("input_rate=48000 rate=44101", 0.4),
    ] {
        for shape in [[1, 3000, 1], [1, 100_000, 1]] {
            let mut case = Case::<f32>::noise(&resample(parameters), shape, 0.0);
            (0..)
                .zip(&mut case.samples)
                .for_each(|(t, x)| *x = (std::f64::consts::TAU * cycles * t as f64).sin() as f32);
            let (found, expected) = (case.run::<f32>(&USUAL).unwrap(), case.expected());
            let squares: f64 = found
                .iter()
                .zip(&expected)
                .map(|(&y, right)| (f64::from(y) - right).powi(2))
                .sum();
            let decibels = 10.0 * (2.0 * squares / found.len() as f64).log10();
            assert!(decibels < -135.0, "{parameters}, {shape:?}: {decibels} dB");
        }
    }
}

#[test]
fn clips_of_any_length_and_rate_run_together() {
    let mut random = Random(4);
    let operations = [
        resample("up=160 down=441 quality=scipy"),
        resample("up=2 quality=fast"),
    ];
    let clips: Vec<_> = (0..1500)
        .map(|_| {
            Case::<i16>::noise(
                &operations[random.below(2)],
                [1, random.below(500), 1 + random.below(2)],
                3e4,
            )
        })
        .collect();
    let mut outputs: Vec<Vec<f32>> = clips.iter().map(Case::blank).collect();
    let jobs = clips
        .iter()
        .zip(&mut outputs)
        .map(|(clip, output)| clip.job(output))
        .collect();
    USUAL
        .run(jobs, Precision::Single, Progress::start(&Control::new(), 0))
        .unwrap();
    clips
        .iter()
        .zip(&outputs)
        .for_each(|(clip, output)| clip.assert_right(output, &clip.expected()));
    validation::assert_clean(&USUAL);
}

#[test]
fn threads_share_a_device() {
    std::thread::scope(|scope| {
        for up in 2..8 {
            let case = Case::<f32>::noise(
                &resample(&format!("up={up} down=5 quality=scipy")),
                [2, 9000, up],
                1.0,
            );
            scope.spawn(move || case.check(&[&TINY]));
        }
    });
}

#[test]
fn profiling_gives_the_same_output_and_times_each_step() {
    let case = Case::<f32>::noise(&resample("up=2 down=3"), [2, 9000, 2], 1.0);
    let mut output = case.blank::<f32>();
    let timing = TINY
        .profile(
            vec![case.job(&mut output)],
            Precision::Single,
            Progress::start(&Control::new(), 0),
        )
        .unwrap();
    case.assert_right(&output, &case.expected());
    assert!(
        [timing.upload, timing.kernel, timing.readback]
            .iter()
            .all(|time| !time.is_zero()),
        "{timing:?}"
    );
    validation::assert_clean(&TINY);
}
