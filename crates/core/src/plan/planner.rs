//! The steps of planning that every operation shares.

use super::data::{PlanData, Work};
use super::limits::MAX_POSITION;
use super::outline::Outline;
use super::{dither, dtypes, factor, padding, resample};
use crate::error::Result;
use crate::hold::{Hold, Instants, held_channels, held_inputs};
use crate::mix::Mix;
use crate::op::Op;
use crate::operation::Operation;
use crate::options::Nan;
use crate::rate::Rate;
use crate::ratio::Ratio;
use crate::refuse;
use crate::spec::Spec;

impl PlanData {
    /// Checks `operation` against itself and against `input`.
    pub fn new(operation: &Operation, input: &Spec) -> Result<Self> {
        operation.check_names()?;
        let mut axis = time_axis(operation, input)?;
        let input_rate = input_rate(operation, input)?;
        let samples = input.shape[axis] as i64;

        let mut outline = match operation.op() {
            Op::Resample => resample::resample(operation, samples, input_rate)?,
            Op::Upfirdn => resample::upfirdn(operation, samples)?,
            Op::Interp => factor::interp(operation, samples)?,
            Op::Decimate => factor::decimate(operation, samples)?,
            Op::Upsample => factor::upsample(operation, samples)?,
            Op::Downsample => factor::downsample(operation, samples)?,
            Op::Fourier => factor::fourier(operation, samples)?,
        };
        if operation.op() == Op::Decimate {
            padding::set_decimator_padding(&mut outline.work, operation)?;
        }

        let mut input = input.clone();
        input.audio |= operation.full_scale == Some(true);
        let dtype = dtypes::output_dtype(operation, &input)?;
        let precision = dtypes::precision(operation, input.dtype, dtype, &outline.work);

        let held = held_inputs(operation, &input, axis)?;
        let mix = Mix::new(operation, &input, axis, &held, precision)?;
        let hold = hold(operation, &outline, &held, mix.as_ref());

        // From here on, the input is what the mix makes of it.
        if let Some(mix) = &mix {
            input = mix.output.clone();
            axis = input.axis.unwrap_or(0);
            // The gain is defined on the output, so it applies to the padding too.
            if let Work::Fir(chain) = &mut outline.work {
                chain.pad_value *= mix.gain;
            }
        }

        let mut shape = input.shape.clone();
        shape[axis] = output_length(samples, outline.outputs)?;
        let rate = output_rate(input_rate, outline.ratio)?;
        let output = Spec {
            order: input.order,
            axis: Some(axis),
            rate,
            audio: input.audio,
            ..Spec::array(dtype, &shape)?
        };

        let mut plan = Self {
            op: operation.op(),
            mix,
            hold,
            input,
            output,
            axis,
            ratio: outline.ratio,
            precision,
            asked_dither: None,
            work: outline.work,
            nan: operation.nan.unwrap_or(Nan::Propagate),
            backend: operation.backend,
            offset: outline.offset,
            start: outline.start,
            first_instant: outline.first_instant,
        };
        plan.asked_dither = dither::asked_noise(operation, &plan)?;
        Ok(plan)
    }
}

/// How the inputs `held` are held, if any of them reaches the output.
fn hold(
    operation: &Operation,
    outline: &Outline,
    held: &[usize],
    mix: Option<&Mix>,
) -> Option<Hold> {
    let channels = held_channels(held, mix.and_then(|mix| mix.columns.as_deref()));
    if channels.is_empty() {
        return None;
    }

    let shift = match &outline.work {
        Work::Upsample(fill) => -(fill.phase as i128),
        Work::Downsample(keep) => keep.phase as i128,
        // Its `phase` is below its factor, and so is exact as a float.
        Work::Fir(_) | Work::Iir(_) if operation.op() == Op::Decimate => {
            outline.first_instant as i128
        }
        Work::Fir(_) | Work::Iir(_) | Work::Fourier => 0,
    };
    Some(Hold {
        channels,
        instants: Instants::new(outline.ratio, shift),
        length: operation.length.unwrap_or(0) as i64,
        has_unit_gain: operation.taps.is_none(),
    })
}

fn time_axis(operation: &Operation, input: &Spec) -> Result<usize> {
    let shape = &input.shape;
    let rank = shape.len();

    let Some(asked) = operation.axis else {
        // SciPy would take axis 0, and resample across the channels of a [channels, time] array.
        if input.axis.is_none() && shape[0] < shape[rank - 1] {
            refuse!(
                Parameter,
                "the time axis of shape {shape:?} is ambiguous, as axis 0 is shorter than the \
                 last: pass `axis=-1` if time is the last axis, or `axis=0` if it is the first"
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
    if let Some(own) = input.axis
        && own as i64 != axis
    {
        refuse!(
            Parameter,
            "`axis={asked}` contradicts the signal, whose time axis is {own}: leave `axis` out"
        );
    }
    Ok(axis as usize)
}

fn input_rate(operation: &Operation, input: &Spec) -> Result<Option<Rate>> {
    if let Some(given) = operation.input_rate
        && let Some(own) = input.rate
        && given != own
    {
        refuse!(
            Parameter,
            "`input_rate={given}` contradicts the signal's own rate of {own} Hz: leave \
             `input_rate` out"
        );
    }
    Ok(operation.input_rate.or(input.rate))
}

fn output_length(inputs: i64, outputs: i128) -> Result<usize> {
    if inputs == 0 && outputs > 0 {
        refuse!(
            Signal,
            "the input is empty, so it cannot give {outputs} samples: pass at least one"
        );
    }
    if outputs > MAX_POSITION.into() {
        refuse!(
            Limit,
            "the output would have {outputs} samples, past the limit of 2^60: ask for fewer"
        );
    }
    Ok(outputs as usize)
}

fn output_rate(input_rate: Option<Rate>, ratio: Ratio) -> Result<Option<Rate>> {
    let Some(Rate(input_rate)) = input_rate else {
        return Ok(None);
    };
    match input_rate.times(ratio) {
        Some(rate) => Ok(Some(Rate(rate))),
        None => refuse!(
            Parameter,
            "the output's rate would have more than 28 digits: round `input_rate`"
        ),
    }
}
