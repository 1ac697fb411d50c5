//! The GPU backend, and how `auto` decides to use it.
//!
//! Finding a GPU, checking it and measuring it takes about a second. `auto` does that only once it
//! has been given enough work to repay it, and on the thread of a call that is not tiny. Other
//! calls stay on the CPU meanwhile. A device that replaces a failed one is checked in the same way.

mod choice;
mod device;
mod faults;
mod hardware;
mod listing;
mod monitor;
mod self_check;
mod sharing;
mod stopwatch;
#[cfg(test)]
mod tests;
mod threads;

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock};
use std::time::Duration;

use polyrate_core::tile::FirTask;
use polyrate_core::{Error, ErrorKind, Precision, Progress, Result, refuse};
use polyrate_cpu::Cpu;
use polyrate_gpu::FaultKind;
pub(crate) use polyrate_gpu::Options as GpuOptions;

use self::choice::experience::{Choice, Experience, RealTimes};
use self::choice::load::Load;
use self::choice::probes::{self, PROBE_SAMPLES};
use self::device::{DeviceLease, LazyDevice, unresponsive};
use self::faults::Faults;
use self::listing::AdapterListing;
use self::sharing::{SharedWork, run_on_cpu};
pub(crate) use self::threads::CpuThreads;
use crate::adapter::{Adapter, GpuStatus};
use crate::restartable::{Arrival, Offer, Restartable};

/// The nominal time of the smallest work that a GPU could win, which is some 300,000 values. Such
/// work is timed. Unless the machine plainly has no GPU, it may also have to wait for the checking
/// and measuring, even as a stream's block: no stream with a deadline has blocks so large.
const BULK_WORK: Duration = Duration::from_micros(200);
/// The nominal time of the smallest whole call that looks for a GPU on any machine.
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
    experience: [OnceLock<Option<Experience>>; Precision::ALL.len()],
    /// For each precision, the nominal nanoseconds of the work since measuring was last tried.
    unmeasured_work: [AtomicU64; Precision::ALL.len()],
    may_have_gpu: OnceLock<bool>,
    /// Held by the one call that is checking or measuring. No other waits for it.
    preparing: Mutex<()>,
    faults: Faults,
    fallbacks: AtomicU64,
}

