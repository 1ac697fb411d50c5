//! Buffers that outlive a submission, since making and mapping one costs more than filling it.

use std::sync::{Mutex, MutexGuard, PoisonError};

use wgpu::{Buffer, BufferUsages};

use crate::device::open::OpenDevice;

/// The most idle staging pairs that are kept: two for each of two callers.
const MAX_IDLE_PAIRS: usize = 4;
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

/// The two mappable buffers through which one batch reaches the device and comes back.
#[derive(Debug)]
pub struct StagingPair {
    /// It may be write-combining memory, which must be written in order and never read.
    pub upload: GrowingBuffer,
    pub readback: GrowingBuffer,
}

impl StagingPair {
    fn new() -> Self {
        let upload_usage = BufferUsages::MAP_WRITE | BufferUsages::COPY_SRC;
        let readback_usage = BufferUsages::MAP_READ | BufferUsages::COPY_DST;
        Self {
            upload: GrowingBuffer::new("upload", upload_usage),
            readback: GrowingBuffer::new("readback", readback_usage),
        }
    }
}

/// Idle staging pairs, each with its upload buffer mapped and its read-back buffer unmapped.
#[derive(Debug, Default)]
pub struct StagingPool {
    idle: Mutex<Vec<StagingPair>>,
}

impl StagingPool {
    /// An idle pair, or a new one.
    pub fn take(&self) -> StagingPair {
        self.lock().pop().unwrap_or_else(StagingPair::new)
    }

    /// Keeps `pair` for a later batch, if there is room.
    pub fn put_back(&self, pair: StagingPair) {
        let mut idle = self.lock();
        if idle.len() < MAX_IDLE_PAIRS {
            idle.push(pair);
        }
    }

    fn lock(&self) -> MutexGuard<'_, Vec<StagingPair>> {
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
