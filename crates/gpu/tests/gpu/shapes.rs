//! Every kind of ratio, filter and layout. Shapes are `[outer, time, inner]`.

use polyrate_core::{Op, Operation};

use crate::case::{Case, resample};
use crate::devices::{TINY, USUAL};
use crate::random::Lcg;

fn upfirdn(up: u64, down: u64, taps: Vec<f64>) -> Operation {
    Operation::new(Op::Upfirdn).up(up).down(down).taps(taps)
}

#[test]
fn random_ratios_and_layouts_match_the_definition_across_seams() {
    let mut random = Lcg::new(1);
    for _ in 0..40 {
        let up = 1 + random.below(24);
        let down = 1 + random.below(24);
        let quality = random.pick(&["scipy", "fast", "high"]);
        let operation = resample(&format!("up={up} down={down} quality={quality}"));

        let outer = 1 + random.below(3);
        let samples = 1 + random.below(1500);
        let inner = *random.pick(&[1, 1, 2, 3, 4, 9, 20]);
        Case::noise(&operation, [outer, samples, inner]).check(&[&USUAL, &TINY]);
    }
}

#[test]
fn every_layout_takes_short_and_long_filters() {
    let long_taps = Lcg::new(5)
        .noise(700)
        .iter()
        .map(|tap| tap / 30.0)
        .collect();
    let operations = [
        resample("up=160 down=441 quality=scipy"),
        resample("up=4 quality=scipy"),
        resample("down=3"),
        upfirdn(3, 7, long_taps),
    ];
    // Planar, stereo, gathered, and interleaved in fours.
    let shapes = [[5, 9000, 1], [3, 8000, 2], [1, 9000, 5], [2, 2000, 12]];
    for operation in &operations {
        for shape in shapes {
            Case::noise(operation, shape).check(&[&USUAL]);
        }
    }
}

#[test]
fn signals_may_be_empty_or_shorter_than_the_filter() {
    for samples in [0, 1, 2, 7] {
        for parameters in ["up=160 down=441", "up=3 quality=scipy"] {
            Case::noise(&resample(parameters), [2, samples, 3]).check(&[&USUAL, &TINY]);
        }
    }
}

#[test]
fn one_long_channel_and_very_many_short_ones_span_batches() {
    let operation = resample("up=2 down=5 window=hann half_len=1");
    for shape in [[1, 2_500_000, 1], [1, 3, 70_000], [70_000, 3, 1]] {
        Case::noise(&operation, shape).check(&[&USUAL]);
    }
}

#[test]
fn awkward_ratios_interpolate_their_coefficients() {
    for rates in [
        "input_rate=48000 rate=44101",
        "input_rate=30000.123456789012 rate=2500.00000000007",
    ] {
        for channels in [1, 2, 7] {
            let case = Case::noise(&resample(rates), [1, 4000, channels]);
            assert!(case.plan.stages().last().unwrap().is_interpolated());
            case.check(&[&USUAL, &TINY]);
        }
    }
}

#[test]
fn the_steepest_cascades_run_both_ways() {
    Case::noise(&resample("down=99991 quality=fast"), [1, 300_000, 1]).check(&[&USUAL]);
    Case::noise(&resample("down=211 quality=fast"), [2, 9000, 2]).check(&[&USUAL, &TINY]);
    Case::noise(&resample("up=100000"), [1, 2, 1]).check(&[&USUAL, &TINY]);
}

#[test]
fn positions_past_32_bits_stay_exact() {
    for ratio in [
        "up=160 down=441 quality=scipy",
        "input_rate=1000.495 rate=1000",
    ] {
        let operation = resample(&format!("{ratio} offset=9000000000000123"));
        Case::noise(&operation, [1, 20_000, 2]).check(&[&USUAL, &TINY]);
    }
}

#[test]
fn a_window_longer_than_any_shader_loop_is_summed_without_losing_digits() {
    // Equal terms round the same way each time, which is the worst case for a running sum.
    for (length, down, channels) in [(300_000, 100_000, 1), (9000, 500, 64)] {
        let moving_average = upfirdn(1, down, vec![1.0 / length as f64; length]);
        Case::<f32>::from_fn(&moving_average, [1, length, channels], |_| 0.7).check(&[&USUAL]);
    }
}

#[test]
fn terms_may_dwarf_the_filter() {
    let taps = Lcg::new(2).noise(3_000_001);
    let many_phases = upfirdn(2_000_003, 1_999_999, taps.clone());
    Case::noise(&many_phases, [1, 900, 2]).check(&[&USUAL]);

    for (up, down) in [(1, 50), (3, 9001), (4, 6), (5, (1 << 31) - 1)] {
        let few_taps = upfirdn(up, down, taps[..11].to_vec());
        Case::noise(&few_taps, [2, 20_000, 2]).check(&[&USUAL, &TINY]);
    }
}
