//! Scratch memory that is reused, and large buffers that fault in cheaply.

use std::sync::{Mutex, MutexGuard, PoisonError};

use bytemuck::Pod;
use polyrate_core::tile::poison;

/// The bytes of a cache line on x86 and most ARM cores, which is also the widest vector.
pub(crate) const CACHE_LINE: usize = 64;
/// The scratch memory that is kept between calls, for each thread and one more.
const KEPT_BYTES: usize = 24 << 20;

/// Asks the system to back `buffer` with huge pages. Once kernels are fast, faulting in a fresh
/// buffer 4 KiB at a time takes longer than filling it. It changes no content.
#[cfg(target_os = "linux")]
#[expect(
    unsafe_code,
    reason = "`madvise` has no safe form, as other advice discards memory"
)]
pub fn advise_huge_pages<T>(buffer: &[T]) {
    // Any buffer of this size holds at least one aligned huge page of 2 MiB.
    const SMALLEST: usize = 4 << 20;
    // The range must be whole base pages, and these are the largest of any Linux target.
    const PAGE: usize = 64 << 10;

    if size_of_val(buffer) < SMALLEST {
        return;
    }
    let first = buffer.as_ptr().cast::<u8>();
    let skipped = first.align_offset(PAGE);
    let length = (size_of_val(buffer) - skipped) / PAGE * PAGE;
    let start = first.wrapping_add(skipped).cast_mut().cast();
    // SAFETY: the range is within `buffer`, and this advice leaves its content alone. A refusal is
    // harmless.
    unsafe { libc::madvise(start, length, libc::MADV_HUGEPAGE) };
}

/// Only Linux takes such advice.
#[cfg(not(target_os = "linux"))]
pub fn advise_huge_pages<T>(_: &[T]) {}

/// Memory for vectors of any width.
#[derive(Default)]
pub(crate) struct Aligned {
    bytes: Vec<u8>,
}

impl Aligned {
    /// `count` values that start on a cache line. Their content is arbitrary.
    pub(crate) fn take<V: Pod>(&mut self, count: usize) -> &mut [V] {
        let size = count * size_of::<V>();
        if self.bytes.len() < size + CACHE_LINE {
            self.bytes = vec![0; size + CACHE_LINE];
            advise_huge_pages(&self.bytes);
        }
        let skipped = self.bytes.as_ptr().align_offset(CACHE_LINE);
        let taken = &mut self.bytes[skipped..skipped + size];
        poison(taken);
        bytemuck::cast_slice_mut(taken)
    }
}

/// What one tile needs beside its input and output.
pub(crate) struct TileScratch<T> {
    /// The output of the stage before.
    pub earlier: Aligned,
    /// The output, where it has to be transposed.
    pub staged_output: Aligned,
    /// The output, or a piece of it, where it has to be converted.
    pub output: Vec<T>,
    pub kernel: KernelScratch<T>,
}

/// What one run of a kernel needs.
pub(crate) struct KernelScratch<T> {
    /// The input, where it had to be padded, widened, transposed or sanitised.
    pub input: Aligned,
    /// A piece of the input between being widened and being transposed.
    pub piece: Vec<T>,
    /// The kernel's own.
    pub own: Aligned,
}

impl<T> TileScratch<T> {
    fn new() -> Self {
        Self {
            earlier: Aligned::default(),
            staged_output: Aligned::default(),
            output: Vec::new(),
            kernel: KernelScratch {
                input: Aligned::default(),
                piece: Vec::new(),
                own: Aligned::default(),
            },
        }
    }

    fn bytes(&self) -> usize {
        let KernelScratch { input, piece, own } = &self.kernel;
        let aligned = [&self.earlier, &self.staged_output, input, own];
        let aligned_bytes: usize = aligned.iter().map(|each| each.bytes.len()).sum();
        aligned_bytes + (self.output.len() + piece.len()) * size_of::<T>()
    }
}

/// Scratch that is not in use, within a bound on its number and its bytes.
pub(crate) struct ScratchPool<T> {
    /// Its capacity is the bound on the number, so that giving scratch back never allocates.
    idle: Mutex<Vec<TileScratch<T>>>,
    budget: usize,
}

impl<T> ScratchPool<T> {
    pub(crate) fn new(threads: usize) -> Self {
        // A thread holds one for each stage that it is in: mostly two, and rarely a few more.
        let capacity = 2 * threads + 4;
        Self {
            idle: Mutex::new(Vec::with_capacity(capacity)),
            budget: (threads + 1) * KEPT_BYTES,
        }
    }

    fn idle(&self) -> MutexGuard<'_, Vec<TileScratch<T>>> {
        self.idle.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Lends scratch to `work`.
    pub(crate) fn with<R>(&self, work: impl FnOnce(&mut TileScratch<T>) -> R) -> R {
        let mut scratch = self.idle().pop().unwrap_or_else(TileScratch::new);
        let result = work(&mut scratch);

        let mut idle = self.idle();
        let kept_bytes: usize = idle.iter().map(TileScratch::bytes).sum();
        if idle.len() < idle.capacity() && kept_bytes + scratch.bytes() <= self.budget {
            idle.push(scratch);
        }
        result
    }
}
