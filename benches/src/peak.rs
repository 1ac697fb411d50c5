//! The most that one core can compute and move, against which the benchmark sets its speeds.

use std::hint::black_box;
use std::time::Instant;

use pulp::{Arch, Simd, WithSimd};

/// More independent sums than a core can have under way (two multiply-add units, with a latency of
/// four or five cycles), and few enough for AVX2's 16 registers.
const SUMS: usize = 12;

/// Enough for a measurement to take some milliseconds.
const ROUNDS: usize = 2_000_000;

/// Far more than a core's caches hold.
const COPY_BYTES: usize = 256 << 20;

/// The highest of `tries` measurements, which is the one that was disturbed the least.
fn best_of(tries: usize, mut measure: impl FnMut() -> f64) -> f64 {
    let mut best = 0.0;
    for _ in 0..tries {
        best = measure().max(best);
    }
    best
}

/// Times multiply-adds in registers, and gives their number per second.
struct MultiplyAdds;

impl WithSimd for MultiplyAdds {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        let factor = simd.splat_f32s(black_box(0.5));
        let mut sums = black_box([simd.splat_f32s(1.0); SUMS]);

        let start = Instant::now();
        for _ in 0..ROUNDS {
            for sum in &mut sums {
                *sum = simd.mul_add_e_f32s(*sum, factor, factor);
            }
        }
        black_box(sums);
        (ROUNDS * SUMS * S::F32_LANES) as f64 / start.elapsed().as_secs_f64()
    }
}

/// Multiply-adds of `f32` per second, with the widest vectors that the machine has.
#[unsafe(no_mangle)]
pub extern "C" fn peak_multiply_adds() -> f64 {
    best_of(10, || Arch::new().dispatch(MultiplyAdds))
}

/// Bytes per second of a large copy, counting both those read and those written.
#[unsafe(no_mangle)]
pub extern "C" fn peak_bytes() -> f64 {
    // Neither is zero, so that their pages are really there before the clock starts.
    let from = vec![1u8; COPY_BYTES];
    let mut to = vec![2u8; COPY_BYTES];

    best_of(5, || {
        let start = Instant::now();
        black_box(&mut to).copy_from_slice(black_box(&from));
        2.0 * COPY_BYTES as f64 / start.elapsed().as_secs_f64()
    })
}
