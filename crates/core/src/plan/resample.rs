//! Plans `resample` and `upfirdn`.

use super::cascade::cascade;
use super::{
    Chain, MAX_POSITION, MAX_RATIO, MAX_TAPS, Outline, Work, positive, ratio, whole_signal_option,
};
use crate::design::Sinc;
use crate::{Fir, Operation, Pad, Quality, Rate, Ratio, Result, Window, chain_inputs, refuse};

/// The passband and attenuation of [`Quality::High`].
const HIGH: (f64, f64) = (0.913, 125.0);
/// The largest `down` of a filter with a table.
const MAX_DOWN: u64 = (1 << 31) - 1;

pub(super) fn resample(
    operation: &Operation,
    samples: i64,
    input_rate: Option<Rate>,
) -> Result<Outline> {
    let ratio = resample_ratio(operation, input_rate)?;
    let (stages, default_pad) = filter(operation, ratio)?;
    let chain = chain(
        operation,
        if ratio == Ratio::ONE {
            Vec::new()
        } else {
            stages
        },
        default_pad,
    )?;
    let length = operation
        .length
        .map(|length| positive("length", length, MAX_POSITION))
        .transpose()?;
    if ["offset", "start", "count"]
        .iter()
        .any(|name| operation.is_set(name))
    {
        return piece(operation, ratio, chain, samples, length);
    }
    Ok(Outline::new(
        ratio,
        Work::Fir(chain),
        length.map_or(ratio.scale_up(samples), i128::from),
    ))
}

pub(super) fn upfirdn(operation: &Operation, samples: i64) -> Result<Outline> {
    let up = positive("up", operation.up.unwrap_or(1), MAX_TAPS as u64 / 2)?;
    let down = positive("down", operation.down.unwrap_or(1), MAX_DOWN)?;
    let Some(taps) = &operation.taps else {
        refuse!(
            Parameter,
            "upfirdn needs `taps`: pass the filter, such as taps=0.25,0.5,0.25"
        );
    };
    check_taps(taps)?;
    let stage = Fir::of_taps(up.into(), down.into(), 0, taps.as_slice().into());
    let last = i128::from(samples - 1) * i128::from(up) + taps.len() as i128 - 1;
    let outputs = if samples == 0 {
        0
    } else {
        last / i128::from(down) + 1
    };
    Ok(Outline::new(
        ratio(up, down),
        Work::Fir(chain(operation, vec![stage], Pad::Constant)?),
        outputs,
    ))
}

fn resample_ratio(operation: &Operation, input_rate: Option<Rate>) -> Result<Ratio> {
    operation.check_exclusive(&[&["rate"], &["up", "down"]], "the ratio")?;
    let (names, ratio) = match (operation.rate, input_rate) {
        (Some(rate), Some(input)) => ("`rate` over `input_rate`", rate.0.times(input.0.inverse())),
        (Some(_), None) => refuse!(
            Parameter,
            "`rate` needs `input_rate`, as this signal carries no rate: pass it, or use `up` and `down`"
        ),
        (None, _) => {
            let up = positive("up", operation.up.unwrap_or(1), u64::MAX)?;
            (
                "`up` over `down`",
                Some(ratio(
                    up,
                    positive("down", operation.down.unwrap_or(1), u64::MAX)?,
                )),
            )
        }
    };
    let Some(ratio) = ratio else {
        refuse!(
            Parameter,
            "{names} has terms of more than 28 digits: use rates with fewer digits"
        );
    };
    let (low, high) = (ratio.up().min(ratio.down()), ratio.up().max(ratio.down()));
    if high > low * u128::from(MAX_RATIO) {
        refuse!(
            Parameter,
            "{names} is {ratio}, past the limit of {MAX_RATIO} either way: resample in two steps"
        );
    }
    Ok(ratio)
}

/// The stages, and the padding that goes with them.
fn filter(operation: &Operation, ratio: Ratio) -> Result<(Vec<Fir>, Pad)> {
    let ways: [&[&str]; 4] = [
        &["quality"],
        &["passband", "attenuation"],
        &["window", "half_len"],
        &["taps"],
    ];
    operation.check_exclusive(&ways, "the filter")?;
    if let Some(taps) = &operation.taps {
        return Ok((vec![given(taps, ratio)?], Pad::Constant));
    }
    let (passband, attenuation) = match operation.quality {
        Some(Quality::Fast) => (0.80, 80.0),
        Some(Quality::High) => HIGH,
        Some(Quality::Best) => (0.95, 185.0),
        None if operation.window.is_none() && operation.half_len.is_none() => (
            operation.passband.unwrap_or(HIGH.0),
            operation.attenuation.unwrap_or(HIGH.1),
        ),
        _ => return Ok((vec![windowed(operation, ratio)?], Pad::Constant)),
    };
    if !(passband > 0.0 && passband <= 0.999) {
        refuse!(
            Parameter,
            "`passband={passband}` is out of range: use a fraction of the lower Nyquist frequency above 0 and up to 0.999"
        );
    }
    if !(attenuation > 0.0 && attenuation <= 240.0) {
        refuse!(
            Parameter,
            "`attenuation={attenuation}` is out of range: use decibels above 0 and up to 240"
        );
    }
    match cascade(ratio, passband, attenuation) {
        Some(stages) => Ok((stages, Pad::Reflect)),
        None => refuse!(
            Parameter,
            "the ratio {ratio} has too many digits: round `rate` or `input_rate`"
        ),
    }
}

