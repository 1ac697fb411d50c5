//! The size of some FIR work.

use std::ops::Range;
use std::time::Duration;

use polyrate_core::lending::find_loan;
use polyrate_core::tile::FirTask;
use polyrate_gpu::min_imported_bytes;

/// The CPU runs a longer band filter as an FFT, for about the cost of this many taps.
const FFT_TAPS: usize = 128;

// Roughly a few modern cores. These only decide when measuring is worth its time.
const NOMINAL_SECONDS_PER_VALUE: f64 = 2e-10;
const NOMINAL_SECONDS_PER_MULTIPLY_ADD: f64 = 1e-11;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Load {
    /// The values that go in and come out.
    pub values: f64,
    /// Their size, as they are stored.
    pub bytes: f64,
    /// The part of that which no device would import.
    pub unlent_bytes: f64,
    /// The multiply-adds of the direct form, which the GPU uses.
    pub direct: f64,
    /// The same, but with stages that the CPU runs as an FFT counted at that cost.
    pub spectral: f64,
}

impl Load {
    pub(crate) fn of(task: &FirTask) -> Self {
        let mut load = Self::default();
        load.add(task, 1);
        load
    }

    /// Adds one of the `tasks` tasks of a call.
    pub(crate) fn add(&mut self, task: &FirTask, tasks: usize) {
        let is_imported = |addresses: Range<usize>| {
            addresses.len() >= min_imported_bytes(tasks) && find_loan(&addresses).is_some()
        };
        let FirTask { source, sink, .. } = task;
        let channels = sink.region().channel_count() as f64;
        let mut samples = sink.region().samples() as f64;
        self.add_values(
            channels * samples,
            sink.encoding().scalar_size(),
            is_imported(sink.addresses()),
        );

        for stage in task.stages.iter().rev() {
            let width = stage.width();
            let cpu_width = if stage.band().is_some() {
                width.min(FFT_TAPS)
            } else {
                width
            };
            self.direct += channels * samples * width as f64;
            self.spectral += channels * samples * cpu_width as f64;
            samples = (samples - 1.0).max(0.0) * stage.inputs_per_output() + width as f64;
        }
        self.add_values(
            channels * samples,
            source.encoding().scalar_size(),
            is_imported(source.addresses()),
        );
    }

    fn add_values(&mut self, values: f64, size: usize, is_imported: bool) {
        let bytes = values * size as f64;
        self.values += values;
        self.bytes += bytes;
        if !is_imported {
            self.unlent_bytes += bytes;
        }
    }

    /// The part `share` of it.
    pub(crate) fn times(self, share: f64) -> Self {
        Self {
            values: share * self.values,
            bytes: share * self.bytes,
            unlent_bytes: share * self.unlent_bytes,
            direct: share * self.direct,
            spectral: share * self.spectral,
        }
    }

    /// Roughly how long it takes on the CPU, before anything has been measured.
    pub(crate) fn nominal_seconds(self) -> f64 {
        NOMINAL_SECONDS_PER_VALUE * self.values + NOMINAL_SECONDS_PER_MULTIPLY_ADD * self.spectral
    }

    pub(crate) fn nominal_time(self) -> Duration {
        Duration::try_from_secs_f64(self.nominal_seconds()).unwrap_or(Duration::MAX)
    }
}
