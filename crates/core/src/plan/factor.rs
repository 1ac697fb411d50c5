//! Plans the operations that change the rate by a whole factor.

use super::data::{Chain, Iir, Stride, Work};
use super::limits::{MAX_POSITION, MAX_RATIO, MAX_TAPS, positive};
use super::outline::{Outline, ratio_of};
use crate::design::{Sinc, chebyshev};
use crate::error::Result;
use crate::fir::{Fir, Prototype};
use crate::operation::Operation;
use crate::options::{Filter, Pad, Phase, Window};
use crate::refuse;

/// The defaults of MATLAB's `interp`.
const INTERP_HALF_LEN: u64 = 4;
const INTERP_CUTOFF: f64 = 0.5;
/// MATLAB advises at most 10: longer least-squares filters are singular to rounding.
const MAX_INTERP_HALF_LEN: u64 = 64;

/// The defaults of `scipy.signal.decimate`.
const FIR_ORDER_PER_FACTOR: u64 = 20;
const IIR_ORDER: u64 = 8;
const IIR_RIPPLE_DECIBELS: f64 = 0.05;
/// As a fraction of the output's Nyquist frequency.
const IIR_CUTOFF: f64 = 0.8;
/// `scipy.signal.sosfiltfilt` extends each end by this many times the filter's length.
const IIR_EXTENSION_LENGTHS: usize = 3;
/// Higher orders lose digits in their resonant sections, even in `f64`.
const MAX_IIR_ORDER: u64 = 32;

pub(super) fn interp(operation: &Operation, samples: i64) -> Result<Outline> {
    let factor = required_factor(operation, MAX_RATIO)?;
    let half_len = operation.half_len.unwrap_or(INTERP_HALF_LEN);
    let half_len = positive("half_len", half_len, MAX_INTERP_HALF_LEN)? as usize;
    let cutoff = operation.cutoff.unwrap_or(INTERP_CUTOFF);
    if !(cutoff > 0.0 && cutoff <= 1.0) {
        refuse!(
            Parameter,
            "`cutoff={cutoff}` is out of range: use a fraction of the Nyquist frequency above 0 \
             and up to 1"
        );
    }

    let mut stages = Vec::new();
    if factor > 1 {
        stages.push(Fir::centred(
            factor.into(),
            1,
            half_len,
            Prototype::LeastSquares { cutoff },
        ));
    }
    let work = Work::Fir(Chain::new(stages, Pad::Antireflect));
    Ok(raised_by(factor, samples, work))
}

pub(super) fn decimate(operation: &Operation, samples: i64) -> Result<Outline> {
    let factor = required_factor(operation, MAX_RATIO)?;
    let keep = kept_samples(operation, factor, samples)?;
    // Designed even at a factor of 1, so that a bad `order` is refused at any factor.
    let filter = match operation.filter.unwrap_or(Filter::Iir) {
        Filter::Fir => Work::Fir(fir_decimator(operation, keep)?),
        Filter::Iir => Work::Iir(iir_decimator(operation, keep)?),
    };
    let work = if factor == 1 {
        Work::Fir(Chain::identity())
    } else {
        filter
    };
    Ok(lowered_by(keep, samples, work))
}

fn fir_decimator(operation: &Operation, keep: Stride) -> Result<Chain> {
    let order = operation
        .order
        .unwrap_or(FIR_ORDER_PER_FACTOR * keep.factor as u64);
    let order = positive("order", order, MAX_TAPS as u64 - 1)? as usize;
    let sinc = Sinc {
        order,
        period: keep.factor,
        window: Window::Hamming,
    };

    let removed_delay = if is_zero_phase(operation) {
        order / 2
    } else {
        0
    };
    let stage = Fir::of_sinc(1, keep.factor as u128, keep.phase + removed_delay, sinc);
    Ok(Chain::new(vec![stage], Pad::Constant))
}