/// What `auto` has chosen for one call.
struct Decision<'a> {
    experience: &'a Experience,
    load: Load,
    choice: Choice,
    /// Unless the choice is the CPU alone.
    device: Option<Arc<DeviceLease>>,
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
            experience: Default::default(),
            may_have_gpu: OnceLock::new(),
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

    /// Whether `auto` has found a real GPU for `precision`, or may yet.
    pub(crate) fn may_be_chosen(&self, precision: Precision) -> bool {
        match (self.experience(precision).get(), self.listing.known()) {
            (Some(experience), _) => experience.is_some() && !self.faults.is_distrusted(),
            (None, Some(adapters)) => adapters.first().is_some_and(|best| !best.software),
            (None, None) => self.may_have_gpu(),
        }
    }

    /// How many times [`GpuBackend::run_if_faster`] has given work back after a fault.
    pub(crate) fn fallbacks(&self) -> u64 {
        self.fallbacks.load(Relaxed)
    }

    /// Runs `tasks` on the GPU. After an error they can be restarted, and `progress` is as it was.
    pub(crate) fn run(
        &self,
        cpu: &Cpu,
        precision: Precision,
        tasks: &mut [impl Restartable],
        progress: Progress,
    ) -> Result<Offer> {
        let device = self.device.open()?;
        let on_gpu = tasks.len();
        attempt(tasks, progress, |tasks| {
            let outcome = device
                .gpu()
                .run(tasks, precision, &CpuThreads(cpu), progress);
            self.record_outcome(&device, outcome)
        })??;
        Ok(Offer::Done { on_gpu })
    }

    /// Runs `tasks` in the fastest way, unless the GPU plays no part in that choice. A fault of the
    /// device is no error: it leaves them to the CPU.
    pub(crate) fn run_if_faster(
        &self,
        cpu: &Cpu,
        precision: Precision,
        arrival: Arrival,
        tasks: &mut [impl Restartable],
        progress: Progress,
    ) -> Result<Offer> {
        let has_no_real_gpu = matches!(self.experience(precision).get(), Some(None));
        if has_no_real_gpu || self.faults.is_distrusted() || self.faults.is_resting() {
            return Ok(Offer::LeftToTheCpu);
        }

        let mut load = Load::default();
        let count = tasks.len();
        for task in tasks.iter_mut() {
            load.add(&task.restart(), count);
        }
        let outcome = match self.decide(cpu, precision, arrival, load) {
            Ok(None) => return Ok(Offer::LeftToTheCpu),
            Ok(Some(decision)) => attempt(tasks, progress, |tasks| {
                self.carry_out(decision, cpu, precision, tasks, progress)
            })?,
            Err(error) => Err(error),
        };

        match outcome {
            Err(error) if is_a_fault(&error) => {
                self.faults.record_fault();
                self.fallbacks.fetch_add(1, Relaxed);
                Ok(Offer::LeftToTheCpu)
            }
            outcome => outcome,
        }
    }

    /// Runs `tasks` as `decision` says, and learns from their time.
    fn carry_out(
        &self,
        decision: Decision,
        cpu: &Cpu,
        precision: Precision,
        tasks: Vec<FirTask>,
        progress: Progress,
    ) -> Result<Offer> {
        let Decision { load, choice, .. } = decision;
        let mut on_gpu = 0;
        let times = match &decision.device {
            None => RealTimes {
                cpu_seconds: run_on_cpu(cpu, tasks, precision, progress)?,
                gpu_seconds: 0.0,
            },
            Some(device) => {
                let work = SharedWork::new(tasks, load, choice.gpu_share());
                on_gpu = work.tasks_on_gpu();
                self.record_outcome(device, work.run(device.gpu(), cpu, precision, progress))?
            }
        };
        decision.experience.learn(load, choice, times);
        Ok(Offer::Done { on_gpu })
    }

    /// Notes how work on `device` has ended, and passes that on.
    fn record_outcome<T>(&self, device: &DeviceLease, outcome: Result<T>) -> Result<T> {
        match outcome {
            Ok(_) => self.faults.record_success(),
            Err(_) => self.handle_error_of(device),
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

    fn experience(&self, precision: Precision) -> &OnceLock<Option<Experience>> {
        &self.experience[precision as usize]
    }

    /// How `load` is to run. `None` if it goes to the CPU, and nothing is to be learnt from that.
    fn decide(
        &self,
        cpu: &Cpu,
        precision: Precision,
        arrival: Arrival,
        load: Load,
    ) -> Result<Option<Decision<'_>>> {
        let nominal_time = load.nominal_time();
        let may_wait = self.may_wait(arrival, nominal_time);
        if self.experience(precision).get().is_none() {
            let is_worthwhile = self.add_unmeasured(precision, nominal_time) >= WORTH_MEASURING;
            if is_worthwhile
                && may_wait
                && let Ok(_only_one) = self.preparing.try_lock()
            {
                self.find_and_measure(cpu, precision)?;
            }
        }
        let Some(Some(experience)) = self.experience(precision).get() else {
            return Ok(None);
        };

        let choice = experience.choose(load);
        let mut decision = Decision {
            experience,
            load,
            choice,
            device: None,
        };
        if choice == Choice::Cpu {
            return Ok((nominal_time >= BULK_WORK).then_some(decision));
        }

        let open = self.device.current();
        decision.device = open.filter(|device| device.has_passed(precision));
        // The device that was measured has failed since, and the next has yet to be checked.
        if decision.device.is_none()
            && may_wait
            && let Ok(_only_one) = self.preparing.try_lock()
        {
            decision.device = Some(self.open_and_check(cpu, precision)?);
        }
        Ok(decision.device.is_some().then_some(decision))
    }

    /// Whether work of `nominal_time` may have to wait for a GPU to be found, checked or measured.
    fn may_wait(&self, arrival: Arrival, nominal_time: Duration) -> bool {
        if arrival == Arrival::Whole && nominal_time >= MEDIUM_CALL {
            return true;
        }
        nominal_time >= BULK_WORK && self.may_have_gpu()
    }

    fn may_have_gpu(&self) -> bool {
        *self.may_have_gpu.get_or_init(hardware::may_have_gpu)
    }

    /// Counts work of `nominal_time`, and gives the total.
    fn add_unmeasured(&self, precision: Precision, nominal_time: Duration) -> Duration {
        let nanoseconds = nominal_time.min(WORTH_MEASURING).as_nanos() as u64;
        let before = self.unmeasured_work[precision as usize].fetch_add(nanoseconds, Relaxed);
        Duration::from_nanos(before.saturating_add(nanoseconds))
    }

    /// Sets the experience for `precision`. After an error, more work must come before a retry.
    fn find_and_measure(&self, cpu: &Cpu, precision: Precision) -> Result<()> {
        self.unmeasured_work[precision as usize].store(0, Relaxed);

        // No device is opened unless it could be used.
        let experience = match self.best_adapter()? {
            Some(best) if !best.software && (best.float64 || precision == Precision::Single) => {
                let device = self.open_and_check(cpu, precision)?;
                let measured = probes::measure(device.gpu(), cpu, precision, PROBE_SAMPLES);
                if measured.is_err() {
                    self.handle_error_of(&device);
                }
                Some(Experience::new(measured?))
            }
            Some(_) | None => None,
        };
        _ = self.experience(precision).set(experience);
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

/// The outcome of `run` on `tasks`. If that is an error, they are made ready to start again. The
/// outer error is that they cannot be.
fn attempt<T>(
    tasks: &mut [impl Restartable],
    progress: Progress,
    run: impl FnOnce(Vec<FirTask>) -> Result<T>,
) -> Result<Result<T>> {
    let done_before = progress.done();
    let outcome = run(tasks.iter_mut().map(Restartable::restart).collect());
    if outcome.is_err() {
        progress.rewind(done_before);
        for task in tasks {
            task.leave_device_behind()?;
        }
    }
    Ok(outcome)
}
