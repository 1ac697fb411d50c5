//! [`Lanes`] in plain Rust, which the compiler maps to the target's baseline vectors.

use std::array::from_fn;
use std::marker::PhantomData;

use polyrate_core::Real;

use super::lanes::Lanes;

/// Four lanes of `T`.
#[derive(Clone, Copy)]
pub(crate) struct Portable<T>(PhantomData<T>);

impl<T> Portable<T> {
    pub(crate) const NEW: Self = Self(PhantomData);
}

impl<T: Real> Lanes for Portable<T> {
    type T = T;
    type V = [T; 4];

    #[inline(always)]
    fn enter<R>(self, kernel: impl FnOnce() -> R) -> R {
        kernel()
    }

    #[inline(always)]
    fn splat(self, value: T) -> [T; 4] {
        [value; 4]
    }

    #[inline(always)]
    fn add(self, a: [T; 4], b: [T; 4]) -> [T; 4] {
        from_fn(|lane| a[lane] + b[lane])
    }

    #[inline(always)]
    fn sub(self, a: [T; 4], b: [T; 4]) -> [T; 4] {
        from_fn(|lane| a[lane] - b[lane])
    }

    #[inline(always)]
    fn mul(self, a: [T; 4], b: [T; 4]) -> [T; 4] {
        from_fn(|lane| a[lane] * b[lane])
    }

    #[inline(always)]
    fn mul_add(self, a: [T; 4], b: [T; 4], c: [T; 4]) -> [T; 4] {
        self.add(c, self.mul(a, b))
    }

    #[inline(always)]
    fn mul_sub(self, a: [T; 4], b: [T; 4], c: [T; 4]) -> [T; 4] {
        self.sub(c, self.mul(a, b))
    }
}
