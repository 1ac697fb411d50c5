//! Tells where uneven samples are denser than usual, and where only jitter makes them seem so.

use polyrate_core::TimeSurvey;

/// A step of more than so many median steps is a gap, unless `max_gap` says otherwise.
pub(crate) const MEDIAN_STEPS_IN_A_GAP: f64 = 3.0;

/// Jitter makes no stretch seem more than this many times denser than it is.
pub(crate) const MAX_DENSITY: f64 = 1.5;
/// The steps of which [`TimeSurvey::densest_step`] is the mean.
const STEPS_IN_A_STRETCH: f64 = 32.0;
/// The densest of many stretches lies about so many standard errors below their mean.
const STANDARD_ERRORS: f64 = 4.0;
/// The same for bursts, which overlap and so are many more.
const BURST_STANDARD_ERRORS: f64 = 6.0;

/// The step that the grid has to resolve: the `median`, or that of a stretch which is denser than
/// jitter explains.
pub(crate) fn stretch_step(survey: &TimeSurvey, median: f64) -> f64 {
    let random_error = STANDARD_ERRORS * jitter(survey, median) / STEPS_IN_A_STRETCH.sqrt();
    let densest = survey.densest_step();
    let explained = random_error.max(longest_delay(survey, median) / STEPS_IN_A_STRETCH);
    median.min(densest + explained).min(MAX_DENSITY * densest)
}

/// The same for a burst, which is too short for a stretch. The grid's oversampling has room for one
/// that is up to [`MAX_DENSITY`] times denser than this step.
pub(crate) fn burst_step(survey: &TimeSurvey, median: f64) -> f64 {
    let jitter = jitter(survey, median);
    let delay = longest_delay(survey, median);
    let mut step = median;
    for burst in survey.bursts() {
        let steps = burst.steps as f64;
        let explained = (BURST_STANDARD_ERRORS * jitter / steps.sqrt()).max(delay / steps);
        if burst.mean_step + explained < median {
            step = step.min(MAX_DENSITY * burst.mean_step);
        }
    }
    step
}

/// How late a timestamp may have been, which shortens the steps that follow it. A longer delay
/// would be a gap.
fn longest_delay(survey: &TimeSurvey, median: f64) -> f64 {
    match survey.longest_step() {
        Some(longest) => longest.seconds.min(MEDIAN_STEPS_IN_A_GAP * median) - median,
        None => 0.0,
    }
}

/// About the standard deviation of the steps' jitter. That spreads them to both sides of the
/// `median`, and a stretch at another rate only to one, so the narrower side counts.
fn jitter(survey: &TimeSurvey, median: f64) -> f64 {
    /// Of a normal distribution, one value in six is more than a standard deviation above the mean.
    const STEPS_PER_OUTLIER: u64 = 6;
    /// The result is found to this part of the median.
    const PARTS: u32 = 32;

    let steps = survey.steps_above(0.0);
    for part in 0..PARTS {
        let deviation = median * f64::from(part) / f64::from(PARTS);
        let longer = survey.steps_above(median + deviation);
        let shorter = steps - survey.steps_above(median - deviation);
        if longer.min(shorter) * STEPS_PER_OUTLIER <= steps {
            return deviation;
        }
    }
    median
}
