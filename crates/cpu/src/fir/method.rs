//! Chooses a stage's kernel by an estimate of its cost.
//!
//! Costs are in cycles. The constants were fitted to timings on AVX2, and need only be right about
//! which kernel is clearly faster. The choice depends on the work alone, never on what is cached,
//! so the same call always gives the same bits.

use polyrate_core::tile::Region;
use polyrate_core::{Cache, Fir};

use super::across;
use super::banded::{Cycle, MAX_COLUMNS};
use super::spectral::{self, CostedSize, TransformSize};
use crate::staging::Arrangement;

/// Two multiply-adds of vectors, or two loads, start in each cycle.
const OPERATION_CYCLES: f64 = 0.5;
/// Beginning and storing one vector of outputs, or one dot product.
const VECTOR_CYCLES: f64 = 4.0;
const PRODUCT_CYCLES: f64 = 14.0;
/// Half of a dot product's windows straddle two cache lines.
const UNALIGNED_TERM_CYCLES: f64 = 1.3;
/// A table past these sizes leaves the first-level cache, and then the second. Each vector of it
/// then takes this long to come.
const FIRST_LEVEL_BYTES: usize = 32 << 10;
const SECOND_LEVEL_BYTES: usize = 400 << 10;
const SECOND_LEVEL_CYCLES: f64 = 1.2;
const THIRD_LEVEL_CYCLES: f64 = 2.5;
/// Taking one vector between interleaved and planar channels.
const TRANSPOSE_CYCLES: f64 = 4.0;
/// That takes this many times as long if a tile has no room for a vector of channels.
const REREADING_COST: f64 = 10.0;
/// Designing a coefficient takes about ten cycles. A call is charged this much of that, as others
/// may use the table too.
const DESIGN_CYCLES: f64 = 0.4;
/// No transform takes less for a row.
const LEAST_ROW_CYCLES: f64 = 20.0;

/// The most values, in and out, that the interleaved channels of a tile may have together.
pub(super) const MAX_TILE_VALUES: usize = 1_000_000;
/// A banded table may have this many coefficients, or this many times those of the plain one.
const BANDED_COEFFICIENTS: usize = 1 << 19;
const BANDED_GROWTH: usize = 2;
/// The bytes of stages whose sizes of transform are kept.
const SIZES_CACHE_BYTES: usize = 8 << 20;

/// One of the FIR kernels.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum KernelKind {
    /// The polyphase sum, with consecutive outputs in the lanes.
    Banded,
    /// The polyphase sum, with interleaved channels in the lanes.
    Across,
    /// Overlap-save.
    Spectral,
    /// A dot product with interpolated coefficients for each output.
    Curve,
    /// A dot product with a row of a table for each output.
    Dot,
}

/// A kernel, with its size where it has a choice.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Method {
    Banded,
    Across,
    Spectral(TransformSize),
    Curve,
    Dot,
}

impl Method {
    pub(super) fn kind(self) -> KernelKind {
        match self {
            Self::Banded => KernelKind::Banded,
            Self::Across => KernelKind::Across,
            Self::Spectral(_) => KernelKind::Spectral,
            Self::Curve => KernelKind::Curve,
            Self::Dot => KernelKind::Dot,
        }
    }

    /// How the kernel needs its input to lie.
    pub(super) fn input(self) -> Arrangement {
        match self {
            Self::Banded => Arrangement::Any,
            Self::Across => Arrangement::Interleaved,
            Self::Spectral(_) | Self::Curve | Self::Dot => Arrangement::Planar,
        }
    }

    /// How the kernel needs its output to lie.
    pub(super) fn output(self) -> Arrangement {
        match self {
            Self::Dot => Arrangement::Any,
            Self::Across => Arrangement::Interleaved,
            Self::Banded | Self::Spectral(_) | Self::Curve => Arrangement::Planar,
        }
    }
}

/// How often work like this will come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Usage {
    /// Perhaps never again, so a large table may not repay its design.
    Once,
    /// With every block of a stream.
    Repeated,
}

/// What the choice depends on, beside the work.
pub(super) struct CostModel {
    /// The lanes and the bytes of a vector.
    pub lanes: usize,
    vector_bytes: usize,
    /// A kernel that wins wherever it can run.
    pub preferred: Option<KernelKind>,
    sizes: Cache<Fir, Vec<CostedSize>>,
}

/// The best method so far.
struct Cheapest {
    preferred: Option<KernelKind>,
    method: Method,
    cycles: f64,
}

impl Cheapest {
    fn consider(&mut self, method: Method, cycles: f64) {
        let rank = |method: Method, cycles: f64| (self.preferred != Some(method.kind()), cycles);
        if rank(method, cycles) < rank(self.method, self.cycles) {
            self.method = method;
            self.cycles = cycles;
        }
    }
}

impl CostModel {
    pub(super) fn new(lanes: usize, vector_bytes: usize) -> Self {
        Self {
            lanes,
            vector_bytes,
            preferred: None,
            sizes: Cache::new(SIZES_CACHE_BYTES),
        }
    }

