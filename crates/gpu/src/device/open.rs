//! An open device and its queue, with wgpu's errors turned into faults.

use std::sync::Arc;
use std::time::Duration;

use polyrate_core::{Error, Result};
use wgpu::wgc::device::{DeviceError, WaitIdleError};
use wgpu::{Buffer, BufferUsages, CommandEncoder, DeviceType, Features};

use crate::device::adapter::{GpuAdapter, required_limits};
use crate::device::counters::{HostCounters, add};
use crate::device::fault::{DEVICE_LOST, FaultKind, FaultLatch};
use crate::device::host_memory;
use crate::device::injection::{FaultSwitch, InjectedFault};
use crate::device::transfer::{TransferRoute, TransferSupport};
use crate::device::watchdog::Watchdog;

/// How long one poll blocks, and so how soon a waiting thread sees that its call is cancelled, or a
/// fault that another thread has met. It grows with the wait, since each waking costs the host.
const FIRST_POLL_TIMEOUT: Duration = Duration::from_millis(100);
const LAST_POLL_TIMEOUT: Duration = Duration::from_secs(1);

/// Why wgpu's objects can be opened up: only its WebGPU backend, for browsers, has no core.
const HAS_CORE: &str = "every native backend is built on wgpu-core";

/// The place of a submission in its device's queue.
#[derive(Clone, Copy, Debug)]
pub struct SubmissionNumber(u64);

/// How a device is to behave.
#[derive(Clone, Debug)]
pub struct DeviceSettings {
    /// It has hung if it has work, and finishes none of it in this time.
    pub timeout: Duration,
    /// It refuses any buffer of more bytes.
    pub largest_buffer: Option<u64>,
    /// `None` takes the best.
    pub route: Option<TransferRoute>,
    pub injected: FaultSwitch,
}

/// A wgpu device. A call on it that fails gives an invalid object and records a fault, so
/// [`OpenDevice::check`] must come before anything is mapped or submitted.
///
/// Dropping it waits for all its work, which is for ever if it hangs.
#[derive(Debug)]
pub struct OpenDevice {
    pub raw: wgpu::Device,
    pub queue: wgpu::Queue,
    pub route: TransferRoute,
    pub counters: HostCounters,
    pub watchdog: Arc<Watchdog>,
    pub injected: FaultSwitch,
    adapter: GpuAdapter,
    faults: Arc<FaultLatch>,
    timeout: Duration,
}

impl OpenDevice {
    pub fn request(adapter: &wgpu::Adapter, settings: DeviceSettings) -> Result<Self> {
        let description = GpuAdapter::describe(adapter);
        let faults = Arc::new(FaultLatch::new(&description.name));

        let mut required_limits = required_limits();
        if let Some(bytes) = settings.largest_buffer {
            required_limits.max_buffer_size = bytes;
        }
        let route = transfer_support(adapter).route(settings.route)?;
        let optional_features = Features::SHADER_F64 | Features::TIMESTAMP_QUERY;
        let mut required_features = adapter.features() & optional_features;
        required_features.set(Features::MAPPABLE_PRIMARY_BUFFERS, route.binds());

        let descriptor = wgpu::DeviceDescriptor {
            required_features,
            required_limits,
            memory_hints: wgpu::MemoryHints::MemoryUsage,
            ..Default::default()
        };
        let opened = if route.imports() {
            host_memory::open(adapter, &descriptor)
        } else {
            let request = adapter.request_device(&descriptor);
            pollster::block_on(request).map_err(|error| error.to_string())
        };
        let (raw, queue) = opened.map_err(|error| faults.record(error))?;

        // Without a handler wgpu panics. It calls this one on the thread that made the failing
        // call, so that thread's next check sees the fault.
        let on_error = Arc::clone(&faults);
        raw.on_uncaptured_error(Arc::new(move |error: wgpu::Error| {
            on_error.record(error);
        }));
        let on_loss = Arc::clone(&faults);
        raw.set_device_lost_callback(move |_reason, message| {
            on_loss.record(format!("{DEVICE_LOST} {message}"));
        });

        Ok(Self {
            raw,
            queue,
            route,
            counters: HostCounters::default(),
            watchdog: Arc::new(Watchdog::new()),
            injected: settings.injected,
            adapter: description,
            faults,
            timeout: settings.timeout,
        })
    }

    pub fn adapter(&self) -> &GpuAdapter {
        &self.adapter
    }

    /// An error once the device has had a fault.
    pub fn check(&self) -> Result<()> {
        self.faults.check()
    }

    /// Records a fault, and gives the error for the first one.
    pub fn fail(&self, cause: impl ToString) -> Error {
        self.faults.record(cause)
    }

