//! Decides who converts each tile's samples, and whether the host has to copy them.
//!
//! | | the shaders convert | the host converts |
//! |---|---|---|
//! | imported | The host touches no sample | |
//! | staged | It copies the numbers as they are | It pads, scans and converts, both ways |
//!
//! The host converts only what the shaders cannot: 64-bit integers, `f64` in a call that computes
//! in `f32`, padding that needs the whole signal, huge values, gaps that are too many to report,
//! and dither for floats that a file's writer will round.

use std::ops::Range;
use std::sync::Arc;

use polyrate_core::Real;
use polyrate_core::tile::{Encoding, FirTask, Grid, LocalPadding, Repairs, Source};
use polyrate_shaders::Float;
use wgpu::Buffer;

use crate::device::imports::{ImportedRange, LentMemory};
use crate::device::open::OpenDevice;
use crate::layout::batch::TileGeometry;
use crate::layout::crossing::{binding_start, whole_words};
use crate::layout::limits::Limits;
use crate::layout::load::{TileInput, loadable_part};
use crate::layout::pass::FirPass;
use crate::layout::store::{self, TileOutput};
use crate::submit::resources::DeviceResources;

/// An input is imported if at most one byte in this many, from its first to its last, is not its
/// own.
const BYTES_PER_FOREIGN_BYTE: usize = 3;

/// An output of less than this part of a batch is copied to the caller's memory on any route. That
/// costs less than the submission which its first tile would need for itself.
const MIN_BOUND_SHARE: usize = 8;

/// The shaders' name for `T`.
pub fn float_of<T: Real>() -> Float {
    if size_of::<T>() == size_of::<f64>() {
        Float::F64
    } else {
        Float::F32
    }
}

/// The allocations of a task that the device may import.
#[derive(Debug, Default)]
pub struct TaskMemory {
    pub input: Option<Arc<LentMemory>>,
    pub output: Option<Arc<LentMemory>>,
    /// The address of the output's first byte, if the shaders may write to it directly.
    pub bindable_from: Option<usize>,
}

impl TaskMemory {
    /// Whether the shaders may write the output at `addresses` themselves, in place of a copy.
    ///
    /// A device that skips an upload runs them with an earlier batch's indices, and then they write
    /// anywhere in their binding. So that must hold nothing but this task's output, which the
    /// failed call discards. A binding starts at an aligned address, so the first tile seldom does.
    fn may_bind(&self, addresses: &Range<usize>) -> bool {
        let starts_inside = |first: usize| binding_start(addresses.start) >= first;
        self.bindable_from.is_some_and(starts_inside) && !whole_words(addresses).is_empty()
    }

    /// Those in which the task has at least `min_bytes`.
    pub fn of(
        resources: &DeviceResources,
        task: &FirTask,
        limits: Limits,
        min_bytes: usize,
    ) -> Self {
        let is_large = task.sink.region().values() >= limits.values / MIN_BOUND_SHARE;
        let is_bindable = is_large && resources.device.route.binds();
        let find = |addresses: Range<usize>| {
            if resources.device.route.imports() && addresses.len() >= min_bytes {
                resources.imports.find(&addresses)
            } else {
                None
            }
        };
        Self {
            input: find(task.source.addresses()),
            output: find(task.sink.addresses()),
            bindable_from: is_bindable.then_some(task.sink.addresses().start),
        }
    }
}

/// Who turns a tile's numbers into samples, and its samples into numbers.
#[derive(Debug)]
pub enum Conversion<'a> {
    InShaders {
        /// The numbers that they need.
        held: Source<'a>,
        padding: LocalPadding,
    },
    OnHost {
        /// What the output needs because the input was sanitised. Known once that is uploaded.
        repairs: Repairs,
    },
}

/// A task that is small enough for one submission.
#[derive(Debug)]
pub struct DeviceTile<'a> {
    pub task: FirTask<'a>,
    pub geometry: TileGeometry,
    pub conversion: Conversion<'a>,
    pub imported_input: Option<ImportedRange>,
    pub imported_output: Option<ImportedRange>,
    /// Whether the shaders write that directly.
    pub binds_output: bool,
}

