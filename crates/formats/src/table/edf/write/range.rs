//! Chooses the physical and the digital range of a signal, so that none of its values is clipped.

use super::extremes::ValueSpan;
use crate::table::edf::fields::{Calibration, Flavour, NUMBER_WIDTH, RangeFields};

/// A limit is written without an exponent unless that wastes more than this part of the range.
const MAX_WASTE: f64 = 0.125;

/// Whether the samples of `flavour` can hold all of `span` on the line `calibration`.
pub(super) fn holds(flavour: Flavour, calibration: &Calibration, span: &ValueSpan) -> bool {
    let stored = flavour.digital_range();
    let Calibration {
        digital_min,
        digital_max,
        ..
    } = *calibration;
    let rounds_into_range = |value: f64| {
        let digital = (value - calibration.zero) / calibration.step;
        (digital_min - 0.5..=digital_max + 0.5).contains(&digital)
    };
    stored.contains(&digital_min)
        && stored.contains(&digital_max)
        && rounds_into_range(span.lowest)
        && rounds_into_range(span.highest)
}

fn with_all_digits(flavour: Flavour, physical_min: String, physical_max: String) -> RangeFields {
    let stored = flavour.digital_range();
    RangeFields {
        physical_min: physical_min.into(),
        physical_max: physical_max.into(),
        digital_min: stored.start().to_string().into(),
        digital_max: stored.end().to_string().into(),
    }
}

/// A range with a step of 1, if `span` has only whole numbers and there are digits for all of them.
pub(super) fn exact(flavour: Flavour, span: &ValueSpan) -> Option<RangeFields> {
    let stored = flavour.digital_range();
    let width = stored.end() - stored.start();
    let fits_as_it_is = stored.contains(&span.lowest) && stored.contains(&span.highest);
    let lowest = if fits_as_it_is {
        *stored.start()
    } else {
        span.lowest
    };

    let physical_min = lowest.to_string();
    let physical_max = (lowest + width).to_string();
    let has_room = physical_min.len().max(physical_max.len()) <= NUMBER_WIDTH;
    (span.is_whole && span.highest <= lowest + width && has_room)
        .then(|| with_all_digits(flavour, physical_min, physical_max))
}

/// The narrowest range that the fields can state and that holds `lowest` and `highest`.
pub(super) fn fitted(flavour: Flavour, lowest: f64, highest: f64) -> Option<RangeFields> {
    if highest > lowest
        && let Some(fields) = enclosing(flavour, lowest, highest)
        && fields.calibration().is_some()
    {
        return Some(fields);
    }

    // The signal is flat, at least to the digits of a field, and the two limits must differ.
    let room = lowest.abs().max(f64::MIN_POSITIVE.sqrt());
    enclosing(flavour, lowest, highest + room)
}

fn enclosing(flavour: Flavour, lowest: f64, highest: f64) -> Option<RangeFields> {
    let waste = MAX_WASTE * (highest - lowest);
    let physical_min = limit_text(lowest, Side::Below, waste)?;
    let physical_max = limit_text(highest, Side::Above, waste)?;
    Some(with_all_digits(flavour, physical_min, physical_max))
}

#[derive(Clone, Copy)]
enum Side {
    Below,
    Above,
}

impl Side {
    /// The multiple of `unit` that is nearest to `value` on this side, in units.
    fn round(self, value: f64, unit: f64) -> f64 {
        // The quotient is rounded, and must not push a value that is a multiple on to the next.
        const SLACK: f64 = 1e-7;

        // Adding zero turns −0 into 0.
        match self {
            Self::Below => (value / unit + SLACK).floor() + 0.0,
            Self::Above => (value / unit - SLACK).ceil() + 0.0,
        }
    }
}

/// The nearest number on one `side` of `value` that fits a field. It has an exponent, which not
/// every reader knows, only if it would otherwise be further away than `waste`.
fn limit_text(value: f64, side: Side, waste: f64) -> Option<String> {
    let distance = |text: &String| match text.parse::<f64>() {
        Ok(limit) => (limit - value).abs(),
        Err(_) => f64::INFINITY,
    };
    match (plain_text(value, side), exponent_text(value, side)) {
        (Some(plain), Some(other)) if distance(&plain) > waste.max(distance(&other)) => Some(other),
        (Some(plain), _) => Some(plain),
        (None, other) => other,
    }
}

fn plain_text(value: f64, side: Side) -> Option<String> {
    for decimals in (0..NUMBER_WIDTH - 1).rev() {
        let scale = 10f64.powi(decimals as i32);
        let text = (side.round(value, 1.0 / scale) / scale).to_string();
        if text.len() <= NUMBER_WIDTH {
            return Some(text);
        }
    }
    None
}

/// Such as `-1234e-9`. Without a point there is room for one more digit.
fn exponent_text(value: f64, side: Side) -> Option<String> {
    if !value.is_normal() {
        return None;
    }
    let leading_power = value.abs().log10().floor() as i32;
    for digits in (1..NUMBER_WIDTH as i32).rev() {
        let power = leading_power + 1 - digits;
        let mantissa = side.round(value, 10f64.powi(power));
        let text = format!("{mantissa}e{power}");
        if mantissa.is_finite() && text.len() <= NUMBER_WIDTH {
            return Some(text);
        }
    }
    None
}
