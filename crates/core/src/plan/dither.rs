//! `dither`: whether an output has a step to dither, and whether anything is rounded to it.

use super::data::{PlanData, Work};
use crate::error::Result;
use crate::operation::Operation;
use crate::refuse;
use crate::tile::{DitherNoise, Encoding};

impl PlanData {
    /// Takes the `dither` of `operation`, which is otherwise the one that was planned.
    pub fn set_dither(&mut self, operation: &Operation) -> Result<()> {
        if !operation.is_dithered() {
            return Ok(());
        }
        let dtype = self.output.dtype();
        if dtype.is_integer() {
            self.dither_step = Some(Encoding::of(&self.output).step());
        } else if operation.written_step.is_some() {
            self.dither_step = operation.written_step;
        } else {
            let remedy = if dtype.is_complex() {
                "leave `dither` out, or write a file of I/Q pairs with a `dtype` such as cs16"
            } else {
                "pass an integer `dtype`, such as int16, or leave `dither` out"
            };
            refuse!(
                Parameter,
                "`dither=tpdf` is for an output that is rounded to integers, and this one is \
                 {dtype}: {remedy}"
            );
        }
        Ok(())
    }

    /// The noise that the output gets. Integers that are only moved or widened get none, as nothing
    /// of them is rounded.
    pub fn dither_noise(&self) -> Option<DitherNoise> {
        let step = self.dither_step?;
        let only_moves_samples = match &self.work {
            Work::Fir(chain) => chain.stages.is_empty(),
            Work::Upsample(_) | Work::Downsample(_) => true,
            Work::Iir(_) | Work::Fourier => false,
        };
        let is_exact = only_moves_samples
            && self.input.dtype().is_integer()
            && step <= Encoding::of(&self.input).step();
        (!is_exact).then(|| DitherNoise::new(step, self.output_layout().inner))
    }
}
