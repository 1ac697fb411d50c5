//! Compares samples.

use polyrate::{Dtype, Signal};
use polyrate_core::{Scalar, with_scalar};

/// The numbers of a signal, in the order of memory.
pub fn floats(signal: &Signal) -> Vec<f64> {
    with_scalar!(signal.spec().dtype(), S => {
        let values = signal.as_slice::<S>().unwrap();
        values.iter().map(|value| value.to()).collect()
    })
}

/// Each of `values` times `factor`.
pub fn scaled(values: &[f64], factor: f64) -> Vec<f64> {
    values.iter().map(|value| value * factor).collect()
}

/// The largest magnitude.
pub fn peak(values: &[f64]) -> f64 {
    values.iter().map(|value| value.abs()).fold(0.0, f64::max)
}

/// The rounding error allowed in a float type, as a fraction of the signal's peak.
pub fn rounding_tolerance(dtype: Dtype) -> f64 {
    if dtype == Dtype::Float32 { 1e-5 } else { 1e-12 }
}

/// Fails unless the lengths are equal and each sample is within `tolerance`. A NaN never is.
#[track_caller]
pub fn assert_close(got: &[f64], want: &[f64], tolerance: f64, context: &str) {
    assert_eq!(got.len(), want.len(), "{context}");
    for (n, (got, want)) in got.iter().zip(want).enumerate() {
        assert!(
            (got - want).abs() <= tolerance,
            "{context}: sample {n} is {got}, not {want} ± {tolerance:e}"
        );
    }
}
