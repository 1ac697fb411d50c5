//! [`Lanes`] for the instruction sets that pulp detects.

use pulp::Simd;

use super::exchange;
use super::lanes::Lanes;

/// `f32` vectors of the instruction set `S`.
#[derive(Clone, Copy)]
pub(crate) struct Single<S>(pub S);

/// `f64` vectors of the instruction set `S`.
#[derive(Clone, Copy)]
pub(crate) struct Double<S>(pub S);

/// Makes the calling function align its frame. Otherwise the vectors that it spills may straddle
/// two cache lines, depending on the depth of the call.
#[inline(always)]
fn align_the_stack() {
    #[repr(align(64))]
    struct CacheLine(#[expect(dead_code, reason = "only its place matters")] u8);
    std::hint::black_box(&CacheLine(std::hint::black_box(0)));
}

/// Implements [`Lanes`] by naming pulp's type and methods for one precision.
macro_rules! impl_lanes {
    (
        $wrapper:ident: $float:ty, $vector:ident;
        splat = $splat:ident;
        $($name:ident($($argument:ident),+) = $method:ident;)+
    ) => {
        impl<S: Simd> Lanes for $wrapper<S> {
            type T = $float;
            type V = S::$vector;

            #[inline(always)]
            fn enter<R>(self, kernel: impl FnOnce() -> R) -> R {
                self.0.vectorize(
                    #[inline(always)]
                    || {
                        align_the_stack();
                        kernel()
                    },
                )
            }

            #[inline(always)]
            fn splat(self, value: $float) -> Self::V {
                self.0.$splat(value)
            }

            $(
                #[inline(always)]
                fn $name(self, $($argument: Self::V),+) -> Self::V {
                    self.0.$method($($argument),+)
                }
            )+

            #[inline(always)]
            fn interleave(self, a: Self::V, b: Self::V) -> (Self::V, Self::V) {
                exchange::native_interleave(self.0, a, b)
            }

            #[inline(always)]
            fn exchange(self, a: Self::V, b: Self::V, block_lanes: usize) -> (Self::V, Self::V) {
                exchange::native(self.0, a, b, block_lanes * size_of::<$float>())
            }
        }
    };
}

impl_lanes! {
    Single: f32, f32s;
    splat = splat_f32s;
    add(a, b) = add_f32s;
    sub(a, b) = sub_f32s;
    mul(a, b) = mul_f32s;
    mul_add(a, b, c) = mul_add_e_f32s;
    mul_sub(a, b, c) = negate_mul_add_e_f32s;
}

impl_lanes! {
    Double: f64, f64s;
    splat = splat_f64s;
    add(a, b) = add_f64s;
    sub(a, b) = sub_f64s;
    mul(a, b) = mul_f64s;
    mul_add(a, b, c) = mul_add_e_f64s;
    mul_sub(a, b, c) = negate_mul_add_e_f64s;
}
