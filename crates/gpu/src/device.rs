//! An open device, what is cached on it, and its faults.

use std::borrow::Cow;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, OnceLock};

use polyrate_core::tile::FirTask;
use polyrate_core::{Cache, Error, ErrorKind, Fir, Precision, Progress, Result, refuse};
use polyrate_shaders::{SUM, Shader, TEAM};
use wgpu::Features;

use crate::adapter::{Adapter, discover};
use crate::buffers::{Pool, Scratch};
use crate::pass::{Design, TapsKey};
use crate::route::Router;
use crate::submit::{Profiler, Timing};

/// What every adapter can bind at once.
pub(crate) const BINDING_BYTES: usize = 128 << 20;
/// The bound on designed filters, once on the host and once on the device.
const CACHE_BYTES: usize = 64 << 20;

/// Bounds on one submission. Tests make them tiny to force seams; values past the defaults count as the defaults.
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
            values: 1 << 21,
            taps: SUM * TEAM,
            multiply_adds: 1 << 30,
        }
    }
}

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
    pub(crate) device: wgpu::Device,
    pub(crate) queue: wgpu::Queue,
    pub(crate) limits: Limits,
    pub(crate) designs: Cache<Fir, Design>,
    pub(crate) taps: Cache<TapsKey, wgpu::Buffer>,
    pub(crate) scratch: Scratch,
    pub(crate) pool: Pool,
    pipelines: [[OnceLock<wgpu::ComputePipeline>; 2]; Shader::ALL.len()],
    adapter: Adapter,
    fault: Arc<OnceLock<String>>,
}

pub(crate) fn required_limits() -> wgpu::Limits {
    wgpu::Limits {
        max_storage_buffers_per_shader_stage: 5,
        ..wgpu::Limits::downlevel_defaults()
    }
}

impl Gpu {
    /// Opens the first of [`adapters`](crate::adapters).
    pub fn open(options: Options) -> Result<Self> {
        let Some(found) = discover(options.validation).into_iter().next() else {
            refuse!(
                Unavailable,
                "no GPU adapter was found: install a Vulkan driver, or use backend=auto or cpu"
            );
        };
        let adapter = Adapter::describe(&found);
        let mut required_limits = required_limits();
        required_limits.max_buffer_size = options
            .largest_buffer
            .unwrap_or(required_limits.max_buffer_size);
        let request = found.request_device(&wgpu::DeviceDescriptor {
            required_features: found.features()
                & (Features::SHADER_F64 | Features::TIMESTAMP_QUERY),
            required_limits,
            memory_hints: wgpu::MemoryHints::MemoryUsage,
            ..Default::default()
        });
        let (device, queue) =
            pollster::block_on(request).map_err(|error| failure(&adapter, &error.to_string()))?;

        // Without a handler wgpu panics. It calls this one on the thread that made the failing call.
        let fault = Arc::new(OnceLock::new());
        let (on_error, on_loss) = (Arc::clone(&fault), Arc::clone(&fault));
        device.on_uncaptured_error(Arc::new(move |error: wgpu::Error| {
            _ = on_error.set(error.to_string())
        }));
        device.set_device_lost_callback(move |_, message| {
            _ = on_loss.set(format!("the device was lost {message}"))
        });

        let (asked, most) = (options.limits, Limits::default());
        Ok(Self {
            device,
            queue,
            limits: Limits {
                values: asked.values.clamp(1, most.values),
                taps: asked.taps.clamp(1, most.taps),
                multiply_adds: asked.multiply_adds.clamp(1, most.multiply_adds),
            },
            designs: Cache::new(CACHE_BYTES),
            taps: Cache::new(CACHE_BYTES),
            scratch: Scratch::default(),
            pool: Pool::default(),
            pipelines: Default::default(),
            adapter,
            fault,
        })
    }

    /// The adapter that it runs on.
    pub fn adapter(&self) -> &Adapter {
        &self.adapter
    }

    /// Computes `jobs`. Jobs with equal stages share dispatches. After an error, any part of
    /// their sinks may have been written.
    pub fn run(&self, jobs: Vec<FirTask>, precision: Precision, progress: Progress) -> Result<()> {
        self.route(jobs, precision, progress, None)
    }

