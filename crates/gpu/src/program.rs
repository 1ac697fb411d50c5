//! The dispatches of one batch, as plain data.

use std::ops::Range;
use std::sync::Arc;

use bytemuck::Pod;
use polyrate_core::tile::{Grid, Region, View};
use polyrate_shaders::Shader;

use crate::buffers::Slot;

/// Every adapter can bind at multiples of this.
const ALIGNMENT: usize = 256;

/// Where a region's samples lie in a buffer.
#[derive(Clone, Debug)]
pub(crate) struct Place {
    pub first: usize,
    pub grid: Grid,
}

impl Place {
    /// Packs `region` at `*end` with the same axis innermost as `like`, and moves `end` past it.
    pub fn next(end: &mut usize, region: Region, like: &Grid) -> Self {
        let first = *end;
        *end += region.values();
        Self {
            first,
            grid: if like.time_stride() == 1 {
                Grid::planar(region)
            } else {
                Grid::interleaved(region)
            },
        }
    }

    pub fn region(&self) -> &Region {
        self.grid.region()
    }

    pub fn index(&self, channel: polyrate_core::tile::Channel, time: i64) -> u32 {
        (self.first + self.grid.offset(channel, time)) as u32
    }

    pub fn stride(&self) -> u32 {
        self.grid.time_stride() as u32
    }
}

/// Gives `write` the bytes of `view` in the order that [`Place::next`] packs them.
pub(crate) fn pack<S: Pod>(view: &View<S>, mut write: impl FnMut(&[u8])) {
    let (grid, region) = (view.grid(), view.grid().region());
    let mut copy = |channel, time, length| {
        write(bytemuck::cast_slice(
            &view.values()[grid.offset(channel, time)..][..length],
        ))
    };
    let firsts = region
        .outer
        .clone()
        .map(|outer| polyrate_core::tile::Channel {
            outer,
            inner: region.inner.start,
        });
    match (grid.time_stride(), region.inner.len()) {
        (1, _) => region
            .channels()
            .for_each(|channel| copy(channel, region.time.start, region.samples())),
        (stride, row) if stride == row => {
            firsts.for_each(|first| copy(first, region.time.start, row * region.samples()))
        }
        (_, row) => {
            firsts.for_each(|first| region.time.clone().for_each(|time| copy(first, time, row)))
        }
    }
}

/// One stage of a batch: for each tile, where its input is and where its output goes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Step<'a> {
    pub from: Slot,
    pub to: Slot,
    pub inputs: &'a [Place],
    pub outputs: &'a [Place],
}

#[derive(Clone, Debug)]
pub(crate) enum Binding {
    Slot(Slot),
    /// These bytes of [`Slot::Notes`].
    Note(Range<usize>),
    Taps(Arc<wgpu::Buffer>),
}

#[derive(Debug)]
pub(crate) struct Dispatch {
    pub shader: Shader,
    pub bindings: Vec<Binding>,
    pub workgroups: [usize; 2],
}

#[derive(Debug, Default)]
pub(crate) struct Program {
    pub dispatches: Vec<Dispatch>,
    /// The contents of [`Slot::Notes`].
    pub notes: Vec<u8>,
    /// The size that each slot needs.
    pub bytes: [usize; Slot::ALL.len()],
}

impl Program {
    /// Sends `values` along with the batch.
    pub fn note<P: Pod>(&mut self, values: &[P]) -> Binding {
        let first = self.notes.len();
        self.notes.extend_from_slice(bytemuck::cast_slice(values));
        let end = self.notes.len().next_multiple_of(16);
        self.notes.resize(end.next_multiple_of(ALIGNMENT), 0);
        self.reserve(Slot::Notes, self.notes.len());
        Binding::Note(first..end)
    }

    pub fn reserve(&mut self, slot: Slot, bytes: usize) {
        self.bytes[slot as usize] = self.bytes[slot as usize].max(bytes);
    }

    pub fn dispatch(
        &mut self,
        shader: Shader,
        workgroups: [usize; 2],
        bindings: impl Into<Vec<Binding>>,
    ) {
        self.dispatches.push(Dispatch {
            shader,
            bindings: bindings.into(),
            workgroups,
        });
    }
}
