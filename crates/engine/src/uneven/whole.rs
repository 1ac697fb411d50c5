//! An uneven signal that lies in memory, in any layout.

use std::ops::Range;

use polyrate_core::tile::Layout;
use polyrate_core::{
    Control, Error, Operation, Order, Progress, Rate, Result, Signal, Spec, TimeSurvey, refuse,
};

use super::stream::UnevenStream;
use crate::engine::Engine;
use crate::execution::Output;
use crate::plan::Plan;
use crate::time_grid::UnevenInput;

/// Times are even if they are off by no more than this share of a step, and their floats' rounding.
const EVEN_TOLERANCE: f64 = 1e-6;

impl Engine {
    /// Resamples a `signal` whose samples were taken at `times`, in seconds, to the operation's
    /// `rate`. Output `n` lies at `times[0] + n / rate`, up to the last time.
    ///
    /// The parameters `uneven`, `max_gap` and `gaps` say how. Lowering the rate filters as it does
    /// for even samples, so nothing aliases. Times that are even give what [`Engine::run`] does.
    ///
    /// ```
    /// use polyrate::{Engine, Op, Operation, Rate, Signal};
    ///
    /// let times = [0.0, 0.4, 1.1, 1.5, 2.0];
    /// let squares = times.map(|time| time * time);
    /// let operation = Operation::new(Op::Resample).rate(Rate::hz(4)?);
    /// let signal = Signal::interleaved(&squares, 1)?;
    /// let output = Engine::new().run_uneven(&operation, &signal, &times)?;
    /// let values: Vec<f64> = output.signal.into_vec()?;
    /// assert_eq!(values.len(), 9);
    /// assert!((values[3] - 0.75 * 0.75).abs() < 1e-12);
    /// # Ok::<(), polyrate::Error>(())
    /// ```
    pub fn run_uneven(
        &self,
        operation: &Operation,
        signal: &Signal,
        times: &[f64],
    ) -> Result<Output> {
        let survey = survey_of(times)?;
        if let Some(rate) = even_rate(times, &survey) {
            let plan = Plan::new(operation, &signal.spec().clone().with_rate(rate))?;
            check_count(times, &plan)?;
            return self.execute(&plan, signal, &Control::new());
        }
        let plan = Self::plan_surveyed(operation, signal.spec(), &survey)?;
        self.execute_uneven(operation, &plan, signal, times, &Control::new())
    }

    /// Plans `operation` for a signal like `input` at the uneven `times`. Not public API.
    #[doc(hidden)]
    pub fn plan_uneven(operation: &Operation, input: &Spec, times: &[f64]) -> Result<Plan> {
        Self::plan_surveyed(operation, input, &survey_of(times)?)
    }

    fn plan_surveyed(operation: &Operation, input: &Spec, survey: &TimeSurvey) -> Result<Plan> {
        let place = "position";
        Plan::with_times(operation, input, UnevenInput { survey, place })
    }

    /// Runs the `plan` that [`Engine::plan_uneven`] has made of the others. Not public API.
    #[doc(hidden)]
    pub fn execute_uneven(
        &self,
        operation: &Operation,
        plan: &Plan,
        signal: &Signal,
        times: &[f64],
        control: &Control,
    ) -> Result<Output> {
        check_count(times, plan)?;
        let from = SampleLayout::of(plan.input(), plan.input_axis());
        let to = SampleLayout::of(plan.output(), plan.data.axis);
        let mut output = Signal::zeros(plan.output().clone())?;
        let progress = Progress::start(control, to.layout.samples);

        let channels = from.layout.channels();
        let block_rows = plan.uneven_block_frames();
        let interleaved = plan.interleaved(operation, channels)?;
        let mut stream = UnevenStream::new(self, operation, &interleaved, block_rows)?;
        stream.attach(control);

        let mut written = 0;
        let mut emit = |rows: &[u8]| -> Result<(), Error> {
            let count = rows.len() / to.row_bytes();
            to.scatter(rows, written..written + count, output.as_bytes_mut());
            written += count;
            progress.advance(count)
        };
        let mut gathered = Vec::new();
        for (number, times) in times.chunks(block_rows).enumerate() {
            let first = number * block_rows;
            let block = from.gather(signal.as_bytes(), first..first + times.len(), &mut gathered);
            stream.push(block, times, &mut emit)?;
        }
        stream.finish(&mut emit)?;

        Ok(Output {
            signal: output,
            backend: stream.backend(),
            clipped: stream.clipped(),
            silence: stream.silence(),
            lost_states: stream.lost_states(),
        })
    }
}

