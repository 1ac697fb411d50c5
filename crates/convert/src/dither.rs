//! `dither` for a file, whose writer may be the one that rounds.

use polyrate_core::{Dither, Operation};
use polyrate_engine::Plan;
use polyrate_formats::{Encoder, Format, IqType, Result, SampleType, fail};

use crate::request::Request;

/// The last rounding of a clip's samples.
pub(crate) struct FinalRounding<'a> {
    /// The plan whose output is rounded, without dither.
    pub plan: &'a Plan,
    /// The type of an input of I/Q pairs whose values reach the plan's work as they are stored.
    pub unmixed_pairs: Option<IqType>,
    pub encoder: &'a Encoder,
    pub format: Format,
}

impl FinalRounding<'_> {
    /// `operation` with the dither that this rounding needs.
    pub(crate) fn dithering(&self, operation: Operation) -> Result<Operation> {
        if self.format.has_records() {
            fail!(
                Parameter,
                "`dither=tpdf` needs a step that is known beforehand, and {} fits the step of each \
                 channel to its samples afterwards: leave `dither` out",
                self.format.title()
            );
        }
        Ok(match self.encoder.iq_type() {
            Some(written) if self.keeps_pairs_exact(written) => operation,
            Some(written) if written.is_integer() => operation
                .dither(Dither::Tpdf)
                .with_written_step(written.step()),
            Some(_) | None => operation.dither(Dither::Tpdf),
        })
    }

    /// Whether integer pairs are only moved or widened. The plan cannot tell, as it sees floats.
    fn keeps_pairs_exact(&self, written: IqType) -> bool {
        let Some(read) = self.unmixed_pairs.filter(|read| read.is_integer()) else {
            return false;
        };
        let stages = self.plan.stages();
        let only_moves = stages
            .iter()
            .all(|stage| matches!(stage.kind, "upsample" | "downsample"));
        let is_multiple = written.is_integer() && (read.step() / written.step()).fract() == 0.0;
        only_moves && !self.plan.is_uneven() && is_multiple
    }
}

impl Request {
    /// The operation for a plan that has no file. Only a file's writer can judge the `dither` of
    /// another format or of I/Q pairs, and it changes nothing that such a plan tells.
    pub fn operation_to_plan(&self) -> Operation {
        let has_pairs = self.input_dtype().is_some_and(|dtype| dtype.is_complex())
            || matches!(self.output_type(), Some(SampleType::Iq(_)));
        if has_pairs || self.is_set(Format::PARAMETER.name) {
            self.operation().clone().without_dither()
        } else {
            self.operation().clone()
        }
    }
}
