//! The bounds on one submission.

use polyrate_shaders::{DIRECT_WORKGROUP_SIZE, TERMS_PER_PARTIAL_SUM};

/// The largest storage binding that every adapter allows (WebGPU's `maxStorageBufferBindingSize`).
pub const MAX_BINDING_BYTES: usize = 128 << 20;

/// A software adapter does about 10⁹ multiply-adds a second, and must answer within a time-out too.
const MAX_SOFTWARE_MULTIPLY_ADDS: usize = 1 << 30;
/// Work that the host has to copy is cut into this many batches, so that little of its copying is
/// before the device starts or after it ends, and the mapped buffers are small beside the signal.
const STAGED_BATCHES: f64 = 8.0;
/// Such a batch still has this part of the most values.
const MIN_STAGED_SHARE: usize = 4;

/// Bounds on one submission. Tests make them tiny, to force seams between tiles. Values past the
/// defaults count as the defaults.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Limits {
    /// The samples, of all channels together, that go into or come out of any stage.
    pub values: usize,
    /// The taps of one phase. A wider filter runs in slices.
    pub taps: usize,
    /// The multiply-adds, which keeps a submission far below a driver's watchdog.
    pub multiply_adds: usize,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            // 32 MiB of `f32`. From 44.1 to 16 kHz that is 47,000 threads of filter.wgsl, where a
            // large GPU holds 30,000 to 40,000 at once.
            values: 1 << 23,
            // One partial sum for each of the threads that share an output in direct.wgsl.
            taps: TERMS_PER_PARTIAL_SUM * DIRECT_WORKGROUP_SIZE,
            // Windows resets a GPU after 2 s. This takes 43 ms at 100 G multiply-adds a second.
            multiply_adds: 1 << 32,
        }
    }
}

/// About how many batches, at least, work of `values` is cut into if the host copies it.
pub fn staged_batches(values: f64) -> f64 {
    let smallest = Limits::default().values / MIN_STAGED_SHARE;
    (values / smallest as f64).clamp(1.0, STAGED_BATCHES)
}

impl Limits {
    /// The same for an adapter that runs on the CPU.
    pub(crate) fn for_software(self) -> Self {
        Self {
            multiply_adds: self.multiply_adds.min(MAX_SOFTWARE_MULTIPLY_ADDS),
            ..self
        }
    }

    /// What a batch is filled up to if the host copies it, in work of `values` values in all.
    pub(crate) fn for_staging(self, values: f64) -> Self {
        let share = (values / STAGED_BATCHES) as usize;
        Self {
            values: share.clamp(self.values / MIN_STAGED_SHARE, self.values),
            ..self
        }
    }

    /// Each bound brought between 1 and its default.
    pub(crate) fn clamped(self) -> Self {
        let max = Self::default();
        Self {
            values: self.values.clamp(1, max.values),
            taps: self.taps.clamp(1, max.taps),
            multiply_adds: self.multiply_adds.clamp(1, max.multiply_adds),
        }
    }
}
