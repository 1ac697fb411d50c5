//! Buffers that outlive a submission, since making and mapping one costs more than filling it.

use std::sync::{Mutex, MutexGuard, PoisonError};

use wgpu::{Buffer, BufferUsages, MapMode};

use crate::device::open::OpenDevice;

/// The most idle mapped memory that is kept: that of four of the largest batches in `f32`.
const MAX_IDLE_BYTES: u64 = 256 << 20;
/// An idle buffer serves a batch that needs at least this part of it.
const MAX_OVERSIZE: u64 = 4;
/// Sizes are rounded up to one of this many in each octave. That wastes at most a fifth of a
/// buffer, and spares most reallocations while batches grow.
const SIZES_PER_OCTAVE: usize = 4;
/// Sizes are also multiples of this, so that small batches all fit one buffer.
const MIN_SIZE_STEP: usize = 64 << 10;

/// A buffer that is made at its first use, and replaced whenever a larger one is needed.
#[derive(Debug)]
pub struct GrowingBuffer {
    label: &'static str,
    usage: BufferUsages,
    buffer: Option<Buffer>,
}

impl GrowingBuffer {
    pub fn new(label: &'static str, usage: BufferUsages) -> Self {
        Self {
            label,
            usage,
            buffer: None,
        }
    }

    /// A handle to the buffer, which has at least `bytes`. Its contents are arbitrary.
    pub fn reserve(&mut self, device: &OpenDevice, bytes: usize) -> Buffer {
        // One that is too small goes first, so that its memory is free for the next.
        self.buffer.take_if(|buffer| buffer.size() < bytes as u64);
        let create = || device.create_buffer(self.label, rounded_size(bytes), self.usage);
        self.buffer.get_or_insert_with(create).clone()
    }
}

/// The size to allocate for `bytes`.
fn rounded_size(bytes: usize) -> usize {
    let octave_start = bytes.next_power_of_two() / 2;
    let step = (octave_start / SIZES_PER_OCTAVE).max(MIN_SIZE_STEP);
    bytes.max(1).next_multiple_of(step)
}

/// Idle buffers for uploads, which are mapped, and for reading back, which are not.
///
/// A buffer leaves only when the pool is full, so callers of any number and any mix of sizes soon
/// stop making new ones.
#[derive(Debug, Default)]
pub struct StagingPool {
    /// The most recently used is last.
    idle: Mutex<Vec<Buffer>>,
}

impl StagingPool {
    /// A buffer of at least `bytes` that the host can map as `mode`. One for writing may be
    /// write-combining memory, which must be written in order and never read.
    pub fn take(&self, device: &OpenDevice, mode: MapMode, bytes: usize) -> Buffer {
        let (label, mut usage) = match mode {
            MapMode::Write => ("upload", BufferUsages::MAP_WRITE | BufferUsages::COPY_SRC),
            MapMode::Read => ("readback", BufferUsages::MAP_READ | BufferUsages::COPY_DST),
        };
        usage.set(BufferUsages::STORAGE, device.route.binds());
        let size = rounded_size(bytes);
        let suitable = size as u64..=MAX_OVERSIZE * size as u64;

        let mut idle = self.lock();
        let suits = |&index: &usize| {
            let buffer: &Buffer = &idle[index];
            buffer.usage() == usage && suitable.contains(&buffer.size())
        };
        let candidates = (0..idle.len()).rev().filter(suits);
        if let Some(smallest) = candidates.min_by_key(|&index| idle[index].size()) {
            return idle.remove(smallest);
        }
        drop(idle);
        device.create_buffer(label, size, usage)
    }

    /// Keeps `buffers` for later batches, in place of the least recently used if need be.
    pub fn put_back(&self, buffers: impl IntoIterator<Item = Buffer>) {
        let mut leaving = Vec::new();
        let mut idle = self.lock();
        idle.extend(buffers);
        let mut bytes: u64 = idle.iter().map(Buffer::size).sum();
        while bytes > MAX_IDLE_BYTES {
            let oldest = idle.remove(0);
            bytes -= oldest.size();
            leaving.push(oldest);
        }
        // Freeing them calls the driver, so the lock goes first.
        drop(idle);
    }

    /// Frees all idle buffers.
    pub fn clear(&self) {
        let leaving = std::mem::take(&mut *self.lock());
        drop(leaving);
    }

    fn lock(&self) -> MutexGuard<'_, Vec<Buffer>> {
        self.idle.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_are_rounded_up_to_four_in_each_octave() {
        const MIB: usize = 1 << 20;
        assert_eq!(rounded_size(0), 64 << 10);
        assert_eq!(rounded_size(4 * MIB), 4 * MIB);
        assert_eq!(rounded_size(4 * MIB + 1), 5 * MIB);
        assert_eq!(rounded_size(7 * MIB + 1), 8 * MIB);
        assert_eq!(rounded_size(8 * MIB + 1), 10 * MIB);
    }
}
