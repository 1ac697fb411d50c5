//! Whole batches, laid out without a device.

use polyrate_core::tile::{Encoding, Grid, LocalPadding};
use polyrate_core::{Dtype, Op, Operation, Quality};
use polyrate_shaders::Shader;

use super::*;
use crate::layout::examples;
use crate::layout::limits::{Limits, MAX_BINDING_BYTES};
use crate::layout::tiling::{Footprint, TileBounds};

/// WebGPU's `maxComputeWorkgroupsPerDimension`. Metal and DX12 allow no more.
const MAX_WORKGROUPS: usize = 65_535;

/// `count` tiles like `geometry`, one behind the other, whose numbers are `dtype` in and out.
fn lay_out(
    passes: &[FirPass],
    geometry: &TileGeometry,
    count: usize,
    dtype: Dtype,
    float: Float,
) -> BatchLayout {
    let encoding = Encoding::plain(dtype);
    let place = |index: usize| PlacedTile {
        geometry,
        input: TileInput {
            encoding,
            held: Grid::interleaved(geometry.input().clone()),
            padding: LocalPadding::Edge,
            first_byte: index * geometry.input().values() * dtype.size(),
        },
        output: TileOutput {
            dither: None,
            encoding,
            first_byte: index * geometry.regions[passes.len()].values() * dtype.size(),
            shares_words: true,
        },
    };
    let tiles: Vec<PlacedTile> = (0..count).map(place).collect();
    BatchLayout::new(passes, &tiles, float)
}

fn shaders(layout: &BatchLayout) -> Vec<Shader> {
    let dispatches = layout.program.dispatches.iter();
    dispatches.map(|dispatch| dispatch.shader).collect()
}

#[test]
fn a_short_signal_runs_directly_and_a_long_one_as_a_panel() {
    let passes = [examples::upfirdn(2, 3, 60)];
    let shaders_for = |outputs: i64| {
        let tile = TileGeometry::new(&passes, &examples::interleaved(3, 0..outputs));
        shaders(&lay_out(&passes, &tile, 1, Dtype::Float32, Float::F32))
    };
    assert_eq!(shaders_for(10), [Shader::Load, Shader::Table]);
    assert_eq!(
        shaders_for(10_000),
        [Shader::Load, Shader::Gather, Shader::Filter]
    );
}

#[test]
fn integers_cross_as_they_are_stored_and_are_converted_on_the_device() {
    // Outputs 0 to 8 read 16 inputs.
    let passes = [examples::two_thirds()];
    let tile = TileGeometry::new(&passes, &examples::interleaved(1, 0..9));
    let layout = lay_out(&passes, &tile, 2, Dtype::Int16, Float::F64);
    assert_eq!(
        shaders(&layout),
        [Shader::Load, Shader::Table, Shader::Store]
    );

    let bytes = |slot| layout.program.slot_bytes(slot);
    assert_eq!(bytes(Slot::Input), 2 * 16 * 2);
    assert_eq!(bytes(Slot::EvenSamples), 2 * 16 * 8);
    assert_eq!(bytes(Slot::OddSamples), 2 * 9 * 8);
    assert_eq!(
        bytes(Slot::Output),
        40,
        "36 bytes, in whole numbers of any size"
    );
}

/// As many tiles of `region` as one submission can take.
fn full_batch(passes: &[FirPass], region: &Region, dtype: Dtype, float: Float) -> BatchLayout {
    let limits = Limits::default();
    let shape = Footprint::of(passes).tile_shape(region, TileBounds::for_device(passes, limits));
    let first = Region {
        outer: 0..shape.outer.clamp(1, region.outer.len()),
        inner: 0..shape.inner,
        time: 0..shape.samples as i64,
    };
    let tile = TileGeometry::new(passes, &first);

    let mut count = 0;
    let mut load = tile.load(passes);
    while load.fits(limits) {
        count += 1;
        load = load.plus(tile.load(passes));
    }
    assert!(count > 0, "{shape:?} does not fit a submission");
    lay_out(passes, &tile, count, dtype, float)
}

#[test]
fn a_full_batch_has_more_threads_than_a_large_gpu_holds_at_once() {
    // A Radeon RX 6900 XT has 160 SIMDs, each with room for 8 waves of 32 of these threads.
    const WORKGROUPS_AT_ONCE: usize = 160 * 8 * 32 / 64;
    for quality in [Quality::Scipy, Quality::High] {
        let operation = Operation::new(Op::Resample).up(160).down(441);
        let passes = examples::passes(&operation.quality(quality));
        for channels in [1, 2, 32] {
            let region = examples::interleaved(channels, 0..10_000_000);
            let layout = full_batch(&passes, &region, Dtype::Int16, Float::F32);
            for dispatch in &layout.program.dispatches {
                let workgroups = dispatch.workgroups.x * dispatch.workgroups.y;
                assert!(workgroups >= WORKGROUPS_AT_ONCE, "{quality}: {dispatch:?}");
            }
        }
    }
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
            for outputs in [1, 257, 10_000_000] {
                let region = examples::interleaved(channels, 0..outputs);
                let dtype = if outputs == 257 {
                    Dtype::Int32
                } else {
                    Dtype::Float64
                };
                let program = full_batch(passes, &region, dtype, Float::F64).program;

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
