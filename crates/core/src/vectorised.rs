//! Lets plain loops use the wide vectors of the machine that runs them.

/// Runs `work`, compiled for AVX2 where the machine has that. This applies only to what is inlined,
/// so the closure and all that it calls must be `#[inline(always)]`.
///
/// The compiler neither fuses nor reorders arithmetic, so the result is the same on every machine.
#[inline(always)]
pub fn vectorised<R>(work: impl FnOnce() -> R) -> R {
    #[cfg(target_arch = "x86_64")]
    if let Some(avx2) = pulp::x86::V3::try_new() {
        return avx2.vectorize(work);
    }
    baseline(work)
}

/// Kept apart, so that callers hold neither copy of the loops.
#[inline(never)]
fn baseline<R>(work: impl FnOnce() -> R) -> R {
    work()
}
