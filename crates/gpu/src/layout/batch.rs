//! Lays out a batch: tiles that go through the same passes in one submission.
//!
//! Each buffer of samples holds one region of every tile, in the same order and without gaps. The
//! passes go back and forth between two such buffers:
//!
//! ```text
//! upload        [ tile 0 | tile 1 ] [ tile 2 ] [ uniforms ] [ receipt ]
//!                 floats              integers
//!                    ↓ copy              ↓ copy, widen.wgsl
//! EvenSamples   [ tile 0 | tile 1 | tile 2 ]
//!                    ↓ first pass
//! OddSamples    [ tile 0 | tile 1 | tile 2 ]
//!                    ↓ second pass
//! EvenSamples   [ tile 0 | tile 1 | tile 2 ]   → read back
//! ```

use polyrate_core::tile::{Grid, Region};
use polyrate_shaders::Float;

use crate::layout::cycle::PhaseCycle;
use crate::layout::panel::PanelLayout;
use crate::layout::pass::FirPass;
use crate::layout::placement::{AxisOrder, Placement, total_values};
use crate::layout::program::{PassBuffers, Program, Slot};
use crate::layout::tiling::BatchLoad;
use crate::layout::widen::IntegerFormat;
use crate::layout::{direct, widen};

/// The samples that one tile covers on its way through a chain of passes.
#[derive(Debug)]
pub struct TileGeometry {
    /// The input of each pass, and then the output of the last.
    regions: Vec<Region>,
    input_order: AxisOrder,
    /// Every pass writes in this order.
    output_order: AxisOrder,
}

impl TileGeometry {
    /// The tile that computes `output` from a signal that is laid out as `input`.
    pub fn new(passes: &[FirPass], input: &Grid, output: &Grid) -> Self {
        let mut regions = vec![output.region().clone(); passes.len() + 1];
        for (index, pass) in passes.iter().enumerate().rev() {
            regions[index].time = pass.inputs(&regions[index + 1].time);
        }
        Self {
            regions,
            input_order: AxisOrder::of(input),
            output_order: AxisOrder::of(output),
        }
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

/// The last tiles of a batch, whose inputs are uploaded as integers.
#[derive(Clone, Copy, Debug)]
pub struct IntegerTiles {
    /// The index of the first of them.
    pub first_tile: usize,
    pub format: IntegerFormat,
}

/// The first `bytes` of a scratch buffer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SlotPrefix {
    pub slot: Slot,
    pub bytes: usize,
}

/// All that a submission must do for a batch.
#[derive(Debug)]
pub struct BatchLayout {
    /// The parts of the upload, in order, by where each is copied to: floats, integers, uniforms
    /// and the receipt.
    pub uploads: [SlotPrefix; 4],
    pub program: Program,
    /// What is read back.
    pub results: SlotPrefix,
    /// Where each tile's output lies in the results.
    pub outputs: Vec<Placement>,
}

impl BatchLayout {
    pub fn new(
        passes: &[FirPass],
        tiles: &[&TileGeometry],
        integers: Option<IntegerTiles>,
        float: Float,
    ) -> Self {
        let mut program = Program::new(float);
        let mut inputs = place_tiles(tiles, 0);
        let input_values = total_values(&inputs);
        program.reserve_samples(Slot::samples_after(0), input_values);

        let mut float_values = input_values;
        if let Some(integers) = integers {
            float_values = inputs[integers.first_tile].start;
            widen::add_dispatch(&mut program, integers.format, float_values..input_values);
        }

        for (index, pass) in passes.iter().enumerate() {
            let outputs = place_tiles(tiles, index + 1);
            let buffers = PassBuffers {
                input_slot: Slot::samples_after(index),
                output_slot: Slot::samples_after(index + 1),
                inputs: &inputs,
                outputs: &outputs,
            };
            program.reserve_samples(buffers.output_slot, total_values(&outputs));
            add_pass(&mut program, pass, buffers);
            inputs = outputs;
        }
        let outputs = inputs;

        let samples_after = |passes: usize, values: usize| SlotPrefix {
            slot: Slot::samples_after(passes),
            bytes: values * float.bytes(),
        };
        let all_of = |slot: Slot| SlotPrefix {
            slot,
            bytes: program.slot_bytes(slot),
        };
        Self {
            uploads: [
                samples_after(0, float_values),
                all_of(Slot::Integers),
                all_of(Slot::Uniforms),
                all_of(Slot::Receipt),
            ],
            results: samples_after(passes.len(), total_values(&outputs)),
            program,
            outputs,
        }
    }

    /// The size of the whole upload.
    pub fn upload_bytes(&self) -> usize {
        self.uploads.iter().map(|part| part.bytes).sum()
    }
}

/// Where each tile's samples lie after `passes` passes.
fn place_tiles(tiles: &[&TileGeometry], passes: usize) -> Vec<Placement> {
    let mut placements = Vec::with_capacity(tiles.len());
    for tile in tiles {
        let order = if passes == 0 {
            tile.input_order
        } else {
            tile.output_order
        };
        let start = total_values(&placements);
        placements.push(Placement::new(start, tile.regions[passes].clone(), order));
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