    /// The cheapest way to compute `region` of the stage's output.
    pub(super) fn choose(&self, stage: &Fir, region: &Region, usage: Usage) -> Method {
        if stage.is_interpolated() {
            return Method::Curve;
        }
        let up = stage.up() as usize;
        let down = stage.down() as usize;
        let channels = region.channel_count() as f64;
        let outputs = region.values() as f64;
        let inputs = outputs * down as f64 / up as f64 + channels * stage.width() as f64;
        let transposing = |values: f64| match region.inner.len() {
            1 => 0.0,
            _ => TRANSPOSE_CYCLES * values / self.lanes as f64,
        };
        let per_designed = match usage {
            Usage::Once => DESIGN_CYCLES,
            Usage::Repeated => 0.0,
        };
        let designing = match stage.band() {
            Some(_) => per_designed * (up * stage.width()) as f64,
            None => 0.0,
        };

        let mut cheapest = Cheapest {
            preferred: self.preferred,
            method: Method::Dot,
            cycles: outputs * self.dot_cycles(stage) + transposing(inputs) + designing,
        };
        if let Some(cycles) = self.banded_cycles(stage, region) {
            cheapest.consider(Method::Banded, cycles + transposing(outputs) + designing);
        }
        if let Some(cycles) = self.across_cycles(stage, region) {
            cheapest.consider(Method::Across, cycles + designing);
        }

        // Small blocks are spared the search.
        let fewest_rows = (up + down).max(stage.width() / self.lanes) as f64;
        let least = channels * (spectral::PAIR_CYCLES + LEAST_ROW_CYCLES * fewest_rows);
        let could_win = least < cheapest.cycles || self.preferred.is_some();
        if could_win && spectral::may_transform(stage) {
            let sizes = self.sizes.get(stage, || {
                let sizes = spectral::useful_sizes(stage, self.lanes, self.vector_bytes);
                (sizes, stage.bytes())
            });
            for &CostedSize {
                size,
                cycles,
                designed,
            } in sizes.iter()
            {
                let pairs = channels * region.samples().div_ceil(2 * size.block) as f64;
                // Interleaved channels that no longer share a tile each read all of the memory.
                let pair_values = 2 * size.block * (up + down) / up;
                let shares_tiles =
                    region.inner.len().min(self.lanes) * pair_values <= MAX_TILE_VALUES;
                let moving =
                    transposing(inputs + outputs) * if shares_tiles { 1.0 } else { REREADING_COST };
                let all = pairs * cycles + moving + per_designed * designed;
                cheapest.consider(Method::Spectral(size), all);
            }
        }
        cheapest.method
    }

    /// For one output.
    fn dot_cycles(&self, stage: &Fir) -> f64 {
        let vectors = stage.width().div_ceil(self.lanes);
        let fetching = self.fetch_cycles(vectors * stage.up() as usize);
        PRODUCT_CYCLES + fetching.max(UNALIGNED_TERM_CYCLES) * vectors as f64
    }

    /// The least that each of a table's `vectors` takes, if they are read in turn.
    fn fetch_cycles(&self, vectors: usize) -> f64 {
        match vectors * self.vector_bytes {
            bytes if bytes <= FIRST_LEVEL_BYTES => OPERATION_CYCLES,
            bytes if bytes <= SECOND_LEVEL_BYTES => SECOND_LEVEL_CYCLES,
            _ => THIRD_LEVEL_CYCLES,
        }
    }

    /// `None` if the table would be too large.
    fn banded_cycles(&self, stage: &Fir, region: &Region) -> Option<f64> {
        let cycle = Cycle::new(stage, self.lanes);
        let allowed = BANDED_COEFFICIENTS.max(BANDED_GROWTH * stage.coefficient_count());
        if (2 * cycle.groups * self.lanes).saturating_mul(cycle.span) > allowed {
            return None;
        }

        // The columns share each load of coefficients. Where a group's spans overlap, its vectors
        // also share each load of an input.
        let cycles = region.samples() as f64 / cycle.outputs as f64;
        let channels = region.channel_count() as f64;
        let columns = (channels * cycles.max(1.0)).min(MAX_COLUMNS as f64);
        let shared = cycle.span.saturating_sub(cycle.lag) as f64;
        let unshared = 2.0 * cycle.lag.min(cycle.span) as f64;
        let operations =
            shared * f64::max(2.0, 1.0 + 2.0 / columns) + unshared * (1.0 + 2.0 / columns);
        let table_vectors = 2 * cycle.groups * cycle.span;
        let fetching = 2.0 * cycle.span as f64 * self.fetch_cycles(table_vectors) / columns;
        let per_group = 2.0 * VECTOR_CYCLES + f64::max(OPERATION_CYCLES * operations, fetching);
        // The ends of the region cut about half a group more.
        Some(channels * (cycles * cycle.groups as f64 + 0.5) * per_group)
    }

    /// `None` unless a vector can be filled with interleaved channels, and windows overlap.
    fn across_cycles(&self, stage: &Fir, region: &Region) -> Option<f64> {
        let margin = across::margin(stage);
        let overlaps = margin <= across::OUTPUTS * stage.width();
        // A tile may have to be copied, with all the channels that it cannot do without.
        let fits =
            across::fewest_channels(self.lanes) * (stage.width() + margin) <= MAX_TILE_VALUES;
        if region.inner.len() < self.lanes || !overlaps || !fits {
            return None;
        }
        let vectors = region.inner.len().div_ceil(self.lanes);
        let per_instant = region.outer.len() * vectors.next_multiple_of(across::VECTORS);
        let instants = region.samples().next_multiple_of(across::OUTPUTS);
        let per_vector = VECTOR_CYCLES + OPERATION_CYCLES * (stage.width() + margin) as f64;
        Some(per_instant as f64 * instants as f64 * per_vector)
    }
}
