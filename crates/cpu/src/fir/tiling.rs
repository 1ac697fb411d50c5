//! The size of tiles: enough to fill a kernel's lanes, and little enough to stay in the caches.

use polyrate_core::Fir;
use polyrate_core::tile::{Region, Shape};

use super::method::{CostModel, MAX_TILE_VALUES, Method};
use super::panel::HALVES;
use super::{direct, spectral};

/// The values, in and out, that a tile aims at: worth a thread's while, and small enough to cache.
const TILE_VALUES: f64 = 96e3;
/// The multiply-adds of one channel of a tile, so that long filters share threads and can be
/// cancelled: a few milliseconds.
const TILE_MULTIPLY_ADDS: f64 = 256.0 * TILE_VALUES;
/// A tile whose length an earlier stage sets may have this many outputs, or this many times that
/// stage's outputs for one outer channel.
const FOLLOWER_VALUES: usize = 1 << 19;
const FOLLOWER_GROWTH: usize = 4;
/// The planar channels that share one evaluation of interpolated coefficients.
const CURVE_SHARERS: usize = 4;

/// The kernel and the tiles for `region` of the output of `stage`, which the stage `before` feeds.
pub(super) fn choose(
    model: CostModel,
    stage: &Fir,
    before: Option<&Fir>,
    region: &Region,
) -> (Method, Shape) {
    let method = model.choose(stage, region);
    let is_transform = matches!(method, Method::Spectral { .. });
    if !is_transform
        && let Some(before) = before
        && let Some(shape) = following_a_transform(model, stage, before, region)
    {
        return (method, shape);
    }
    (method, own_shape(method, model.lanes, stage, region))
}

/// The tiles that suit `method` by itself.
fn own_shape(method: Method, lanes: usize, stage: &Fir, region: &Region) -> Shape {
    // Two vectors of interleaved channels use whole cache lines.
    let inner = region.inner.len().clamp(1, 2 * lanes);
    match method {
        Method::Dot => dot_shape(lanes, stage, region, inner),
        Method::Direct => panel_shape(lanes, stage, region, inner, direct::block_length(stage)),
        Method::Spectral { periods } => panel_shape(
            lanes,
            stage,
            region,
            inner,
            spectral::block_length(stage, periods),
        ),
    }
}

/// The values, in and out, that go with one output.
fn values_per_output(stage: &Fir) -> f64 {
    1.0 + stage.inputs_per_output()
}

fn dot_shape(lanes: usize, stage: &Fir, region: &Region, inner: usize) -> Shape {
    let width = stage.width() as f64;
    let inputs_per_output = stage.inputs_per_output();
    let inner = inner.min((TILE_VALUES / width) as usize).max(1);

    let cached = TILE_VALUES / inner as f64 / values_per_output(stage);
    // Neighbouring tiles both copy their overlap, so a tile's input should be no shorter than
    // that. When the rate rises, as many outputs as the filter is wide must do.
    let worth_the_overlap = width / inputs_per_output.max(1.0);
    let within_the_work = TILE_MULTIPLY_ADDS / width;
    // A vector of outputs, unless their windows lie far apart.
    let fewest = if inputs_per_output <= width { lanes } else { 1 };

    let samples = (cached.max(worth_the_overlap).min(within_the_work) as usize).max(fewest);
    with_outer_channels(
        stage,
        region,
        Shape {
            outer: 1,
            samples,
            inner,
        },
    )
}

/// Tiles of whole panels with blocks of `block` outputs.
fn panel_shape(
    lanes: usize,
    stage: &Fir,
    region: &Region,
    mut inner: usize,
    block: usize,
) -> Shape {
    let unit = HALVES * block;
    // The narrowest group of channels has the most slots, each of which needs a unit of its own.
    let slots = |inner: usize| lanes >> inner.trailing_zeros().min(lanes.ilog2());
    let values = |inner: usize| (unit * slots(inner) * inner) as f64 * values_per_output(stage);

    if values(inner) > MAX_TILE_VALUES {
        // A single group then makes a single panel.
        inner = 1 << inner.min(lanes).ilog2();
    }
    let repeats = (TILE_VALUES / values(inner)).max(1.0) as usize;
    let samples = unit * slots(inner) * repeats;

    // A channel that is too short to fill the slots leaves them to other outer channels.
    let units_per_channel = region.samples().div_ceil(unit).max(1);
    let outer = slots(inner).div_ceil(units_per_channel);
    with_outer_channels(
        stage,
        region,
        Shape {
            outer,
            samples,
            inner,
        },
    )
}

/// Where whole channels fit in `shape`, takes its outer channels as many times as make a tile.
/// Otherwise a tile has one outer channel.
fn with_outer_channels(stage: &Fir, region: &Region, shape: Shape) -> Shape {
    if region.samples() > shape.samples {
        return Shape { outer: 1, ..shape };
    }
    let per_channel = region.samples() as f64 * values_per_output(stage) + stage.width() as f64;
    let values = (shape.inner * shape.outer) as f64 * per_channel;
    let repeats = (TILE_VALUES / values).max(1.0) as usize;
    Shape {
        outer: shape.outer * repeats,
        ..shape
    }
}

/// If the stage `before` runs as an FFT, the tiles whose input is one of its own tiles: a transform
/// costs the same however little of it is used.
fn following_a_transform(
    model: CostModel,
    stage: &Fir,
    before: &Fir,
    region: &Region,
) -> Option<Shape> {
    let needed = region.during(stage.inputs(region.time.clone()));
    let method = model.choose(before, &needed);
    if !matches!(method, Method::Spectral { .. }) {
        return None;
    }

    let mut input = own_shape(method, model.lanes, before, &needed);
    if stage.is_interpolated() && input.inner == 1 && input.outer == 1 {
        // Trade length for planar channels, which share each evaluation of the coefficients.
        let sharers = region.outer.len().min(model.lanes).min(CURVE_SHARERS);
        input.outer = 1 << sharers.ilog2();
        input.samples /= input.outer;
    }

    // The input must also hold one window, and one sample for rounding.
    let advance = input.samples.saturating_sub(stage.width() + 1);
    let samples = (advance as f64 / stage.inputs_per_output()) as usize;
    let values = samples.min(region.samples()) * input.inner * input.outer;
    let limit = FOLLOWER_VALUES.max(FOLLOWER_GROWTH * input.samples * input.inner);
    (values <= limit).then_some(Shape { samples, ..input })
}
