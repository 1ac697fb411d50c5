//! The GPU backend, and how `auto` decides to use it.
//!
//! Finding a GPU and measuring it takes about a second, so `auto` does it only once it has been
//! given about a second of work, and on the thread of a large call. Other calls stay on the CPU
//! meanwhile.

mod costs;
mod device;
mod faults;
#[cfg(test)]
mod tests;

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, OnceLock};

use polyrate_core::{ErrorKind, Precision, Progress, Result};
use polyrate_cpu::Cpu;
pub(crate) use polyrate_gpu::Options as GpuOptions;

use self::costs::{Comparison, Load, PROBE_SAMPLES, TimeModel};
use self::device::LazyDevice;
use self::faults::Faults;
use crate::adapter::Adapter;
use crate::restartable::Restartable;

/// The nominal seconds of the smallest call that may have to wait for the measuring.
const LARGE_CALL_SECONDS: f64 = 0.01;
/// The nominal seconds of such calls after which it is done.
const WORTH_MEASURING_SECONDS: f64 = 1.0;

/// The device, and what `auto` has learnt of it.
pub(crate) struct GpuBackend {
    pub device: LazyDevice,
    /// For each precision, once measured. `None` if no real GPU has it.
    comparisons: [OnceLock<Option<Comparison>>; Precision::ALL.len()],
    /// The nominal seconds of large calls so far. Whoever measures holds the lock.
    unmeasured_seconds: Mutex<f64>,
    faults: Faults,
    fallbacks: AtomicU64,
}

impl GpuBackend {
    pub(crate) fn new(options: GpuOptions) -> Self {
        Self {
            device: LazyDevice::new(options),
            comparisons: Default::default(),
            unmeasured_seconds: Mutex::default(),
            faults: Faults::default(),
            fallbacks: AtomicU64::new(0),
        }
    }

    pub(crate) fn adapters(&self) -> Vec<Adapter> {
        self.device.adapters().to_vec()
    }

    /// How many times [`GpuBackend::run_if_faster`] has given work back after a fault.
    pub(crate) fn fallbacks(&self) -> u64 {
        self.fallbacks.load(Relaxed)
    }

    /// Runs `tasks`. After an error, `progress` is as it was.
    pub(crate) fn run(
        &self,
        precision: Precision,
        tasks: &mut [impl Restartable],
        progress: Progress,
    ) -> Result<()> {
        let gpu = self.device.open()?;
        let done_before = progress.done();
        let tasks = tasks.iter_mut().map(Restartable::restart).collect();
        let outcome = gpu.run(tasks, precision, progress);
        match outcome {
            Ok(()) => self.faults.record_success(),
            Err(_) => progress.rewind(done_before),
        }
        outcome
    }

    /// Runs `tasks` if that is faster than on `cpu`, and tells whether they are done. A fault of
    /// the device is no error: it leaves them to the CPU.
    pub(crate) fn run_if_faster(
        &self,
        cpu: &Cpu,
        precision: Precision,
        tasks: &mut [impl Restartable],
        progress: Progress,
    ) -> Result<bool> {
        if !self.is_faster(cpu, precision, tasks) {
            return Ok(false);
        }
        match self.run(precision, tasks, progress) {
            Ok(()) => Ok(true),
            Err(error) if matches!(error.kind(), ErrorKind::Device | ErrorKind::Unavailable) => {
                self.faults.record_fault();
                self.fallbacks.fetch_add(1, Relaxed);
                Ok(false)
            }
            Err(error) => Err(error),
        }
    }

    fn comparison(&self, precision: Precision) -> &OnceLock<Option<Comparison>> {
        &self.comparisons[precision as usize]
    }

    fn is_faster(&self, cpu: &Cpu, precision: Precision, tasks: &mut [impl Restartable]) -> bool {
        let comparison = self.comparison(precision);
        let has_no_real_gpu = comparison.get() == Some(&None);
        if has_no_real_gpu || self.faults.is_resting() {
            return false;
        }

        let mut load = Load::default();
        for task in tasks {
            load.add(&task.restart());
        }
        if comparison.get().is_none() {
            self.measure_if_worthwhile(cpu, precision, load);
        }
        matches!(comparison.get(), Some(Some(known)) if known.favours_gpu(load))
    }

    fn measure_if_worthwhile(&self, cpu: &Cpu, precision: Precision, load: Load) {
        let seconds = TimeModel::NOMINAL.seconds(load.values, load.spectral);
        if seconds < LARGE_CALL_SECONDS {
            return;
        }
        // If another call is measuring, this one does not wait for it.
        let Ok(mut unmeasured_seconds) = self.unmeasured_seconds.try_lock() else {
            return;
        };
        *unmeasured_seconds += seconds;
        if *unmeasured_seconds < WORTH_MEASURING_SECONDS {
            return;
        }

        *unmeasured_seconds = 0.0;
        // No device is opened unless it could be used.
        if !self.has_real_gpu(precision) {
            _ = self.comparison(precision).set(None);
            return;
        }
        match self.measure(cpu, precision, PROBE_SAMPLES) {
            Ok(comparison) => _ = self.comparison(precision).set(Some(comparison)),
            Err(_) => self.faults.record_fault(),
        }
    }

    fn has_real_gpu(&self, precision: Precision) -> bool {
        let Some(best) = self.device.adapters().first() else {
            return false;
        };
        !best.software && (best.float64 || precision == Precision::Single)
    }

    fn measure(&self, cpu: &Cpu, precision: Precision, samples: usize) -> Result<Comparison> {
        let gpu = self.device.open()?;
        Ok(Comparison {
            gpu: TimeModel::measure(precision, samples, |task, progress| {
                gpu.run(vec![task], precision, progress)
            })?,
            cpu: TimeModel::measure(precision, samples, |task, progress| {
                cpu.fir(precision, task, progress)
            })?,
        })
    }
}
