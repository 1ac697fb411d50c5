//! The GPU backend, and how `auto` decides to use it.
//!
//! Finding a GPU, checking it and measuring it takes about a second. `auto` does that only once it
//! has been given enough work to repay it, and on the thread of a call that is not tiny. Other
//! calls stay on the CPU meanwhile. A device that replaces a failed one is checked in the same way.

mod costs;
mod device;
mod faults;
mod listing;
mod monitor;
mod self_check;
#[cfg(test)]
mod tests;

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock};
use std::time::Duration;

use polyrate_core::{Error, ErrorKind, Precision, Progress, Result, refuse};
use polyrate_cpu::Cpu;
use polyrate_gpu::FaultKind;
pub(crate) use polyrate_gpu::Options as GpuOptions;

use self::costs::{Comparison, Load, PROBE_SAMPLES, TimeModel};
use self::device::{DeviceLease, LazyDevice, unresponsive};
use self::faults::Faults;
use self::listing::AdapterListing;
use crate::adapter::{Adapter, GpuStatus};
use crate::restartable::{Arrival, Restartable};

/// The nominal time of the smallest call that may have to wait for the checking and measuring.
const MEDIUM_CALL: Duration = Duration::from_millis(1);
/// The nominal time of all work, of any size, after which those are worth it.
const WORTH_MEASURING: Duration = Duration::from_millis(500);
/// Loading a driver and waking a GPU can take seconds, however short the time-out for its work is.
const MIN_DRIVER_TIMEOUT: Duration = Duration::from_secs(10);

/// The device, and what `auto` has learnt of it.
pub(crate) struct GpuBackend {
    pub device: LazyDevice,
    listing: AdapterListing,
    /// For each precision, once measured. `None` if no real GPU has it.
    comparisons: [OnceLock<Option<Comparison>>; Precision::ALL.len()],
    /// For each precision, the nominal nanoseconds of the work since measuring was last tried.
    unmeasured_work: [AtomicU64; Precision::ALL.len()],
    /// Held by the one call that is checking or measuring. No other waits for it.
    preparing: Mutex<()>,
    faults: Faults,
    fallbacks: AtomicU64,
}

impl GpuBackend {
    /// `timeout` replaces those of `options`.
    pub(crate) fn new(mut options: GpuOptions, timeout: Option<Duration>) -> Self {
        if let Some(timeout) = timeout {
            options.timeout = timeout;
            options.driver_timeout = timeout.max(MIN_DRIVER_TIMEOUT);
        }
        Self {
            device: LazyDevice::new(options),
            listing: AdapterListing::default(),
            comparisons: Default::default(),
            unmeasured_work: Default::default(),
            preparing: Mutex::default(),
            faults: Faults::default(),
            fallbacks: AtomicU64::new(0),
        }
    }

    pub(crate) fn adapters(&self) -> Vec<Adapter> {
        self.listing.get(&self.device.options).unwrap_or_default()
    }

    pub(crate) fn status(&self) -> GpuStatus {
        // An attempt to open is the later news: a GPU can go away, and leave a software adapter.
        let adapters = match self.device.latest_attempt() {
            Some(Ok(opened)) => Some(vec![opened]),
            Some(Err(refusal)) if refusal.kind() == ErrorKind::Unavailable => Some(Vec::new()),
            Some(Err(_)) | None => self.listing.known(),
        };
        GpuStatus {
            searched: adapters.is_some(),
            adapter: adapters.unwrap_or_default().first().cloned(),
            hung: self.device.is_hung(),
            distrusted: self.faults.is_distrusted(),
        }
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
        let device = self.device.open()?;
        self.run_on(&device, precision, tasks, progress)
    }

    /// Runs `tasks` if that is faster than on `cpu`, and tells whether they are done. A fault of
    /// the device is no error: it leaves them to the CPU.
    pub(crate) fn run_if_faster(
        &self,
        cpu: &Cpu,
        precision: Precision,
        arrival: Arrival,
        tasks: &mut [impl Restartable],
        progress: Progress,
    ) -> Result<bool> {
        let has_no_real_gpu = self.comparison(precision).get() == Some(&None);
        if has_no_real_gpu || self.faults.is_distrusted() || self.faults.is_resting() {
            return Ok(false);
        }

        let mut load = Load::default();
        for task in tasks.iter_mut() {
            load.add(&task.restart());
        }
        let outcome = match self.device_for(cpu, precision, arrival, load) {
            Ok(None) => return Ok(false),
            Ok(Some(device)) => self.run_on(&device, precision, tasks, progress),
            Err(error) => Err(error),
        };

        match outcome {
            Ok(()) => Ok(true),
            Err(error) if is_a_fault(&error) => {
                self.faults.record_fault();
                self.fallbacks.fetch_add(1, Relaxed);
                Ok(false)
            }
            Err(error) => Err(error),
        }
    }

