//! The numbers that kernels read and compute in.

use std::fmt::Debug;
use std::ops::{Add, AddAssign, Mul, Neg, Sub};

use crate::dtype::{Dtype, Sample};

/// One real number as it is stored.
pub trait Scalar: Sample + PartialOrd + Debug {
    /// The nearest value of the float type `T`.
    fn to<T: Real>(self) -> T;
    /// The nearest value to `value`, ties to even. For an integer type it must be within range.
    fn from_f64(value: f64) -> Self;
}

/// 1.5 · 2⁵². Floats of this size are one apart, so adding it rounds a value to a whole number
/// and leaves that in the low bits. Unlike a rounding cast, the addition is vectorised.
const ROUNDING_OFFSET: f64 = (3u64 << 51) as f64;

macro_rules! impl_scalar {
    ($($type:ty),+ => |$value:ident| $nearest:expr) => {$(
        impl Scalar for $type {
            #[inline(always)]
            #[allow(clippy::unnecessary_cast)]
            fn to<T: Real>(self) -> T {
                T::either(self as f32, self as f64)
            }

            #[inline(always)]
            fn from_f64($value: f64) -> Self {
                $nearest as Self
            }
        }
    )+};
}

impl_scalar!(f32, f64 => |value| value);
impl_scalar!(i64, u64 => |value| value.round_ties_even());
impl_scalar!(i8, i16, i32, u8, u16, u32 => |value| (value + ROUNDING_OFFSET).to_bits());

/// A precision to compute in: `f32` or `f64`.
pub trait Real:
    Scalar
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Neg<Output = Self>
    + AddAssign
{
    /// Zero.
    const ZERO: Self;
    /// Not a number.
    const NAN: Self;
    /// About 10¹² below the largest finite value, so that no sum in a kernel overflows on values
    /// of a smaller magnitude.
    const SAFE_MAGNITUDE: Self;
    /// The smallest normal number. Many processors crawl through those below it, the denormals.
    const MIN_POSITIVE: Self;

    /// Whichever argument has this type.
    fn either(single: f32, double: f64) -> Self;
    /// Neither NaN nor infinite.
    fn is_finite(self) -> bool;
    /// The magnitude.
    fn abs(self) -> Self;

    /// Whether every value is finite and below [`Self::SAFE_MAGNITUDE`].
    #[inline(always)]
    fn all_safe(values: &[Self]) -> bool {
        // No early exit, so that the loop is vectorised. A NaN fails the comparison.
        let mut safe = true;
        for value in values {
            safe &= value.abs() < Self::SAFE_MAGNITUDE;
        }
        safe
    }
}

impl Real for f32 {
    const ZERO: Self = 0.0;
    const NAN: Self = f32::NAN;
    const SAFE_MAGNITUDE: Self = 1e26;
    const MIN_POSITIVE: Self = f32::MIN_POSITIVE;

    #[inline(always)]
    fn either(single: f32, _: f64) -> Self {
        single
    }

    #[inline(always)]
    fn is_finite(self) -> bool {
        f32::is_finite(self)
    }

    #[inline(always)]
    fn abs(self) -> Self {
        f32::abs(self)
    }
}

impl Real for f64 {
    const ZERO: Self = 0.0;
    const NAN: Self = f64::NAN;
    const SAFE_MAGNITUDE: Self = 1e296;
    const MIN_POSITIVE: Self = f64::MIN_POSITIVE;

    #[inline(always)]
    fn either(_: f32, double: f64) -> Self {
        double
    }

    #[inline(always)]
    fn is_finite(self) -> bool {
        f64::is_finite(self)
    }

    #[inline(always)]
    fn abs(self) -> Self {
        f64::abs(self)
    }
}

/// Which [`Real`] a plan computes in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Precision {
    /// `f32`.
    Single,
    /// `f64`.
    Double,
}

impl Precision {
    /// Every value.
    pub const ALL: [Self; 2] = [Self::Single, Self::Double];

    /// The dtype of real samples in this precision.
    pub fn dtype(self) -> Dtype {
        match self {
            Self::Single => Dtype::Float32,
            Self::Double => Dtype::Float64,
        }
    }
}
