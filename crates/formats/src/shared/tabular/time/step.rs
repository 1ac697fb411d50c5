//! The rate that a step stands for, where a header states one and has rounded it.

use polyrate_core::Rate;

use super::rate::USUAL_RATES;
use crate::model::clock::TimeUnit;

/// A step with fewer digits than this was chosen, and not rounded.
const MIN_ROUNDED_DIGITS: usize = 3;
/// A rate must have this many digits fewer than its step to be the likelier of the two.
const SAVED_DIGITS: usize = 2;

/// The rate of samples that are `step` of `unit` apart: `0.000977` seconds is 1024 Hz.
pub(crate) fn rate_of_stated_step(step: &str, unit: TimeUnit) -> Option<Rate> {
    let (per_unit, units) = format!("1/{step}").parse::<Rate>().ok()?.to_fraction();
    let exact = unit.rate_of_fraction(per_unit, units)?;

    let significand = step.split(['e', 'E']).next()?.replace('.', "");
    let digits = significand.trim_matches('0').len();
    if digits < MIN_ROUNDED_DIGITS || matches!(exact.to_fraction(), (_, 1)) {
        return Some(exact);
    }

    let rounded = |value: f64, digits: usize| format!("{value:.*e}", digits - 1);
    let stated = rounded(step.parse().ok()?, digits);
    let round_rates = (1..=digits - SAVED_DIGITS)
        .filter_map(|digits| rounded(exact.to_f64(), digits).parse::<Rate>().ok());
    let usual_rates = USUAL_RATES.iter().filter_map(|&hertz| Rate::hz(hertz).ok());

    let gives_the_step = |rate: &Rate| rounded(unit.per_second() / rate.to_f64(), digits) == stated;
    let mut candidates = round_rates.chain(usual_rates);
    Some(candidates.find(gives_the_step).unwrap_or(exact))
}
