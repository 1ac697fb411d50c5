//! What one core can do at most.

use std::hint::black_box;
use std::time::Instant;

use pulp::{Arch, Simd, WithSimd};

struct MultiplyAdds;

impl WithSimd for MultiplyAdds {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        const ROUNDS: usize = 2_000_000;
        let (factor, mut sums) = (
            simd.splat_f32s(black_box(0.5)),
            black_box([simd.splat_f32s(1.0); 12]),
        );
        let start = Instant::now();
        for _ in 0..ROUNDS {
            for sum in &mut sums {
                *sum = simd.mul_add_e_f32s(*sum, factor, factor);
            }
        }
        black_box(sums);
        (ROUNDS * sums.len() * S::F32_LANES) as f64 / start.elapsed().as_secs_f64()
    }
}

/// Multiply-adds of `f32` a second, in registers.
#[unsafe(no_mangle)]
extern "C" fn peak_multiply_adds() -> f64 {
    (0..10)
        .map(|_| Arch::new().dispatch(MultiplyAdds))
        .fold(0.0, f64::max)
}

/// Bytes a second, read and written, of a copy that is too large for any cache.
#[unsafe(no_mangle)]
extern "C" fn peak_bytes() -> f64 {
    let (from, mut to) = (vec![1u8; 256 << 20], vec![2u8; 256 << 20]);
    let copy = |_| {
        let start = Instant::now();
        black_box(&mut to).copy_from_slice(black_box(&from));
        2.0 * from.len() as f64 / start.elapsed().as_secs_f64()
    };
    (0..5).map(copy).fold(0.0, f64::max)
}
