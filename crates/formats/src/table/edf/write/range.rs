//! Chooses the physical and the digital range of a signal, so that none of its values is clipped.

use std::ops::RangeInclusive;

use super::extremes::ValueSpan;
use crate::table::edf::fields::{Calibration, Flavour, NUMBER_WIDTH, RangeFields};

/// A limit is written without an exponent unless that wastes more than this part of the range.
const MAX_WASTE: f64 = 0.125;

/// A limit on a line that is kept may be off by this part of a step, so that integers stay.
const MAX_DRIFT: f64 = 0.125;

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

/// A range with the step and the zero of `line`, and other digital limits, which hold `span`.
pub(super) fn on_line(
    flavour: Flavour,
    line: &Calibration,
    span: &ValueSpan,
) -> Option<RangeFields> {
    let stored = flavour.digital_range();
    let digital = |value: f64| ((value - line.zero) / line.step).round();
    let lowest = digital(span.lowest).min(digital(span.highest));
    let highest = digital(span.lowest).max(digital(span.highest));

    // Whole widths of the old range away, the physical values are as round as its own.
    let width = (line.digital_max - line.digital_min).abs();
    let widths_below = ((line.digital_min - lowest) / width).ceil().max(0.0);
    let widths_above = ((highest - line.digital_max) / width).ceil().max(0.0);
    let below = [
        line.digital_min - widths_below * width,
        *stored.start(),
        lowest,
    ];
    let above = [
        line.digital_max + widths_above * width,
        *stored.end(),
        highest,
    ];

    let min = truest_limit(line, below, *stored.start()..=lowest)?;
    let max = truest_limit(line, above, highest..=*stored.end())?;
    let fields = RangeFields {
        physical_min: min.physical.into(),
        physical_max: max.physical.into(),
        digital_min: min.digital.to_string().into(),
        digital_max: max.digital.to_string().into(),
    };
    holds(flavour, &fields.calibration()?, span).then_some(fields)
}

/// One end of a range.
struct LinePoint {
    digital: i32,
    physical: String,
    /// The steps by which `physical` is off the line.
    drift: f64,
}

/// That of the digital `candidates` within `allowed` whose value on `line` a field states best.
fn truest_limit(
    line: &Calibration,
    candidates: [f64; 3],
    allowed: RangeInclusive<f64>,
) -> Option<LinePoint> {
    let mut points = Vec::new();
    for digital in candidates.map(f64::round) {
        let value = digital * line.step + line.zero;
        for side in [Side::Below, Side::Above] {
            if allowed.contains(&digital)
                && let Some(physical) = limit_text(value, side, MAX_DRIFT * line.step.abs())
                && let Ok(stated) = physical.parse::<f64>()
            {
                points.push(LinePoint {
                    digital: digital as i32,
                    physical,
                    drift: ((stated - value) / line.step).abs(),
                });
            }
        }
    }
    points.retain(|point| point.drift <= MAX_DRIFT);
    (points.into_iter()).min_by(|one, other| one.drift.total_cmp(&other.drift))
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
