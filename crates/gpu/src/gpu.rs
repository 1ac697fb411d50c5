//! The backend as the engine sees it.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use polyrate_core::tile::FirTask;
use polyrate_core::{Error, Precision, Progress, Result, refuse};
use polyrate_shaders::{Float, Shader};

use crate::device::adapter::{self, GpuAdapter};
use crate::device::counters::HostCounts;
use crate::device::fault::FaultKind;
use crate::device::injection::{FaultSwitch, InjectedFault};
use crate::device::open::{DeviceSettings, OpenDevice};
use crate::device::transfer::TransferRoute;
use crate::layout::limits::{Limits, MAX_BINDING_BYTES};
use crate::layout::pass::DesignCache;
use crate::route::call::GpuCall;
use crate::route::router;
use crate::submit::profiler::{Profiler, Timing};
use crate::submit::resources::DeviceResources;
use crate::submit::spot_check::SpotPicker;
use crate::submit::submission::SubmitContext;
use crate::submit::threads::HostThreads;

/// A submission takes milliseconds on a GPU, and up to seconds on a busy software adapter.
const DEFAULT_TIMEOUT: Duration = Duration::from_secs(30);

/// Making buffers again takes milliseconds, which is nothing after a pause of this length.
const DEFAULT_IDLE_TIME: Duration = Duration::from_secs(10);

/// How to open a device.
#[derive(Clone, Debug)]
pub struct Options {
    /// Bounds on one submission.
    pub limits: Limits,
    /// How samples reach the device. `None` leaves it to the environment, and then to the adapter.
    pub route: Option<TransferRoute>,
    /// The caller's memory is imported in sections of this size, which is whole pages.
    pub section_bytes: usize,
    /// Loads the API's validation layer, if it is installed. Its messages go to the `log` crate.
    pub validation: bool,
    /// Makes the device refuse any larger buffer, for tests of failed allocations.
    pub largest_buffer: Option<u64>,
    /// A device has hung if it has work, and finishes none of it in this time.
    pub timeout: Duration,
    /// How long the engine waits for the driver to list, open or close a device. Those calls have
    /// no time-out of their own, so it makes them on other threads.
    pub driver_timeout: Duration,
    /// After this long without a call, [`Gpu::tidy`] gives back the host memory that was kept.
    pub idle_time: Duration,
    /// Makes the device fail, for tests.
    pub faults: FaultSwitch,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            limits: Limits::default(),
            route: None,
            section_bytes: MAX_BINDING_BYTES,
            validation: false,
            largest_buffer: None,
            timeout: DEFAULT_TIMEOUT,
            driver_timeout: DEFAULT_TIMEOUT,
            idle_time: DEFAULT_IDLE_TIME,
            faults: FaultSwitch::default(),
        }
    }
}

/// The machine's adapters, with the one that would be opened first. It opens no device.
pub fn adapters(options: &Options) -> Vec<GpuAdapter> {
    options.faults.block_while(InjectedFault::HangInDriver);
    let found = adapter::discover(wgpu::InstanceFlags::empty());
    found.iter().map(GpuAdapter::describe).collect()
}

/// An open device. Any number of threads may use it at once. After a fault all work on it fails,
/// and another must be opened. Dropping it blocks for as long as it hangs.
#[derive(Debug)]
pub struct Gpu {
    resources: DeviceResources,
    designs: DesignCache,
    limits: Limits,
    idle_time: Duration,
    /// When a call last began or ended.
    last_used: Mutex<Instant>,
}

impl Gpu {
    /// Opens the first of [`adapters`].
    pub fn open(options: Options) -> Result<Self> {
        options.faults.block_while(InjectedFault::HangInDriver);
        let flags = if options.validation {
            wgpu::InstanceFlags::DEBUG | wgpu::InstanceFlags::VALIDATION
        } else {
            wgpu::InstanceFlags::empty()
        };
        let adapters = adapter::discover(flags);
        let Some(best) = adapters.first() else {
            refuse!(
                Unavailable,
                "no GPU adapter was found: install a Vulkan driver, or use backend=auto or cpu"
            );
        };

        let settings = DeviceSettings {
            timeout: options.timeout,
            largest_buffer: options.largest_buffer,
            route: match options.route {
                Some(route) => Some(route),
                None => TransferRoute::from_environment()?,
            },
            injected: options.faults,
        };
        let device = OpenDevice::request(best, settings)?;
        let mut limits = options.limits.clamped();
        if device.adapter().software {
            limits = limits.for_software();
        }
        Ok(Self {
            resources: DeviceResources::new(device, options.section_bytes),
            designs: DesignCache::new(),
            limits,
            idle_time: options.idle_time,
            last_used: Mutex::new(Instant::now()),
        })
    }

