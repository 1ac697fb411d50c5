//! The numbers that kernels read and compute in.

use std::fmt::Debug;
use std::ops::{Add, AddAssign, Mul, Neg, Sub};

use crate::Sample;

/// One real number as it is stored.
pub trait Scalar: Sample + PartialOrd + Debug {
    /// The nearest value of the float type `T`.
    fn to<T: Real>(self) -> T;
    /// The nearest value to `value`, ties to even. For an integer type it must be within range.
    fn from_f64(value: f64) -> Self;
}

macro_rules! scalars {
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

scalars!(f32, f64 => |value| value);
scalars!(i64, u64 => |value| value.round_ties_even());
// Adding 1.5 · 2⁵² leaves the rounded value in the low bits. Unlike a cast, it is vectorised.
scalars!(i8, i16, i32, u8, u16, u32 => |value| (value + 6_755_399_441_055_744.0).to_bits());

/// A precision to compute in: `f32` or `f64`.
pub trait Real:
    Scalar
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Neg<Output = Self>
    + AddAssign
{
    /// Nought.
    const ZERO: Self;
    /// Not a number.
    const NAN: Self;
    /// Sums of any length of values below this magnitude cannot overflow.
    const TAME: Self;

    /// Whichever argument has this type.
    fn either(single: f32, double: f64) -> Self;
    /// Neither NaN nor infinite.
    fn is_finite(self) -> bool;
    /// The magnitude.
    fn abs(self) -> Self;

    /// Whether every value is finite and below [`Self::TAME`].
    #[inline(always)]
    fn all_tame(values: &[Self]) -> bool {
        // No early exit, so that the loop is vectorised.
        values
            .iter()
            .fold(true, |all, value| all & (value.abs() < Self::TAME))
    }
}

macro_rules! real {
    ($type:ty, $tame:expr, $pick:tt) => {
        impl Real for $type {
            const ZERO: Self = 0.0;
            const NAN: Self = <$type>::NAN;
            const TAME: Self = $tame;

            #[inline(always)]
            fn either(single: f32, double: f64) -> Self {
                (single, double).$pick
            }

            #[inline(always)]
            fn is_finite(self) -> bool {
                <$type>::is_finite(self)
            }

            #[inline(always)]
            fn abs(self) -> Self {
                <$type>::abs(self)
            }
        }
    };
}

real!(f32, 1e26, 0);
real!(f64, 1e296, 1);

/// Which [`Real`] a plan computes in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Precision {
    /// `f32`.
    Single,
    /// `f64`.
    Double,
}
