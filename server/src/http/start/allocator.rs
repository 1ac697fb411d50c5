//! Keeps the process's real memory close to what the memory budget counts.

/// glibc learns to keep freed buffers of up to 32 MiB in each thread's heap, where the memory
/// budget cannot see them. Fixed thresholds turn that learning off. Call it before any thread is
/// started.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
#[expect(
    unsafe_code,
    reason = "a running process can tune glibc's allocator only through `mallopt`"
)]
pub fn return_freed_buffers_to_the_system() {
    /// A buffer of this size or more is mapped by itself, and unmapped when it is freed. Smaller
    /// ones stay in the heap, which spares small requests the page faults.
    const MAP_FROM_BYTES: libc::c_int = 1 << 20;
    /// The most free memory that the top of a heap keeps.
    const TRIM_ABOVE_BYTES: libc::c_int = 4 << 20;

    // SAFETY: `mallopt` takes no pointers. It only sets numbers in the allocator, under the
    // allocator's own lock.
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, MAP_FROM_BYTES);
        libc::mallopt(libc::M_TRIM_THRESHOLD, TRIM_ABOVE_BYTES);
    }
}

/// Only glibc's allocator is tuned.
#[cfg(not(all(target_os = "linux", target_env = "gnu")))]
pub fn return_freed_buffers_to_the_system() {}
