//! Splits a ratio into stages that together meet a band, in memory that does not grow with the
//! ratio's terms.
//!
//! ```text
//! input ──▶ decimators ──▶ sharp stage ──▶ interpolator ──▶ output
//!           for a steep    the one long    for a ratio with
//!           ratio only     filter          awkward terms only
//! ```
//!
//! The sharp stage has small terms, so that it can run as an FFT. The other stages are loose:
//! they have a wide transition band, and so few taps. The decimators leave the sharp stage a
//! moderate ratio, and the interpolator works on a signal that the sharp stage left oversampled
//! twice.
//!
//! For minimum phase, the decimators and the sharp stage have it. The interpolator stays linear: it
//! is flat over all that the sharp stage lets through, so it does not ring, and its minimum-phase
//! form would save two samples of delay for half as much time again.
//!
//! Frequencies are fractions of the Nyquist frequency at the input of the stage in question.

use crate::design::Band;
use crate::fir::{Fir, fits_a_table, rough_part};
use crate::options::PhaseResponse;
use crate::ratio::Ratio;

/// The sharp stage changes the rate by at most this factor.
const STEEPEST: f64 = 8.0;
/// The largest factor of one decimator.
const MAX_DECIMATION: u128 = 64;
/// A decimator leaves the rate at least this far above the output's, which keeps it loose.
const DECIMATOR_HEADROOM: u128 = 3;
/// The largest term of a sharp stage: 11,025 to 32,000 Hz is 1280/441.
const MAX_TERM: u128 = 1280;
/// A sharp filter of this width is cheap in the direct form, whatever its terms.
const SHORT_WIDTH: usize = 64;
/// The `up` and `down` that a sharp stage may take when an interpolator follows, in rising order.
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

/// The passband may droop by 0.01 dB, which is 1.15e-3. The sharp stage gets most of that, and
/// each of up to four others a little.
const SHARP_DROOP: f64 = 9e-4;
const LOOSE_DROOP: f64 = 5e-5;
/// Decibels in hand, since aliases, images and rounding noise add up. So does the error of a
/// transform that cuts the spectrum, which can equal the stopband's. They are cheap in the loose
/// stages.
const SHARP_MARGIN: f64 = 7.0;
const LOOSE_MARGIN: f64 = 9.0;

/// What the whole cascade must meet.
#[derive(Clone, Copy)]
pub(super) struct Target {
    /// It is flat up to this fraction of the lower Nyquist frequency.
    pub passband: f64,
    /// Aliases and images are this many decibels down.
    pub attenuation: f64,
}

impl Target {
    /// The filter that stops everything above `edge`, the cascade's lower Nyquist frequency.
    fn sharp(self, edge: f64) -> Band {
        let attenuation = self.attenuation + SHARP_MARGIN;
        Band::design(self.passband * edge, edge, attenuation, SHARP_DROOP)
    }

    /// The filter that stops only the mirror image, about `nyquist`, of what lies below `edge`.
    fn loose(self, edge: f64, nyquist: f64) -> Band {
        let attenuation = self.attenuation + LOOSE_MARGIN;
        Band::design(
            self.passband * edge,
            2.0 * nyquist - edge,
            attenuation,
            LOOSE_DROOP,
        )
    }
}

/// Whether `n` has no prime factor above 7, so that an FFT of a multiple of `n` points is fast.
pub fn is_smooth(n: u128) -> bool {
    rough_part(n) == 1
}

/// The stages for `ratio`, or `None` if its terms are too large to split exactly.
pub(super) fn cascade(ratio: Ratio, target: Target, phase: PhaseResponse) -> Option<Vec<Fir>> {
    let stage = |ratio, band| Fir::of_band(ratio, band, phase);
    let mut stages = Vec::new();
    // The ratio that the stages still to come must make.
    let mut rest = ratio;

    while rest.to_f64() < 1.0 / STEEPEST {
        let decimation = Ratio::new(1, decimator_factor(rest))?;
        stages.push(stage(
            decimation,
            target.loose(rest.to_f64(), decimation.to_f64()),
        ));
        rest = rest.over(decimation)?;
    }

    let edge = rest.to_f64().min(1.0);
    let sharp = target.sharp(edge);
    let single = stage(rest, sharp);
    if suits_one_stage(rest, single.width()) {
        stages.push(single);
        return Some(stages);
    }

    let oversampling = oversampler(edge)?;
    stages.push(stage(oversampling, sharp));
    let interpolator = target.loose(edge / oversampling.to_f64(), 1.0);
    let last = rest.over(oversampling)?;
    stages.push(Fir::of_band(last, interpolator, PhaseResponse::Linear));
    Some(stages)
}

/// The factor of the next decimator towards the steep `ratio`.
fn decimator_factor(ratio: Ratio) -> u128 {
    let largest = (ratio.down() / ratio.up() / DECIMATOR_HEADROOM).min(MAX_DECIMATION);
    let smallest = largest.div_ceil(2).max(2);
    // A factor of `down` keeps a simple ratio simple.
    (smallest..=largest)
        .rfind(|&factor| ratio.down().is_multiple_of(factor))
        .unwrap_or(largest)
}

/// Whether a sharp filter of `width` is fast at `ratio` itself, as an FFT or in the direct form.
fn suits_one_stage(ratio: Ratio, width: usize) -> bool {
    let suits_fft = ratio.up().max(ratio.down()) <= MAX_TERM
        && is_smooth(ratio.up() * ratio.down())
        && ratio.to_f64() <= STEEPEST;
    (suits_fft || width <= SHORT_WIDTH) && fits_a_table(ratio.up(), width)
}

/// The lowest of the [`OVERSAMPLERS`] that leaves a signal below `edge` oversampled twice.
fn oversampler(edge: f64) -> Option<Ratio> {
    let (up, down) = OVERSAMPLERS
        .into_iter()
        .find(|&(up, down)| up as f64 >= 2.0 * edge * down as f64)?;
    Ratio::new(up, down)
}
