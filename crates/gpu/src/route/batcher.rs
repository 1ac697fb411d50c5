//! Cuts tasks into tiles and collects the tiles into batches. Two batches are under way at a time,
//! so that the device never waits for the host:
//!
//! ```text
//! host     fill 0 | fill 1 | deliver 0 | fill 2 | deliver 1 | deliver 2
//! device          | run 0  | run 1              | run 2     |
//! ```

use std::marker::PhantomData;

use polyrate_core::lending::MIN_LENT_BYTES;
use polyrate_core::tile::FirTask;
use polyrate_core::{Real, Result};

use crate::layout::limits::Limits;
use crate::layout::pass::FirPass;
use crate::layout::tiling::{BatchLoad, Footprint, TileBounds};
use crate::route::call::GpuCall;
use crate::submit::batch::TileBatch;
use crate::submit::submission::BatchSubmission;
use crate::submit::tile::{BatchKind, DeviceTile, TaskMemory};

/// Tasks in different allocations cannot share a submission if they are imported. One of several
/// tasks is therefore imported only from this size on, at which it repays a submission of its own.
const MIN_IMPORTED_AMONG_MANY: usize = 4 << 20;
/// The kinds of batches that are collected at once.
const MAX_OPEN_BATCHES: usize = 4;

/// The least input, or output, that is imported for one of `tasks` tasks.
pub fn min_imported_bytes(tasks: usize) -> usize {
    match tasks {
        1 => MIN_LENT_BYTES,
        _ => MIN_IMPORTED_AMONG_MANY,
    }
}

/// Tiles that are waiting for more of their kind.
struct OpenBatch<'task> {
    kind: BatchKind,
    tiles: Vec<DeviceTile<'task>>,
    load: BatchLoad,
}

/// Tiles that have been through the shaders, and turned out to need the host.
struct ReturnedTiles<'task> {
    passes: Vec<FirPass>,
    tasks: Vec<FirTask<'task>>,
}

/// Submits tasks that are computed in `T`. Their sinks are complete only after [`Batcher::finish`].
pub struct Batcher<'call, 'task, T> {
    call: GpuCall<'call>,
    /// All of them go through the passes that are being submitted.
    open: Vec<OpenBatch<'task>>,
    /// The batch that was submitted last, unless it has been read back.
    pending: Option<BatchSubmission<'task>>,
    returned: Vec<ReturnedTiles<'task>>,
    /// Whether most of a batch has been returned, so that the rest would only run twice too.
    converts_on_host: bool,
    float: PhantomData<T>,
}

impl<'call, 'task, T: Real> Batcher<'call, 'task, T> {
    pub fn new(call: GpuCall<'call>) -> Self {
        Self {
            call,
            open: Vec::new(),
            pending: None,
            returned: Vec::new(),
            converts_on_host: false,
            float: PhantomData,
        }
    }

    /// Sends `tasks` through `passes`, which must be able to run in one submission.
    pub fn submit_tasks(&mut self, passes: &[FirPass], tasks: Vec<FirTask<'task>>) -> Result<()> {
        let resources = self.call.submit.resources;
        let footprint = Footprint::of(passes);
        let bounds = TileBounds::for_device(passes, self.call.limits);

        let regions = tasks.iter().map(|task| task.sink.region());
        let values = regions.map(|region| footprint.values(region)).sum();
        let staged_limits = self.call.limits.for_staging(values);
        let min_imported = min_imported_bytes(tasks.len());

        for task in tasks {
            let memory = TaskMemory::of(resources, &task, self.call.limits, min_imported);
            let shape = footprint.tile_shape(task.sink.region(), bounds);
            for sink in task.sink.tiles(shape) {
                let part = FirTask {
                    stages: task.stages,
                    source: task.source.clone(),
                    sink,
                };
                let tile = if self.converts_on_host {
                    DeviceTile::converted_on_host(part, passes)
                } else {
                    DeviceTile::new::<T>(&resources.device, part, passes, &memory)
                };
                self.add(passes, tile, staged_limits)?;
            }
        }
        self.submit_open(passes)
    }

    /// Waits until everything that was submitted is in its sink.
    pub fn finish(mut self) -> Result<()> {
        self.read_back_pending()?;

        // A tile that the host has converted is never returned, so once is enough.
        let limits = self.call.limits.for_staging(0.0);
        for ReturnedTiles { passes, tasks } in std::mem::take(&mut self.returned) {
            for task in tasks {
                self.add(
                    &passes,
                    DeviceTile::converted_on_host(task, &passes),
                    limits,
                )?;
            }
            self.submit_open(&passes)?;
        }
        self.read_back_pending()
    }

    /// Adds `tile` to the open batch of its kind, after submitting that if it is full.
    fn add(
        &mut self,
        passes: &[FirPass],
        tile: DeviceTile<'task>,
        staged_limits: Limits,
    ) -> Result<()> {
        let kind = tile.batch_kind::<T>();
        let load = tile.geometry.load(passes);
        let limits = if kind.input.is_some() && kind.output.is_some() {
            self.call.limits
        } else {
            staged_limits
        };

        match self.open.iter().position(|batch| batch.kind == kind) {
            Some(index) if self.open[index].load.plus(load).fits(limits) => {
                let batch = &mut self.open[index];
                batch.tiles.push(tile);
                batch.load = batch.load.plus(load);
                return Ok(());
            }
            Some(full) => self.submit(passes, full)?,
            None if self.open.len() == MAX_OPEN_BATCHES => self.submit(passes, 0)?,
            None => {}
        }
        let tiles = vec![tile];
        self.open.push(OpenBatch { kind, tiles, load });
        Ok(())
    }

    fn submit_open(&mut self, passes: &[FirPass]) -> Result<()> {
        while !self.open.is_empty() {
            self.submit(passes, 0)?;
        }
        Ok(())
    }

    /// Submits the open batch with this `index`.
    fn submit(&mut self, passes: &[FirPass], index: usize) -> Result<()> {
        self.call.check_cancelled()?;
        let context = self.call.submit;
        let tiles = self.open.remove(index).tiles;
        let batch = TileBatch::new::<T>(&context.resources.device, passes, tiles);

        // The device gets the next batch before the host turns to the results of the last one.
        let submission = BatchSubmission::start::<T>(context, batch)?;
        self.read_back_pending()?;
        self.pending = Some(submission);

        // Steps that are being timed must not overlap.
        if context.profiler.is_some() {
            self.read_back_pending()?;
        }
        Ok(())
    }

    fn read_back_pending(&mut self) -> Result<()> {
        let Some(submission) = self.pending.take() else {
            return Ok(());
        };
        let delivery = submission.read_back::<T>(self.call.submit)?;
        if !delivery.needing_host.is_empty() {
            self.converts_on_host |= delivery.needing_host.len() > delivery.delivered_tiles;
            self.returned.push(ReturnedTiles {
                passes: delivery.passes,
                tasks: delivery.needing_host,
            });
        }
        self.call.advance(delivery.values)
    }
}
