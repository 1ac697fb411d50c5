//! Plans the operations that change the rate by a whole factor.

use super::{
    Chain, Iir, MAX_POSITION, MAX_RATIO, MAX_TAPS, Outline, Stride, Work, positive, ratio,
};
use crate::design::{Sinc, chebyshev};
use crate::{Filter, Fir, Kernel, Operation, Pad, Phase, Result, Window, refuse};

/// MATLAB advises at most 10: longer least-squares filters are singular to rounding.
const MAX_INTERP_HALF_LEN: u64 = 64;
/// Higher orders lose digits in their resonant sections, even in `f64`.
const MAX_IIR_ORDER: u64 = 32;

fn factor(operation: &Operation, most: u64) -> Result<u64> {
    match operation.factor {
        Some(factor) => positive("factor", factor, most),
        None => refuse!(
            Parameter,
            "{} needs `factor`: pass a whole number, such as factor=2",
            operation.op()
        ),
    }
}

/// The comb of `phase`, where `last` is what [`Phase::Last`] stands for.
fn comb(operation: &Operation, factor: u64, last: u64) -> Result<Stride> {
    let phase = match operation.phase.unwrap_or(Phase::At(0)) {
        Phase::At(phase) if phase >= factor => {
            refuse!(
                Parameter,
                "`phase={phase}` is not below `factor={factor}`: use 0 to {}, or last",
                factor - 1
            )
        }
        Phase::At(phase) => phase,
        Phase::Last => last,
    };
    Ok(Stride {
        factor: factor as usize,
        phase: phase as usize,
    })
}

/// The comb that keeps samples, and how many it keeps.
fn keep(operation: &Operation, factor: u64, samples: i64) -> Result<(Stride, i128)> {
    let keep = comb(operation, factor, (samples.max(1) - 1) as u64 % factor)?;
    Ok((
        keep,
        (samples as usize)
            .saturating_sub(keep.phase)
            .div_ceil(keep.factor) as i128,
    ))
}

fn fir(stage: Option<Fir>, pad: Pad) -> Work {
    Work::Fir(Chain {
        stages: stage.into_iter().collect(),
        pad,
        pad_value: 0.0,
    })
}

pub(super) fn interp(operation: &Operation, samples: i64) -> Result<Outline> {
    let factor = factor(operation, MAX_RATIO)?;
    let half_len = positive(
        "half_len",
        operation.half_len.unwrap_or(4),
        MAX_INTERP_HALF_LEN,
    )?;
    let cutoff = operation.cutoff.unwrap_or(0.5);
    if !(cutoff > 0.0 && cutoff <= 1.0) {
        refuse!(
            Parameter,
            "`cutoff={cutoff}` is out of range: use a fraction of the Nyquist frequency above 0 and up to 1"
        );
    }
    let stage = (factor > 1).then(|| {
        Fir::centred(
            factor.into(),
            1,
            half_len as usize,
            Kernel::LeastSquares { cutoff },
        )
    });
    Ok(Outline::new(
        ratio(factor, 1),
        fir(stage, Pad::Antireflect),
        i128::from(samples) * i128::from(factor),
    ))
}

pub(super) fn decimate(operation: &Operation, samples: i64) -> Result<Outline> {
    let factor = factor(operation, MAX_RATIO)?;
    let (keep, outputs) = keep(operation, factor, samples)?;
    let zero_phase = operation.zero_phase.unwrap_or(true);
    let work = if operation.filter == Some(Filter::Fir) {
        let order = positive(
            "order",
            operation.order.unwrap_or(20 * factor),
            MAX_TAPS as u64 - 1,
        )? as usize;
        let sinc = Sinc {
            order,
            period: keep.factor,
            window: Window::Hamming,
        };
        let shift = keep.phase + if zero_phase { order / 2 } else { 0 };
        fir(
            Some(Fir::of_sinc(1, factor.into(), shift, sinc)),
            Pad::Constant,
        )
    } else {
        let order = positive("order", operation.order.unwrap_or(8), MAX_IIR_ORDER)? as usize;
        let sections = chebyshev(order, 0.05, 0.8 / factor as f64);
        Work::Iir(Iir {
            sections,
            extension: zero_phase.then_some(3 * (order + 1)),
            keep,
        })
    };
    Ok(Outline::new(
        ratio(1, factor),
        if factor == 1 {
            fir(None, Pad::Constant)
        } else {
            work
        },
        outputs,
    ))
}

pub(super) fn upsample(operation: &Operation, samples: i64) -> Result<Outline> {
    let factor = factor(operation, MAX_POSITION)?;
    let work = Work::Upsample(comb(operation, factor, factor - 1)?);
    Ok(Outline::new(
        ratio(factor, 1),
        work,
        i128::from(samples) * i128::from(factor),
    ))
}

pub(super) fn downsample(operation: &Operation, samples: i64) -> Result<Outline> {
    let factor = factor(operation, MAX_POSITION)?;
    let (keep, outputs) = keep(operation, factor, samples)?;
    Ok(Outline::new(
        ratio(1, factor),
        Work::Downsample(keep),
        outputs,
    ))
}

pub(super) fn fourier(operation: &Operation, samples: i64) -> Result<Outline> {
    operation.check_exclusive(&[&["factor"], &["length"]], "the output's length")?;
    let (ratio, outputs) = match (operation.length, operation.factor) {
        (Some(length), _) => (
            ratio(positive("length", length, MAX_POSITION)?, samples as u64),
            length.into(),
        ),
        (None, Some(factor)) => (
            ratio(positive("factor", factor, MAX_POSITION)?, 1),
            i128::from(samples) * i128::from(factor),
        ),
        (None, None) => refuse!(
            Parameter,
            "fourier needs `factor` or `length`: pass one of them"
        ),
    };
    Ok(Outline::new(
        ratio,
        if outputs == samples.into() {
            fir(None, Pad::Constant)
        } else {
            Work::Fourier
        },
        outputs,
    ))
}
