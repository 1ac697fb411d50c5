//! From an operation and a [`Spec`] to plain data that every backend can run.

mod cascade;
mod cost;
mod factor;
mod resample;
mod response;
mod types;

pub use cascade::is_smooth;
pub use response::response;

use crate::design::Section;
use crate::tile::Layout;
use crate::{
    Backend, Fir, Nan, Op, Operation, Order, Pad, Phase, Precision, Rate, Ratio, Result, Spec,
    refuse,
};

/// The most taps that a filter may have.
pub const MAX_TAPS: usize = 1 << 24;
/// The steepest ratio, either way, of an operation that designs its own filter.
pub const MAX_RATIO: u64 = 100_000;
/// Positions stay below this, which leaves room for any reach in 64 bits.
const MAX_POSITION: u64 = 1 << 60;

/// A chain of FIR stages. An empty one copies its input.
#[derive(Clone, Debug, PartialEq)]
pub struct Chain {
    /// The stages, first to last. Only the first one's input is padded.
    pub stages: Vec<Fir>,
    /// What lies beyond the input's ends.
    pub pad: Pad,
    /// The value of [`Pad::Constant`].
    pub pad_value: f64,
}

/// Keeps or fills one sample in every `factor`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stride {
    /// The spacing.
    pub factor: usize,
    /// The first index.
    pub phase: usize,
}

/// A recursive filter, followed by a downsampler.
#[derive(Clone, Debug, PartialEq)]
pub struct Iir {
    /// The filter.
    pub sections: Vec<Section>,
    /// `Some` to run forward and backward from the steady state, over the input extended by this
    /// many samples of odd reflection. `None` to run forward from rest.
    pub extension: Option<usize>,
    /// The samples to keep.
    pub keep: Stride,
}

/// What a plan computes.
#[derive(Clone, Debug, PartialEq)]
pub enum Work {
    /// Polyphase stages.
    Fir(Chain),
    /// Recursive decimation.
    Iir(Iir),
    /// Cuts or extends the spectrum of the whole signal.
    Fourier,
    /// Spreads the samples out between zeros.
    Upsample(Stride),
    /// Picks samples.
    Downsample(Stride),
}

/// Everything that is decided before any sample is read. A plan that exists can run.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PlanData {
    /// The signal that it takes.
    pub input: Spec,
    /// The signal that it gives.
    pub output: Spec,
    /// The time axis.
    pub axis: usize,
    /// The output's rate over the input's.
    pub ratio: Ratio,
    /// What it computes.
    pub work: Work,
    /// What it computes in.
    pub precision: Precision,
    /// What it does about NaN.
    pub nan: Nan,
    /// The backend that was asked for.
    pub backend: Option<Backend>,
    /// The position of the input's first sample in its recording.
    pub offset: i64,
    /// The position of the output's first sample.
    pub start: i64,
}

/// The part of a plan that depends on the operation.
struct Outline {
    ratio: Ratio,
    work: Work,
    samples: i128,
    offset: i64,
    start: i64,
}

impl Outline {
    fn new(ratio: Ratio, work: Work, samples: i128) -> Self {
        Self {
            ratio,
            work,
            samples,
            offset: 0,
            start: 0,
        }
    }
}

impl PlanData {
    /// Checks `operation` against itself and against `input`.
    pub fn new(operation: &Operation, input: &Spec) -> Result<Self> {
        operation.check_names()?;
        let axis = time_axis(operation, input)?;
        let input_rate = input_rate(operation, input)?;
        let samples = input.shape[axis] as i64;
        let outline = match operation.op() {
            Op::Resample => resample::resample(operation, samples, input_rate)?,
            Op::Upfirdn => resample::upfirdn(operation, samples)?,
            Op::Interp => factor::interp(operation, samples)?,
            Op::Decimate => factor::decimate(operation, samples)?,
            Op::Upsample => factor::upsample(operation, samples)?,
            Op::Downsample => factor::downsample(operation, samples)?,
            Op::Fourier => factor::fourier(operation, samples)?,
        };
        if samples == 0 && outline.samples > 0 {
            refuse!(
                Signal,
                "the input is empty, so it cannot give {} samples: pass at least one",
                outline.samples
            );
        }
        if outline.samples > MAX_POSITION.into() {
            refuse!(
                Limit,
                "the output would have {} samples, past the limit of 2^60: ask for fewer",
                outline.samples
            );
        }
        let rate = match input_rate.map(|rate| rate.0.times(outline.ratio)) {
            Some(None) => refuse!(
                Parameter,
                "the output's rate would have more than 28 digits: round `input_rate`"
            ),
            rate => rate.flatten().map(Rate),
        };
        let dtype = types::output_dtype(operation, input)?;
        let mut shape = input.shape.clone();
        shape[axis] = outline.samples as usize;
        let output = Spec {
            order: input.order,
            axis: Some(axis),
            rate,
            audio: input.audio,
            ..Spec::array(dtype, &shape)?
        };
        Ok(Self {
            precision: types::precision(operation, input.dtype, dtype, &outline.work),
            input: input.clone(),
            output,
            axis,
            ratio: outline.ratio,
            work: outline.work,
            nan: operation.nan.unwrap_or(Nan::Propagate),
            backend: operation.backend,
            offset: outline.offset,
            start: outline.start,
        })
    }

    /// The FIR stages, if any.
    pub fn stages(&self) -> &[Fir] {
        match &self.work {
            Work::Fir(chain) => &chain.stages,
            _ => &[],
        }
    }