    /// As [`OpenDevice::fail`], for a fault of any kind.
    pub fn fail_as(&self, kind: FaultKind, cause: impl ToString) -> Error {
        self.faults.record_as(kind, cause)
    }

    /// The kind of the first fault, if there has been one.
    pub fn fault(&self) -> Option<FaultKind> {
        self.faults.kind()
    }

    /// Destroys the device, as a driver reset would.
    pub fn destroy(&self) {
        // `wgpu::Device::destroy` unmaps every buffer, and panics if another thread is filling one.
        self.raw.as_core().expect(HAS_CORE).destroy();
    }

    /// A new buffer. One that the host can write starts out mapped.
    pub fn create_buffer(&self, label: &str, bytes: usize, usage: BufferUsages) -> Buffer {
        add(&self.counters.buffers, 1);
        self.raw.create_buffer(&wgpu::BufferDescriptor {
            label: Some(label),
            size: bytes as u64,
            usage,
            mapped_at_creation: usage.contains(BufferUsages::MAP_WRITE),
        })
    }

    /// A new buffer that holds `contents` from the next submission on.
    pub fn create_buffer_with(&self, label: &str, contents: &[u8], usage: BufferUsages) -> Buffer {
        let buffer = self.create_buffer(label, contents.len(), usage | BufferUsages::COPY_DST);
        self.queue.write_buffer(&buffer, 0, contents);
        buffer
    }

    /// Hands the commands of `encoder` to the queue, unless the device has had a fault.
    pub fn submit(&self, encoder: CommandEncoder) -> Result<SubmissionNumber> {
        // Through wgpu-core, since only that gives the number which its `poll` takes.
        let encoder = encoder.as_core().expect(HAS_CORE);
        let commands = encoder.finish(&Default::default());
        self.check()?;
        match self.queue.as_core().expect(HAS_CORE).submit(&[commands]) {
            Some(number) => Ok(SubmissionNumber(number)),
            None => Err(self.fail(DEVICE_LOST)),
        }
    }

    /// Waits a short while for `submission`, runs the callbacks of whatever has finished, and tells
    /// whether `submission` has. The caller has already `waited` for it.
    pub fn poll(&self, submission: SubmissionNumber, waited: Duration) -> Result<bool> {
        let patience = (2 * waited).clamp(FIRST_POLL_TIMEOUT, LAST_POLL_TIMEOUT);
        let outcome = self.wait_in_driver(submission, patience.min(self.timeout));
        self.check()?;
        match outcome {
            Ok(()) => Ok(true),
            Err(WaitIdleError::Timeout) => Ok(false),
            Err(WaitIdleError::Device(DeviceError::Lost)) => Err(self.fail(DEVICE_LOST)),
            Err(error) => Err(self.fail(error)),
        }
    }

    /// Lets wgpu free what finished submissions were using. It does not wait, and a lost device is
    /// left for the next call to find.
    pub fn collect_finished(&self) {
        if !self.injected.is_on(InjectedFault::Hang) {
            _ = self
                .raw
                .as_core()
                .expect(HAS_CORE)
                .poll(wgpu::wgt::PollType::Poll);
        }
    }

    /// Records that the device has hung, if `waited` is too long for an answer.
    pub fn check_timeout(&self, waited: Duration) -> Result<()> {
        if waited < self.timeout {
            return Ok(());
        }
        let cause = format!("it did not answer in {:?}", self.timeout);
        Err(self.fail_as(FaultKind::Hung, cause))
    }

    fn wait_in_driver(
        &self,
        submission: SubmissionNumber,
        timeout: Duration,
    ) -> Result<(), WaitIdleError> {
        if self.injected.is_on(InjectedFault::Lost) {
            return Err(DeviceError::Lost.into());
        }
        if self.injected.is_on(InjectedFault::Hang) {
            std::thread::sleep(timeout);
            return Err(WaitIdleError::Timeout);
        }

        // `wgpu::Device::poll` panics if the driver reports a lost device. Catching that would
        // still print a trace, and would abort a program that is built not to unwind.
        let wait = wgpu::wgt::PollType::Wait {
            submission_index: Some(submission.0),
            timeout: Some(timeout),
        };
        self.raw.as_core().expect(HAS_CORE).poll(wait)?;
        Ok(())
    }
}

fn transfer_support(adapter: &wgpu::Adapter) -> TransferSupport {
    let device_type = adapter.get_info().device_type;
    TransferSupport {
        can_import: host_memory::can_import(adapter),
        can_bind: adapter
            .features()
            .contains(Features::MAPPABLE_PRIMARY_BUFFERS),
        is_unified: matches!(device_type, DeviceType::IntegratedGpu | DeviceType::Cpu),
    }
}

impl Drop for OpenDevice {
    fn drop(&mut self) {
        self.injected.block_while(InjectedFault::Hang);
    }
}
