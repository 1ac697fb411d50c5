//! Plans the even grid that samples with uneven times are put on.
//!
//! The grid's rate is a whole multiple of the output's. Where the rate is lowered, the grid is
//! finer than the input and goes through the usual filter, so nothing aliases. Else it is the
//! output.
//!
//! Times here are seconds since the first sample.

use std::ops::Range;

use polyrate_core::plan::Chain;
use polyrate_core::{
    Gaps, Op, Operation, Pad, PlanData, Rate, Result, TimeStep, TimeSurvey, Uneven, Work, refuse,
};

use crate::density::{MAX_DENSITY, MEDIAN_STEPS_IN_A_GAP, burst_step, stretch_step};

/// The grid's rate over the input's, at least. The spline's first images lie below 1.5 times the
/// input's rate, so on this grid they fold to above its Nyquist frequency, and are filtered out.
const OVERSAMPLING: f64 = 2.0;
/// An output rate of this share of the input's is the same rate, but for jitter. It needs no
/// filter.
const SAME_RATE: f64 = 0.95;
/// A nominal rate, such as a sensor was set to, lies within these factors of that of the times.
const NOMINAL_RATE: Range<f64> = 0.75..1.25;
/// A burst makes the whole grid finer. So that the work stays in proportion to the input, it does
/// so by at most this factor, or until the grid has that many points.
const MAX_REFINEMENT: f64 = 16.0;
const CHEAP_POINTS: f64 = (1 << 20) as f64;
/// The steepest ratio of `resample`.
const MAX_FACTOR: f64 = 100_000.0;
/// Beyond this, an `f64` cannot count the points of the grid.
const MAX_POINTS: f64 = (1u64 << 52) as f64;

/// Times are equal if they differ by this share of a step, or by the rounding of their floats.
const STEP_TOLERANCE: f64 = 1e-6;
const FLOAT_ERROR: f64 = 4.0 * f64::EPSILON;
/// However coarse the floats are, a time counts for no more than one point of the grid.
const MAX_STEP_TOLERANCE: f64 = 0.25;

/// The multiply-adds of a filter that take as long as one value of the spline, and as making the
/// stream of a stretch. Neither uses vectors as a filter does.
const SPLINE_MULTIPLY_ADDS: f64 = 100.0;
const STRETCH_MULTIPLY_ADDS: f64 = 1e5;

/// What the times of a signal are like, and how a message names a sample. Not public API.
#[derive(Clone, Copy, Debug)]
pub struct UnevenInput<'a> {
    /// The statistics of all the times, in seconds.
    pub survey: &'a TimeSurvey,
    /// What the survey's places count, such as "line".
    pub place: &'a str,
}

/// Point `j` of the grid lies at `j / points_per_second`, and output `n` at point `n · factor`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct TimeGrid {
    /// The grid's own rate.
    pub rate: Rate,
    pub points_per_second: f64,
    /// The time from one point to the next.
    step: f64,
    pub factor: i64,
    pub outputs: usize,
    /// The time of the first sample, as the caller gives it.
    pub origin: f64,
    /// A point that is this near to a time lies on it.
    pub tolerance: f64,
    /// A longer step is a gap.
    pub max_step: f64,
    /// About how many gaps there are.
    pub gap_count: u64,
    /// Whether the gaps are left empty, and not bridged.
    pub keeps_gaps: bool,
    /// Whether lines join the samples, and not a cubic spline.
    pub is_linear: bool,
    /// The rate of a burst of samples that is too dense for the grid.
    unresolved_rate: Option<f64>,
}