    /// How the input lies in memory.
    pub fn input_layout(&self) -> Layout {
        self.layout(&self.input)
    }

    /// How the output lies in memory.
    pub fn output_layout(&self) -> Layout {
        self.layout(&self.output)
    }

    fn layout(&self, spec: &Spec) -> Layout {
        let (before, after) = (
            spec.shape[..self.axis].iter().product(),
            spec.shape[self.axis + 1..].iter().product(),
        );
        let (outer, inner): (usize, usize) = if spec.order == Order::RowMajor {
            (before, after)
        } else {
            (after, before)
        };
        Layout {
            outer,
            samples: spec.shape[self.axis],
            inner: inner * spec.dtype.parts(),
        }
    }

    /// The input samples on each side of an output's instant that can affect it, or `None` if all can.
    pub fn reach(&self) -> Option<u64> {
        let (before, after) = self.extent();
        (!matches!(self.work, Work::Iir(_) | Work::Fourier)).then_some(before.max(after))
    }

    /// The input samples before and after an output's instant that the FIR stages use.
    pub fn extent(&self) -> (u64, u64) {
        let (mut before, mut after, mut pace) = (0.0, 0.0, 1.0);
        for stage in self.stages() {
            let extent = stage.extent();
            before += extent.0 * pace;
            after += extent.1 * pace;
            pace *= stage.pace();
        }
        (f64::ceil(before) as u64, f64::ceil(after) as u64)
    }

    /// Refuses a plan, made from `operation`, that cannot take its input block by block.
    pub fn check_streams(&self, operation: &Operation) -> Result<()> {
        if let Some(reason) = whole_signal_option(operation) {
            refuse!(Parameter, "{reason}");
        }
        if let Some(name) = ["length", "offset", "start", "count"]
            .iter()
            .find(|name| operation.is_set(name))
            && operation.op() != Op::Fourier
        {
            refuse!(
                Parameter,
                "`{name}` needs the whole signal: leave it out, and cut the output afterwards"
            );
        }
        match &self.work {
            _ if operation.op() == Op::Fourier => {
                refuse!(Parameter, "fourier needs the whole signal: use resample")
            }
            Work::Iir(_) => refuse!(
                Parameter,
                "decimate with `filter=iir` needs the whole signal: pass filter=fir"
            ),
            _ if operation.phase == Some(Phase::Last) && operation.op() != Op::Upsample => {
                refuse!(
                    Parameter,
                    "`phase=last` needs the whole signal: pass the phase as a number"
                )
            }
            _ if self.input_layout().outer > 1 => {
                refuse!(
                    Parameter,
                    "channels that lie one after the other need the whole signal: make time the slowest axis"
                )
            }
            _ => Ok(()),
        }
    }
}

/// Why `operation` cannot work on part of a signal, if it is its `pad` or `nan` that cannot.
fn whole_signal_option(operation: &Operation) -> Option<String> {
    match (operation.pad, operation.nan) {
        (
            Some(
                pad @ (Pad::Wrap
                | Pad::Line
                | Pad::Mean
                | Pad::Median
                | Pad::Minimum
                | Pad::Maximum),
            ),
            _,
        ) => Some(format!(
            "`pad={pad}` needs the whole signal: use a `pad` such as reflect, edge or constant"
        )),
        (_, Some(Nan::Interpolate)) => {
            Some("`nan=interpolate` needs the whole signal: use propagate or reject".into())
        }
        _ => None,
    }
}

fn time_axis(operation: &Operation, input: &Spec) -> Result<usize> {
    let (shape, rank) = (&input.shape, input.shape.len());
    let Some(asked) = operation.axis else {
        if input.axis.is_none() && shape[0] < shape[rank - 1] {
            refuse!(
                Parameter,
                "the time axis of shape {shape:?} is ambiguous, as axis 0 is shorter than the last: \
                 pass `axis=-1` if time is the last axis, or `axis=0` if it is the first"
            );
        }
        return Ok(input.axis.unwrap_or(0));
    };
    let axis = if asked < 0 {
        asked + rank as i64
    } else {
        asked
    };
    if !(0..rank as i64).contains(&axis) {
        refuse!(
            Parameter,
            "`axis={asked}` is not an axis of shape {shape:?}: use -{rank} to {}",
            rank - 1
        );
    }
    match input.axis {
        Some(own) if own as i64 != axis => {
            refuse!(
                Parameter,
                "`axis={asked}` contradicts the signal, whose time axis is {own}: leave `axis` out"
            )
        }
        _ => Ok(axis as usize),
    }
}

fn input_rate(operation: &Operation, input: &Spec) -> Result<Option<Rate>> {
    match (operation.input_rate, input.rate) {
        (Some(given), Some(own)) if given != own => {
            refuse!(
                Parameter,
                "`input_rate={given}` contradicts the signal's own rate of {own} Hz: leave `input_rate` out"
            )
        }
        (given, own) => Ok(given.or(own)),
    }
}

/// `value` if it is from 1 to `most`.
fn positive(name: &str, value: u64, most: u64) -> Result<u64> {
    if value == 0 {
        refuse!(Parameter, "`{name}` is 0: it must be at least 1");
    }
    if value > most {
        refuse!(
            Parameter,
            "`{name}={value}` is past its limit: use at most {most}"
        );
    }
    Ok(value)
}

/// `up / down` for terms that are known not to be zero.
fn ratio(up: u64, down: u64) -> Ratio {
    Ratio::new(up.into(), down.into()).unwrap_or(Ratio::ONE)
}
