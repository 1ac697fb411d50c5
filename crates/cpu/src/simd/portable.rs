//! [`Lanes`] in plain Rust, which the compiler maps to the target's baseline vectors.

use std::array::from_fn;
use std::marker::PhantomData;

use polyrate_core::Real;

use super::lanes::Lanes;

/// `LANES` lanes of `T`. Only tests have another number than four.
#[derive(Clone, Copy)]
pub(crate) struct Portable<T, const LANES: usize = 4>(PhantomData<T>);

impl<T, const LANES: usize> Portable<T, LANES> {
    pub(crate) const NEW: Self = Self(PhantomData);
}

impl<T: Real, const LANES: usize> Lanes for Portable<T, LANES> {
    type T = T;
    type V = [T; LANES];

    #[inline(always)]
    fn enter<R>(self, kernel: impl FnOnce() -> R) -> R {
        kernel()
    }

    #[inline(always)]
    fn splat(self, value: T) -> [T; LANES] {
        [value; LANES]
    }

    #[inline(always)]
    fn add(self, a: [T; LANES], b: [T; LANES]) -> [T; LANES] {
        from_fn(|lane| a[lane] + b[lane])
    }

    #[inline(always)]
    fn sub(self, a: [T; LANES], b: [T; LANES]) -> [T; LANES] {
        from_fn(|lane| a[lane] - b[lane])
    }

    #[inline(always)]
    fn mul(self, a: [T; LANES], b: [T; LANES]) -> [T; LANES] {
        from_fn(|lane| a[lane] * b[lane])
    }

    #[inline(always)]
    fn mul_add(self, a: [T; LANES], b: [T; LANES], c: [T; LANES]) -> [T; LANES] {
        self.add(c, self.mul(a, b))
    }

    #[inline(always)]
    fn mul_sub(self, a: [T; LANES], b: [T; LANES], c: [T; LANES]) -> [T; LANES] {
        self.sub(c, self.mul(a, b))
    }
}
