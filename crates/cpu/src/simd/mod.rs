//! SIMD behind one small trait, so that each kernel is written once.

mod exchange;
mod native;
mod portable;

use bytemuck::Pod;
use polyrate_core::Real;

pub(crate) use native::{Double, Single};
pub(crate) use portable::Portable;

/// The most lanes that any vector has.
pub(crate) const MOST_LANES: usize = 16;

/// An instruction set at one precision. A value proves that the machine has it.
pub(crate) trait Lanes: Copy + Send + Sync + 'static {
    type T: Real;
    type V: Pod + Send + Sync;
    /// The lanes of a vector.
    const N: usize = size_of::<Self::V>() / size_of::<Self::T>();

    /// Runs `kernel` with the instruction set enabled. It applies only to what is inlined, so the
    /// closure and all that it calls must be `#[inline(always)]`.
    fn enter<R>(self, kernel: impl FnOnce() -> R) -> R;

    fn splat(self, value: Self::T) -> Self::V;
    fn add(self, a: Self::V, b: Self::V) -> Self::V;
    fn sub(self, a: Self::V, b: Self::V) -> Self::V;
    fn mul(self, a: Self::V, b: Self::V) -> Self::V;
    /// `c + a·b`.
    fn mul_add(self, a: Self::V, b: Self::V, c: Self::V) -> Self::V;
    /// `c − a·b`.
    fn mul_sub(self, a: Self::V, b: Self::V, c: Self::V) -> Self::V;

    /// Swaps the odd blocks of `a` with the even blocks of `b`: one round of a transposition.
    #[inline(always)]
    fn exchange(self, a: Self::V, b: Self::V, block_lanes: usize) -> (Self::V, Self::V) {
        exchange::portable(a, b, block_lanes * size_of::<Self::T>())
    }

    #[inline(always)]
    fn zero(self) -> Self::V {
        bytemuck::Zeroable::zeroed()
    }

    /// The lanes of `vector`.
    #[inline(always)]
    fn lanes(vector: &Self::V) -> &[Self::T] {
        bytemuck::cast_slice(std::slice::from_ref(vector))
    }

    /// Transposes the first `N / GROUP` of `rows`, taking `GROUP` lanes as one element.
    #[inline(always)]
    fn transpose<const GROUP: usize>(self, rows: &mut [Self::V; MOST_LANES]) {
        #[inline(always)]
        fn round<L: Lanes, const GROUP: usize, const APART: usize>(
            lanes: L,
            rows: &mut [L::V; MOST_LANES],
        ) {
            if APART * GROUP < L::N {
                for pair in 0..L::N / GROUP / 2 {
                    let low = pair / APART * 2 * APART + pair % APART;
                    (rows[low], rows[low + APART]) =
                        lanes.exchange(rows[low], rows[low + APART], APART * GROUP);
                }
            }
        }
        round::<_, GROUP, 1>(self, rows);
        round::<_, GROUP, 2>(self, rows);
        round::<_, GROUP, 4>(self, rows);
        round::<_, GROUP, 8>(self, rows);
    }

    /// The sum of each of the first `N` of `rows`, one to a lane.
    #[inline(always)]
    fn sum_each(self, mut rows: [Self::V; MOST_LANES]) -> Self::V {
        #[inline(always)]
        fn round<L: Lanes, const BLOCK: usize>(lanes: L, rows: &mut [L::V; MOST_LANES]) {
            for pair in 0..L::N / BLOCK / 2 {
                let (a, b) = lanes.exchange(rows[2 * pair], rows[2 * pair + 1], BLOCK);
                rows[pair] = lanes.add(a, b);
            }
        }
        round::<_, 1>(self, &mut rows);
        round::<_, 2>(self, &mut rows);
        round::<_, 4>(self, &mut rows);
        round::<_, 8>(self, &mut rows);
        rows[0]
    }
}

/// An instruction set that this machine has.
#[derive(Clone, Copy, Debug)]
pub struct Simd(pub(crate) Set);

#[derive(Clone, Copy, Debug)]
pub(crate) enum Set {
    #[cfg(target_arch = "x86_64")]
    Avx512(pulp::x86::V4),
    #[cfg(target_arch = "x86_64")]
    Avx2(pulp::x86::V3),
    #[cfg(target_arch = "aarch64")]
    Neon(pulp::aarch64::Neon),
    Portable,
}

impl Simd {
    /// Every instruction set that this machine can run, the fastest first.
    pub fn available() -> Vec<Self> {
        let sets = [
            #[cfg(target_arch = "x86_64")]
            pulp::x86::V4::try_new().map(Set::Avx512),
            #[cfg(target_arch = "x86_64")]
            pulp::x86::V3::try_new().map(Set::Avx2),
            #[cfg(target_arch = "aarch64")]
            pulp::aarch64::Neon::try_new().map(Set::Neon),
            Some(Set::Portable),
        ];
        sets.into_iter().flatten().map(Self).collect()
    }

    /// `avx512`, `avx2`, `neon` or `portable`.
    pub fn name(self) -> &'static str {
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            Set::Avx512(_) => "avx512",
            #[cfg(target_arch = "x86_64")]
            Set::Avx2(_) => "avx2",
            #[cfg(target_arch = "aarch64")]
            Set::Neon(_) => "neon",
            Set::Portable => "portable",
        }
    }

    /// The widest set that `lanes` values of `f64` fill more than half of, or else the narrowest.
    pub(crate) fn for_doubles(self, lanes: usize) -> Self {
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            Set::Avx512(wide) if lanes <= 4 => Self(Set::Avx2(*wide)),
            _ => {
                _ = lanes;
                self
            }
        }
    }
}

/// Evaluates `$body` with `$lanes` as the [`Lanes`] of `$simd`, for `Single, f32` or `Double, f64`.
macro_rules! with_lanes {
    ($simd:expr, $native:ident, $float:ty, $lanes:ident => $body:expr) => {{
        use $crate::simd::{Portable, Set, $native};
        match $simd.0 {
            #[cfg(target_arch = "x86_64")]
            Set::Avx512(set) => (|$lanes: $native<_>| $body)($native(set)),
            #[cfg(target_arch = "x86_64")]
            Set::Avx2(set) => (|$lanes: $native<_>| $body)($native(set)),
            #[cfg(target_arch = "aarch64")]
            Set::Neon(set) => (|$lanes: $native<_>| $body)($native(set)),
            Set::Portable => (|$lanes: Portable<$float>| $body)(Portable::NEW),
        }
    }};
}
pub(crate) use with_lanes;

/// Asks for the cache line at `address`, which need not be valid.
#[inline(always)]
pub(crate) fn prefetch<T>(address: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: SSE is part of x86-64, and a prefetch never faults.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(address.cast());
    }
    _ = address;
}
