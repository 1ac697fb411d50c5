//! Cuts tasks into tiles and collects the tiles into batches. Two batches are under way at a time,
//! so that the host's copying overlaps the device's work:
//!
//! ```text
//! host     fill 0 | fill 1 | store 0 | fill 2 | store 1 | store 2
//! device          | run 0  | run 1            | run 2   |
//! ```

use polyrate_core::tile::FirTask;
use polyrate_core::{Real, Result};

use crate::layout::pass::FirPass;
use crate::layout::tiling::{BatchLoad, Footprint, TileBounds};
use crate::route::call::GpuCall;
use crate::submit::staging::{StagedTile, TileBatch};
use crate::submit::submission::BatchSubmission;

/// Submits tasks that are computed in `T`. Their sinks are complete only after [`Batcher::finish`].
pub struct Batcher<'call, 'task, T> {
    call: GpuCall<'call>,
    /// The batch that was submitted last, unless it has been read back.
    pending: Option<BatchSubmission<'task>>,
    /// Holds one tile at a time, if that has to be converted, padded or sanitised.
    scratch: Vec<T>,
}

impl<'call, 'task, T: Real> Batcher<'call, 'task, T> {
    pub fn new(call: GpuCall<'call>) -> Self {
        Self {
            call,
            pending: None,
            scratch: Vec::new(),
        }
    }

    /// Sends `tasks` through `passes`, which must be able to run in one submission.
    pub fn submit_tasks(&mut self, passes: &[FirPass], tasks: Vec<FirTask<'task>>) -> Result<()> {
        let limits = self.call.limits;
        let footprint = Footprint::of(passes);
        let bounds = TileBounds::for_device(passes, limits);

        let mut tiles = Vec::new();
        let mut load = BatchLoad::default();
        for task in tasks {
            let shape = footprint.tile_shape(task.sink.region(), bounds);
            for sink in task.sink.tiles(shape) {
                let part = FirTask {
                    stages: task.stages,
                    source: task.source.clone(),
                    sink,
                };
                let tile = StagedTile::new(part, passes);
                let tile_load = tile.geometry.load(passes);

                if !load.plus(tile_load).fits(limits) {
                    self.submit_batch(passes, std::mem::take(&mut tiles))?;
                    load = BatchLoad::default();
                }
                tiles.push(tile);
                load = load.plus(tile_load);
            }
        }
        self.submit_batch(passes, tiles)
    }

    /// Waits until everything that was submitted is in its sink.
    pub fn finish(mut self) -> Result<()> {
        self.read_back_pending()
    }

    fn submit_batch(&mut self, passes: &[FirPass], tiles: Vec<StagedTile<'task>>) -> Result<()> {
        if tiles.is_empty() {
            return Ok(());
        }
        self.call.check_cancelled()?;

        // The device gets the next batch before the host turns to the results of the last one.
        let GpuCall {
            resources,
            profiler,
            progress,
            ..
        } = self.call;
        let batch = TileBatch::new::<T>(passes, tiles);
        let submission =
            BatchSubmission::start(resources, batch, &mut self.scratch, profiler, progress)?;
        self.read_back_pending()?;
        self.pending = Some(submission);

        // Steps that are being timed must not overlap.
        if let Some(profiler) = profiler {
            self.read_back_pending()?;
            profiler.end_readback();
        }
        Ok(())
    }

    fn read_back_pending(&mut self) -> Result<()> {
        let Some(submission) = self.pending.take() else {
            return Ok(());
        };
        let GpuCall {
            resources,
            picker,
            progress,
            ..
        } = self.call;
        let values = submission.read_back(resources, &mut self.scratch, picker, progress)?;
        self.call.advance(values)
    }
}