    /// As [`Gpu::run`], but with one step at a time, so that each can be timed.
    pub fn profile(
        &self,
        jobs: Vec<FirTask>,
        precision: Precision,
        progress: Progress,
    ) -> Result<Timing> {
        let profiler = Profiler::new();
        self.route(jobs, precision, progress, Some(&profiler))?;
        Ok(profiler.timing())
    }

    fn route(
        &self,
        jobs: Vec<FirTask>,
        precision: Precision,
        progress: Progress,
        profiler: Option<&Profiler>,
    ) -> Result<()> {
        if precision == Precision::Double && !self.adapter.float64 {
            refuse!(
                Unavailable,
                "the GPU {} cannot compute in float64: use backend=auto or cpu, or float32 samples below quality=best",
                self.adapter.name
            );
        }
        self.check()?;
        let router = Router {
            gpu: self,
            progress,
            profiler,
            counts: true,
        };
        match precision {
            Precision::Single => router.run::<f32>(jobs),
            Precision::Double => router.run::<f64>(jobs),
        }
    }

    /// An error once the device has had a fault.
    pub fn check(&self) -> Result<()> {
        self.fault
            .get()
            .map_or(Ok(()), |cause| Err(failure(&self.adapter, cause)))
    }

    /// Records a fault, and gives the error for the first one.
    pub(crate) fn fail(&self, cause: impl ToString) -> Error {
        failure(&self.adapter, self.fault.get_or_init(|| cause.to_string()))
    }

    /// Destroys the device under whatever is running on it, for tests of faults. The work finds
    /// out from wgpu, as it would after a driver reset.
    pub fn destroy(&self) {
        // `Device::destroy` panics if another thread is filling a buffer.
        self.device.as_core().inspect(|device| device.destroy());
    }

    /// Waits a short while for `submission`, and runs the callbacks of whatever has finished.
    pub(crate) fn poll(&self, submission: &wgpu::SubmissionIndex) -> Result<()> {
        let timeout = Some(std::time::Duration::from_millis(500));
        let wait = wgpu::PollType::Wait {
            submission_index: Some(submission.clone()),
            timeout,
        };
        // wgpu panics here if the driver reports a lost device.
        match catch_unwind(AssertUnwindSafe(|| self.device.poll(wait))) {
            Ok(Ok(_) | Err(wgpu::PollError::Timeout)) => self.check(),
            Ok(Err(error)) => Err(self.fail(error)),
            Err(_) => Err(self.fail("the device was lost")),
        }
    }

    /// The pipeline of `shader`, compiled at its first use.
    pub(crate) fn pipeline(&self, shader: Shader, double: bool) -> &wgpu::ComputePipeline {
        self.pipelines[shader as usize][usize::from(double)].get_or_init(|| {
            let label = format!("{shader:?}");
            // Given text, wgpu tags debug SPIR-V as WGSL, and older validation layers stop at that tag.
            let parsed = wgpu::naga::front::wgsl::parse_str(&shader.source(double))
                .expect("the shaders are tested");
            let module = self
                .device
                .create_shader_module(wgpu::ShaderModuleDescriptor {
                    label: Some(&label),
                    source: wgpu::ShaderSource::Naga(Cow::Owned(parsed)),
                });
            self.device
                .create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
                    label: Some(&label),
                    layout: None,
                    module: &module,
                    entry_point: Some("main"),
                    // The shaders write workgroup memory before they read it.
                    compilation_options: wgpu::PipelineCompilationOptions {
                        zero_initialize_workgroup_memory: false,
                        ..Default::default()
                    },
                    cache: None,
                })
        })
    }
}

fn failure(adapter: &Adapter, cause: &str) -> Error {
    let cause = cause.split_whitespace().collect::<Vec<_>>().join(" ");
    let message = format!(
        "the GPU {} failed ({cause}): try again, or use backend=auto or cpu",
        adapter.name
    );
    Error::new(ErrorKind::Device, message)
}
