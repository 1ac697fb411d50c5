//! Where the samples of a region lie in a buffer on the device.
//!
//! Each region lies without gaps as `[outer][time][inner]`, as a whole signal does in the caller's
//! memory.

use polyrate_core::tile::{Channel, Grid, Region};

/// A region in a buffer. Indices count samples, and fit the `u32` of a shader.
#[derive(Clone, Debug)]
pub struct Placement {
    /// The index of the region's first sample.
    pub start: usize,
    pub grid: Grid,
}

impl Placement {
    pub fn new(start: usize, region: Region) -> Self {
        let grid = Grid::interleaved(region);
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

/// The samples in a buffer that holds `placements` one behind the other.
pub fn total_values(placements: &[Placement]) -> usize {
    match placements.last() {
        Some(last) => last.end(),
        None => 0,
    }
}
