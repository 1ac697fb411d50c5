//! The sizes of transform that suit a stage, and what each costs.

use polyrate_core::plan::is_smooth;
use polyrate_core::{Fir, MAX_TRANSFORM_POINTS, max_transform_points};

use crate::fft;

/// Kaiser's β for a stopband of about 115 dB, which is near the rounding noise of `f32`.
const DEEP_STOPBAND_BETA: f64 = 12.0;
/// The most gains of one part, on the upsampled grid.
const MAX_UPSAMPLED_POINTS: usize = 1 << 21;
/// The odd parts of the sizes that are tried.
const ODD_FACTORS: [usize; 12] = [1, 3, 5, 7, 9, 15, 21, 35, 45, 63, 105, 315];
/// No size is tried that is this many times the smallest.
const SIZE_RANGE: usize = 16;

/// In cycles: a pair of blocks by itself, and a vector of the gains of a band or of taps.
pub(in crate::fir) const PAIR_CYCLES: f64 = 600.0;
const BAND_GAIN_CYCLES: f64 = 2.5;
const TAP_GAIN_CYCLES: f64 = 4.0;
/// A gain of taps takes as long to design as this many coefficients.
const TAP_GAIN_DESIGN: usize = 8;

/// One size for the transforms of a stage.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::fir) struct TransformSize {
    /// The transforms have this many times `down` and `up` rows.
    pub multiple: usize,
    /// The inputs of a window that one transform serves. Less than all if the filter is very long.
    pub part_width: usize,
    /// The outputs that the wrap-around leaves whole.
    pub block: usize,
}

/// A size, and the cycles for two blocks of it.
#[derive(Clone, Copy)]
pub(in crate::fir) struct CostedSize {
    pub size: TransformSize,
    pub cycles: f64,
    /// The values in its tables.
    pub designed: f64,
}

fn stops_by_nyquist(stage: &Fir) -> bool {
    const ROUNDING: f64 = 1e-9;
    let stop = stage.band().map_or(f64::INFINITY, |band| band.stop);
    stop * stage.inputs_per_output().max(1.0) <= 1.0 + ROUNDING
}

/// Whether the spectrum may be cut at the lower Nyquist frequency. The result then differs from the
/// direct form's by the stopband. A shallow one would show between pieces that chose differently,
/// so it is allowed only where it saves much.
pub(super) fn may_cut_spectrum(stage: &Fir) -> bool {
    let is_deep = stage
        .band()
        .is_some_and(|band| band.beta > DEEP_STOPBAND_BETA);
    stops_by_nyquist(stage) && (is_deep || stage.is_long())
}

/// Whether the stage is of a kind that runs as a transform.
pub(in crate::fir) fn may_transform(stage: &Fir) -> bool {
    stops_by_nyquist(stage) || stage.is_long()
}

/// The sizes for `stage` on vectors of `lanes`, of which none has both a shorter block and a higher
/// cost than another. The stage has a table.
pub(in crate::fir) fn useful_sizes(
    stage: &Fir,
    lanes: usize,
    vector_bytes: usize,
) -> Vec<CostedSize> {
    if !is_smooth(stage.up() * stage.down()) {
        return Vec::new();
    }
    let up = stage.up() as usize;
    let down = stage.down() as usize;
    let is_cut = may_cut_spectrum(stage);

    let window = stage.width() * up.max(down) / down;
    let mut largest = max_transform_points(window) / (lanes * up.max(down));
    if !is_cut {
        largest = largest.min(MAX_UPSAMPLED_POINTS / lanes / up / down);
    }
    // Only taps can be split into parts. Each then fills up to half of the largest transform.
    let parts = if is_cut {
        1
    } else {
        (2 * stage.width()).div_ceil((largest * down * lanes).max(1))
    };
    let part_width = stage.width().div_ceil(parts);
    // A transform has at least a square of rows, and a window starts anywhere within its first row.
    let shortest = part_width + lanes;
    let smallest = shortest
        .div_ceil(lanes * down)
        .max(lanes.div_ceil(up.min(down)));
    let multiples = smallest..=largest.min(SIZE_RANGE * smallest);

    let designed_rows = up
        + down
        + if is_cut {
            0
        } else {
            TAP_GAIN_DESIGN * parts * up * down
        };

    let mut sizes = Vec::new();
    for odd in ODD_FACTORS {
        for multiple in (0..MAX_TRANSFORM_POINTS.ilog2()).map(|power| odd << power) {
            if !multiples.contains(&multiple) {
                continue;
            }
            let gains = if is_cut {
                BAND_GAIN_CYCLES * (multiple * up.min(down)) as f64
            } else {
                TAP_GAIN_CYCLES * (multiple * up * down) as f64
            };
            let per_part = fft::cost(multiple * down, vector_bytes) + gains;
            let inverse = fft::cost(multiple * up, vector_bytes);
            sizes.push(CostedSize {
                size: TransformSize {
                    multiple,
                    part_width,
                    block: (multiple * down * lanes - shortest) * up / down + 1,
                },
                cycles: PAIR_CYCLES + parts as f64 * per_part + inverse,
                designed: (lanes * multiple * designed_rows) as f64,
            });
        }
    }

    sizes.sort_by_key(|each| std::cmp::Reverse(each.size.multiple));
    let mut cheapest = f64::INFINITY;
    sizes.retain(|each| {
        let is_useful = each.cycles < cheapest;
        cheapest = cheapest.min(each.cycles);
        is_useful
    });
    sizes
}
