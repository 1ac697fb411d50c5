//! Each operation against the reference, on seeded random cases.
//!
//! A new operation needs a function that makes its cases, and a line in the table below.

mod band;
mod cases;

use polyrate::{Dtype, Op};
use polyrate_reference as reference;

use crate::support::array::{ArrayForm, run_mono};
use crate::support::case::{Case, check_all};
use crate::support::engines::ENGINES;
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
    your_own_taps_equal_the_reference: cases::own_taps,
    a_filter_longer_than_a_shader_loop_equals_the_reference: cases::very_long_filter,
    interp_equals_the_reference: cases::interp,
    decimate_equals_the_reference: cases::decimate,
    decimate_is_stable_at_a_large_factor_in_single_precision: cases::steep_decimate,
    upsample_and_downsample_equal_the_reference: cases::upsample_and_downsample,
    fourier_equals_the_reference_at_even_odd_and_prime_lengths: cases::fourier,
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
