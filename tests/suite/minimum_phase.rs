//! `phase_response=minimum`: what it does in time. `quality.rs` measures its gain, and
//! `operations/band.rs` compares it with the reference.

use polyrate::{Dtype, Plan, Spec};

use crate::support::array::run_mono;
use crate::support::compare::assert_close;
use crate::support::engines::{ENGINES, cpu};
use crate::support::parse::{operation, plan};
use crate::support::streams::stereo_stream;

/// Ratios `(up, down)` of one stage, with an interpolator, and with decimators.
const RATIOS: [(usize, usize); 7] = [
    (1, 3),
    (160, 147),
    (160, 441),
    (44_101, 48_000),
    (20, 1),
    (1, 12),
    (3, 700),
];

fn minimum(up: usize, down: usize) -> String {
    format!("resample up={up} down={down} phase_response=minimum")
}

#[test]
fn a_step_rises_without_ringing_first() {
    for (up, down) in RATIOS {
        let step_at = 200 * down.div_ceil(up);
        let mut x = vec![0.0; 2 * step_at];
        x[step_at..].fill(1.0);

        // The most by which the output falls before it has risen halfway.
        let ringing = |y: Vec<f64>| {
            let mut highest: f64 = 0.0;
            let mut deepest: f64 = 0.0;
            for &sample in y.iter().take_while(|&&sample| sample < 0.5) {
                highest = highest.max(sample);
                deepest = deepest.max(highest - sample);
            }
            deepest
        };
        for engine in ENGINES.iter() {
            let y = run_mono(engine, &minimum(up, down), Dtype::Float32, &x);
            assert!(ringing(y) < 1e-5, "{engine}: {up}/{down}");
        }
        let linear = format!("resample up={up} down={down}");
        assert!(ringing(run_mono(cpu(), &linear, Dtype::Float32, &x)) > 0.01);
    }
}

#[test]
fn a_ramp_is_not_shifted() {
    for (up, down) in RATIOS {
        let text = format!("{} pad=smooth", minimum(up, down));
        let samples = 300 * down.div_ceil(up);
        let x: Vec<f64> = (0..samples).map(|t| t as f64 / samples as f64).collect();
        let y = run_mono(cpu(), &text, Dtype::Float64, &x);

        let instant = |n: usize| (n * down) as f64 / up as f64;
        let want: Vec<f64> = (0..y.len()).map(|n| instant(n) / samples as f64).collect();
        assert_close(&y, &want, 1e-6, &text);
    }
}

#[test]
fn a_constant_stays_constant_from_the_first_sample() {
    for (up, down) in RATIOS {
        let y = run_mono(cpu(), &minimum(up, down), Dtype::Float32, &[3.0; 500]);
        assert_close(&y, &vec![3.0; y.len()], 1e-5, "a constant");
    }
}

#[test]
fn a_stream_waits_for_a_few_samples_of_the_lower_rate() {
    let delay = |text: &str| stereo_stream(&cpu().engine, text).unwrap().delay();
    // At 48 kHz, a millisecond has 48 samples.
    assert!((1..=16).contains(&delay(&minimum(1, 3))));
    assert!(delay("resample down=3") > 250);

    for (up, down) in RATIOS {
        let lower_samples = delay(&minimum(up, down)) as f64 * (up as f64 / down as f64).min(1.0);
        assert!(lower_samples <= 10.0, "{lower_samples} at {up}/{down}");
    }
}

#[test]
fn its_planned_response_is_that_of_the_linear_filter() {
    let response = |text: &str| plan(text, Dtype::Float32, 1).response(&[0.0, 0.9, 0.96, 1.1]);
    assert_eq!(response(&minimum(1, 12)), response("resample down=12"));
}

#[test]
fn filters_with_fixed_taps_are_refused() {
    let spec = Spec::array(Dtype::Float32, &[9]).unwrap();
    for filter in [
        "quality=scipy",
        "quality=matlab",
        "window=hann",
        "half_len=3",
        "taps=1,2",
    ] {
        let text = format!("{} {filter}", minimum(2, 1));
        let error = Plan::new(&operation(&text), &spec).unwrap_err().to_string();
        assert!(error.contains("given by its band"), "{error}");
        Plan::new(&operation(&text.replace("minimum", "linear")), &spec).unwrap();
    }
}
