//! The oracle's own check, against values that `make_scipy_values.py` got from SciPy.

use polyrate_reference as reference;
use serde_json::Value;

fn compute(case: &Value) -> Vec<f64> {
    let whole = |name: &str| case[name].as_u64().unwrap() as usize;
    let x = numbers(&case["x"]);
    let signal = reference::Signal {
        x: &x,
        pad: case["pad"].as_str().unwrap_or("constant"),
        value: 0.0,
    };
    match case["op"].as_str().unwrap() {
        "resample" => {
            let (period, window) = (
                whole("up").max(whole("down")),
                case["window"].as_str().unwrap_or("kaiser:5"),
            );
            let taps = reference::windowed_sinc(
                20 * period + 1,
                1.0 / period as f64,
                reference::window(window),
            );
            reference::resample_poly(signal, &taps, whole("up"), whole("down"), None)
        }
        "upfirdn" => {
            reference::upfirdn(signal, &numbers(&case["taps"]), whole("up"), whole("down"))
        }
        "decimate" => {
            let decimate = if case["filter"] == "iir" {
                reference::decimate_iir
            } else {
                reference::decimate_fir
            };
            decimate(
                &x,
                whole("factor"),
                whole("order"),
                case["zero_phase"] == true,
                0,
            )
        }
        _ => reference::fourier(&x, whole("length")),
    }
}

fn numbers(list: &Value) -> Vec<f64> {
    serde_json::from_value(list.clone()).unwrap()
}

#[test]
fn the_reference_gives_what_scipy_gives() {
    let values: Value = serde_json::from_str(include_str!("scipy_values.json")).unwrap();
    let cases = values["cases"].as_array().unwrap();
    assert_eq!(cases.len(), 37);
    for case in cases {
        let (got, want) = (compute(case), numbers(&case["y"]));
        assert_eq!(got.len(), want.len(), "{case}");
        assert!(
            got.iter()
                .zip(&want)
                .all(|(got, want)| (got - want).abs() < 1e-12),
            "{case}: {got:?}"
        );
    }
}

#[test]
fn interp_fills_in_a_slow_wave_and_keeps_its_samples() {
    let wave = |t: f64| (0.3 * t).sin() + 0.5 * (0.9 * t).cos();
    let x: Vec<f64> = (0..40).map(|t| wave(t.into())).collect();
    let y = reference::interp(&x, 3, 4, 0.5);
    assert_eq!(reference::downsample(&y, 3, 0), x);
    assert!((12..108).all(|n| (y[n] - wave(n as f64 / 3.0)).abs() < 1e-3));
}
