//! What FIR work costs on each backend, from times measured on this machine.
//!
//! ```text
//! CPU, or the device alone:   per_call + per_byte · bytes + per_multiply_add · multiply-adds
//! the host, for the GPU:      per_staged_byte · the bytes that it has to copy
//! ```
//!
//! The host copies one batch while the device works on another. So the GPU takes the longer of
//! those two times, and of the shorter just the part of one batch.

use polyrate_gpu::staged_batches;

use super::load::Load;

/// A load, and how long it took.
#[derive(Clone, Copy)]
pub(crate) struct Probe {
    pub load: Load,
    pub seconds: f64,
}

/// Seconds on the CPU, or on the device with its own copies.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct TimeModel {
    pub per_call: f64,
    pub per_byte: f64,
    pub per_multiply_add: f64,
}

impl TimeModel {
    /// The time that grows with the work.
    pub(crate) fn working_seconds(self, bytes: f64, multiply_adds: f64) -> f64 {
        self.per_byte * bytes + self.per_multiply_add * multiply_adds
    }

    /// The model that gives the times of a `tiny` load, and of the same samples through a `short`
    /// and a `long` filter.
    pub(crate) fn fit(tiny: Probe, short: Probe, long: Probe) -> Self {
        let per_call = tiny.seconds;
        let added_work = long.load.direct - short.load.direct;
        let per_multiply_add = ((long.seconds - short.seconds) / added_work).max(0.0);
        let moving = short.seconds - per_call - per_multiply_add * short.load.direct;
        Self {
            per_call,
            per_byte: (moving / short.load.bytes).max(0.0),
            per_multiply_add,
        }
    }
}

/// Both backends' times in one precision.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Comparison {
    pub cpu: TimeModel,
    pub gpu: TimeModel,
    /// For the host to copy to or from mapped memory, on all its threads.
    pub per_staged_byte: f64,
    /// Whether the device imports lent memory, so that the host need not copy that.
    pub imports: bool,
}

impl Comparison {
    pub(crate) fn cpu_seconds(self, load: Load) -> f64 {
        self.cpu.per_call + self.cpu.working_seconds(load.bytes, load.spectral)
    }

    pub(crate) fn gpu_seconds(self, load: Load) -> f64 {
        let device = self.gpu.working_seconds(load.bytes, load.direct);
        let host = self.staging_seconds(load);
        let batches = staged_batches(load.values);
        self.gpu.per_call + device.max(host) + device.min(host) / batches
    }

    /// How long the host's threads are busy when the GPU takes `load`.
    pub(crate) fn staging_seconds(self, load: Load) -> f64 {
        let staged_bytes = if self.imports {
            load.unlent_bytes
        } else {
            load.bytes
        };
        self.per_staged_byte * staged_bytes
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const DEVICE: TimeModel = TimeModel {
        per_call: 1e-4,
        per_byte: 4e-11,
        per_multiply_add: 2e-13,
    };

    fn load(bytes: f64, direct: f64) -> Load {
        Load {
            values: bytes / 4.0,
            bytes,
            direct,
            ..Load::default()
        }
    }

    #[test]
    fn fitting_recovers_the_model_that_made_the_times() {
        let probe = |bytes, direct| Probe {
            load: load(bytes, direct),
            seconds: DEVICE.per_call + DEVICE.working_seconds(bytes, direct),
        };
        let fitted = TimeModel::fit(probe(0.0, 0.0), probe(7e6, 7e7), probe(7e6, 5e8));
        let error = fitted.working_seconds(1e9, 1e12) / DEVICE.working_seconds(1e9, 1e12) - 1.0;
        assert!(error.abs() < 1e-9, "{fitted:?}");
    }

    #[test]
    fn the_host_and_the_device_overlap_only_in_work_of_several_batches() {
        let staged = Comparison {
            cpu: DEVICE,
            gpu: DEVICE,
            per_staged_byte: 1e-10,
            imports: false,
        };
        let importing = Comparison {
            imports: true,
            ..staged
        };
        let assert_takes = |comparison: Comparison, bytes, milliseconds: f64| {
            let found = 1e3 * comparison.gpu_seconds(load(bytes, 0.0));
            assert!((found - milliseconds).abs() < 1e-9, "{found} ms");
        };
        // The call, the host and the device.
        assert_takes(staged, 1e6, 0.1 + 0.1 + 0.04);
        assert_takes(staged, 1e9, 0.1 + 100.0 + 40.0 / 8.0);
        assert_takes(importing, 1e9, 0.1 + 40.0);
    }
}
