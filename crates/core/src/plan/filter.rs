//! The filter of `resample`, which can be given in four ways: by a `quality`, by its band, as a
//! windowed sinc, or by its taps.

use super::cascade::{Target, cascade};
use super::data::Chain;
use super::limits::{MAX_TAPS, positive};
use crate::design::Sinc;
use crate::error::Result;
use crate::fir::Fir;
use crate::operation::Operation;
use crate::options::{Pad, PhaseResponse, Quality, Window};
use crate::ratio::Ratio;
use crate::refuse;

const FAST: Target = Target {
    passband: 0.80,
    attenuation: 80.0,
};
const HIGH: Target = Target {
    passband: 0.913,
    attenuation: 125.0,
};
const BEST: Target = Target {
    passband: 0.95,
    attenuation: 185.0,
};

/// A filter's length grows as `1 / (1 − passband)`.
const MAX_PASSBAND: f64 = 0.999;
/// Rounding in `f64` leaves no deeper stopband in a long filter.
const MAX_ATTENUATION: f64 = 240.0;

/// The filter of `scipy.signal.resample_poly` and of MATLAB's `resample`.
const CLASSIC_WINDOW: Window = Window::Kaiser(5.0);
const CLASSIC_HALF_LEN: u64 = 10;
/// I₀(β) overflows near 700.
const MAX_BETA: f64 = 500.0;

/// The largest terms of a filter given by its taps. Its table has a row for each of `up` phases,
/// and shaders step through them in 32 bits.
pub(super) const MAX_UP: u64 = MAX_TAPS as u64 / 2;
pub(super) const MAX_DOWN: u64 = (1 << 31) - 1;
/// A tap must still be finite in `f32` once it has been multiplied by `up`.
const MAX_TAP: f64 = 1e30;

/// The stages that the parameters ask for, with the padding that goes with them by default.
pub(super) fn resampling_filter(operation: &Operation, ratio: Ratio) -> Result<Chain> {
    let ways: [&[&str]; 4] = [
        &["quality"],
        &["passband", "attenuation"],
        &["window", "half_len"],
        &["taps"],
    ];
    operation.check_exclusive(&ways, "the filter")?;
    let phase = operation.phase_response.unwrap_or(PhaseResponse::Linear);
    if phase == PhaseResponse::Minimum {
        check_has_band(operation)?;
    }

    if let Some(taps) = &operation.taps {
        return given_taps(taps, ratio);
    }
    if operation.window.is_some() || operation.half_len.is_some() {
        return windowed_sinc(operation, ratio);
    }
    let target = match operation.quality {
        Some(Quality::Scipy | Quality::Matlab) => return windowed_sinc(operation, ratio),
        Some(Quality::Fast) => FAST,
        Some(Quality::High) => HIGH,
        Some(Quality::Best) => BEST,
        None => Target {
            passband: operation.passband.unwrap_or(HIGH.passband),
            attenuation: operation.attenuation.unwrap_or(HIGH.attenuation),
        },
    };
    band_filter(target, ratio, phase)
}

/// Refuses minimum phase for the filters whose purpose is to have exactly the taps that they have.
fn check_has_band(operation: &Operation) -> Result<()> {
    let filter = match (
        operation.first_set(&["taps", "window", "half_len"]),
        operation.quality,
    ) {
        (Some(name), _) => format!("`{name}`"),
        (None, Some(quality @ (Quality::Scipy | Quality::Matlab))) => {
            format!("`quality={quality}`")
        }
        (None, Some(Quality::Fast | Quality::High | Quality::Best) | None) => return Ok(()),
    };
    refuse!(
        Parameter,
        "`phase_response=minimum` is for a filter given by its band, and {filter} fixes the taps, \
         and so the phase: leave one out, or give the band by `passband` and `attenuation`"
    )
}

