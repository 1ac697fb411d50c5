//! Chooses a stage's kernel by an estimate of its cost.
//!
//! Costs are in vector operations. The constants were fitted to timings on AVX-512 and AVX2, and
//! need only be right about which kernel is clearly faster.

use polyrate_core::Fir;
use polyrate_core::plan::is_smooth;
use polyrate_core::tile::Region;

use super::panel::{HALVES, panel_count};
use super::{direct, fft, spectral};

/// In a dot product: each vector of the window, with its two loads; summing the lanes and storing
/// the output; and copying each input to its line.
const DOT_VECTOR_COST: f64 = 2.5;
const DOT_OUTPUT_COST: f64 = 5.0;
const DOT_INPUT_COST: f64 = 0.3;
/// Gathering or scattering one row of a panel.
const MOVE_ROW_COST: f64 = 12.0;
/// Setting up one panel.
const DIRECT_PANEL_COST: f64 = 600.0;
const SPECTRAL_PANEL_COST: f64 = 1200.0;
/// In one pass of an FFT, for each point: its load, twiddle and store; and its arithmetic for each
/// factor of two in the radix.
const FFT_PASS_COST: f64 = 3.0;
const FFT_OCTAVE_COST: f64 = 2.2;

/// A larger panel leaves the second-level cache of most processors. Each doubling then costs this
/// share more, up to so many doublings.
const CACHED_PANEL_BYTES: f64 = 600e3;
const UNCACHED_COST_PER_DOUBLING: f64 = 0.35;
const UNCACHED_DOUBLINGS: f64 = 2.0;

const MAX_PANEL_BYTES: usize = 16 << 20;
/// The longest filter that the direct form takes on panels.
const MAX_DIRECT_WIDTH: usize = 4096;
/// The most values in a tile, which may have to be copied whole.
pub(super) const MAX_TILE_VALUES: f64 = 3e6;

/// Kaiser's β for a stopband of about 115 dB, which is near the rounding noise of `f32`.
const DEEP_STOPBAND_BETA: f64 = 12.0;
/// A filter that spans this many samples of its lower rate is far cheaper as an FFT.
const LONG_FILTER_CROSSINGS: f64 = 200.0;

/// One of the FIR kernels.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum KernelKind {
    /// A dot product along time for each output.
    Dot,
    /// The polyphase sum on panels.
    Direct,
    /// Overlap-save on panels.
    Spectral,
}

/// A kernel, with its size where it has a choice.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Method {
    Dot,
    Direct,
    /// With transforms of this many periods of the ratio.
    Spectral {
        periods: usize,
    },
}

impl Method {
    pub(super) fn kind(self) -> KernelKind {
        match self {
            Self::Dot => KernelKind::Dot,
            Self::Direct => KernelKind::Direct,
            Self::Spectral { .. } => KernelKind::Spectral,
        }
    }
}

/// What the choice depends on, beside the work.
#[derive(Clone, Copy, Debug)]
pub(super) struct CostModel {
    /// The lanes and the bytes of a vector.
    pub lanes: usize,
    pub vector_bytes: usize,
    /// A kernel that wins wherever it can run.
    pub preferred: Option<KernelKind>,
}

impl CostModel {
    /// The cheapest way to compute `region` of the stage's output.
    pub(super) fn choose(self, stage: &Fir, region: &Region) -> Method {
        let rank = |method: Method, cost: f64| (self.preferred != Some(method.kind()), cost);
        let mut best = Method::Dot;
        let mut best_rank = rank(best, self.dot_cost(stage, region));
        let mut consider = |method: Method, cost: Option<f64>| {
            if let Some(cost) = cost
                && rank(method, cost) < best_rank
            {
                best = method;
                best_rank = rank(method, cost);
            }
        };

        consider(Method::Direct, self.direct_cost(stage, region));
        if may_cut_spectrum(stage) {
            for periods in transform_sizes(stage) {
                consider(
                    Method::Spectral { periods },
                    self.spectral_cost(stage, region, periods),
                );
            }
        }
        best
    }

