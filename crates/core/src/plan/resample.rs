//! Plans `resample` and `upfirdn`.

use std::ops::Range;

use super::data::{Chain, OutputSpan, Work};
use super::filter::{MAX_DOWN, MAX_UP, check_taps, resampling_filter};
use super::limits::{MAX_POSITION, MAX_RATIO, positive};
use super::outline::{Outline, ratio_of};
use super::padding::set_padding;
use super::streaming::why_pad_or_nan_needs_all;
use crate::error::Result;
use crate::fir::{Fir, chain_inputs};
use crate::hold::Instants;
use crate::operation::Operation;
use crate::options::Pad;
use crate::predict::Predictor;
use crate::rate::Rate;
use crate::ratio::Ratio;
use crate::refuse;

pub(super) fn resample(
    operation: &Operation,
    samples: i64,
    input_rate: Option<Rate>,
) -> Result<Outline> {
    let ratio = asked_ratio(operation, input_rate)?;
    let mut chain = resampling_filter(operation, ratio)?;
    if ratio == Ratio::ONE {
        chain.stages.clear();
    }
    set_padding(&mut chain, operation)?;
    if let Some(length) = operation.length {
        positive("length", length, MAX_POSITION)?;
    }
    if let Some(seconds) = operation.max_gap
        && !(seconds > 0.0 && seconds.is_finite())
    {
        refuse!(
            Parameter,
            "`max_gap={seconds}` is out of range: use a number of seconds above 0"
        );
    }

    if operation.first_set(&["offset", "start", "count"]).is_some() {
        return piece(operation, ratio, chain, samples);
    }
    let outputs = match operation.length {
        Some(length) => length.into(),
        None => ratio.scale_up(samples),
    };
    Ok(Outline::new(ratio, Work::Fir(chain), outputs))
}

pub(super) fn upfirdn(operation: &Operation, samples: i64) -> Result<Outline> {
    let up = positive("up", operation.up.unwrap_or(1), MAX_UP)?;
    let down = positive("down", operation.down.unwrap_or(1), MAX_DOWN)?;
    let Some(taps) = &operation.taps else {
        refuse!(
            Parameter,
            "upfirdn needs `taps`: pass the filter, such as taps=0.25,0.5,0.25"
        );
    };
    check_taps(taps)?;

    let stage = Fir::of_taps(up.into(), down.into(), 0, taps.as_slice().into());
    let mut chain = Chain::new(vec![stage], Pad::Constant);
    chain.span = OutputSpan::FullConvolution;
    set_padding(&mut chain, operation)?;

    // Where the last tap meets the last sample, on the upsampled grid.
    let last = i128::from(samples - 1) * i128::from(up) + taps.len() as i128 - 1;
    let outputs = if samples == 0 {
        0
    } else {
        last / i128::from(down) + 1
    };
    Ok(Outline::new(ratio_of(up, down), Work::Fir(chain), outputs))
}

/// The ratio, from `rate` or from `up` and `down`.
fn asked_ratio(operation: &Operation, input_rate: Option<Rate>) -> Result<Ratio> {
    operation.check_exclusive(&[&["rate"], &["up", "down"]], "the ratio")?;
    let Some(Rate(rate)) = operation.rate else {
        let up = positive("up", operation.up.unwrap_or(1), u64::MAX)?;
        let down = positive("down", operation.down.unwrap_or(1), u64::MAX)?;
        return within_limit(ratio_of(up, down), "`up` over `down`");
    };

    let Some(Rate(input_rate)) = input_rate else {
        refuse!(
            Parameter,
            "`rate` needs `input_rate`, as this signal carries no rate: pass it, or use `up` and \
             `down`"
        );
    };
    let names = "`rate` over `input_rate`";
    match rate.over(input_rate) {
        Some(ratio) => within_limit(ratio, names),
        None => refuse!(
            Parameter,
            "{names} has terms of more than 28 digits: use rates with fewer digits"
        ),
    }
}

/// Refuses a `ratio` that is too steep, with the `names` of the parameters that gave it.
fn within_limit(ratio: Ratio, names: &str) -> Result<Ratio> {
    let smaller = ratio.up().min(ratio.down());
    let larger = ratio.up().max(ratio.down());
    if larger > smaller * u128::from(MAX_RATIO) {
        refuse!(
            Parameter,
            "{names} is {ratio}, past the limit of {MAX_RATIO} either way: resample in two steps"
        );
    }
    Ok(ratio)
}

