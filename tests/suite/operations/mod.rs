//! Each operation against the reference, on seeded random cases.
//!
//! A new operation needs a function that makes its cases, and a line in the table below.

mod band;
mod cases;
mod shapes;

use polyrate::{Dtype, Op, Operation, Signal};
use polyrate_reference as reference;

use crate::support::array::{ArrayForm, run_mono};
use crate::support::case::{Case, check_all};
use crate::support::compare::assert_close;
use crate::support::engines::{ENGINES, cpu};
use crate::support::random::Random;

/// Makes a test of each function that gives cases, and `all_cases` from them all.
macro_rules! case_tests {
    ($($test:ident: $cases:path,)+) => {
        $(
            #[test]
            fn $test() {
                check_all(&$cases());
            }
        )+

        fn all_cases() -> impl Iterator<Item = Case> {
            [$($cases()),+].into_iter().flatten()
        }
    };
}

case_tests! {
    classic_resampling_equals_the_reference: cases::classic_resample,
    classic_resampling_has_no_seams_between_tiles: cases::long_classic_resample,
    band_filters_equal_the_reference_at_any_ratio: band::any_ratio,
    band_filters_have_no_seams_between_tiles: band::long_signals,
    minimum_phase_equals_the_reference: band::minimum_phase,
    your_own_taps_equal_the_reference: cases::own_taps,
    a_filter_longer_than_a_shader_loop_equals_the_reference: cases::very_long_filter,
    interp_equals_the_reference: cases::interp,
    decimate_equals_the_reference: cases::decimate,
    decimate_is_stable_at_a_large_factor_in_single_precision: cases::steep_decimate,
    upsample_and_downsample_equal_the_reference: cases::upsample_and_downsample,
    fourier_equals_the_reference_at_even_odd_and_prime_lengths: cases::fourier,
    fourier_equals_the_reference_with_channels_in_the_lanes: shapes::fourier_of_many_channels,
    recursive_decimation_has_no_seams_between_strips: shapes::long_decimate,
    long_taps_have_no_seams_between_transforms: shapes::long_taps,
    signals_that_are_mostly_padding_equal_the_reference: shapes::mostly_padding,
}

#[test]
fn every_operation_is_compared_with_the_reference() {
    let compared: Vec<Op> = all_cases().map(|case| case.op()).collect();
    for op in Op::ALL {
        assert!(compared.contains(op), "add cases of {op} to `case_tests!`");
    }
}

#[test]
fn the_constant_pad_takes_its_value() {
    let text = "upfirdn taps=1,10,100 pad_value=5";
    for engine in ENGINES.iter() {
        let y = run_mono(engine, text, Dtype::Float32, &[1.0, 2.0]);
        assert_eq!(y, [551.0, 512.0, 125.0, 255.0], "{engine}");
    }
}

#[test]
fn taps_too_long_for_one_transform_give_their_echoes() {
    let echoes = [(0, 0.5), (400_001, -2.0), (700_000, 1.0), (1_099_999, 0.25)];
    let mut taps = vec![0.0; 1_100_000];
    let x = Random::new(33).noise(50_000);
    let mut want = vec![0.0; x.len() + taps.len() - 1];
    for (delay, gain) in echoes {
        taps[delay] = gain;
        for (sum, sample) in want[delay..].iter_mut().zip(&x) {
            *sum += gain * sample;
        }
    }

    let operation = Operation::new(Op::Upfirdn).taps(taps);
    let output = cpu().run(&operation, &Signal::interleaved(&x, 1).unwrap());
    assert_close(output.signal.as_slice().unwrap(), &want, 1e-12, "echoes");
}

#[test]
fn many_interleaved_channels_equal_each_by_itself_through_a_very_sharp_cascade() {
    // The sharp stage's blocks are so long that its tiles have fewer channels than a vector.
    for (text, samples) in [
        ("resample down=16 passband=0.999", 300_000),
        ("resample up=20 passband=0.999", 3000),
    ] {
        let x = Random::new(34).noise(samples);
        let want = run_mono(cpu(), text, Dtype::Float32, &x);
        let form = ArrayForm::interleaved(19, Dtype::Float32);
        for got in form.run(cpu(), text, &vec![x; 19]) {
            assert_close(&got, &want, 1e-5, text);
        }
    }
}

#[test]
fn interp_keeps_its_input_exactly() {
    let mut random = Random::new(21);
    for _ in 0..12 {
        let factor = random.within(1..=9);
        let (half_len, cutoff) = random.pick(&cases::INTERP_FILTERS);
        let text = format!("interp factor={factor} half_len={half_len} cutoff={cutoff}");
        let form = ArrayForm::random(&mut random);
        let samples = random.length(900);
        let x: Vec<_> = (0..form.channels())
            .map(|_| random.noise(samples))
            .collect();

        for engine in ENGINES.iter() {
            let y = form.run(engine, &text, &x);
            for channel in 0..form.channels() {
                let kept = reference::downsample(&y[channel], factor, 0);
                assert_eq!(kept, x[channel], "{engine}: {text}");
            }
        }
    }
}
