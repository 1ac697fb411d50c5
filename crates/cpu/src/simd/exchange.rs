//! The two shuffles that the kernels need: an exchange of blocks of a given number of bytes, and an
//! interleaving of each four 32-bit words.
//!
//! ```text
//!                  exchange        interleave
//! a₀ a₁ a₂ a₃      a₀ b₀ a₂ b₂     a₀ b₀ a₁ b₁
//! b₀ b₁ b₂ b₃  →   a₁ b₁ a₃ b₃     a₂ b₂ a₃ b₃
//! ```

use bytemuck::{Pod, cast_slice_mut};

/// The shuffle in plain Rust, a 32-bit word at a time.
#[inline(always)]
pub(super) fn portable<V: Pod>(mut a: V, mut b: V, block_bytes: usize) -> (V, V) {
    let block_words = block_bytes / size_of::<u32>();
    let a_words: &mut [u32] = cast_slice_mut(std::slice::from_mut(&mut a));
    let b_words: &mut [u32] = cast_slice_mut(std::slice::from_mut(&mut b));
    for word in 0..size_of::<V>() / size_of::<u32>() {
        // The size of a block is a power of two.
        let is_in_odd_block = word & block_words != 0;
        if is_in_odd_block {
            std::mem::swap(&mut a_words[word], &mut b_words[word - block_words]);
        }
    }
    (a, b)
}

/// The shuffle for the instruction set `S`. Off x86 it is left to the compiler.
#[cfg(not(target_arch = "x86_64"))]
#[inline(always)]
pub(super) fn native<S: pulp::Simd, V: Pod>(_: S, a: V, b: V, block_bytes: usize) -> (V, V) {
    portable(a, b, block_bytes)
}

/// The shuffle for the instruction set `S`. Every condition is a constant once this is inlined.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
pub(super) fn native<S: pulp::Simd, V: Pod>(set: S, a: V, b: V, block_bytes: usize) -> (V, V) {
    let set: &dyn std::any::Any = &set;
    if let Some(&avx512) = set.downcast_ref() {
        x86::avx512(avx512, a, b, block_bytes)
    } else if let Some(&avx2) = set.downcast_ref() {
        x86::avx2(avx2, a, b, block_bytes)
    } else {
        portable(a, b, block_bytes)
    }
}

/// The interleaving in plain Rust.
#[inline(always)]
pub(super) fn portable_interleave<V: Pod>(mut a: V, mut b: V) -> (V, V) {
    let a_fours: &mut [[u32; 4]] = cast_slice_mut(std::slice::from_mut(&mut a));
    let b_fours: &mut [[u32; 4]] = cast_slice_mut(std::slice::from_mut(&mut b));
    for (a, b) in a_fours.iter_mut().zip(b_fours) {
        (*a, *b) = ([a[0], b[0], a[1], b[1]], [a[2], b[2], a[3], b[3]]);
    }
    (a, b)
}

/// The interleaving for the instruction set `S`.
#[cfg_attr(not(target_arch = "x86_64"), expect(unused_variables))]
#[inline(always)]
pub(super) fn native_interleave<S: pulp::Simd, V: Pod>(set: S, a: V, b: V) -> (V, V) {
    #[cfg(target_arch = "x86_64")]
    {
        use bytemuck::cast;
        use pulp::x86::{V3, V4};

        let set: &dyn std::any::Any = &set;
        if let Some(V4 { avx512f, .. }) = set.downcast_ref() {
            let low = avx512f._mm512_unpacklo_ps(cast(a), cast(b));
            let high = avx512f._mm512_unpackhi_ps(cast(a), cast(b));
            return (cast(low), cast(high));
        }
        if let Some(V3 { avx, .. }) = set.downcast_ref() {
            let low = avx._mm256_unpacklo_ps(cast(a), cast(b));
            let high = avx._mm256_unpackhi_ps(cast(a), cast(b));
            return (cast(low), cast(high));
        }
    }
    portable_interleave(a, b)
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use bytemuck::{Pod, cast};
    use pulp::x86::{V3, V4};

    /// Masks with a bit for each 32-bit lane.
    const ODD_LANES: u16 = 0xaaaa;
    const EVEN_LANES: u16 = 0x5555;

    #[inline(always)]
    pub(super) fn avx512<V: Pod>(set: V4, a: V, b: V, block_bytes: usize) -> (V, V) {
        let f = set.avx512f;
        match block_bytes {
            4 => (
                cast(f._mm512_mask_moveldup_ps(cast(a), ODD_LANES, cast(b))),
                cast(f._mm512_mask_movehdup_ps(cast(b), EVEN_LANES, cast(a))),
            ),
            8 => (
                cast(f._mm512_unpacklo_pd(cast(a), cast(b))),
                cast(f._mm512_unpackhi_pd(cast(a), cast(b))),
            ),
            16 => {
                // The 64-bit lanes of `a` count from 0, and those of `b` from 8.
                let even_blocks = cast([0u64, 1, 8, 9, 4, 5, 12, 13]);
                let odd_blocks = cast([2u64, 3, 10, 11, 6, 7, 14, 15]);
                (
                    cast(f._mm512_permutex2var_pd(cast(a), even_blocks, cast(b))),
                    cast(f._mm512_permutex2var_pd(cast(a), odd_blocks, cast(b))),
                )
            }
            32 => {
                // Two bits name each quarter of the result: two of `a`, then two of `b`.
                const LOW_HALVES: i32 = 0b01_00_01_00;
                const HIGH_HALVES: i32 = 0b11_10_11_10;
                (
                    cast(f._mm512_shuffle_f64x2::<LOW_HALVES>(cast(a), cast(b))),
                    cast(f._mm512_shuffle_f64x2::<HIGH_HALVES>(cast(a), cast(b))),
                )
            }
            _ => super::portable(a, b, block_bytes),
        }
    }

    #[inline(always)]
    pub(super) fn avx2<V: Pod>(set: V3, a: V, b: V, block_bytes: usize) -> (V, V) {
        let avx = set.avx;
        match block_bytes {
            4 => {
                const ODD: i32 = ODD_LANES as u8 as i32;
                const EVEN: i32 = EVEN_LANES as u8 as i32;
                (
                    cast(avx._mm256_blend_ps::<ODD>(cast(a), avx._mm256_moveldup_ps(cast(b)))),
                    cast(avx._mm256_blend_ps::<EVEN>(cast(b), avx._mm256_movehdup_ps(cast(a)))),
                )
            }
            8 => (
                cast(avx._mm256_unpacklo_pd(cast(a), cast(b))),
                cast(avx._mm256_unpackhi_pd(cast(a), cast(b))),
            ),
            16 => {
                // A digit names each half of the result: 0 and 1 of `a`, 2 and 3 of `b`.
                const LOW_HALVES: i32 = 0x20;
                const HIGH_HALVES: i32 = 0x31;
                (
                    cast(avx._mm256_permute2f128_pd::<LOW_HALVES>(cast(a), cast(b))),
                    cast(avx._mm256_permute2f128_pd::<HIGH_HALVES>(cast(a), cast(b))),
                )
            }
            _ => super::portable(a, b, block_bytes),
        }
    }
}
