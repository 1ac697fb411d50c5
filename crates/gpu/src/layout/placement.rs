//! Where the samples of a region lie in a buffer on the device.
//!
//! The regions of a batch's tiles follow each other without gaps. Each keeps the order of axes
//! that it has in the caller's memory, so the host never transposes.

use polyrate_core::tile::{Channel, Grid, Region};

/// The order of a region's axes in memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AxisOrder {
    /// `[outer][inner][time]`
    Planar,
    /// `[outer][time][inner]`
    Interleaved,
}

impl AxisOrder {
    pub fn of(grid: &Grid) -> Self {
        if grid.is_planar() {
            Self::Planar
        } else {
            Self::Interleaved
        }
    }
}

/// A region in a buffer. Indices count samples, and fit the `u32` of a shader.
#[derive(Clone, Debug)]
pub struct Placement {
    /// The index of the region's first sample.
    pub start: usize,
    pub grid: Grid,
}

impl Placement {
    pub fn new(start: usize, region: Region, order: AxisOrder) -> Self {
        let grid = match order {
            AxisOrder::Planar => Grid::planar(region),
            AxisOrder::Interleaved => Grid::interleaved(region),
        };
        Self { start, grid }
    }

    pub fn region(&self) -> &Region {
        self.grid.region()
    }

    /// The index after its last sample.
    pub fn end(&self) -> usize {
        self.start + self.region().values()
    }

    /// The index of a sample of the region.
    pub fn index(&self, channel: Channel, time: i64) -> u32 {
        (self.start + self.grid.offset(channel, time)) as u32
    }

    /// The distance from one sample of a channel to its next.
    pub fn stride(&self) -> u32 {
        self.grid.time_stride() as u32
    }
}

/// The samples in a buffer that holds `placements`.
pub fn total_values(placements: &[Placement]) -> usize {
    match placements.last() {
        Some(last) => last.end(),
        None => 0,
    }
}
