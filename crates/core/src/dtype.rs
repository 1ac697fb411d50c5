//! The types a sample can have.

use std::ops::RangeInclusive;

use crate::choices;

choices! {
    /// The type of a sample, by NumPy's name for it.
    Dtype {
        /// `f32`.
        Float32 = "float32",
        /// `f64`.
        Float64 = "float64",
        /// `[f32; 2]`: real part, then imaginary part.
        Complex64 = "complex64",
        /// `[f64; 2]`: real part, then imaginary part.
        Complex128 = "complex128",
        /// `i8`.
        Int8 = "int8",
        /// `i16`.
        Int16 = "int16",
        /// A value from −2²³ to 2²³ − 1, held in an `i32`.
        Int24 = "int24",
        /// `i32`.
        Int32 = "int32",
        /// `i64`.
        Int64 = "int64",
        /// `u8`.
        Uint8 = "uint8",
        /// `u16`.
        Uint16 = "uint16",
        /// `u32`.
        Uint32 = "uint32",
        /// `u64`.
        Uint64 = "uint64",
    }
}

/// The Rust type of one stored number of a [`Dtype`]. Unlike `Dtype` it is exhaustive, so the
/// compiler checks that a `match` in another crate has every case.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "each is named after its Rust type")]
pub enum ScalarType {
    F32,
    F64,
    I8,
    I16,
    I32,
    I64,
    U8,
    U16,
    U32,
    U64,
}

impl ScalarType {
    /// The type of each number of `dtype`.
    pub fn of(dtype: Dtype) -> Self {
        match dtype {
            Dtype::Float32 | Dtype::Complex64 => Self::F32,
            Dtype::Float64 | Dtype::Complex128 => Self::F64,
            Dtype::Int8 => Self::I8,
            Dtype::Int16 => Self::I16,
            Dtype::Int24 | Dtype::Int32 => Self::I32,
            Dtype::Int64 => Self::I64,
            Dtype::Uint8 => Self::U8,
            Dtype::Uint16 => Self::U16,
            Dtype::Uint32 => Self::U32,
            Dtype::Uint64 => Self::U64,
        }
    }
}

/// Evaluates `$body` with `$scalar` as the Rust type of one stored number of a [`Dtype`].
#[macro_export]
macro_rules! with_scalar {
    ($dtype:expr, $scalar:ident => $body:expr) => {
        $crate::with_scalar!(@arms $dtype, $scalar, $body;
            F32 => f32, F64 => f64,
            I8 => i8, I16 => i16, I32 => i32, I64 => i64,
            U8 => u8, U16 => u16, U32 => u32, U64 => u64)
    };
    (@arms $dtype:expr, $scalar:ident, $body:expr; $($variant:ident => $type:ty),+) => {
        match $crate::ScalarType::of($dtype) {
            $($crate::ScalarType::$variant => {
                type $scalar = $type;
                $body
            })+
        }
    };
}

impl Dtype {
    /// The bytes that one sample takes in memory.
    pub fn size(self) -> usize {
        self.parts() * self.scalar_size()
    }

    /// Whether a sample has a real and an imaginary part.
    pub fn is_complex(self) -> bool {
        matches!(self, Self::Complex64 | Self::Complex128)
    }

    /// Whether samples are whole numbers.
    pub fn is_integer(self) -> bool {
        !matches!(ScalarType::of(self), ScalarType::F32 | ScalarType::F64)
    }

    /// The real numbers in one sample.
    pub(crate) fn parts(self) -> usize {
        if self.is_complex() { 2 } else { 1 }
    }

    /// The bytes of one real number, which is also the alignment that samples need.
    pub(crate) fn scalar_size(self) -> usize {
        with_scalar!(self, S => size_of::<S>())
    }

    /// Whether each real number is stored as an `S`.
    pub(crate) fn is_stored_as<S: Sample>(self) -> bool {
        with_scalar!(self, Own => Own::DTYPE == S::DTYPE)
    }

    /// The values that the type holds.
    #[expect(clippy::unnecessary_cast, reason = "one of the types is `f64` itself")]
    pub(crate) fn bounds(self) -> RangeInclusive<f64> {
        const INT24_HALF: f64 = (1 << 23) as f64;
        if self == Self::Int24 {
            return -INT24_HALF..=INT24_HALF - 1.0;
        }
        with_scalar!(self, S => S::MIN as f64..=S::MAX as f64)
    }

    /// Whether an `f32` holds every value of this type exactly.
    pub(crate) fn fits_f32(self) -> bool {
        self.size() <= 2 || matches!(self, Self::Float32 | Self::Complex64 | Self::Int24)
    }
}

mod sealed {
    pub trait Sealed: bytemuck::Pod + Send + Sync {}
}

/// A Rust type that signals can be made of: the integers, `f32`, `f64`, and pairs of floats as
/// complex numbers.
pub trait Sample: sealed::Sealed {
    /// The dtype that this type stands for.
    const DTYPE: Dtype;
}

macro_rules! samples {
    ($($type:ty => $dtype:ident),+) => {$(
        impl sealed::Sealed for $type {}
        impl Sample for $type {
            const DTYPE: Dtype = Dtype::$dtype;
        }
    )+};
}

samples! {
    f32 => Float32,
    f64 => Float64,
    [f32; 2] => Complex64,
    [f64; 2] => Complex128,
    i8 => Int8,
    i16 => Int16,
    i32 => Int32,
    i64 => Int64,
    u8 => Uint8,
    u16 => Uint16,
    u32 => Uint32,
    u64 => Uint64
}
