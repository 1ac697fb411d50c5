//! The bounds on one submission.

use polyrate_shaders::{DIRECT_WORKGROUP_SIZE, TERMS_PER_PARTIAL_SUM};

/// The largest storage binding that every adapter allows (WebGPU's `maxStorageBufferBindingSize`).
pub const MAX_BINDING_BYTES: usize = 128 << 20;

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
            // 8 MiB of `f32`.
            values: 1 << 21,
            // One partial sum for each of the threads that share an output in direct.wgsl.
            taps: TERMS_PER_PARTIAL_SUM * DIRECT_WORKGROUP_SIZE,
            // Windows resets a GPU after 2 s. This takes 10 ms at 100 G multiply-adds a second.
            multiply_adds: 1 << 30,
        }
    }
}

impl Limits {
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
