//! Buffers that outlive a submission, since making and mapping one costs more than filling it.

use std::sync::{Mutex, PoisonError};

use wgpu::{Buffer, BufferUsages};

use crate::Gpu;

/// The most idle [`Transfer`]s that are kept: two for each of two callers.
const KEPT: usize = 4;

/// `held` if it has `bytes`, and else a new buffer in its place.
fn grow<'a>(
    gpu: &Gpu,
    held: &'a mut Option<Buffer>,
    bytes: usize,
    usage: BufferUsages,
) -> &'a Buffer {
    held.take_if(|buffer| buffer.size() < bytes as u64);
    held.get_or_insert_with(|| {
        // Four sizes to an octave: few reallocations, and little waste.
        let step = (bytes.next_power_of_two() / 8).max(1 << 16);
        gpu.device.create_buffer(&wgpu::BufferDescriptor {
            label: None,
            size: bytes.max(1).next_multiple_of(step) as u64,
            usage,
            mapped_at_creation: usage.contains(BufferUsages::MAP_WRITE),
        })
    })
}

/// What a buffer on the device is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Slot {
    /// The samples that go into the first, third and fifth stage.
    Even,
    /// The samples that come out of them.
    Odd,
    /// A stage's input, gathered.
    Panel,
    /// Packed integers.
    Integers,
    /// What the shaders are told about the batch.
    Notes,
}

impl Slot {
    pub const ALL: [Self; 5] = [
        Self::Even,
        Self::Odd,
        Self::Panel,
        Self::Integers,
        Self::Notes,
    ];

    /// Where the samples are after `stages` stages.
    pub fn after(stages: usize) -> Self {
        [Self::Even, Self::Odd][stages % 2]
    }
}

/// Buffers in the device's memory. All callers share them: the queue runs one submission after
/// another, and none relies on what an earlier one left.
#[derive(Debug, Default)]
pub(crate) struct Scratch(Mutex<[Option<Buffer>; Slot::ALL.len()]>);

impl Scratch {
    /// The buffer of each slot, with at least its `bytes`.
    pub fn reserve(&self, gpu: &Gpu, bytes: [usize; Slot::ALL.len()]) -> [Buffer; Slot::ALL.len()] {
        let usage = BufferUsages::STORAGE | BufferUsages::COPY_DST | BufferUsages::COPY_SRC;
        let mut held = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        Slot::ALL.map(|slot| {
            let usage = if slot == Slot::Notes {
                usage | BufferUsages::UNIFORM
            } else {
                usage
            };
            grow(gpu, &mut held[slot as usize], bytes[slot as usize], usage).clone()
        })
    }
}

/// The buffers in the host's memory that one batch goes through.
#[derive(Debug, Default)]
pub(crate) struct Transfer {
    upload: Option<Buffer>,
    readback: Option<Buffer>,
}

impl Transfer {
    /// A mapped buffer to fill.
    pub fn upload(&mut self, gpu: &Gpu, bytes: usize) -> Buffer {
        grow(
            gpu,
            &mut self.upload,
            bytes,
            BufferUsages::MAP_WRITE | BufferUsages::COPY_SRC,
        )
        .clone()
    }

    /// A buffer to copy results to.
    pub fn readback(&mut self, gpu: &Gpu, bytes: usize) -> Buffer {
        grow(
            gpu,
            &mut self.readback,
            bytes,
            BufferUsages::MAP_READ | BufferUsages::COPY_DST,
        )
        .clone()
    }
}

/// Idle transfers, each with its upload buffer mapped and its readback buffer not.
#[derive(Debug, Default)]
pub(crate) struct Pool(Mutex<Vec<Transfer>>);

impl Pool {
    pub fn take(&self) -> Transfer {
        self.0
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .pop()
            .unwrap_or_default()
    }

    pub fn give(&self, transfer: Transfer) {
        let mut idle = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if idle.len() < KEPT {
            idle.push(transfer);
        }
    }
}
