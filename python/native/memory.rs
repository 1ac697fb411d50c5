//! Refuses work whose memory cannot be had, before any of it is taken.
//!
//! A failed allocation of scratch memory would abort the interpreter. And Linux grants more memory
//! than it has, and kills the process once that is written to.

use polyrate::Plan;
use polyrate_convert::size::{Size, available_memory};
use pyo3::prelude::*;

use crate::error::input_error;

/// Less than this is not checked, since asking the system costs as much as a small call.
const CHECKED_FROM_BYTES: u64 = 64 << 20;

/// A plan's estimate for `fourier` is that for lengths with a large prime factor, which need
/// Bluestein's algorithm. Other lengths take at most this part of it.
const SMOOTH_FOURIER_DIVISOR: u64 = 4;
/// The largest prime for which rustfft has a butterfly of its own.
const LARGEST_SMALL_PRIME: usize = 31;

/// The most bytes that `plan` allocates beside its output, on `threads` threads.
pub fn scratch_bytes(plan: &Plan, threads: usize) -> u64 {
    let estimate = plan.scratch_bytes(threads);
    if estimate >= CHECKED_FROM_BYTES && is_smooth_fourier(plan) {
        return estimate / SMOOTH_FOURIER_DIVISOR;
    }
    estimate
}

fn is_smooth_fourier(plan: &Plan) -> bool {
    let is_fourier = plan.stages().iter().any(|stage| stage.kind == "fourier");
    let axis = plan.output().axis().unwrap_or(0);
    is_fourier
        && has_only_small_factors(plan.input().shape()[axis])
        && has_only_small_factors(plan.output().shape()[axis])
}

fn has_only_small_factors(mut length: usize) -> bool {
    for factor in 2..=LARGEST_SMALL_PRIME {
        while length > 1 && length.is_multiple_of(factor) {
            length /= factor;
        }
    }
    length <= 1
}

/// Refuses to take `bytes` if they are more than the machine has, or than the process may take.
#[pyfunction]
pub fn check_memory(bytes: u64) -> PyResult<()> {
    const REMEDY: &str = "ask for fewer samples, or work in blocks with `polyrate.Stream`";

    if bytes < CHECKED_FROM_BYTES {
        return Ok(());
    }
    let available = available_memory();
    if bytes > available {
        return Err(input_error(format!(
            "the work would take {} of memory, past this machine's limit of {}: {REMEDY}",
            Size(bytes),
            Size(available)
        )));
    }
    if !can_reserve(bytes) {
        return Err(input_error(format!(
            "the work would take {} of memory, past the limit of what this process can get: \
             {REMEDY}",
            Size(bytes)
        )));
    }
    Ok(())
}

/// Asks for the address space and gives it back. No page is touched, so this is quick.
fn can_reserve(bytes: u64) -> bool {
    let mut trial: Vec<u8> = Vec::new();
    let reserved = trial.try_reserve_exact(usize::try_from(bytes).unwrap_or(usize::MAX));
    // The compiler may otherwise leave out an allocation that nothing uses.
    std::hint::black_box(&trial);
    reserved.is_ok()
}
