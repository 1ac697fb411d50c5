//! The tiles of one submission, and where their samples lie before and after each stage.

use polyrate_core::tile::{FirTask, Region, Repairs, View};
use polyrate_core::{Real, Result};
use wgpu::WriteOnly;

use crate::buffers::Slot;
use crate::cycle::Cycle;
use crate::integers::Integers;
use crate::panel::Panels;
use crate::pass::Pass;
use crate::program::{Place, Program, Step, pack};
use crate::{Gpu, direct};

/// A job that is small enough for one submission.
#[derive(Debug)]
pub(crate) struct Tile<'a> {
    job: FirTask<'a>,
    /// The input of each pass, and then the output of the last.
    regions: Vec<Region>,
    /// Whether its input is sent as integers.
    packed: bool,
    repairs: Repairs,
}

impl<'a> Tile<'a> {
    pub fn new(job: FirTask<'a>, passes: &[Pass]) -> Self {
        let mut regions = vec![job.sink.region().clone(); passes.len() + 1];
        for (index, pass) in passes.iter().enumerate().rev() {
            regions[index].time = pass.inputs(&regions[index + 1].time);
        }
        Self {
            job,
            regions,
            packed: false,
            repairs: Repairs::default(),
        }
    }

    /// The channels, and the most samples that one of them has at any stage.
    pub fn extent(&self) -> (usize, usize) {
        (
            self.regions[0].channel_count(),
            self.regions.iter().map(Region::samples).max().unwrap_or(0),
        )
    }

    pub fn multiply_adds(&self, passes: &[Pass]) -> usize {
        passes
            .iter()
            .zip(&self.regions[1..])
            .map(|(pass, output)| pass.width() * output.values())
            .sum()
    }
}

/// Tiles that go through the same passes.
#[derive(Debug)]
pub(crate) struct Batch<'a> {
    /// Those sent as floats come first.
    tiles: Vec<Tile<'a>>,
    outputs: Vec<Place>,
    /// The slots that the upload fills, in order, and the bytes of each.
    pub uploads: [(Slot, usize); 3],
    /// The slot that holds the results, and their bytes.
    pub results: (Slot, usize),
    pub program: Program,
}

impl<'a> Batch<'a> {
    pub fn new<T: Real>(gpu: &Gpu, passes: &[Pass], mut tiles: Vec<Tile<'a>>) -> Result<Self> {
        let stored = |tile: &Tile| Integers::of(&tile.job.source, &tile.regions[0]);
        let integers = tiles.iter().find_map(stored);
        tiles
            .iter_mut()
            .for_each(|tile| tile.packed = integers.is_some() && stored(tile) == integers);
        tiles.sort_by_key(|tile| tile.packed);

        let (mut program, mut end) = (Program::default(), 0);
        let place = |tile: &Tile, end: &mut usize| {
            Place::next(end, tile.regions[0].clone(), tile.job.source.grid())
        };
        let mut inputs: Vec<_> = tiles.iter().map(|tile| place(tile, &mut end)).collect();
        let floats: usize = tiles
            .iter()
            .filter(|tile| !tile.packed)
            .map(|tile| tile.regions[0].values())
            .sum();
        let packed = (end - floats).next_multiple_of(4);
        program.reserve(Slot::after(0), (floats + packed) * size_of::<T>());
        integers.inspect(|integers| integers.widen(&mut program, floats, packed));

        for (index, pass) in passes.iter().enumerate() {
            end = 0;
            let place = |tile: &Tile| {
                Place::next(
                    &mut end,
                    tile.regions[index + 1].clone(),
                    tile.job.sink.grid(),
                )
            };
            let outputs: Vec<_> = tiles.iter().map(place).collect();
            let step = Step {
                from: Slot::after(index),
                to: Slot::after(index + 1),
                inputs: &inputs,
                outputs: &outputs,
            };
            program.reserve(step.to, end * size_of::<T>());
            match Cycle::of(pass).and_then(|cycle| Panels::cheapest(cycle, step)) {
                Some(panels) if panels.cost() < direct::cost(pass, step) => {
                    panels.add::<T>(gpu, &mut program, step)?
                }
                _ => direct::add::<T>(gpu, &mut program, pass, step)?,
            }
            inputs = outputs;
        }
        let uploads = [
            (Slot::after(0), floats * size_of::<T>()),
            (Slot::Integers, program.bytes[Slot::Integers as usize]),
            (Slot::Notes, program.notes.len()),
        ];
        let results = (Slot::after(passes.len()), end * size_of::<T>());
        Ok(Self {
            tiles,
            outputs: inputs,
            uploads,
            results,
            program,
        })
    }

    /// Writes all of [`Batch::uploads`] to `upload`, front to back: it may be write-combining memory.
    pub fn fill<T: Real>(&mut self, mut upload: WriteOnly<[u8]>, scratch: &mut Vec<T>) {
        let mut end = 0;
        let mut write = |bytes: &[u8]| {
            upload.slice(end..end + bytes.len()).copy_from_slice(bytes);
            end += bytes.len();
        };
        for tile in &mut self.tiles {
            if tile.packed {
                Integers::copy(&tile.job.source, &tile.regions[0], &mut write);
            } else {
                let window = tile.job.source.sanitised(&tile.regions[0], scratch);
                pack(&window.view, &mut write);
                tile.repairs = window.repairs;
            }
        }
        let notes = self.uploads[0].1 + self.uploads[1].1;
        upload
            .slice(notes..notes + self.program.notes.len())
            .copy_from_slice(&self.program.notes);
    }

    /// Stores `results` in the tiles' sinks.
    pub fn store<T: Real>(self, results: &[T], scratch: &mut Vec<T>) -> Result<()> {
        for (Tile { job, repairs, .. }, place) in self.tiles.into_iter().zip(self.outputs) {
            job.sink.fill(scratch, |output| {
                let mut output = output
                    .assign(&View::new(&results[place.first..], place.grid), |value| {
                        value
                    });
                repairs.apply(job.stages, &mut output);
                Ok(output)
            })?;
        }
        Ok(())
    }
}
