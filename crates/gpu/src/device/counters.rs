//! Counts what the host has had to do for a device.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// Totals since the device was opened.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct HostCounts<Count = usize> {
    /// The bytes of samples that the host has copied to and from mapped buffers.
    pub staged_bytes: Count,
    /// The bytes of samples that the device has read and written in the caller's memory.
    pub imported_bytes: Count,
    /// The tiles whose samples the host has converted, padded and scanned itself.
    pub prepared_tiles: Count,
    /// The buffers that were made, other than by importing.
    pub buffers: Count,
    /// The sections of the caller's memory that the driver was asked to import.
    pub imports: Count,
}

pub type HostCounters = HostCounts<AtomicUsize>;

pub fn add(counter: &AtomicUsize, amount: usize) {
    counter.fetch_add(amount, Relaxed);
}

impl HostCounters {
    pub(crate) fn read(&self) -> HostCounts {
        HostCounts {
            staged_bytes: self.staged_bytes.load(Relaxed),
            imported_bytes: self.imported_bytes.load(Relaxed),
            prepared_tiles: self.prepared_tiles.load(Relaxed),
            buffers: self.buffers.load(Relaxed),
            imports: self.imports.load(Relaxed),
        }
    }
}