impl TimeGrid {
    /// Checks that `operation` can take the `times`.
    pub fn new(operation: &Operation, times: UnevenInput) -> Result<Self> {
        let survey = times.survey;
        times.check_rising()?;
        let settings = operation.uneven_settings();
        let rate = times.output_rate(operation)?;
        check_parameters(operation)?;
        if let Some(nominal) = operation.given_input_rate() {
            times.check_nominal_rate(nominal)?;
        }

        let hertz = rate.to_f64();
        let median = survey.median_step().unwrap_or(1.0 / hertz);
        let rounding = FLOAT_ERROR * survey.first().abs().max(survey.last().abs());
        let max_gap = settings.max_gap.unwrap_or(MEDIAN_STEPS_IN_A_GAP * median);
        let max_step = max_gap * (1.0 + STEP_TOLERANCE) + rounding;
        if settings.gaps == Gaps::Reject {
            times.check_no_gap(max_gap, max_step)?;
        }

        let span = survey.last() - survey.first();
        let stretch_rate = 1.0 / stretch_step(survey, median);
        let burst_rate = 1.0 / burst_step(survey, median);
        let affordable_rate = (MAX_REFINEMENT / median)
            .max(CHEAP_POINTS / (OVERSAMPLING * span))
            .min(hertz * MAX_FACTOR / OVERSAMPLING);
        let resolved_rate = stretch_rate.max(burst_rate.min(affordable_rate));

        let factor = grid_factor(hertz, resolved_rate)?;
        let points_per_second = hertz * factor as f64;
        if span * points_per_second > MAX_POINTS {
            refuse!(
                Limit,
                "the times span {} s, which at `rate={rate}` is past the limit of 2^52 samples: \
                 check the first and the last time, or lower the rate",
                rounded(span)
            );
        }

        let tolerance = (STEP_TOLERANCE + rounding * points_per_second).min(MAX_STEP_TOLERANCE);
        let (samples, seconds) = rate.to_fraction();
        let mut grid = Self {
            rate: Rate::fraction(samples * factor as u128, seconds)?,
            points_per_second,
            step: 1.0 / points_per_second,
            factor,
            outputs: 0,
            origin: survey.first(),
            tolerance: tolerance / points_per_second,
            max_step,
            gap_count: survey.steps_above(max_step),
            keeps_gaps: settings.gaps == Gaps::Nan,
            is_linear: settings.method == Uneven::Linear,
            unresolved_rate: None,
        };
        if burst_rate > resolved_rate.max(hertz) {
            grid.unresolved_rate = Some(burst_rate * MAX_DENSITY);
        }
        if survey.count() > 0 {
            grid.outputs = grid.outputs_before(grid.points_until(span)) as usize;
        }
        Ok(grid)
    }

    /// Refuses a `plan` for the grid that cannot give the output.
    pub fn check_plan(&self, plan: &PlanData) -> Result<()> {
        let dtype = plan.output.dtype();
        if self.keeps_gaps && self.gap_count > 0 && dtype.is_integer() {
            refuse!(
                Parameter,
                "`gaps=nan` puts NaN in the output, and {dtype} cannot hold it: pass \
                 `dtype=float32`, or `gaps=bridge`"
            );
        }
        if let Work::Fir(Chain { pad, .. }) = &plan.work
            && [
                Pad::Wrap,
                Pad::Line,
                Pad::Mean,
                Pad::Median,
                Pad::Minimum,
                Pad::Maximum,
            ]
            .contains(pad)
        {
            refuse!(
                Parameter,
                "`pad={pad}` needs even times: use a `pad` such as reflect, antireflect or edge"
            );
        }
        Ok(())
    }

    /// The work beside that of `plan`'s filter: the spline, and the filter's run-up in each
    /// stretch.
    pub fn multiply_adds(&self, plan: &PlanData) -> f64 {
        let layout = plan.input_layout();
        let points = self.outputs as f64 * self.factor as f64;
        let mut samples = layout.samples as f64 + points;
        let mut setting_up = 0.0;
        if self.keeps_gaps {
            samples += self.gap_count as f64 * 2.0 * plan.reach().unwrap_or(0) as f64;
            setting_up =
                self.gap_count as f64 * (STRETCH_MULTIPLY_ADDS + plan.prediction_multiply_adds());
        }
        SPLINE_MULTIPLY_ADDS * samples * layout.channels() as f64 + setting_up
    }

