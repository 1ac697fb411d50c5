//! Which type a plan gives, and which it computes in.

use super::Work;
use crate::{Dtype, Op, Operation, Precision, Quality, Result, Spec, refuse};

/// Rounding in `f32` leaves noise about this many decibels down.
const SINGLE_ATTENUATION: f64 = 125.0;

pub(super) fn output_dtype(operation: &Operation, input: &Spec) -> Result<Dtype> {
    let own = input.dtype;
    let kept =
        !own.is_integer() || input.audio || matches!(operation.op(), Op::Upsample | Op::Downsample);
    Ok(match (operation.dtype, own.is_complex()) {
        (None, _) if kept => own,
        (None, _) if own.size() <= 2 => Dtype::Float32,
        (None, _) => Dtype::Float64,
        (Some(Dtype::Float32), true) => Dtype::Complex64,
        (Some(Dtype::Float64), true) => Dtype::Complex128,
        (Some(asked), complex) if asked.is_complex() == complex => asked,
        (Some(asked), true) => {
            refuse!(
                Parameter,
                "`dtype={asked}` cannot hold complex samples: use complex64 or complex128"
            )
        }
        (Some(asked), false) => {
            refuse!(
                Parameter,
                "`dtype={asked}` is for complex samples, but these are {own}: use float32 or float64"
            )
        }
    })
}

pub(super) fn precision(
    operation: &Operation,
    input: Dtype,
    output: Dtype,
    work: &Work,
) -> Precision {
    let demanding = operation.quality == Some(Quality::Best)
        || operation
            .attenuation
            .is_some_and(|attenuation| attenuation > SINGLE_ATTENUATION)
        || matches!(work, Work::Iir(_));
    // Asking for `float32` is asking for its precision; asking for an integer is not.
    if !demanding && output.fits_f32() && (input.fits_f32() || !output.is_integer()) {
        Precision::Single
    } else {
        Precision::Double
    }
}