/// What the tiles of one batch have in common, since one dispatch serves them all.
#[derive(Debug, PartialEq, Eq)]
pub struct BatchKind {
    /// The imported buffers. `None` stands for a staging buffer.
    pub input: Option<Buffer>,
    pub output: Option<Buffer>,
    binds_output: bool,
    needs_storing: bool,
}

impl<'a> DeviceTile<'a> {
    /// The tile `task` of a task with `memory`, with as little as can be left to the host.
    pub fn new<T: Real>(
        device: &OpenDevice,
        task: FirTask<'a>,
        passes: &[FirPass],
        memory: &TaskMemory,
    ) -> Self {
        let float = float_of::<T>();
        let mut tile = Self::converted_on_host(task, passes);
        let FirTask { source, sink, .. } = &tile.task;
        let dithers_floats = sink.dither().is_some() && !sink.encoding().dtype().is_integer();
        // The later part of a split cascade has a bias in its sink alone.
        if !store::is_storable(sink.encoding(), float) || sink.has_bias() || dithers_floats {
            return tile;
        }
        let Some((region, padding)) = loadable_part(source, tile.geometry.input(), float) else {
            return tile;
        };
        let held = source.part(region);

        if let Some(input) = &memory.input
            && is_compact(held.grid())
        {
            tile.imported_input = input.import(device, held.addresses());
        }
        if let Some(output) = &memory.output
            && sink.grid().is_packed()
        {
            tile.imported_output = output.import(device, sink.addresses());
            tile.binds_output =
                tile.imported_output.is_some() && memory.may_bind(&sink.addresses());
        }
        tile.conversion = Conversion::InShaders { held, padding };
        tile
    }

    /// The tile `task`, of which the device sees only finite floats.
    pub fn converted_on_host(task: FirTask<'a>, passes: &[FirPass]) -> Self {
        Self {
            geometry: TileGeometry::new(passes, task.sink.region()),
            task,
            conversion: Conversion::OnHost {
                repairs: Repairs::default(),
            },
            imported_input: None,
            imported_output: None,
            binds_output: false,
        }
    }

    pub fn batch_kind<T: Real>(&self) -> BatchKind {
        let buffer = |range: &ImportedRange| range.buffer.clone();
        BatchKind {
            input: self.imported_input.as_ref().map(buffer),
            output: self.imported_output.as_ref().map(buffer),
            binds_output: self.binds_output,
            needs_storing: store::needs_dispatch(self.output::<T>().encoding, float_of::<T>()),
        }
    }

    /// Its input as the shaders get it, but not yet placed.
    pub fn input<T: Real>(&self) -> TileInput {
        match &self.conversion {
            Conversion::InShaders { held, padding } => TileInput {
                encoding: held.encoding(),
                held: match self.imported_input {
                    Some(_) => held.grid().clone(),
                    None => Grid::interleaved(held.region().clone()),
                },
                padding: *padding,
                first_byte: 0,
            },
            Conversion::OnHost { .. } => TileInput {
                encoding: Encoding::plain(T::DTYPE),
                held: Grid::interleaved(self.geometry.input().clone()),
                padding: LocalPadding::Constant(0.0),
                first_byte: 0,
            },
        }
    }

    /// Its output as the shaders write it, but not yet placed.
    pub fn output<T: Real>(&self) -> TileOutput {
        let sink = &self.task.sink;
        let (encoding, dither) = match self.conversion {
            Conversion::InShaders { .. } => (sink.encoding(), sink.dither()),
            Conversion::OnHost { .. } => (Encoding::plain(T::DTYPE), None),
        };
        TileOutput {
            encoding,
            dither,
            first_byte: 0,
            shares_words: self.imported_output.is_some(),
        }
    }

    /// The size of that output.
    pub fn output_bytes<T: Real>(&self) -> usize {
        self.task.sink.region().values() * self.output::<T>().encoding.scalar_size()
    }
}

/// Whether little of the memory that `grid` spans belongs to other tiles.
fn is_compact(grid: &Grid) -> bool {
    let foreign = grid.span() - grid.region().values();
    foreign <= grid.span() / BYTES_PER_FOREIGN_BYTE
}