/// Outputs `start` to `start + count` of a recording, from its `samples` that begin at `offset`.
fn piece(operation: &Operation, ratio: Ratio, chain: Chain, samples: i64) -> Result<Outline> {
    if let Some(reason) = why_pad_or_nan_needs_all(operation) {
        refuse!(
            Parameter,
            "with `offset`, `start` or `count` this is a piece, and {reason}"
        );
    }

    let offset = operation.offset.unwrap_or(0);
    let end = piece_end(operation, ratio, offset, samples)?;
    let offset = offset as i64;
    let mut earliest = first_output_with_context(&chain.stages, offset);
    let mut held_instants = None;
    if operation.held_list().is_some() {
        let instants = Instants::new(ratio, 0);
        earliest = earliest.max(instants.first_output_with_context(offset));
        held_instants = Some(instants);
    }
    let start = operation.start.map_or(earliest.into(), i128::from);
    let count = operation.count.map_or((end - start).max(0), i128::from);
    if start + count > end {
        refuse!(
            Parameter,
            "`start={start}` and `count={count}` go past output {end}, where this piece ends: \
             send more samples or ask for fewer"
        );
    }

    // Only `length` can put outputs so far beyond the input that their windows have no position.
    let last_input = (start + count) as f64 / ratio.to_f64();
    if count > 0 && last_input > 2.0 * MAX_POSITION as f64 {
        refuse!(
            Parameter,
            "`start={start}` and `count={count}` lie past the limit of 2^60 input samples: ask for \
             earlier outputs"
        );
    }

    let start = start as i64;
    if count > 0 && start < earliest {
        let mut needed = chain_inputs(&chain.stages, start..start + 1).start.max(0);
        if let Some(instants) = held_instants {
            needed = needed.min(instants.input_at(start - instants.context_outputs()));
        }
        refuse!(
            Parameter,
            "`start={start}` needs the input from sample {needed}, but the piece begins at \
             `offset={offset}`: send the plan's reach as context, or start at {earliest}"
        );
    }
    if count > 0 && chain.pad == Pad::Predict {
        let read = chain_inputs(&chain.stages, start..start + count as i64);
        check_prediction_context(Predictor::new(ratio), offset..offset + samples, read.end)?;
    }

    Ok(Outline {
        ratio,
        work: Work::Fir(chain),
        outputs: count,
        offset,
        start,
        first_instant: start as f64 / ratio.to_f64() - offset as f64,
    })
}

/// Refuses a piece of `inputs` that is read past its end, up to `read_to`, if that would be
/// predicted from fewer samples than in the whole recording.
fn check_prediction_context(predictor: Predictor, inputs: Range<i64>, read_to: i64) -> Result<()> {
    let window = predictor.window();
    let needed = (inputs.end - window as i64).max(0);
    if read_to > inputs.end && needed < inputs.start {
        refuse!(
            Parameter,
            "`pad=predict` continues the piece from its last {window} samples, so it needs the \
             input from sample {needed}, but the piece begins at `offset={}`: send the plan's \
             reach as context",
            inputs.start
        );
    }
    Ok(())
}

/// The output at which a piece of `samples` from `offset` on ends.
fn piece_end(operation: &Operation, ratio: Ratio, offset: u64, samples: i64) -> Result<i128> {
    if offset <= MAX_POSITION {
        let end = ratio.scale_up(offset as i64 + samples);
        if end <= MAX_POSITION.into() {
            return Ok(operation.length.map_or(end, i128::from));
        }
    }
    refuse!(
        Parameter,
        "`offset={offset}` puts the piece past the limit of 2^60 samples: use a smaller one"
    )
}

/// The first output that needs nothing before `offset`, but for the padding before a recording.
fn first_output_with_context(stages: &[Fir], offset: i64) -> i64 {
    if offset == 0 {
        return 0;
    }
    let mut first = offset;
    for stage in stages {
        first = stage.first_output_from(first);
    }
    first.max(0)
}
