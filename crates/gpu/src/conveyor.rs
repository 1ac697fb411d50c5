//! Cuts jobs into tiles, collects tiles into batches, and fills one batch while the last one runs.

use polyrate_core::tile::{FirTask, Region, Shape};
use polyrate_core::{Real, Result};

use crate::Limits;
use crate::batch::{Batch, Tile};
use crate::cycle::Cycle;
use crate::pass::Pass;
use crate::route::Router;
use crate::submit::Flight;

/// A tile of this many values is still in the CPU's cache when it has been checked and is copied.
const TILE_VALUES: usize = 1 << 17;
/// A channel counts as at least this many samples, which bounds a batch's notes and workgroups.
const SHORTEST: usize = 64;
/// Windows that lie this far apart are sent one by one, without the samples between them.
const GAP: f64 = 1024.0;

/// What one channel takes in a chain of passes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Demand {
    /// The inputs of a single output.
    pub window: f64,
    /// The most samples, at any stage, that each further output adds.
    pub pace: f64,
    multiply_adds: f64,
}

impl Demand {
    pub fn of(passes: &[Pass]) -> Self {
        let (mut demand, mut window, mut pace) = (
            Self {
                window: 1.0,
                pace: 1.0,
                multiply_adds: 0.0,
            },
            1.0,
            1.0,
        );
        for pass in passes.iter().rev() {
            demand.multiply_adds += pace * pass.width() as f64;
            // `Pass::inputs` adds up to three at each end.
            window = ((window - 1.0) * pass.fir().inputs_per_output()).ceil()
                + (pass.width() + 6) as f64;
            pace *= pass.fir().inputs_per_output();
            (demand.window, demand.pace) = (demand.window.max(window), demand.pace.max(pace));
        }
        demand
    }

    /// The tiles for `region`: about `usual` values, but up to `most` where neighbours would else
    /// overlap by much. Where they can, they hold `period` times a power of two outputs.
    pub fn shape(self, region: &Region, period: usize, usual: usize, most: Limits) -> Shape {
        let (values, work) = (most.values as f64, most.multiply_adds as f64);
        let wanted = (usual as f64 / region.inner.len() as f64)
            .max(32.0 * self.window)
            .max(period as f64 * self.pace);
        let outputs = (wanted.min(values - self.window) / self.pace).min(work / self.multiply_adds);
        let samples = match outputs as usize {
            _ if self.pace > self.window + GAP => 1,
            outputs if outputs >= region.samples() => region.samples(),
            outputs if outputs >= period => period << (outputs / period).ilog2(),
            outputs => outputs.max(1),
        };
        let each = (self.window + (samples - 1) as f64 * self.pace).max(SHORTEST as f64);
        let channels = (values / each).min(work / (samples as f64 * self.multiply_adds)) as usize;
        // Interleaved channels that must be split are split in fours, which need no gathering.
        let inner = if channels >= region.inner.len() {
            region.inner.len()
        } else {
            (channels & !3).max(channels.min(2)).max(1)
        };
        Shape {
            outer: channels.min(usual / each as usize) / inner,
            samples,
            inner,
        }
    }
}

pub(crate) struct Conveyor<'r, 'a, T> {
    router: Router<'r>,
    flight: Option<Flight<'a>>,
    scratch: Vec<T>,
}

impl<'r, 'a, T: Real> Conveyor<'r, 'a, T> {
    pub fn new(router: Router<'r>) -> Self {
        Self {
            router,
            flight: None,
            scratch: Vec::new(),
        }
    }

    /// Sends `jobs`, which are not empty, through `passes`, which fit one submission.
    pub fn send(
        &mut self,
        passes: &[Pass],
        jobs: impl IntoIterator<Item = FirTask<'a>>,
    ) -> Result<()> {
        let (limits, demand) = (self.router.gpu.limits, Demand::of(passes));
        let period = passes
            .last()
            .and_then(Cycle::of)
            .map_or(1, |cycle| cycle.period);
        let (mut tiles, mut values, mut multiply_adds) = (Vec::new(), 0, 0);
        for FirTask {
            stages,
            source,
            sink,
        } in jobs
        {
            let shape = demand.shape(sink.region(), period, TILE_VALUES, limits);
            for sink in sink.tiles(shape) {
                let tile = Tile::new(
                    FirTask {
                        stages,
                        source: source.clone(),
                        sink,
                    },
                    passes,
                );
                let (channels, samples) = tile.extent();
                let more = (channels * samples.max(SHORTEST), tile.multiply_adds(passes));
                if values + more.0 > limits.values || multiply_adds + more.1 > limits.multiply_adds
                {
                    self.launch(passes, std::mem::take(&mut tiles))?;
                    (values, multiply_adds) = (0, 0);
                }
                tiles.push(tile);
                (values, multiply_adds) = (values + more.0, multiply_adds + more.1);
            }
        }
        self.launch(passes, tiles)
    }

    fn launch(&mut self, passes: &[Pass], tiles: Vec<Tile<'a>>) -> Result<()> {
        if tiles.is_empty() {
            return Ok(());
        }
        let Router { gpu, profiler, .. } = self.router;
        self.router.advance(0)?;
        let flight = Flight::launch(
            gpu,
            Batch::new::<T>(gpu, passes, tiles)?,
            &mut self.scratch,
            profiler,
        )?;
        self.finish()?;
        self.flight = Some(flight);
        if let Some(profiler) = profiler {
            self.finish()?;
            profiler.landed();
        }
        Ok(())
    }

    /// Waits until everything that was sent is in its sink.
    pub fn finish(&mut self) -> Result<()> {
        match self.flight.take() {
            Some(flight) => self
                .router
                .advance(flight.land(self.router.gpu, &mut self.scratch)?),
            None => Ok(()),
        }
    }
}