    /// The adapter that it runs on.
    pub fn adapter(&self) -> &GpuAdapter {
        self.resources.device.adapter()
    }

    /// How samples reach it.
    pub fn route(&self) -> TransferRoute {
        self.resources.device.route
    }

    /// What the host has done for it so far.
    pub fn host_counts(&self) -> HostCounts {
        self.resources.device.counters.read()
    }

    /// Computes `tasks`. Those with equal stages share dispatches. What the host has to copy, it
    /// copies on `threads`.
    ///
    /// After an error, any part of the sinks may have been written. If their memory is lent, the
    /// device may even write to it later, which its owner can ask.
    pub fn run(
        &self,
        tasks: Vec<FirTask>,
        precision: Precision,
        threads: &dyn HostThreads,
        progress: Progress,
    ) -> Result<()> {
        self.compute(tasks, precision, threads, progress, None)
    }

    /// As [`Gpu::run`], but with one step at a time, so that each can be timed.
    pub fn profile(
        &self,
        tasks: Vec<FirTask>,
        precision: Precision,
        threads: &dyn HostThreads,
        progress: Progress,
    ) -> Result<Timing> {
        let profiler = Profiler::new();
        self.compute(tasks, precision, threads, progress, Some(&profiler))?;
        Ok(profiler.timing())
    }

    /// Frees what only cancelled work was holding, and after a pause all that was kept for later
    /// calls. To be called about once a second.
    pub fn tidy(&self) {
        self.resources.device.collect_finished();
        let is_idle = self.last_used().elapsed() >= self.idle_time;
        if is_idle {
            self.resources.imports.clear();
            self.resources.staging.clear();
        }
    }

    /// An error once the device has had a fault.
    pub fn check(&self) -> Result<()> {
        self.resources.device.check()
    }

    /// The kind of the device's first fault, if it has had one.
    pub fn fault(&self) -> Option<FaultKind> {
        self.resources.device.fault()
    }

    /// Ends all work on the device because the caller has found a wrong result, and gives the
    /// error that says so.
    pub fn reject(&self, cause: &str) -> Error {
        let device = &self.resources.device;
        device.fail_as(FaultKind::WrongAnswer, cause)
    }

    /// The shaders that have not run in `precision` yet, for tests that are meant to run them all.
    pub fn unused_shaders(&self, precision: Precision) -> Vec<Shader> {
        let float = match precision {
            Precision::Single => Float::F32,
            Precision::Double => Float::F64,
        };
        let mut shaders = Shader::ALL.to_vec();
        shaders.retain(|&shader| !self.resources.pipelines.has(shader, float));
        shaders
    }

    /// Destroys the device under whatever is running on it, for tests of faults. The work finds
    /// out from wgpu, as it would after a driver reset.
    pub fn destroy(&self) {
        self.resources.device.destroy();
    }

    fn compute(
        &self,
        tasks: Vec<FirTask>,
        precision: Precision,
        threads: &dyn HostThreads,
        progress: Progress,
        profiler: Option<&Profiler>,
    ) -> Result<()> {
        if precision == Precision::Double && !self.adapter().float64 {
            refuse!(
                Unavailable,
                "the GPU {} cannot compute in float64: use backend=auto or cpu, or float32 \
                 samples below quality=best",
                self.adapter().name
            );
        }
        self.check()?;

        *self.last_used() = Instant::now();
        let context = SubmitContext {
            resources: &self.resources,
            threads,
            picker: &SpotPicker::new(),
            profiler,
            progress,
        };
        let call = GpuCall::new(context, self.limits);
        let outcome = match precision {
            Precision::Single => router::run::<f32>(call, &self.designs, tasks),
            Precision::Double => router::run::<f64>(call, &self.designs, tasks),
        };
        self.resources.imports.trim();
        *self.last_used() = Instant::now();
        outcome
    }

    fn last_used(&self) -> MutexGuard<'_, Instant> {
        self.last_used
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
    }
}