    /// The time of `point`.
    #[inline]
    pub fn time_of(&self, point: i64) -> f64 {
        point as f64 * self.step
    }

    /// The points up to `time`, with one that lies on it.
    pub fn points_until(&self, time: f64) -> i64 {
        ((time + self.tolerance) * self.points_per_second).floor() as i64 + 1
    }

    /// The points before `time`, without one that lies on it.
    pub fn points_before(&self, time: f64) -> i64 {
        ((time - self.tolerance) * self.points_per_second).ceil() as i64
    }

    /// The outputs among the first `points`.
    pub fn outputs_before(&self, points: i64) -> i64 {
        (points + self.factor - 1) / self.factor
    }
}

impl UnevenInput<'_> {
    fn check_rising(self) -> Result<()> {
        let Some(TimeStep { seconds, place }) = self.survey.first_fault() else {
            return Ok(());
        };
        let place = format!("{} {place}", self.place);
        if seconds == 0.0 {
            refuse!(
                Signal,
                "{place}: the time repeats, and uneven times must rise: keep one sample of each \
                 time"
            );
        }
        refuse!(
            Signal,
            "{place}: the time runs backwards by {} s, and uneven times must rise: sort the \
             samples by their times, or cut the recording there",
            rounded(-seconds)
        )
    }

    /// The rate that `operation` asks for, if it takes uneven times at all.
    fn output_rate(self, operation: &Operation) -> Result<Rate> {
        let settings = operation.uneven_settings();
        let usual_rate = self.usual_rate();
        let remedy = if settings.method == Uneven::Reject {
            "`uneven=cubic` takes each sample at its own time".to_owned()
        } else if operation.op() != Op::Resample {
            format!("put them on a grid first, with resample and `rate={usual_rate}`")
        } else if let Some(rate) = settings.rate {
            return Ok(rate);
        } else if operation.is_set("up") || operation.is_set("down") {
            format!("pass a rate such as `rate={usual_rate}`, in place of `up` and `down`")
        } else {
            format!("pass the output's rate, such as `rate={usual_rate}`")
        };

        let (Some(longest), Some(median)) = (self.survey.longest_step(), self.survey.median_step())
        else {
            refuse!(Parameter, "the samples have their own times: {remedy}");
        };
        refuse!(
            Signal,
            "{} {}: the times are uneven, with a step of {} s to here and a median of {} s: \
             {remedy}",
            self.place,
            longest.place,
            rounded(longest.seconds),
            rounded(median)
        )
    }

    /// What the times are like, as a sentence for the user.
    pub fn summary(self) -> String {
        if let Err(error) = self.check_rising() {
            return error.to_string();
        }
        let mut text = format!(
            "the times are uneven, at about {} Hz for {} s",
            self.usual_rate(),
            rounded(self.survey.last() - self.survey.first())
        );
        if let Some(TimeStep { seconds, place }) = self.survey.longest_step() {
            let seconds = rounded(seconds);
            text += &format!(
                ". The longest step, of {seconds} s, ends at {} {place}",
                self.place
            );
        }
        text
    }

    /// What `grid` makes of the times, as a sentence for the user.
    pub(crate) fn describe(self, grid: &TimeGrid) -> String {
        let curve = if grid.is_linear {
            "straight lines"
        } else {
            "a cubic spline"
        };
        let mut text = format!(
            "the times are uneven, at about {} Hz, so each sample was taken at its own time and \
             {curve} put them on the grid",
            self.usual_rate()
        );
        if let Some(longest) = self.survey.longest_step()
            && grid.gap_count > 0
        {
            let treatment = if grid.keeps_gaps {
                "left empty"
            } else {
                "bridged with lines"
            };
            let gaps = match grid.gap_count {
                1 => format!("A gap was {treatment}. It"),
                count => format!("About {count} gaps were {treatment}. The longest"),
            };
            text += &format!(
                ". {gaps} lasts {} s, and ends at {} {}",
                rounded(longest.seconds),
                self.place,
                longest.place
            );
        }
        if let Some(burst_rate) = grid.unresolved_rate {
            text += &format!(
                ". A few samples in a row come at {} Hz, and what they hold above {} Hz may alias: \
                 if they arrived together but were taken apart, correct their times",
                to_digits(burst_rate, 2),
                to_digits(grid.points_per_second / 2.0, 2)
            );
        }
        text
    }

    /// The rate of the usual step, to the two digits that jitter leaves of it.
    pub fn usual_rate(self) -> f64 {
        to_digits(1.0 / self.usual_step().unwrap_or(1.0), 2)
    }

    /// The mean step, since lopsided jitter moves the median. But a gap moves the mean.
    fn usual_step(self) -> Option<f64> {
        let survey = self.survey;
        let median = survey.median_step()?;
        let has_gap = survey.longest_step()?.seconds > MEDIAN_STEPS_IN_A_GAP * median;
        if has_gap || survey.first_fault().is_some() {
            return Some(median);
        }
        Some((survey.last() - survey.first()) / (survey.count() - 1) as f64)
    }

    /// Refuses an `input_rate` that is not about that of the times.
    fn check_nominal_rate(self, nominal: Rate) -> Result<()> {
        // Lost samples lengthen the mean step, and leave the median.
        let fits = |step: f64| NOMINAL_RATE.contains(&(step * nominal.to_f64()));
        if let Some(median) = self.survey.median_step()
            && !fits(median)
            && !self.usual_step().is_some_and(fits)
        {
            refuse!(
                Parameter,
                "`input_rate={nominal}` contradicts the times, which are uneven at about {} Hz: \
                 leave it out if that is right, and else check their unit",
                self.usual_rate()
            );
        }
        Ok(())
    }

    fn check_no_gap(self, max_gap: f64, max_step: f64) -> Result<()> {
        let Some(longest) = self.survey.longest_step() else {
            return Ok(());
        };
        if longest.seconds <= max_step {
            return Ok(());
        }
        let others = match self.survey.steps_above(max_step) {
            0 | 1 => String::new(),
            gaps => format!(", the longest of about {gaps}"),
        };
        refuse!(
            Signal,
            "{} {}: the times are uneven, with a gap of {} s before here{others}, where `max_gap` \
             is {} s: `gaps=nan` leaves gaps empty, and `gaps=bridge` fills them with lines",
            self.place,
            longest.place,
            rounded(longest.seconds),
            rounded(max_gap)
        )
    }
}

