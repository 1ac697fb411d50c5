//! Fetches the memory that is needed next while a kernel computes.
//!
//! A tile alternates between moving samples and multiplying them, and its many short streams defeat
//! the hardware's prefetcher. Asked for a few lines at a time during the arithmetic, they cost nothing.

use polyrate_core::tile::Stripes;

use crate::simd::prefetch;

const LINE: usize = 64;
/// More than this would push the kernel's own memory out of the caches.
const MOST_BYTES: usize = 2 << 20;

/// A walk over the next tile's input. Fetching the output too was measured to lose more than it gains.
#[derive(Clone, Copy, Default)]
pub(crate) struct Ahead {
    /// The next line, and the end of its stripe.
    at: usize,
    end: usize,
    /// The stripes after that one.
    stripes: Stripes,
    /// The lines that one step asks for.
    pace: usize,
}

impl Ahead {
    pub(crate) fn new(stripes: Stripes) -> Self {
        if stripes.bytes * stripes.count <= MOST_BYTES {
            Self {
                stripes,
                ..Self::default()
            }
        } else {
            Self::default()
        }
    }

    /// A walk over `count` stripes of `length` values that lie `stride` apart, from `values[first]` on.
    pub(crate) fn within<T>(
        values: &[T],
        first: usize,
        (length, stride, count): (usize, usize, usize),
    ) -> Self {
        let (size, address) = (size_of::<T>(), values.as_ptr().wrapping_add(first).addr());
        Self::new(Stripes {
            address,
            bytes: length * size,
            stride: stride * size,
            count,
        })
    }

    /// Spreads the walk over `steps` calls of [`Ahead::step`].
    pub(crate) fn over(self, steps: usize) -> Self {
        Self {
            pace: ((self.stripes.bytes / LINE + 1) * self.stripes.count).div_ceil(steps.max(1)),
            ..self
        }
    }

    #[inline(always)]
    pub(crate) fn step(&mut self) {
        for _ in 0..self.pace {
            if self.at >= self.end {
                let stripes = &mut self.stripes;
                if stripes.count == 0 {
                    self.pace = 0;
                    return;
                }
                (self.at, self.end) = (
                    stripes.address / LINE * LINE,
                    stripes.address + stripes.bytes,
                );
                (stripes.address, stripes.count) =
                    (stripes.address + stripes.stride, stripes.count - 1);
            }
            prefetch(std::ptr::without_provenance::<u8>(self.at));
            self.at += LINE;
        }
    }
}
