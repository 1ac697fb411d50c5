//! Fetches the memory that is needed next while a kernel computes.
//!
//! A tile alternates between moving samples and multiplying them, and its many short streams defeat
//! the hardware's prefetcher. Asked for a few cache lines at a time during the arithmetic, they
//! cost nothing.

use polyrate_core::tile::Stripes;

use crate::memory::CACHE_LINE;

/// More than this would push the kernel's own memory out of the caches.
const MAX_BYTES: usize = 2 << 20;

/// A walk over the next tile's input. Fetching the output too was measured to lose more than it
/// gains. The default one fetches nothing.
#[derive(Clone, Copy, Default)]
pub(crate) struct Prefetcher {
    /// The address of the next cache line.
    next: usize,
    /// The end of the stripe that it is in.
    stripe_end: usize,
    /// The stripes after that one.
    remaining: Stripes,
    lines_per_step: usize,
}

impl Prefetcher {
    pub(crate) fn new(stripes: Stripes) -> Self {
        if stripes.bytes * stripes.count > MAX_BYTES {
            return Self::default();
        }
        Self {
            remaining: stripes,
            ..Self::default()
        }
    }

    /// A walk over `count` stripes of `length` values, which lie `stride` apart from `first` on.
    pub(crate) fn of_values<T>(
        first: *const T,
        length: usize,
        stride: usize,
        count: usize,
    ) -> Self {
        Self::new(Stripes {
            address: first.addr(),
            bytes: length * size_of::<T>(),
            stride: stride * size_of::<T>(),
            count,
        })
    }

    /// Spreads the walk over `steps` calls of [`Prefetcher::step`].
    pub(crate) fn spread_over(self, steps: usize) -> Self {
        // A stripe that is not aligned touches one line more.
        let lines = (self.remaining.bytes / CACHE_LINE + 1) * self.remaining.count;
        Self {
            lines_per_step: lines.div_ceil(steps.max(1)),
            ..self
        }
    }

    /// Asks for the next few cache lines.
    #[inline(always)]
    pub(crate) fn step(&mut self) {
        for _ in 0..self.lines_per_step {
            if self.next >= self.stripe_end {
                let stripes = &mut self.remaining;
                if stripes.count == 0 {
                    self.lines_per_step = 0;
                    return;
                }
                self.next = stripes.address / CACHE_LINE * CACHE_LINE;
                self.stripe_end = stripes.address + stripes.bytes;
                stripes.address += stripes.stride;
                stripes.count -= 1;
            }
            prefetch(std::ptr::without_provenance::<u8>(self.next));
            self.next += CACHE_LINE;
        }
    }
}

/// Asks for the cache line at `address`, which need not be valid, in the second-level cache.
#[cfg(target_arch = "x86_64")]
#[expect(unsafe_code, reason = "the intrinsic has no safe form")]
#[inline(always)]
fn prefetch<T>(address: *const T) {
    use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
    // SAFETY: SSE is part of x86-64, and a prefetch never faults.
    unsafe { _mm_prefetch::<_MM_HINT_T1>(address.cast()) };
}

/// Stable Rust has a prefetch only for x86.
#[cfg(not(target_arch = "x86_64"))]
#[inline(always)]
fn prefetch<T>(_: *const T) {}
