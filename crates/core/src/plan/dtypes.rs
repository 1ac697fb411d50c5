//! Which type a plan gives, and which it computes in.

use super::data::Work;
use crate::dtype::Dtype;
use crate::error::Result;
use crate::op::Op;
use crate::operation::Operation;
use crate::options::Quality;
use crate::real::Precision;
use crate::refuse;
use crate::spec::Spec;

/// Rounding in `f32` leaves noise about this many decibels down.
const SINGLE_ATTENUATION: f64 = 125.0;

pub(super) fn output_dtype(operation: &Operation, input: &Spec) -> Result<Dtype> {
    let own = input.dtype;
    let Some(asked) = operation.dtype else {
        return Ok(default_dtype(operation, input));
    };
    if asked.is_complex() == own.is_complex() {
        return Ok(asked);
    }

    if !own.is_complex() {
        refuse!(
            Parameter,
            "`dtype={asked}` is for complex samples, but these are {own}: use float32 or float64"
        );
    }
    // For complex samples, a float type names the precision of their parts.
    if asked == Dtype::Float32 {
        Ok(Dtype::Complex64)
    } else if asked == Dtype::Float64 {
        Ok(Dtype::Complex128)
    } else {
        refuse!(
            Parameter,
            "`dtype={asked}` cannot hold complex samples: use complex64 or complex128"
        )
    }
}

/// The input's own type, but for integers that a filter or a mix would make fractional: unless
/// they are audio, those become floats.
fn default_dtype(operation: &Operation, input: &Spec) -> Dtype {
    let makes_fractions = match operation.op() {
        Op::Resample | Op::Upfirdn | Op::Interp | Op::Decimate | Op::Fourier => true,
        Op::Upsample | Op::Downsample => operation.mixes_samples(),
    };
    let own = input.dtype;
    if !makes_fractions || !own.is_integer() || input.audio {
        own
    } else if own.size() <= 2 {
        Dtype::Float32
    } else {
        Dtype::Float64
    }
}

pub(super) fn precision(
    operation: &Operation,
    input: Dtype,
    output: Dtype,
    work: &Work,
) -> Precision {
    let filter_needs_double = match work {
        Work::Fir(_) => {
            operation.quality == Some(Quality::Best)
                || operation
                    .attenuation
                    .is_some_and(|attenuation| attenuation > SINGLE_ATTENUATION)
        }
        // Its poles lie close to the unit circle, where rounding errors build up.
        Work::Iir(_) => true,
        Work::Fourier | Work::Upsample(_) | Work::Downsample(_) => false,
    };
    // Asking for `float32` is asking for its precision; asking for an integer is not.
    let types_need_double = !output.fits_f32() || (output.is_integer() && !input.fits_f32());
    // Near full scale, `f32` has no bit below the last of 24 for the noise to go into.
    let dither_needs_double = operation.is_dithered() && output == Dtype::Int24;

    if filter_needs_double || types_need_double || dither_needs_double {
        Precision::Double
    } else {
        Precision::Single
    }
}