/// Refuses the parameters that count the samples of an even input.
fn check_parameters(operation: &Operation) -> Result<()> {
    for name in ["taps", "length", "offset", "start", "count"] {
        if operation.is_set(name) {
            refuse!(
                Parameter,
                "`{name}` needs even times, and these are uneven: leave it out, or use it on the \
                 output in a second step"
            );
        }
    }
    Ok(())
}

/// The grid's points for each output. Both rates are in hertz.
fn grid_factor(output_rate: f64, input_rate: f64) -> Result<i64> {
    if output_rate >= SAME_RATE * input_rate {
        return Ok(1);
    }
    // Jitter, or a float's rounding, does not make the grid finer by a whole step.
    let factor = (OVERSAMPLING * input_rate / output_rate)
        .round()
        .max(OVERSAMPLING + 1.0);
    if factor > MAX_FACTOR {
        refuse!(
            Parameter,
            "`rate={output_rate}` is too far below the {} Hz of these uneven times: resample to \
             {} Hz first",
            rounded(input_rate),
            to_digits(input_rate / MAX_FACTOR.sqrt(), 1)
        );
    }
    Ok(factor as i64)
}

fn to_digits(value: f64, digits: usize) -> f64 {
    format!("{value:.*e}", digits - 1).parse().unwrap_or(value)
}

/// `value` as a message shows it.
fn rounded(value: f64) -> f64 {
    to_digits(value, 3)
}
