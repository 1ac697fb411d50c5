//! `dither`: whether an output has a step to dither, and whether anything is rounded to it.

use super::data::{PlanData, Work};
use crate::error::Result;
use crate::operation::Operation;
use crate::refuse;
use crate::tile::{DitherNoise, Encoding};

/// The noise that `operation` asks for in the output of `plan`, if any.
pub(super) fn asked_noise(operation: &Operation, plan: &PlanData) -> Result<Option<DitherNoise>> {
    if !operation.is_dithered() {
        return Ok(None);
    }
    let dtype = plan.output.dtype();
    let step = match operation.written_step {
        _ if dtype.is_integer() => Encoding::of(&plan.output).step(),
        Some(step) => step,
        None => {
            let remedy = if dtype.is_complex() {
                "leave `dither` out, or write a file of I/Q pairs with a `dtype` such as cs16"
            } else {
                "pass an integer `dtype`, such as int16, or leave `dither` out"
            };
            refuse!(
                Parameter,
                "`dither=tpdf` is for an output that is rounded to integers, and this one is \
                 {dtype}: {remedy}"
            )
        }
    };
    Ok(Some(DitherNoise {
        step,
        first_channel: operation.first_channel,
        inner_channels: plan.output_layout().inner,
    }))
}

impl PlanData {
    /// The noise that the output gets. Integers that are only moved or widened get none, as nothing
    /// of them is rounded.
    pub fn dither_noise(&self) -> Option<DitherNoise> {
        let noise = self.asked_dither?;
        let is_exact = self.work.only_moves_samples()
            && self.input.dtype().is_integer()
            && noise.step <= Encoding::of(&self.input).step();
        (!is_exact).then_some(noise)
    }
}

impl Work {
    fn only_moves_samples(&self) -> bool {
        match self {
            Self::Fir(chain) => chain.stages.is_empty(),
            Self::Upsample(_) | Self::Downsample(_) => true,
            Self::Iir(_) | Self::Fourier => false,
        }
    }
}
