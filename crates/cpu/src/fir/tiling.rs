//! The size of tiles: enough to keep a kernel busy, and little enough to stay in the caches.

use polyrate_core::Fir;
use polyrate_core::tile::{Region, Shape};

use super::banded::{Cycle, MAX_COLUMNS, stretches_for};
use super::method::{MAX_TILE_VALUES, Method};
use super::{across, curve};

/// The values, in and out, that a tile aims at. With the next one's input, and with a kernel's own
/// memory, they stay in the second-level cache.
const TILE_VALUES: f64 = 40e3;
/// The most interleaved channels of a tile. Fewer would read memory in stripes that are too narrow
/// to come at full speed. A kernel that reads in place takes more, as it copies none.
const STAGED_CHANNELS: usize = 32;
const IN_PLACE_CHANNELS: usize = 128;
/// The multiply-adds of a tile of a direct form, so that long filters share threads and can be
/// cancelled: a few milliseconds.
const TILE_MULTIPLY_ADDS: f64 = 5e7;

/// A stage and how it runs.
#[derive(Clone, Copy)]
pub(super) struct Step<'a> {
    pub stage: &'a Fir,
    pub method: Method,
}

/// The tiles for `region` of the output of `step`, which the step `before` feeds.
pub(super) fn shape(lanes: usize, step: Step, before: Option<Step>, region: &Region) -> Shape {
    let stage = step.stage;
    let values_per_output = 1.0 + stage.inputs_per_output();
    let unit = before
        .and_then(|before| fed_by_a_transform(lanes, step, before))
        .unwrap_or_else(|| own_unit(lanes, step, region));

    // Interleaved channels are cut evenly, into whole cache lines where there are that many.
    let widest = match step.method {
        Method::Across => IN_PLACE_CHANNELS,
        Method::Banded | Method::Spectral(_) | Method::Curve | Method::Dot => STAGED_CHANNELS,
    };
    let unit_values = unit.min(region.samples()) as f64 * values_per_output + stage.width() as f64;
    let fitting = ((MAX_TILE_VALUES as f64 / unit_values) as usize).clamp(1, widest);
    let inner = match step.method {
        Method::Across => whole_vectors(region.inner.len(), fitting, across::VECTORS * lanes),
        Method::Banded | Method::Spectral(_) | Method::Curve | Method::Dot => {
            whole_vectors(region.inner.len(), fitting, fitting.min(lanes))
        }
    };

    // Neighbouring tiles both take their overlap, so a tile's input should be longer than that.
    let cached = TILE_VALUES / inner as f64 / values_per_output;
    let worth_the_overlap = 2.0 * stage.width() as f64 / stage.inputs_per_output().max(1.0);
    let within_the_work = TILE_MULTIPLY_ADDS / (inner * stage.width()) as f64;
    let wanted = cached.max(worth_the_overlap).min(within_the_work);
    let samples = unit * (wanted as usize / unit).max(1);

    // Where whole channels fit, several outer ones make a tile.
    let mut outer = 1;
    if region.samples() <= samples {
        let per_channel = region.samples() as f64 * values_per_output + stage.width() as f64;
        outer = (TILE_VALUES / per_channel / inner as f64) as usize;
    }
    if inner == 1 && step.method == Method::Curve {
        outer = outer.max(1).next_multiple_of(curve::SHARERS);
    }
    if inner == 1 && step.method == Method::Banded && region.samples() <= samples {
        outer = outer.max(1).next_multiple_of(MAX_COLUMNS);
    }
    Shape {
        outer,
        samples,
        inner,
    }
}

/// The channels of a tile, about `most` of all `channels` and a multiple of `vector`. The last tile
/// has at least that many too.
fn whole_vectors(channels: usize, most: usize, vector: usize) -> usize {
    let mut inner = most.max(vector) / vector * vector;
    while inner < channels && (1..vector).contains(&(channels % inner)) {
        inner += vector;
    }
    inner.min(channels)
}

/// The outputs of which a tile should have a multiple.
fn own_unit(lanes: usize, Step { stage, method }: Step, region: &Region) -> usize {
    match method {
        Method::Banded => {
            let cycle = Cycle::new(stage, lanes);
            let filling = cycle.outputs * stretches_for(region.inner.len());
            let is_small = (filling * cycle.span) as f64 <= TILE_MULTIPLY_ADDS;
            if is_small { filling } else { lanes }
        }
        Method::Across => across::OUTPUTS,
        Method::Spectral(size) => 2 * size.block,
        Method::Curve | Method::Dot => 1,
    }
}

/// If `before` is a transform, the outputs of `step` whose input is one pair of its blocks, as far
/// as a tile can hold them: a transform costs the same however little of it is used.
fn fed_by_a_transform(lanes: usize, step: Step, before: Step) -> Option<usize> {
    let Method::Spectral(size) = before.method else {
        return None;
    };
    // The input must also hold one window, and one sample for rounding.
    let advance = (2 * size.block).saturating_sub(step.stage.width() + 1);
    let outputs = (advance as f64 / step.stage.inputs_per_output()) as usize;
    (outputs > 0).then_some(outputs.min(longest(lanes, step.method)))
}

/// The most outputs of one channel in a tile.
fn longest(lanes: usize, method: Method) -> usize {
    match method {
        Method::Across => MAX_TILE_VALUES / across::fewest_channels(lanes),
        Method::Banded | Method::Spectral(_) | Method::Curve | Method::Dot => MAX_TILE_VALUES,
    }
}

/// Whether the tiles of `step` are so short that the overlap of a transform `before` it would be
/// most of their work.
pub(super) fn starves(lanes: usize, step: Step, before: &Fir) -> bool {
    /// Each sample of overlap goes through two transforms, and costs about so many outputs.
    const OUTPUTS_PER_OVERLAP: usize = 8;
    step.method == Method::Across
        && OUTPUTS_PER_OVERLAP * before.width() > longest(lanes, step.method)
}
