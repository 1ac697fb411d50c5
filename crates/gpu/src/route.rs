//! Finds a way for each job through submissions of bounded size.
//!
//! Most chains run whole, with their intermediates on the device. One whose window is too long for
//! that is split after its first stage, and a stage that is too wide is summed in slices. Both go
//! through a bounded buffer on the host.

use std::collections::BTreeMap;

use polyrate_core::tile::{FirTask, Grid, Sink, Source, View};
use polyrate_core::{Progress, Real, Result, Scalar, chain_inputs};

use crate::conveyor::{Conveyor, Demand};
use crate::pass::Pass;
use crate::submit::Profiler;
use crate::{Gpu, Limits};

#[derive(Clone, Copy)]
pub(crate) struct Router<'r> {
    pub gpu: &'r Gpu,
    pub progress: Progress<'r>,
    pub profiler: Option<&'r Profiler>,
    /// Whether its outputs are the caller's, and so count as progress.
    pub counts: bool,
}

impl Router<'_> {
    pub fn advance(self, values: usize) -> Result<()> {
        self.progress.advance(if self.counts { values } else { 0 })
    }

    pub fn run<T: Real>(self, jobs: Vec<FirTask>) -> Result<()> {
        let mut conveyor = Conveyor::<T>::new(self);
        for jobs in by_stages(jobs) {
            let passes: Vec<_> = jobs[0]
                .stages
                .iter()
                .map(|fir| Pass::whole(self.gpu, fir))
                .collect();
            if self.runs_whole(&passes) {
                conveyor.send(&passes, jobs)?;
            } else {
                jobs.into_iter()
                    .try_for_each(|job| self.run_one::<T>(&passes, job))?;
            }
        }
        conveyor.finish()
    }

    fn runs_whole(self, passes: &[Pass]) -> bool {
        let short =
            passes.len() == 1 || 16.0 * Demand::of(passes).window <= self.gpu.limits.values as f64;
        !passes.is_empty()
            && short
            && passes
                .iter()
                .all(|pass| pass.width() <= pass.widest(self.gpu))
    }

    fn run_one<T: Real>(self, passes: &[Pass], job: FirTask) -> Result<()> {
        match passes {
            [] => {
                let values = job.sink.region().values();
                job.sink
                    .fill::<T>(&mut Vec::new(), |output| Ok(job.source.read(output)))?;
                self.advance(values)
            }
            _ if self.runs_whole(passes) => {
                let mut conveyor = Conveyor::<T>::new(self);
                conveyor.send(passes, [job])?;
                conveyor.finish()
            }
            [pass] => self.in_slices::<T>(pass, job),
            _ => self.in_two::<T>(passes, job),
        }
    }

    /// Computes `grid` from `source` into `values`.
    fn to_host<T: Real>(
        self,
        pass: &Pass,
        source: &Source,
        grid: &Grid,
        values: &mut Vec<T>,
    ) -> Result<()> {
        values.resize(grid.region().values(), T::ZERO);
        let mut tally = polyrate_core::tile::Tally::default();
        let (stages, sink) = (
            std::slice::from_ref(pass.fir()),
            Sink::of_floats(values, grid.clone(), &mut tally),
        );
        let job = FirTask {
            stages,
            source: source.clone(),
            sink,
        };
        Self {
            counts: false,
            ..self
        }
        .run_one::<T>(std::slice::from_ref(pass), job)?;
        tally.finish().map(drop)
    }

    /// Tiles of `sink` for which the input of `passes` fits the buffer on the host.
    fn host_tiles<'a>(
        self,
        passes: &[Pass],
        sink: Sink<'a>,
    ) -> impl Iterator<Item = Sink<'a>> + use<'a> {
        // Never tiny, or the outputs of a steep cascade would each compute their long window again.
        let values = 2 * self.gpu.limits.values.max(1 << 15);
        let most = Limits {
            values,
            multiply_adds: usize::MAX,
            ..self.gpu.limits
        };
        let shape = Demand::of(passes).shape(sink.region(), 1, values, most);
        sink.tiles(shape)
    }

    fn in_two<T: Real>(
        self,
        passes: &[Pass],
        FirTask {
            stages,
            source,
            sink,
        }: FirTask,
    ) -> Result<()> {
        let mut between = Vec::<T>::new();
        for sink in self.host_tiles(&passes[1..], sink) {
            let grid = Grid::interleaved(
                sink.region()
                    .during(chain_inputs(&stages[1..], sink.region().time.clone())),
            );
            self.to_host(&passes[0], &source, &grid, &mut between)?;
            let rest = FirTask {
                stages: &stages[1..],
                source: Source::of_floats(&between, grid),
                sink,
            };
            self.run_one::<T>(&passes[1..], rest)?;
        }
        Ok(())
    }

    fn in_slices<T: Real>(self, pass: &Pass, job: FirTask) -> Result<()> {
        let mut part = Vec::<T>::new();
        for sink in self.host_tiles(&[], job.sink) {
            let grid = Grid::interleaved(sink.region().clone());
            let mut sums = vec![0.0; grid.region().values()];
            for slice in pass.slices(pass.widest(self.gpu)) {
                self.to_host(&slice, &job.source, &grid, &mut part)?;
                sums.iter_mut()
                    .zip(&part)
                    .for_each(|(sum, part)| *sum += part.to::<f64>());
            }
            sink.fill(&mut part, |output| {
                Ok(output.assign(&View::new(&sums, grid), f64::to))
            })?;
            self.advance(sums.len())?;
        }
        Ok(())
    }
}

/// The jobs that have any output, in groups with equal stages.
fn by_stages(jobs: Vec<FirTask>) -> impl Iterator<Item = Vec<FirTask>> {
    let mut by_terms = BTreeMap::<_, Vec<Vec<FirTask>>>::new();
    for job in jobs
        .into_iter()
        .filter(|job| job.sink.region().values() > 0)
    {
        let groups = by_terms
            .entry(
                job.stages
                    .last()
                    .map(|fir| (fir.up(), fir.down(), fir.width())),
            )
            .or_default();
        match groups.iter_mut().find(|group| {
            std::ptr::eq(group[0].stages, job.stages) || group[0].stages == job.stages
        }) {
            Some(group) => group.push(job),
            None => groups.push(vec![job]),
        }
    }
    by_terms.into_values().flatten()
}