    fn dot_cost(self, stage: &Fir, region: &Region) -> f64 {
        let vectors = stage.width().div_ceil(self.lanes) as f64;
        let per_output = DOT_VECTOR_COST * vectors
            + DOT_OUTPUT_COST
            + DOT_INPUT_COST * stage.inputs_per_output();
        let outputs = region.channel_count() * region.samples().next_multiple_of(self.lanes);
        outputs as f64 * per_output
    }

    /// `None` if the direct kernel cannot run the stage.
    fn direct_cost(self, stage: &Fir, region: &Region) -> Option<f64> {
        let width = stage.width();
        let inputs_per_output = stage.inputs_per_output();
        // The smallest panel holds one period in each lane.
        let smallest_panel = (HALVES * self.lanes) as f64 * (stage.up() + stage.down()) as f64;
        // If the windows lie far apart, a panel would gather mostly samples that nothing reads.
        let reads_most_inputs = inputs_per_output <= 2.0 * width as f64;
        if stage.is_interpolated()
            || width > MAX_DIRECT_WIDTH
            || smallest_panel > MAX_TILE_VALUES
            || !reads_most_inputs
        {
            return None;
        }

        // Blocks shrink to fill the lanes, down to one period.
        let shortest_block = (stage.up() as usize).max(direct::OUTPUTS);
        let rows =
            panel_count(region, self.lanes, shortest_block) * shortest_block.min(region.samples());
        let multiply_adds = (HALVES * (width + direct::margin(stage))) as f64;
        let per_row = multiply_adds + MOVE_ROW_COST * (1.0 + inputs_per_output);

        // Each panel also gathers the overlap between its blocks.
        let panels = panel_count(region, self.lanes, direct::block_length(stage));
        let per_panel = MOVE_ROW_COST * width as f64 + DIRECT_PANEL_COST;
        Some(rows as f64 * per_row + panels as f64 * per_panel)
    }

    /// `None` if transforms of `periods` periods are too short or too long.
    fn spectral_cost(self, stage: &Fir, region: &Region, periods: usize) -> Option<f64> {
        let block = spectral::block_length(stage, periods);
        let inputs = periods * stage.down() as usize;
        let outputs = periods * stage.up() as usize;
        let panel_bytes = (inputs + outputs) * HALVES * self.vector_bytes;
        if block == 0 || panel_bytes > MAX_PANEL_BYTES {
            return None;
        }

        let doublings = (panel_bytes as f64 / CACHED_PANEL_BYTES)
            .log2()
            .clamp(0.0, UNCACHED_DOUBLINGS);
        let slowdown = 1.0 + UNCACHED_COST_PER_DOUBLING * doublings;
        let cached =
            fft_cost(inputs) + fft_cost(outputs) + MOVE_ROW_COST * (inputs + outputs) as f64;
        let per_panel = cached * slowdown + SPECTRAL_PANEL_COST;
        Some(panel_count(region, self.lanes, block) as f64 * per_panel)
    }
}

fn fft_cost(size: usize) -> f64 {
    let pass_cost = |radix: usize| FFT_PASS_COST + FFT_OCTAVE_COST * (radix as f64).log2();
    fft::radices(size).map(pass_cost).sum::<f64>() * size as f64
}

/// The periods that are tried: four sizes an octave, from 2 up to about 32 times the filter.
fn transform_sizes(stage: &Fir) -> impl Iterator<Item = usize> {
    let octaves = spectral::overlap_periods(stage).ilog2() + 4;
    (0..octaves).flat_map(|octave| [4, 5, 6, 7].map(|halves| (halves << octave) / 2))
}

/// Whether cutting the spectrum at the lower Nyquist frequency is true to the stage.
fn may_cut_spectrum(stage: &Fir) -> bool {
    const ROUNDING: f64 = 1e-9;
    let Some(band) = stage.band() else {
        return false;
    };
    let stops_by_nyquist = band.stop * stage.inputs_per_output().max(1.0) <= 1.0 + ROUNDING;

    // The result differs from the direct form's by the stopband. A shallow one would show between
    // pieces that chose differently, so it is allowed only where it saves much.
    let is_deep = band.beta > DEEP_STOPBAND_BETA;
    let is_long = stage.width() as f64 * band.cutoff > LONG_FILTER_CROSSINGS;

    stops_by_nyquist
        && (is_deep || is_long)
        && !stage.is_interpolated()
        && is_smooth(stage.up() * stage.down())
}