fn iir_decimator(operation: &Operation, keep: Stride) -> Result<Iir> {
    let order = positive("order", operation.order.unwrap_or(IIR_ORDER), MAX_IIR_ORDER)? as usize;
    Ok(Iir {
        sections: chebyshev(order, IIR_RIPPLE_DECIBELS, IIR_CUTOFF / keep.factor as f64),
        extension: is_zero_phase(operation).then_some(IIR_EXTENSION_LENGTHS * (order + 1)),
        keep,
    })
}

fn is_zero_phase(operation: &Operation) -> bool {
    operation.zero_phase.unwrap_or(true)
}

pub(super) fn upsample(operation: &Operation, samples: i64) -> Result<Outline> {
    let factor = required_factor(operation, MAX_POSITION)?;
    let fill = stride(operation, factor, factor - 1)?;
    // The zeros before the first sample lie before its instant.
    let first_instant = -(fill.phase as f64) / factor as f64;
    Ok(raised_by(factor, samples, Work::Upsample(fill)).starting_at(first_instant))
}

pub(super) fn downsample(operation: &Operation, samples: i64) -> Result<Outline> {
    let factor = required_factor(operation, MAX_POSITION)?;
    let keep = kept_samples(operation, factor, samples)?;
    Ok(lowered_by(keep, samples, Work::Downsample(keep)))
}

pub(super) fn fourier(operation: &Operation, samples: i64) -> Result<Outline> {
    operation.check_exclusive(&[&["factor"], &["length"]], "the output's length")?;
    let mut outline = if let Some(length) = operation.length {
        let length = positive("length", length, MAX_POSITION)?;
        Outline::new(
            ratio_of(length, samples as u64),
            Work::Fourier,
            length.into(),
        )
    } else if let Some(factor) = operation.factor {
        raised_by(
            positive("factor", factor, MAX_POSITION)?,
            samples,
            Work::Fourier,
        )
    } else {
        refuse!(
            Parameter,
            "fourier needs `factor` or `length`: pass one of them"
        );
    };

    if outline.outputs == samples.into() {
        outline.work = Work::Fir(Chain::identity());
    }
    Ok(outline)
}

/// The outline of `work` that makes `factor` outputs of each of `samples` inputs.
fn raised_by(factor: u64, samples: i64, work: Work) -> Outline {
    Outline::new(
        ratio_of(factor, 1),
        work,
        i128::from(samples) * i128::from(factor),
    )
}

/// The outline of `work` that has an output for each of `samples` inputs that `keep` picks.
fn lowered_by(keep: Stride, samples: i64, work: Work) -> Outline {
    let outputs = keep.count_in(samples as usize) as i128;
    Outline::new(ratio_of(1, keep.factor as u64), work, outputs).starting_at(keep.phase as f64)
}

fn required_factor(operation: &Operation, limit: u64) -> Result<u64> {
    match operation.factor {
        Some(factor) => positive("factor", factor, limit),
        None => refuse!(
            Parameter,
            "{} needs `factor`: pass a whole number, such as factor=2",
            operation.op()
        ),
    }
}

/// The stride that `phase` asks for, where `last` is the phase that [`Phase::Last`] stands for.
fn stride(operation: &Operation, factor: u64, last: u64) -> Result<Stride> {
    let phase = match operation.phase.unwrap_or(Phase::At(0)) {
        Phase::At(phase) => phase,
        Phase::Last => last,
    };
    if phase >= factor {
        refuse!(
            Parameter,
            "`phase={phase}` is not below `factor={factor}`: use 0 to {}, or last",
            factor - 1
        );
    }
    Ok(Stride {
        factor: factor as usize,
        phase: phase as usize,
    })
}

/// Which of `samples` samples a downsampler keeps.
fn kept_samples(operation: &Operation, factor: u64, samples: i64) -> Result<Stride> {
    let last_sample = (samples.max(1) - 1) as u64;
    stride(operation, factor, last_sample % factor)
}
