//! The one shuffle that the kernels need: `a₀ a₁ a₂ a₃`, `b₀ b₁ b₂ b₃` → `a₀ b₀ a₂ b₂`, `a₁ b₁ a₃ b₃`,
//! for blocks of a given number of bytes.

use bytemuck::Pod;

#[inline(always)]
pub(super) fn portable<V: Pod>(mut a: V, mut b: V, bytes: usize) -> (V, V) {
    let words = bytes / 4;
    let (left, right): (&mut [u32], &mut [u32]) = (
        bytemuck::cast_slice_mut(std::slice::from_mut(&mut a)),
        bytemuck::cast_slice_mut(std::slice::from_mut(&mut b)),
    );
    for word in 0..size_of::<V>() / 4 {
        if word & words != 0 {
            std::mem::swap(&mut left[word], &mut right[word - words]);
        }
    }
    (a, b)
}

#[cfg(not(target_arch = "x86_64"))]
#[inline(always)]
pub(super) fn native<S: pulp::Simd, V: Pod>(_: S, a: V, b: V, bytes: usize) -> (V, V) {
    portable(a, b, bytes)
}

#[cfg(target_arch = "x86_64")]
#[inline(always)]
pub(super) fn native<S: pulp::Simd, V: Pod>(_: S, a: V, b: V, bytes: usize) -> (V, V) {
    use std::any::TypeId;
    use std::arch::x86_64::*;

    use bytemuck::cast;

    macro_rules! pair {
        (|$x:ident, $y:ident| $even:expr, $odd:expr) => {{
            let ($x, $y) = (cast(a), cast(b));
            // SAFETY: a value of `S` proves that the machine has its instructions.
            unsafe { (cast($even), cast($odd)) }
        }};
    }
    let (avx512, avx2) = (
        TypeId::of::<S>() == TypeId::of::<pulp::x86::V4>(),
        TypeId::of::<S>() == TypeId::of::<pulp::x86::V3>(),
    );
    match bytes {
        4 if avx512 => pair!(
            |x, y| _mm512_mask_moveldup_ps(x, 0xaaaa, y),
            _mm512_mask_movehdup_ps(y, 0x5555, x)
        ),
        8 if avx512 => pair!(|x, y| _mm512_unpacklo_pd(x, y), _mm512_unpackhi_pd(x, y)),
        16 if avx512 => pair!(
            |x, y| _mm512_permutex2var_pd(x, cast([0u64, 1, 8, 9, 4, 5, 12, 13]), y),
            _mm512_permutex2var_pd(x, cast([2u64, 3, 10, 11, 6, 7, 14, 15]), y)
        ),
        32 if avx512 => pair!(
            |x, y| _mm512_shuffle_f64x2::<0x44>(x, y),
            _mm512_shuffle_f64x2::<0xee>(x, y)
        ),
        4 if avx2 => pair!(
            |x, y| _mm256_blend_ps::<0xaa>(x, _mm256_moveldup_ps(y)),
            _mm256_blend_ps::<0x55>(y, _mm256_movehdup_ps(x))
        ),
        8 if avx2 => pair!(|x, y| _mm256_unpacklo_pd(x, y), _mm256_unpackhi_pd(x, y)),
        16 if avx2 => pair!(
            |x, y| _mm256_permute2f128_pd::<0x20>(x, y),
            _mm256_permute2f128_pd::<0x31>(x, y)
        ),
        _ => portable(a, b, bytes),
    }
}