fn windowed(operation: &Operation, ratio: Ratio) -> Result<Fir> {
    let window = operation.window.unwrap_or(Window::Kaiser(5.0));
    if let Window::Kaiser(beta) = window
        && !(0.0..=500.0).contains(&beta)
    {
        refuse!(
            Parameter,
            "`window=kaiser:{beta}` is out of range: use a beta from 0 to 500"
        );
    }
    let half_len = positive(
        "half_len",
        operation.half_len.unwrap_or(10),
        MAX_TAPS as u64,
    )?;
    let period = ratio.up().max(ratio.down());
    let order = 2 * u128::from(half_len) * period;
    if order >= MAX_TAPS as u128 {
        let what = operation.quality.map_or(
            format!("a `window` with `half_len={half_len}`"),
            |quality| format!("`quality={quality}`"),
        );
        refuse!(
            Parameter,
            "{what} needs {} taps at the ratio {ratio}, past the limit of {MAX_TAPS}: use quality=high, which takes any ratio",
            order + 1
        );
    }
    let sinc = Sinc {
        order: order as usize,
        period: period as usize,
        window,
    };
    Ok(Fir::of_sinc(ratio.up(), ratio.down(), sinc.order / 2, sinc))
}

fn given(taps: &[f64], ratio: Ratio) -> Result<Fir> {
    check_taps(taps)?;
    if ratio.up() > MAX_TAPS as u128 / 2 || ratio.down() > MAX_DOWN.into() {
        refuse!(
            Parameter,
            "`taps` cannot serve the ratio {ratio}, whose terms are past the limit: use quality=high, which takes any ratio"
        );
    }
    let scaled = taps.iter().map(|tap| tap * ratio.up() as f64).collect();
    Ok(Fir::of_taps(
        ratio.up(),
        ratio.down(),
        (taps.len() - 1) / 2,
        scaled,
    ))
}

fn check_taps(taps: &[f64]) -> Result<()> {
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
    match taps.iter().position(|tap| tap.is_nan() || tap.abs() > 1e30) {
        Some(at) => {
            refuse!(
                Parameter,
                "`taps` holds {:e} at index {at}: every tap must be finite and within ±1e30",
                taps[at]
            )
        }
        None => Ok(()),
    }
}

fn chain(operation: &Operation, stages: Vec<Fir>, default_pad: Pad) -> Result<Chain> {
    let pad = operation.pad.unwrap_or(if operation.pad_value.is_some() {
        Pad::Constant
    } else {
        default_pad
    });
    match operation.pad_value {
        Some(_) if pad != Pad::Constant => {
            refuse!(
                Parameter,
                "`pad_value` goes with pad=constant, not `pad={pad}`: leave one out"
            )
        }
        Some(value) if !value.is_finite() => refuse!(
            Parameter,
            "`pad_value={value}` is not finite: pass a number"
        ),
        value => Ok(Chain {
            stages,
            pad,
            pad_value: value.unwrap_or(0.0),
        }),
    }
}

/// Outputs `start` to `start + count` of a recording, from its samples that begin at `offset`.
fn piece(
    operation: &Operation,
    ratio: Ratio,
    chain: Chain,
    samples: i64,
    length: Option<u64>,
) -> Result<Outline> {
    if let Some(reason) = whole_signal_option(operation) {
        refuse!(
            Parameter,
            "with `offset`, `start` or `count` this is a piece, and {reason}"
        );
    }
    let offset = operation.offset.unwrap_or(0);
    let natural = if offset <= MAX_POSITION {
        ratio.scale_up(offset as i64 + samples)
    } else {
        i128::MAX
    };
    if natural > MAX_POSITION.into() {
        refuse!(
            Parameter,
            "`offset={offset}` puts the piece past the limit of 2^60 samples: use a smaller one"
        );
    }
    let (offset, end) = (offset as i64, length.map_or(natural, i128::from));
    let earliest = match offset {
        0 => 0,
        _ => chain
            .stages
            .iter()
            .fold(offset, |input, stage| stage.first_output_from(input))
            .max(0),
    };
    let start = operation.start.map_or(earliest.into(), i128::from);
    let count = operation.count.map_or((end - start).max(0), i128::from);
    if start + count > end {
        refuse!(
            Parameter,
            "`start={start}` and `count={count}` go past output {end}, where this piece ends: send more samples or ask for fewer"
        );
    }
    let start = start as i64;
    if count > 0 && start < earliest {
        let needed = chain_inputs(&chain.stages, start..start + 1).start.max(0);
        refuse!(
            Parameter,
            "`start={start}` needs the input from sample {needed}, but the piece begins at `offset={offset}`: \
             send the plan's reach as context, or start at {earliest}"
        );
    }
    Ok(Outline {
        ratio,
        work: Work::Fir(chain),
        samples: count,
        offset,
        start,
    })
}
