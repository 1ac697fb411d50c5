//! `dither` for a file, whose writer may be the one that rounds.

use polyrate_core::{Dither, Operation};
use polyrate_engine::Plan;
use polyrate_formats::{Encoder, Format, Result, fail};

/// Adds dither to `operation` and to its `plan`, whose output `encoder` writes in `format`.
pub(crate) fn dithering(
    operation: Operation,
    plan: &mut Plan,
    encoder: &Encoder,
    format: Format,
) -> Result<Operation> {
    if format.has_records() {
        fail!(
            Parameter,
            "`dither=tpdf` needs a step that is known beforehand, and {} fits the step of each \
             channel to its samples afterwards: leave `dither` out",
            format.title()
        );
    }

    let mut operation = operation.dither(Dither::Tpdf);
    if let Some(iq) = encoder.iq_type()
        && iq.is_integer()
    {
        operation = operation.with_written_step(iq.step());
    }
    plan.set_dither(&operation)?;
    Ok(operation)
}