fn survey_of(times: &[f64]) -> Result<TimeSurvey> {
    let mut survey = TimeSurvey::default();
    survey.extend(times, 0);

    // A time that is not finite makes a fault of the steps beside it, unless it is the only one.
    if (survey.first_fault().is_some() || times.len() == 1)
        && let Some(position) = times.iter().position(|time| !time.is_finite())
    {
        refuse!(
            Signal,
            "position {position}: the time is {}: leave that sample out",
            times[position]
        );
    }
    Ok(survey)
}

fn check_count(times: &[f64], plan: &Plan) -> Result<()> {
    let samples = plan.input().shape()[plan.input_axis()];
    if times.len() != samples {
        refuse!(
            Signal,
            "there are {} times for {samples} samples: pass one for each, and check `axis`",
            times.len()
        );
    }
    Ok(())
}

/// The rate with the fewest digits at which `times` are even, if there is one.
fn even_rate(times: &[f64], survey: &TimeSurvey) -> Option<Rate> {
    let step = (survey.last() - survey.first()) / (times.len() as f64 - 1.0);
    if times.len() < 2 || survey.first_fault().is_some() {
        return None;
    }
    let rounding = 4.0 * f64::EPSILON * survey.first().abs().max(survey.last().abs());
    let tolerance = EVEN_TOLERANCE * step + rounding.min(step / 4.0);
    let fits = |rate: Rate| {
        let step = 1.0 / rate.to_f64();
        let mut errors = (0..times.len())
            .rev()
            .map(|n| times[n] - times[0] - n as f64 * step);
        errors.all(|error| error.abs() <= tolerance)
    };

    // Either the rate is a round number, or the step is.
    for decimals in 0..=f64::DIGITS as usize {
        for text in [
            format!("{:.decimals$e}", 1.0 / step),
            format!("1/{step:.decimals$e}"),
        ] {
            if let Ok(rate) = text.parse()
                && fits(rate)
            {
                return Some(rate);
            }
        }
    }
    None
}

/// How a signal lies in memory, counted in whole samples of `size` bytes.
#[derive(Clone, Copy)]
struct SampleLayout {
    layout: Layout,
    size: usize,
}

impl SampleLayout {
    fn of(spec: &Spec, axis: usize) -> Self {
        let shape = spec.shape();
        let mut outer: usize = shape[..axis].iter().product();
        let mut inner: usize = shape[axis + 1..].iter().product();
        if spec.order() == Order::ColumnMajor {
            std::mem::swap(&mut outer, &mut inner);
        }
        let samples = shape[axis];
        Self {
            layout: Layout {
                outer,
                samples,
                inner,
            },
            size: spec.dtype().size(),
        }
    }

    fn row_bytes(self) -> usize {
        self.layout.channels() * self.size
    }

    /// The bytes of the channels that lie side by side.
    fn group_bytes(self) -> usize {
        self.layout.inner * self.size
    }

    /// Where the group of channels `outer` has the samples `rows`.
    fn span(self, outer: usize, rows: &Range<usize>) -> Range<usize> {
        let offset = |row: usize| (outer * self.layout.samples + row) * self.group_bytes();
        offset(rows.start)..offset(rows.end)
    }

    /// The `rows` of `signal`, interleaved: in `scratch`, unless they already are.
    fn gather<'a>(
        self,
        signal: &'a [u8],
        rows: Range<usize>,
        scratch: &'a mut Vec<u8>,
    ) -> &'a [u8] {
        if self.layout.outer == 1 {
            return &signal[self.span(0, &rows)];
        }
        let group = self.group_bytes();
        scratch.resize(rows.len() * self.row_bytes(), 0);
        for outer in 0..self.layout.outer {
            let from = signal[self.span(outer, &rows)].chunks_exact(group);
            for (row, samples) in scratch.chunks_exact_mut(self.row_bytes()).zip(from) {
                copy_group(samples, &mut row[outer * group..]);
            }
        }
        scratch
    }

    /// Stores the `interleaved` samples as the `rows` of `signal`.
    fn scatter(self, interleaved: &[u8], rows: Range<usize>, signal: &mut [u8]) {
        if self.layout.outer == 1 {
            return signal[self.span(0, &rows)].copy_from_slice(interleaved);
        }
        let group = self.group_bytes();
        for outer in 0..self.layout.outer {
            let to = signal[self.span(outer, &rows)].chunks_exact_mut(group);
            for (row, samples) in interleaved.chunks_exact(self.row_bytes()).zip(to) {
                copy_group(&row[outer * group..][..group], samples);
            }
        }
    }
}

/// Copies `from` to the start of `to`. With its size known, a single float needs no call.
#[inline(always)]
fn copy_group(from: &[u8], to: &mut [u8]) {
    match from.len() {
        4 => to[..4].copy_from_slice(&from[..4]),
        8 => to[..8].copy_from_slice(&from[..8]),
        bytes => to[..bytes].copy_from_slice(from),
    }
}
