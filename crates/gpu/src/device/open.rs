//! An open device and its queue, with wgpu's errors turned into faults.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::time::Duration;

use polyrate_core::{Error, Result};
use wgpu::{Buffer, BufferUsages, Features};

use crate::device::adapter::{GpuAdapter, required_limits};
use crate::device::fault::{DEVICE_LOST, FaultLatch};

/// The longest that one poll blocks, and so the longest until a waiting thread sees a fault that
/// another thread has met.
const POLL_TIMEOUT: Duration = Duration::from_millis(500);

/// A wgpu device. A call on it that fails gives an invalid object and records a fault, so
/// [`OpenDevice::check`] must come before anything is mapped or submitted.
#[derive(Debug)]
pub struct OpenDevice {
    pub raw: wgpu::Device,
    pub queue: wgpu::Queue,
    adapter: GpuAdapter,
    faults: Arc<FaultLatch>,
}

impl OpenDevice {
    /// Opens `adapter`. The device refuses any buffer of more than `largest_buffer` bytes.
    pub fn request(adapter: &wgpu::Adapter, largest_buffer: Option<u64>) -> Result<Self> {
        let description = GpuAdapter::describe(adapter);
        let faults = Arc::new(FaultLatch::new(&description.name));

        let mut required_limits = required_limits();
        if let Some(bytes) = largest_buffer {
            required_limits.max_buffer_size = bytes;
        }
        let optional_features = Features::SHADER_F64 | Features::TIMESTAMP_QUERY;
        let request = adapter.request_device(&wgpu::DeviceDescriptor {
            required_features: adapter.features() & optional_features,
            required_limits,
            memory_hints: wgpu::MemoryHints::MemoryUsage,
            ..Default::default()
        });
        let (raw, queue) = pollster::block_on(request).map_err(|error| faults.record(error))?;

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
            adapter: description,
            faults,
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

    /// Destroys the device, as a driver reset would.
    pub fn destroy(&self) {
        // `wgpu::Device::destroy` unmaps every buffer, and panics if another thread is filling one.
        if let Some(device) = self.raw.as_core() {
            device.destroy();
        }
    }

    /// A new buffer. One that the host can write starts out mapped.
    pub fn create_buffer(&self, label: &str, bytes: usize, usage: BufferUsages) -> Buffer {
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

    /// Waits a short while for `submission`, and runs the callbacks of whatever has finished.
    pub fn poll(&self, submission: &wgpu::SubmissionIndex) -> Result<()> {
        let wait = wgpu::PollType::Wait {
            submission_index: Some(submission.clone()),
            timeout: Some(POLL_TIMEOUT),
        };
        // wgpu panics here if the driver reports a lost device.
        match catch_unwind(AssertUnwindSafe(|| self.raw.poll(wait))) {
            Ok(Ok(_) | Err(wgpu::PollError::Timeout)) => self.check(),
            Ok(Err(error)) => Err(self.fail(error)),
            Err(_panic) => Err(self.fail(DEVICE_LOST)),
        }
    }
}