fn band_filter(target: Target, ratio: Ratio, phase: PhaseResponse) -> Result<Chain> {
    let Target {
        passband,
        attenuation,
    } = target;
    if !(passband > 0.0 && passband <= MAX_PASSBAND) {
        refuse!(
            Parameter,
            "`passband={passband}` is out of range: use a fraction of the lower Nyquist frequency \
             above 0 and up to {MAX_PASSBAND}"
        );
    }
    if !(attenuation > 0.0 && attenuation <= MAX_ATTENUATION) {
        refuse!(
            Parameter,
            "`attenuation={attenuation}` is out of range: use decibels above 0 and up to \
             {MAX_ATTENUATION}"
        );
    }
    // A mirror would put later samples before the start, and a stream would have to wait for them.
    let pad = match phase {
        PhaseResponse::Linear => Pad::Reflect,
        PhaseResponse::Minimum => Pad::Edge,
    };
    match cascade(ratio, target, phase) {
        Some(stages) => Ok(Chain::new(stages, pad)),
        None => refuse!(
            Parameter,
            "the ratio {ratio} has too many digits: round `rate` or `input_rate`"
        ),
    }
}

fn windowed_sinc(operation: &Operation, ratio: Ratio) -> Result<Chain> {
    let window = operation.window.unwrap_or(CLASSIC_WINDOW);
    if let Window::Kaiser(beta) = window
        && !(0.0..=MAX_BETA).contains(&beta)
    {
        refuse!(
            Parameter,
            "`window=kaiser:{beta}` is out of range: use a beta from 0 to {MAX_BETA}"
        );
    }
    let half_len = operation.half_len.unwrap_or(CLASSIC_HALF_LEN);
    let half_len = positive("half_len", half_len, MAX_TAPS as u64)?;

    // One sample of the lower rate, on the upsampled grid.
    let period = ratio.up().max(ratio.down());
    let order = 2 * u128::from(half_len) * period;
    if order >= MAX_TAPS as u128 {
        let filter = match operation.quality {
            Some(quality) => format!("`quality={quality}`"),
            None => format!("a `window` with `half_len={half_len}`"),
        };
        refuse!(
            Parameter,
            "{filter} needs {} taps at the ratio {ratio}, past the limit of {MAX_TAPS}: use \
             quality=high, which takes any ratio",
            order + 1
        );
    }

    let sinc = Sinc {
        order: order as usize,
        period: period as usize,
        window,
    };
    let stage = Fir::of_sinc(ratio.up(), ratio.down(), sinc.order / 2, sinc);
    Ok(Chain::new(vec![stage], Pad::Constant))
}

fn given_taps(taps: &[f64], ratio: Ratio) -> Result<Chain> {
    check_taps(taps)?;
    if ratio.up() > MAX_UP.into() || ratio.down() > MAX_DOWN.into() {
        refuse!(
            Parameter,
            "`taps` cannot serve the ratio {ratio}, whose terms are past the limit: use \
             quality=high, which takes any ratio"
        );
    }

    // As in SciPy, the gain makes up for the zeros that upsampling puts in.
    let scaled = taps.iter().map(|tap| tap * ratio.up() as f64).collect();
    let centre = (taps.len() - 1) / 2;
    let stage = Fir::of_taps(ratio.up(), ratio.down(), centre, scaled);
    Ok(Chain::new(vec![stage], Pad::Constant))
}

pub(super) fn check_taps(taps: &[f64]) -> Result<()> {
    if taps.is_empty() {
        refuse!(Parameter, "`taps` is empty: pass at least one number");
    }
    if taps.len() > MAX_TAPS {
        refuse!(
            Limit,
            "`taps` has {} numbers, past the limit of {MAX_TAPS}: use a shorter filter",
            taps.len()
        );
    }
    for (index, tap) in taps.iter().enumerate() {
        if tap.is_nan() || tap.abs() > MAX_TAP {
            refuse!(
                Parameter,
                "`taps` holds {tap:e} at index {index}: every tap must be finite and within \
                 ±{MAX_TAP:e}"
            );
        }
    }
    Ok(())
}
