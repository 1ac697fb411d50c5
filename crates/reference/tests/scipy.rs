//! The oracle's own check, against values that `make_scipy_values.py` got from SciPy.

use polyrate_reference::{self as reference, Decimation, Padded};
use serde_json::Value;

/// The half length of the filter that `scipy.signal.resample_poly` designs.
const SCIPY_HALF_LEN: usize = 10;

fn numbers(list: &Value) -> Vec<f64> {
    serde_json::from_value(list.clone()).unwrap()
}

/// What the reference gives for one case of `scipy_values.json`.
fn compute(case: &Value) -> Vec<f64> {
    let integer = |name: &str| case[name].as_u64().unwrap() as usize;
    let x = numbers(&case["x"]);
    let signal = Padded::new(&x, case["pad"].as_str().unwrap_or("constant"));

    match case["op"].as_str().unwrap() {
        "resample" => {
            let up = integer("up");
            let down = integer("down");
            let window = case["window"].as_str().unwrap_or("kaiser:5");
            let taps = reference::resample_taps(up, down, SCIPY_HALF_LEN, window);
            reference::resample_poly(signal, &taps, up, down, None)
        }
        "upfirdn" => {
            let taps = numbers(&case["taps"]);
            reference::upfirdn(signal, &taps, integer("up"), integer("down"))
        }
        "decimate" => {
            let decimation = Decimation {
                factor: integer("factor"),
                order: integer("order"),
                zero_phase: case["zero_phase"].as_bool().unwrap(),
                phase: 0,
            };
            if case["filter"] == "iir" {
                reference::decimate_iir(&x, decimation)
            } else {
                reference::decimate_fir(Padded::new(&x, "constant"), decimation)
            }
        }
        "fourier" => reference::fourier(&x, integer("length")),
        "spline" => reference::cubic_spline(&numbers(&case["t"]), &x, &numbers(&case["at"])),
        other => panic!("this test does not know the operation {other}"),
    }
}

#[test]
fn the_reference_gives_what_scipy_gives() {
    let values: Value = serde_json::from_str(include_str!("scipy_values.json")).unwrap();
    let cases = values["cases"].as_array().unwrap();
    assert_eq!(cases.len(), 41);

    for case in cases {
        let got = compute(case);
        let want = numbers(&case["y"]);
        assert_eq!(got.len(), want.len(), "{case}");
        for n in 0..want.len() {
            assert!((got[n] - want[n]).abs() < 1e-12, "{case}: {got:?}");
        }
    }
}

/// SciPy has no `interp`, so this one is checked against the wave that its input samples.
#[test]
fn interp_fills_in_a_slow_wave_and_keeps_its_samples() {
    let factor = 3;
    let half_len = 4;
    let wave = |t: f64| (0.3 * t).sin() + 0.5 * (0.9 * t).cos();
    let x: Vec<f64> = (0..40).map(|t| wave(t.into())).collect();

    let y = reference::interp(&x, factor, half_len, 0.5);

    assert_eq!(reference::downsample(&y, factor, 0), x);
    // Near the ends the filter sees padding, which is not the wave.
    let margin = half_len * factor;
    for (n, got) in y.iter().enumerate().take(y.len() - margin).skip(margin) {
        let want = wave(n as f64 / factor as f64);
        assert!((got - want).abs() < 1e-3, "sample {n} is {got}, not {want}");
    }
}
