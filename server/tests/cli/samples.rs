//! Signals whose samples are known at any rate, and files of them.

use std::f64::consts::TAU;

/// Interleaved tones of 100 Hz, 200 Hz and so on, which fade in and out over the whole length.
pub fn tones(rate: u32, length: usize, channels: usize) -> Vec<f32> {
    let mut samples = Vec::with_capacity(length * channels);
    for index in 0..length {
        let seconds = index as f64 / f64::from(rate);
        let fade = (1.0 - (TAU * index as f64 / length as f64).cos()) / 4.0;
        for channel in 1..=channels {
            let hertz = 100.0 * channel as f64;
            samples.push((fade * (TAU * hertz * seconds).sin()) as f32);
        }
    }
    samples
}

pub fn bytes(samples: &[f32]) -> Vec<u8> {
    samples.iter().copied().flat_map(f32::to_le_bytes).collect()
}

/// A row-major NPY file with a header of 128 bytes. `shape` is as Python writes it.
pub fn npy(shape: &str, samples: &[f32]) -> Vec<u8> {
    npy_with_order("False", shape, samples)
}

/// As [`npy`], but column-major.
pub fn fortran_npy(shape: &str, samples: &[f32]) -> Vec<u8> {
    npy_with_order("True", shape, samples)
}

fn npy_with_order(is_fortran: &str, shape: &str, samples: &[f32]) -> Vec<u8> {
    let dictionary =
        format!("{{'descr': '<f4', 'fortran_order': {is_fortran}, 'shape': {shape}, }}");
    let text = format!("{dictionary:117}\n");
    [b"\x93NUMPY\x01\0\x76\0", text.as_bytes(), &bytes(samples)].concat()
}

#[track_caller]
pub fn assert_close(found: &[f32], expected: &[f32], tolerance: f32, what: &str) {
    assert_eq!(found.len(), expected.len(), "{what}");
    for (index, (found, expected)) in found.iter().zip(expected).enumerate() {
        let error = (found - expected).abs();
        assert!(
            error <= tolerance,
            "{what}: sample {index} is {found}, not {expected}"
        );
    }
}