    fn run_on(
        &self,
        device: &DeviceLease,
        precision: Precision,
        tasks: &mut [impl Restartable],
        progress: Progress,
    ) -> Result<()> {
        let done_before = progress.done();
        let tasks = tasks.iter_mut().map(Restartable::restart).collect();
        let outcome = device.gpu().run(tasks, precision, progress);
        match outcome {
            Ok(()) => self.faults.record_success(),
            Err(_) => {
                progress.rewind(done_before);
                self.handle_error_of(device);
            }
        }
        outcome
    }

    /// Closes `device` if it is at fault, and remembers it if that was a wrong answer.
    fn handle_error_of(&self, device: &DeviceLease) {
        if device.gpu().fault() == Some(FaultKind::WrongAnswer) {
            self.faults.record_wrong_answer();
        }
        self.device.close_if_failed();
    }

    fn comparison(&self, precision: Precision) -> &OnceLock<Option<Comparison>> {
        &self.comparisons[precision as usize]
    }

    fn favours_gpu(&self, precision: Precision, load: Load) -> bool {
        matches!(self.comparison(precision).get(), Some(Some(known)) if known.favours_gpu(load))
    }

    /// The device, if it has passed the self-check and is faster for `load`.
    fn device_for(
        &self,
        cpu: &Cpu,
        precision: Precision,
        arrival: Arrival,
        load: Load,
    ) -> Result<Option<Arc<DeviceLease>>> {
        let nominal_time = load.nominal_time();
        let may_wait = arrival == Arrival::Whole && nominal_time >= MEDIUM_CALL;

        if self.comparison(precision).get().is_none() {
            let is_worthwhile = self.add_unmeasured(precision, nominal_time) >= WORTH_MEASURING;
            if is_worthwhile
                && may_wait
                && let Ok(_only_one) = self.preparing.try_lock()
            {
                self.find_and_measure(cpu, precision)?;
            }
        }
        if !self.favours_gpu(precision, load) {
            return Ok(None);
        }

        if let Some(device) = self.device.current()
            && device.has_passed(precision)
        {
            return Ok(Some(device));
        }
        // The device that was measured has failed since, and the next has yet to be checked.
        if may_wait && let Ok(_only_one) = self.preparing.try_lock() {
            return self.open_and_check(cpu, precision).map(Some);
        }
        Ok(None)
    }

    /// Counts work of `nominal_time`, and gives the total.
    fn add_unmeasured(&self, precision: Precision, nominal_time: Duration) -> Duration {
        let nanoseconds = nominal_time.min(WORTH_MEASURING).as_nanos() as u64;
        let before = self.unmeasured_work[precision as usize].fetch_add(nanoseconds, Relaxed);
        Duration::from_nanos(before.saturating_add(nanoseconds))
    }

    /// Sets the comparison for `precision`. After an error, more work must come before a retry.
    fn find_and_measure(&self, cpu: &Cpu, precision: Precision) -> Result<()> {
        self.unmeasured_work[precision as usize].store(0, Relaxed);

        // No device is opened unless it could be used.
        let comparison = match self.best_adapter()? {
            Some(best) if !best.software && (best.float64 || precision == Precision::Single) => {
                let device = self.open_and_check(cpu, precision)?;
                let measured = measure(&device, cpu, precision, PROBE_SAMPLES);
                if measured.is_err() {
                    self.handle_error_of(&device);
                }
                Some(measured?)
            }
            Some(_) | None => None,
        };
        _ = self.comparison(precision).set(comparison);
        Ok(())
    }

    fn best_adapter(&self) -> Result<Option<Adapter>> {
        match self.listing.get(&self.device.options) {
            Some(adapters) => Ok(adapters.first().cloned()),
            None => Err(unresponsive()),
        }
    }

    /// The device, once it has passed the self-check in `precision`.
    fn open_and_check(&self, cpu: &Cpu, precision: Precision) -> Result<Arc<DeviceLease>> {
        let device = self.device.open()?;
        // If the GPU has gone, a software adapter may have opened in its place.
        if self.best_adapter()? != Some(Adapter::from_gpu(device.gpu().adapter())) {
            refuse!(Unavailable, "the GPU that `auto` found has gone");
        }

        if let Err(error) = self_check::run(device.gpu(), cpu, precision) {
            self.handle_error_of(&device);
            return Err(error);
        }
        device.record_pass(precision);
        Ok(device)
    }
}

/// Whether the CPU could do the work that has ended in `error`: the cause is the device, or the
/// memory for measuring it.
fn is_a_fault(error: &Error) -> bool {
    matches!(
        error.kind(),
        ErrorKind::Device | ErrorKind::Unavailable | ErrorKind::Limit
    )
}

/// Times both backends on probes of `samples` samples.
fn measure(
    device: &DeviceLease,
    cpu: &Cpu,
    precision: Precision,
    samples: usize,
) -> Result<Comparison> {
    Ok(Comparison {
        gpu: TimeModel::measure(precision, samples, |task, progress| {
            device.gpu().run(vec![task], precision, progress)
        })?,
        cpu: TimeModel::measure(precision, samples, |task, progress| {
            cpu.fir(precision, task, progress)
        })?,
    })
}
