//! Scratch memory that is reused, and large buffers that fault in cheaply.

use std::sync::{Mutex, PoisonError};

use bytemuck::{Pod, Zeroable};

/// The scratch memory that is kept between calls, for each thread and one more.
const KEPT_BYTES: usize = 24 << 20;

/// Asks the system to back `buffer` with huge pages. Once kernels are fast, faulting in a fresh
/// buffer 4 KiB at a time takes longer than filling it. It changes no content.
pub fn advise_huge_pages<T>(buffer: &mut [T]) {
    #[cfg(target_os = "linux")]
    if size_of_val(buffer) >= 4 << 20 {
        // The largest base page of any Linux target.
        const PAGE: usize = 64 << 10;
        let first = buffer.as_mut_ptr().cast::<u8>();
        let skip = first.align_offset(PAGE);
        // SAFETY: the range is ours, and this advice leaves its content alone. A refusal is harmless.
        unsafe {
            libc::madvise(
                first.add(skip).cast(),
                (size_of_val(buffer) - skip) / PAGE * PAGE,
                libc::MADV_HUGEPAGE,
            )
        };
    }
    _ = buffer;
}

/// Memory for vectors of any width.
#[derive(Default)]
pub(crate) struct Aligned(Vec<u8>);

impl Aligned {
    /// `count` values, with whatever they held before.
    pub(crate) fn take<V: Pod>(&mut self, count: usize) -> &mut [V] {
        const LINE: usize = 64;
        let bytes = count * size_of::<V>();
        if self.0.len() < bytes + LINE {
            self.0 = vec![0; bytes + LINE];
            advise_huge_pages(&mut self.0);
        }
        let skip = self.0.as_ptr().align_offset(LINE);
        bytemuck::cast_slice_mut(&mut self.0[skip..skip + bytes])
    }
}

/// What one tile needs beside its input and output.
pub(crate) struct Scratch<T> {
    /// The output of the stage before.
    pub earlier: Vec<T>,
    /// The input, where it had to be padded, widened or mended.
    pub input: Vec<T>,
    /// The output, where it has to be converted.
    pub output: Vec<T>,
    /// The kernel's own.
    pub kernel: Aligned,
}

/// The first `count` of `values`, which grows if it must.
pub(crate) fn grown<T: Zeroable + Copy>(values: &mut Vec<T>, count: usize) -> &mut [T] {
    if values.len() < count {
        values.resize(count, T::zeroed());
    }
    &mut values[..count]
}

/// Scratch sets that are not in use.
pub(crate) struct ScratchPool<T> {
    idle: Mutex<Vec<Scratch<T>>>,
    budget: usize,
}

impl<T> Scratch<T> {
    fn bytes(&self) -> usize {
        (self.earlier.len() + self.input.len() + self.output.len()) * size_of::<T>()
            + self.kernel.0.len()
    }
}

impl<T> ScratchPool<T> {
    pub(crate) fn new(threads: usize) -> Self {
        Self {
            idle: Mutex::new(Vec::with_capacity(2 * threads + 4)),
            budget: (threads + 1) * KEPT_BYTES,
        }
    }

    pub(crate) fn with<R>(&self, work: impl FnOnce(&mut Scratch<T>) -> R) -> R {
        let lock = || self.idle.lock().unwrap_or_else(PoisonError::into_inner);
        let idle = lock().pop();
        let mut scratch = idle.unwrap_or_else(|| Scratch {
            earlier: Vec::new(),
            input: Vec::new(),
            output: Vec::new(),
            kernel: Aligned::default(),
        });
        let result = work(&mut scratch);
        let mut idle = lock();
        if idle.len() < idle.capacity()
            && idle
                .iter()
                .chain([&scratch])
                .map(Scratch::bytes)
                .sum::<usize>()
                <= self.budget
        {
            idle.push(scratch);
        }
        result
    }
}
