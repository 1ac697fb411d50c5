//! What stored numbers stand for, and how floats are rounded to them.

use std::ops::RangeInclusive;

use super::blank::Blank;
use super::view::{View, ViewMut};
use crate::dtype::Dtype;
use crate::error::{Error, ErrorKind, Result};
use crate::real::{Real, Scalar};
use crate::spec::Spec;

/// How samples are stored: the number `v` stands for the sample `(v − zero) / full_scale`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Encoding {
    dtype: Dtype,
    zero: f64,
    full_scale: f64,
}

impl Encoding {
    /// Numbers that stand for themselves.
    pub fn plain(dtype: Dtype) -> Self {
        Self {
            dtype,
            zero: 0.0,
            full_scale: 1.0,
        }
    }

    /// The encoding of `spec`. The whole range of an integer type of audio stands for ±1.
    pub fn of(spec: &Spec) -> Self {
        let dtype = spec.dtype();
        if !(spec.is_audio() && dtype.is_integer()) {
            return Self::plain(dtype);
        }
        let (lowest, highest) = dtype.bounds().into_inner();
        let full_scale = (highest + 1.0 - lowest) / 2.0;
        Self {
            dtype,
            zero: lowest + full_scale,
            full_scale,
        }
    }

    /// The type of the samples.
    pub fn dtype(self) -> Dtype {
        self.dtype
    }

    /// The bytes of one real number.
    pub fn scalar_size(self) -> usize {
        self.dtype.scalar_size()
    }

    /// The stored number that stands for silence: the middle of the range for unsigned audio.
    pub fn zero(self) -> f64 {
        self.zero
    }

    /// The sample that one step of the stored number stands for. It is a power of two.
    pub fn step(self) -> f64 {
        1.0 / self.full_scale
    }

    /// The lowest and the highest number that can be stored.
    pub fn bounds(self) -> RangeInclusive<f64> {
        self.dtype.bounds()
    }

    /// The refusal of an output that should be NaN, and is an integer.
    pub fn cannot_hold_nan(self) -> Error {
        let message = format!(
            "the input holds NaN or infinity, and an output of {} cannot: pass nan=interpolate, \
             or a float `dtype`",
            self.dtype
        );
        Error::new(ErrorKind::Signal, message)
    }

    /// Stores the samples `from` in `to`, whose type `D` is that of this encoding. Also gives the
    /// number of samples that were out of range.
    #[inline(always)]
    pub(super) fn encode<'a, T: Real, D: Scalar>(
        self,
        from: &View<T>,
        to: Blank<'a, D>,
    ) -> Result<(ViewMut<'a, D>, u64)> {
        if !D::DTYPE.is_integer() {
            return Ok((to.assign(from, |sample| D::from_f64(sample.to())), 0));
        }

        let (lowest, highest) = self.dtype.bounds().into_inner();
        let scaled = move |sample: T| sample.to::<f64>() * self.full_scale + self.zero;
        // Ties round to even, and the lowest value of every type is even. A NaN is out of range.
        let rounds_into_range = move |value: f64| (value >= lowest - 0.5) & (value < highest + 0.5);

        // This pass has no branch, so that it is vectorised. Counting waits until it is needed.
        let mut all_in_range = true;
        let written = to.assign(from, |sample| {
            let value = scaled(sample);
            all_in_range &= rounds_into_range(value);
            let raised = if value > lowest { value } else { lowest };
            let saturated = if raised < highest { raised } else { highest };
            D::from_f64(saturated)
        });
        if all_in_range {
            return Ok((written, 0));
        }

        let mut clipped = 0;
        let mut has_nan = false;
        from.for_each_run(|samples| {
            for &sample in samples {
                clipped += u64::from(!rounds_into_range(scaled(sample)));
                has_nan |= sample.to::<f64>().is_nan();
            }
        });
        if has_nan {
            return Err(self.cannot_hold_nan());
        }
        Ok((written, clipped))
    }
}
