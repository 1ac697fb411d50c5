//! The backend as the engine sees it.

use polyrate_core::tile::FirTask;
use polyrate_core::{Precision, Progress, Result, refuse};

use crate::device::adapter::{self, GpuAdapter};
use crate::device::open::OpenDevice;
use crate::layout::limits::Limits;
use crate::layout::pass::DesignCache;
use crate::route::call::GpuCall;
use crate::route::router;
use crate::submit::profiler::{Profiler, Timing};
use crate::submit::resources::DeviceResources;

/// How to open a device.
#[derive(Clone, Copy, Debug, Default)]
pub struct Options {
    /// Bounds on one submission.
    pub limits: Limits,
    /// Loads the API's validation layer, if it is installed. Its messages go to the `log` crate.
    pub validation: bool,
    /// Makes the device refuse any larger buffer, for tests of failed allocations.
    pub largest_buffer: Option<u64>,
}

/// An open device. Any number of threads may use it at once. After a fault all work on it fails,
/// and another must be opened.
#[derive(Debug)]
pub struct Gpu {
    resources: DeviceResources,
    designs: DesignCache,
    limits: Limits,
}

impl Gpu {
    /// Opens the first of [`adapters`](crate::adapters).
    pub fn open(options: Options) -> Result<Self> {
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

        let device = OpenDevice::request(best, options.largest_buffer)?;
        Ok(Self {
            resources: DeviceResources::new(device),
            designs: DesignCache::new(),
            limits: options.limits.clamped(),
        })
    }

    /// The adapter that it runs on.
    pub fn adapter(&self) -> &GpuAdapter {
        self.resources.device.adapter()
    }

    /// Computes `tasks`. Those with equal stages share dispatches. After an error, any part of
    /// their sinks may have been written.
    pub fn run(&self, tasks: Vec<FirTask>, precision: Precision, progress: Progress) -> Result<()> {
        self.compute(tasks, precision, progress, None)
    }

    /// As [`Gpu::run`], but with one step at a time, so that each can be timed.
    pub fn profile(
        &self,
        tasks: Vec<FirTask>,
        precision: Precision,
        progress: Progress,
    ) -> Result<Timing> {
        let profiler = Profiler::new();
        self.compute(tasks, precision, progress, Some(&profiler))?;
        Ok(profiler.timing())
    }

    /// An error once the device has had a fault.
    pub fn check(&self) -> Result<()> {
        self.resources.device.check()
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

        let call = GpuCall::new(&self.resources, self.limits, progress, profiler);
        match precision {
            Precision::Single => router::run::<f32>(call, &self.designs, tasks),
            Precision::Double => router::run::<f64>(call, &self.designs, tasks),
        }
    }
}
