//! Compares samples.

use polyrate::{Dtype, Signal};

/// The samples of a `float32` or `float64` signal, in the order of memory.
pub fn floats(signal: &Signal) -> Vec<f64> {
    if signal.spec().dtype() == Dtype::Float32 {
        let values = signal.as_slice::<f32>().unwrap();
        values.iter().map(|&value| f64::from(value)).collect()
    } else {
        signal.as_slice().unwrap().to_vec()
    }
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
