//! Lays out a batch: tiles that go through the same passes in one submission.
//!
//! Each buffer of samples holds one region of every tile, in the same order and without gaps. The
//! passes go back and forth between two such buffers:
//!
//! ```text
//! Input         [ .. tile 1 .. tile 0 .. ]    numbers, as the caller has stored them
//!                    ↓ load.wgsl
//! EvenSamples   [ tile 0 | tile 1 ]
//!                    ↓ first pass
//! OddSamples    [ tile 0 | tile 1 ]
//!                    ↓ second pass
//! EvenSamples   [ tile 0 | tile 1 ]
//!                    ↓ store.wgsl
//! Output        [ .. tile 1 .. tile 0 .. ]    numbers, as the caller wants them
//! ```
//!
//! If those numbers are the floats that are computed in, the last pass writes them itself.

use polyrate_core::tile::Region;
use polyrate_shaders::Float;

use crate::layout::cycle::PhaseCycle;
use crate::layout::load::TileInput;
use crate::layout::panel::PanelLayout;
use crate::layout::pass::FirPass;
use crate::layout::placement::{Placement, total_values};
use crate::layout::program::{PassBuffers, Program, Slot, WORD_BYTES};
use crate::layout::reports::ReportPlace;
use crate::layout::store::TileOutput;
use crate::layout::tiling::BatchLoad;
use crate::layout::{direct, load, store};

/// The samples that one tile covers on its way through a chain of passes.
#[derive(Debug)]
pub struct TileGeometry {
    /// The input of each pass, and then the output of the last.
    regions: Vec<Region>,
}

impl TileGeometry {
    /// The tile that computes `output`.
    pub fn new(passes: &[FirPass], output: &Region) -> Self {
        let mut regions = vec![output.clone(); passes.len() + 1];
        for (index, pass) in passes.iter().enumerate().rev() {
            regions[index].time = pass.inputs(&regions[index + 1].time);
        }
        Self { regions }
    }

    /// The input of the first pass.
    pub fn input(&self) -> &Region {
        &self.regions[0]
    }

    /// What it adds to a batch.
    pub fn load(&self, passes: &[FirPass]) -> BatchLoad {
        BatchLoad::of_tile(passes, &self.regions)
    }
}

/// A tile, with the places of its numbers.
#[derive(Debug)]
pub struct PlacedTile<'a> {
    pub geometry: &'a TileGeometry,
    pub input: TileInput,
    pub output: TileOutput,
}

/// All that the shaders must do for a batch.
#[derive(Debug)]
pub struct BatchLayout {
    pub program: Program,
    /// One for each tile.
    pub reports: Vec<ReportPlace>,
}

impl BatchLayout {
    /// There must be a tile. Either all of them or none may [`store::needs_dispatch`].
    pub fn new(passes: &[FirPass], tiles: &[PlacedTile], float: Float) -> Self {
        let mut program = Program::new(float);
        let reports = place_reports(&mut program, tiles);

        let mut slot = Slot::samples_after(0);
        let mut samples = place_samples(&mut program, slot, tiles, 0);
        let inputs: Vec<&TileInput> = tiles.iter().map(|tile| &tile.input).collect();
        load::add_dispatch(&mut program, &inputs, &samples, &reports);

        let needs_storing = store::needs_dispatch(tiles[0].output.encoding, float);
        for (index, pass) in passes.iter().enumerate() {
            let done = index + 1;
            let (output_slot, outputs) = if done == passes.len() && !needs_storing {
                (Slot::Output, place_outputs(&mut program, tiles, done))
            } else {
                let next = Slot::samples_after(done);
                (next, place_samples(&mut program, next, tiles, done))
            };
            let buffers = PassBuffers {
                input_slot: slot,
                output_slot,
                inputs: &samples,
                outputs: &outputs,
            };
            add_pass(&mut program, pass, buffers);
            slot = output_slot;
            samples = outputs;
        }

        if needs_storing {
            let outputs: Vec<TileOutput> = tiles.iter().map(|tile| tile.output).collect();
            store::add_dispatch(&mut program, slot, &samples, &outputs, &reports);
        }
        Self { program, reports }
    }
}

fn place_reports(program: &mut Program, tiles: &[PlacedTile]) -> Vec<ReportPlace> {
    let mut reports = Vec::with_capacity(tiles.len());
    let mut words = 0;
    for tile in tiles {
        let report = ReportPlace::new(words, tile.input.encoding, tile.geometry.input().values());
        words = report.words().end;
        reports.push(report);
    }
    program.reserve_bytes(Slot::Reports, words * WORD_BYTES);
    reports
}

/// Puts each tile's samples after `passes` passes into `slot`, one behind the other.
fn place_samples(
    program: &mut Program,
    slot: Slot,
    tiles: &[PlacedTile],
    passes: usize,
) -> Vec<Placement> {
    let mut placements = Vec::with_capacity(tiles.len());
    for tile in tiles {
        let region = tile.geometry.regions[passes].clone();
        placements.push(Placement::new(total_values(&placements), region));
    }
    program.reserve_samples(slot, total_values(&placements));
    placements
}

/// Puts each tile's samples after all its `passes` straight where its output goes.
fn place_outputs(program: &mut Program, tiles: &[PlacedTile], passes: usize) -> Vec<Placement> {
    let size = program.float.bytes();
    let mut placements = Vec::with_capacity(tiles.len());
    for tile in tiles {
        let region = tile.geometry.regions[passes].clone();
        let placement = Placement::new(tile.output.first_byte / size, region);
        program.reserve_stored(Slot::Output, placement.end() * size);
        placements.push(placement);
    }
    placements
}

/// Adds `pass` with whichever shader loads fewer numbers.
fn add_pass(program: &mut Program, pass: &FirPass, buffers: PassBuffers) {
    if let Some(cycle) = PhaseCycle::of(pass)
        && let Some(panel) = PanelLayout::cheapest(&cycle, buffers)
        && panel.cost() < direct::cost(pass, buffers)
    {
        panel.add_dispatches(program);
    } else {
        direct::add_dispatch(program, pass, buffers);
    }
}

#[cfg(test)]
mod tests;
