//! Whole batches, laid out without a device.

use polyrate_core::{Op, Operation};
use polyrate_shaders::Shader;

use super::*;
use crate::layout::examples;
use crate::layout::limits::{Limits, MAX_BINDING_BYTES};
use crate::layout::tiling::{Footprint, TileBounds};

/// WebGPU's `maxComputeWorkgroupsPerDimension`. Metal and DX12 allow no more.
const MAX_WORKGROUPS: usize = 65_535;

fn tile(passes: &[FirPass], output: Region) -> TileGeometry {
    let grid = Grid::interleaved(output);
    TileGeometry::new(passes, &grid, &grid)
}

fn shaders(layout: &BatchLayout) -> Vec<Shader> {
    let dispatches = layout.program.dispatches.iter();
    dispatches.map(|dispatch| dispatch.shader).collect()
}

#[test]
fn a_short_signal_runs_directly_and_a_long_one_as_a_panel() {
    let passes = [examples::upfirdn(2, 3, 60)];
    let shaders_for = |outputs: i64| {
        let tile = tile(&passes, examples::interleaved(3, 0..outputs));
        shaders(&BatchLayout::new(&passes, &[&tile], None, Float::F32))
    };
    assert_eq!(shaders_for(10), [Shader::Table]);
    assert_eq!(shaders_for(10_000), [Shader::Gather, Shader::Filter]);
}

#[test]
fn integers_are_uploaded_as_they_are_and_widened_behind_the_floats() {
    // Output 0 reads 4 inputs, and outputs 0 to 7 read 16.
    let passes = [examples::two_thirds()];
    let floats = tile(&passes, examples::interleaved(1, 0..1));
    let integers = tile(&passes, examples::interleaved(2, 0..8));
    let format = IntegerFormat {
        bytes: 2,
        signed: true,
        gain: 1.0,
    };
    let integer_tiles = IntegerTiles {
        first_tile: 1,
        format,
    };

    let tiles = [&floats, &integers];
    let layout = BatchLayout::new(&passes, &tiles, Some(integer_tiles), Float::F64);
    assert_eq!(shaders(&layout), [Shader::Widen, Shader::Table]);
    assert_eq!(layout.uploads[0].bytes, 4 * 8);
    assert_eq!(layout.uploads[1].bytes, 32 * 2);
    assert_eq!(layout.program.slot_bytes(Slot::EvenSamples), 36 * 8);
    assert_eq!(layout.results.slot, Slot::OddSamples);
    assert_eq!(layout.results.bytes, 17 * 8);
    assert_eq!(layout.outputs[1].start, 1);
}

/// As many tiles of `region` as one submission can take, laid out in `f64`.
fn full_batch(passes: &[FirPass], region: &Region) -> BatchLayout {
    let limits = Limits::default();
    let shape = Footprint::of(passes).tile_shape(region, TileBounds::for_device(passes, limits));
    let first = Region {
        outer: 0..shape.outer.clamp(1, region.outer.len()),
        inner: 0..shape.inner,
        time: 0..shape.samples as i64,
    };
    let tile = tile(passes, first);

    let mut tiles = Vec::new();
    let mut load = tile.load(passes);
    while load.fits(limits) {
        tiles.push(&tile);
        load = load.plus(tile.load(passes));
    }
    assert!(!tiles.is_empty(), "{shape:?} does not fit a submission");
    BatchLayout::new(passes, &tiles, None, Float::F64)
}

#[test]
fn a_full_batch_stays_within_the_limits_of_every_adapter() {
    let resample = |up, down| examples::passes(&Operation::new(Op::Resample).up(up).down(down));
    let chains = [
        resample(160, 441),
        resample(1, 100),
        resample(44_101, 48_000),
        vec![examples::upfirdn(1, 1, 1)],
        vec![examples::upfirdn(1000, 1, 1000)],
        vec![examples::upfirdn(1, 500, 8192)],
        vec![examples::upfirdn(1, 5000, 3)],
    ];
    for passes in &chains {
        for channels in [1, 2, 3, 64, 100_000] {
            for outputs in [1, 300, 10_000_000] {
                let region = examples::interleaved(channels, 0..outputs);
                let program = full_batch(passes, &region).program;

                for dispatch in &program.dispatches {
                    let allowed = 1..=MAX_WORKGROUPS;
                    assert!(allowed.contains(&dispatch.workgroups.x), "{dispatch:?}");
                    assert!(allowed.contains(&dispatch.workgroups.y), "{dispatch:?}");
                }
                for slot in Slot::ALL {
                    assert!(program.slot_bytes(slot) <= MAX_BINDING_BYTES, "{slot:?}");
                }
            }
        }
    }
}
