//! What all calls on a device share: its pipelines, its buffers and its cached coefficients.

use std::sync::{Arc, Mutex, PoisonError};

use polyrate_core::{Cache, Dtype, Real};
use wgpu::{Buffer, BufferUsages};

use crate::device::buffers::{GrowingBuffer, StagingPool};
use crate::device::imports::ImportCache;
use crate::device::injection::InjectedFault;
use crate::device::open::OpenDevice;
use crate::device::pipelines::PipelineCache;
use crate::device::poison::PoisonSource;
use crate::layout::program::Slot;
use crate::layout::taps::{TapTable, TapTableKey};
use crate::submit::receipt::{MarkedTaps, next_serial};

/// The bound on the coefficients that stay on the device.
const TAPS_CACHE_BYTES: usize = 64 << 20;

/// A device, and everything on it that outlives a call.
#[derive(Debug)]
pub struct DeviceResources {
    pub device: OpenDevice,
    pub pipelines: PipelineCache,
    pub scratch: ScratchBuffers,
    pub staging: StagingPool,
    pub imports: Arc<ImportCache>,
    pub poison: Option<PoisonSource>,
    taps: Cache<(TapTableKey, Dtype), MarkedTaps>,
}

impl DeviceResources {
    /// The caller's memory is imported in sections of `section_bytes`.
    pub fn new(device: OpenDevice, section_bytes: usize) -> Self {
        Self {
            pipelines: PipelineCache::default(),
            scratch: ScratchBuffers::new(),
            staging: StagingPool::default(),
            imports: ImportCache::new(section_bytes),
            poison: PoisonSource::in_debug_builds(&device),
            taps: Cache::new(TAPS_CACHE_BYTES),
            device,
        }
    }

    /// The buffer that holds `table` as `T`. Unless it is cached, it is made and uploaded.
    pub fn taps<T: Real>(&self, table: &TapTable) -> Arc<MarkedTaps> {
        self.taps.get(&(table.key(), T::DTYPE), || {
            let taps = self.upload_taps(table.values::<T>());
            let bytes = taps.bytes;
            (taps, bytes)
        })
    }

    /// The buffer holds `values` from the next submission on, whichever call makes that.
    fn upload_taps<T: Real>(&self, mut values: Vec<T>) -> MarkedTaps {
        let device = &self.device;
        if device.injected.is_on(InjectedFault::Miscompute) {
            for value in &mut values {
                *value = *value * T::from_f64(InjectedFault::MISCOMPUTED_GAIN);
            }
        }

        let contents: &[u8] = bytemuck::cast_slice(&values);
        let bytes = contents.len();
        let serial = next_serial();
        let usage = BufferUsages::STORAGE | BufferUsages::COPY_DST | BufferUsages::COPY_SRC;
        let buffer = device.create_buffer("taps", bytes + size_of_val(&serial), usage);
        if !device.injected.is_on(InjectedFault::DropCoefficients) {
            let queue = &device.queue;
            queue.write_buffer(&buffer, 0, contents);
            queue.write_buffer(&buffer, bytes as u64, bytemuck::bytes_of(&serial));
        }
        MarkedTaps {
            buffer,
            bytes,
            serial,
        }
    }
}

/// A buffer in the device's memory for each [`Slot`]. Callers can share them, because the queue
/// runs one submission after another, and none relies on what an earlier one has left.
#[derive(Debug)]
pub struct ScratchBuffers {
    buffers: Mutex<[GrowingBuffer; Slot::ALL.len()]>,
}

impl ScratchBuffers {
    pub fn new() -> Self {
        let usage = BufferUsages::STORAGE | BufferUsages::COPY_DST | BufferUsages::COPY_SRC;
        let buffers = Slot::ALL.map(|slot| match slot {
            Slot::EvenSamples | Slot::OddSamples => GrowingBuffer::new("samples", usage),
            Slot::Gathered => GrowingBuffer::new("gathered", usage),
            Slot::Input => GrowingBuffer::new("input", usage),
            Slot::Output => GrowingBuffer::new("output", usage),
            Slot::Reports => GrowingBuffer::new("reports", usage),
            Slot::Uniforms => GrowingBuffer::new("uniforms", usage | BufferUsages::UNIFORM),
            Slot::Receipt => GrowingBuffer::new("receipt", usage),
        });
        Self {
            buffers: Mutex::new(buffers),
        }
    }

    /// The buffer of `slot`, with at least `bytes`. This handle keeps it alive if another caller
    /// needs a larger one meanwhile.
    pub fn reserve(&self, device: &OpenDevice, slot: Slot, bytes: usize) -> Buffer {
        let mut buffers = self.buffers.lock().unwrap_or_else(PoisonError::into_inner);
        buffers[slot as usize].reserve(device, bytes)
    }
}
