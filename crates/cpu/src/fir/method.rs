//! Chooses a stage's kernel by cost, and the tiles that suit it.
//!
//! Costs are in vector operations. They were fitted on AVX-512 and AVX2, and need only be right
//! about which kernel is clearly faster.

use polyrate_core::plan::is_smooth;
use polyrate_core::tile::{Region, Shape};
use polyrate_core::{Fir, Kernel};

use super::panel::panel_count;
use super::{direct, spectral, transform};

/// Moving one row of a panel in or out.
const MOVE: f64 = 12.0;
/// Panels beyond this leave the second-level cache of most processors.
const CACHED_BYTES: f64 = 600e3;
/// The largest panel.
const MOST_BYTES: usize = 16 << 20;
/// The longest filter that the direct form takes on panels.
const MOST_DIRECT_WIDTH: usize = 4096;
/// The values, in and out, that a tile aims at: worth a thread's while, and small enough to cache.
const TILE_VALUES: f64 = 96e3;

/// The most values in a tile, which may have to be copied whole.
const MOST_TILE_VALUES: f64 = 3e6;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Method {
    Dot,
    Direct,
    /// With transforms of this many periods of the ratio.
    Spectral(usize),
}

/// The vectors that the kernels have.
#[derive(Clone, Copy, Debug)]
pub(super) struct Vector {
    pub lanes: usize,
    pub bytes: usize,
}

fn transform_cost(size: usize) -> f64 {
    transform::radices(size)
        .map(|radix| 3.0 + 2.2 * (radix as f64).log2())
        .sum::<f64>()
        * size as f64
}

/// Whether cutting the spectrum is true to the stage.
fn takes_spectral(stage: &Fir) -> bool {
    let Kernel::Band(band) = stage.kernel() else {
        return false;
    };
    // The result differs from the direct form's by the stopband. A shallow one would show
    // between pieces that chose differently, so it is allowed only where it saves much.
    band.stop * stage.pace().max(1.0) <= 1.0 + 1e-9
        && (band.beta > 12.0 || stage.width() as f64 * band.cutoff > 200.0)
        && !stage.is_interpolated()
        && is_smooth(stage.up() * stage.down())
}

impl Method {
    /// The cheapest way to compute `region` of the stage's output.
    pub(super) fn choose(stage: &Fir, region: &Region, vector: Vector) -> Self {
        let (width, pace, lanes) = (stage.width(), stage.pace(), vector.lanes);
        let per_output = 2.5 * width.div_ceil(lanes) as f64 + 5.0 + 0.3 * pace;
        let mut best = (
            Self::Dot,
            (region.channel_count() * region.samples().next_multiple_of(lanes)) as f64 * per_output,
        );
        let mut consider =
            |method: Self, cost: f64| best = if cost < best.1 { (method, cost) } else { best };
        let fits = (2 * lanes) as f64 * (stage.up() + stage.down()) as f64 <= MOST_TILE_VALUES;
        if fits
            && !stage.is_interpolated()
            && width <= MOST_DIRECT_WIDTH
            && pace <= 2.0 * width as f64
        {
            // Blocks shrink to fit, down to one period.
            let block = (stage.up() as usize).max(direct::OUTPUTS);
            let rows = panel_count(region, lanes, block) * block.min(region.samples());
            let panels = panel_count(region, lanes, direct::block(stage));
            let per_row = 2.0 * (width + direct::margin(stage)) as f64 + MOVE * (1.0 + pace);
            consider(
                Self::Direct,
                rows as f64 * per_row + panels as f64 * (MOVE * width as f64 + 600.0),
            );
        }
        if takes_spectral(stage) {
            let (up, down) = (stage.up() as usize, stage.down() as usize);
            let overlap = width.div_ceil(down);
            // Four sizes an octave, from the shortest that gives anything to 32 times the filter.
            for periods in (0..overlap.ilog2() + 4)
                .flat_map(|octave| [4, 5, 6, 7].map(|base| base << octave >> 1))
            {
                let (block, rows) = (spectral::block(stage, periods), periods * (up + down));
                if block > 0 && rows * 2 * vector.bytes <= MOST_BYTES {
                    let spill = 1.0
                        + 0.35
                            * ((rows * 2 * vector.bytes) as f64 / CACHED_BYTES)
                                .log2()
                                .clamp(0.0, 2.0);
                    let each = transform_cost(periods * down)
                        + transform_cost(periods * up)
                        + MOVE * rows as f64;
                    consider(
                        Self::Spectral(periods),
                        panel_count(region, lanes, block) as f64 * (each * spill + 1200.0),
                    );
                }
            }
        }
        best.0
    }

    /// Tiles of `region` that fill this method's lanes and stay in the caches.
    pub(super) fn tile(self, stage: &Fir, region: &Region, vector: Vector) -> Shape {
        let (lanes, pace, width) = (vector.lanes, stage.pace(), stage.width() as f64);
        let inner = region.inner.len().clamp(1, 2 * lanes);
        let block = match self {
            Self::Dot => {
                let inner = inner.min((TILE_VALUES / width) as usize).max(1);
                let samples =
                    (TILE_VALUES / inner as f64 / (1.0 + pace)).max(width / pace.max(1.0)) as usize;
                // Long filters are cut by their work too, so that they share threads and can be cancelled.
                let samples = samples
                    .min((256.0 * TILE_VALUES / width) as usize)
                    .max(if pace <= width { lanes } else { 1 });
                return Self::widened(stage, region, samples, inner, 1);
            }
            Self::Direct => direct::block(stage),
            Self::Spectral(periods) => spectral::block(stage, periods),
        };
        // The narrowest group of channels needs the most blocks to fill its panel.
        let slots = |inner: usize| lanes >> inner.trailing_zeros().min(lanes.ilog2());
        let fits = (2 * block * slots(inner) * inner) as f64 * (1.0 + pace) <= MOST_TILE_VALUES;
        let inner = if fits {
            inner
        } else {
            1 << inner.min(lanes).ilog2()
        };
        let slots = slots(inner);
        let filling = 2 * block * slots;
        let repeats = (TILE_VALUES / ((filling * inner) as f64 * (1.0 + pace))).max(1.0) as usize;
        Self::widened(
            stage,
            region,
            filling * repeats,
            inner,
            slots.div_ceil(region.samples().div_ceil(2 * block).max(1)),
        )
    }

    /// A tile of `samples`, with more outer channels, `outer` at a time, if the signal is shorter.
    fn widened(stage: &Fir, region: &Region, samples: usize, inner: usize, outer: usize) -> Shape {
        let each = (inner * outer) as f64
            * (region.samples() as f64 * (1.0 + stage.pace()) + stage.width() as f64);
        Shape {
            outer: if region.samples() <= samples {
                outer * (TILE_VALUES / each).max(1.0) as usize
            } else {
                1
            },
            samples,
            inner,
        }
    }
}
