//! Splits a ratio into stages that together meet a band, in memory that does not grow with the
//! ratio's terms.
//!
//! Only one stage is sharp, and it has small terms, so that it can run as an FFT. Before it,
//! short decimators take steep ratios down. After it, a short interpolator takes up whatever is
//! awkward about the ratio, on a signal that the sharp stage left oversampled twice.

use crate::Ratio;
use crate::design::Band;
use crate::fir::{Fir, Kernel, MOST_TABULATED};

/// A ratio steeper than this is split.
const STEEPEST: f64 = 8.0;
/// The largest factor of one decimator.
const WIDEST: u128 = 64;
/// The largest term of a sharp stage: 11,025 to 32,000 Hz is 1280/441.
const LARGEST_TERM: u128 = 1280;
/// A sharp filter this short is cheap in the direct form, whatever its terms.
const SHORT: usize = 64;
/// The ratios that a sharp stage may take when an interpolator follows, in rising order.
const OVERSAMPLERS: [(u128, u128); 8] = [
    (1, 4),
    (1, 3),
    (1, 2),
    (2, 3),
    (3, 4),
    (1, 1),
    (3, 2),
    (2, 1),
];

/// 0.01 dB is 1.15e-3. The sharp stage gets most of it, and each of up to four others a little.
const SHARP_DROOP: f64 = 9e-4;
const LOOSE_DROOP: f64 = 5e-5;
/// Decibels in hand, since aliases, images and rounding noise add up. So does the error of a
/// transform that cuts the spectrum, which can equal the stopband's. They are cheap in the short stages.
const SHARP_MARGIN: f64 = 7.0;
const LOOSE_MARGIN: f64 = 9.0;

/// Whether an FFT of a multiple of `n` points is fast.
pub fn is_smooth(mut n: u128) -> bool {
    for prime in [2, 3, 5, 7] {
        while n.is_multiple_of(prime) {
            n /= prime;
        }
    }
    n == 1
}

/// The stages for `ratio`, or `None` if its terms are too large to split exactly.
pub(super) fn cascade(ratio: Ratio, passband: f64, attenuation: f64) -> Option<Vec<Fir>> {
    let stage = |ratio: Ratio, band: Band| {
        Fir::centred(ratio.up(), ratio.down(), band.half, Kernel::Band(band))
    };
    // Keeps what lies below `edge`, and stops what would fold onto it at the rate `2·nyquist`.
    let loose = |edge: f64, nyquist: f64| {
        Band::design(
            passband * edge,
            2.0 * nyquist - edge,
            attenuation + LOOSE_MARGIN,
            LOOSE_DROOP,
        )
    };
    let mut stages = Vec::new();
    let mut rest = ratio;
    while rest.to_f64() < 1.0 / STEEPEST {
        let most = (rest.down() / rest.up() / 3).min(WIDEST);
        // A factor of `down` keeps a simple ratio simple.
        let factor = (most.div_ceil(2).max(2)..=most)
            .rfind(|factor| rest.down().is_multiple_of(*factor))
            .unwrap_or(most);
        let step = Ratio::new(1, factor)?;
        stages.push(stage(step, loose(rest.to_f64(), step.to_f64())));
        rest = rest.times(step.inverse())?;
    }

    let edge = rest.to_f64().min(1.0);
    let sharp = Band::design(
        passband * edge,
        edge,
        attenuation + SHARP_MARGIN,
        SHARP_DROOP,
    );
    let (up, down, width) = (rest.up(), rest.down(), 2 * sharp.half);
    let simple = up.max(down) <= LARGEST_TERM && is_smooth(up * down) && rest.to_f64() <= STEEPEST;
    if (simple || width <= SHORT) && up * width as u128 <= MOST_TABULATED.max(4 * width as u128) {
        stages.push(stage(rest, sharp));
        return Some(stages);
    }
    let (up, down) = OVERSAMPLERS
        .into_iter()
        .find(|&(up, down)| up as f64 >= 2.0 * edge * down as f64)?;
    let step = Ratio::new(up, down)?;
    stages.push(stage(step, sharp));
    stages.push(stage(
        rest.times(step.inverse())?,
        loose(edge / step.to_f64(), 1.0),
    ));
    Some(stages)
}
