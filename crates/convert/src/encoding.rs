//! What the writer of a clip is told beside its samples, and what it turns out not to hold.

use polyrate_core::Spec;
use polyrate_engine::Plan;
use polyrate_formats::{
    Encoder, Format, Header, Lineage, Note, NoteKind, Result, SampleType, fail, sample_count,
};

use crate::request::Request;

/// How the output of `plan` comes from its input.
pub(crate) fn lineage(plan: &Plan, request: &Request) -> Lineage {
    Lineage {
        ratio: plan.ratio(),
        first_instant: plan.first_instant(),
        columns: plan.columns().map(<[usize]>::to_vec),
        is_mean: plan.is_mono(),
        has_gain: request.is_set("gain"),
        output_name: request.output_name().map(String::from),
    }
}

/// The encoder of an `output` in `format`, in the I/Q type that `request` asks for, if any.
pub(crate) fn encoder_for(
    format: Format,
    output: &Spec,
    header: &mut Header,
    request: &Request,
) -> Result<Encoder> {
    let metadata = &mut header.metadata;
    match request.output_type() {
        Some(SampleType::Iq(iq)) => metadata.iq_type = Some(iq),
        Some(SampleType::Plain(_)) => metadata.iq_type = None,
        None => {}
    }
    let encoder = Encoder::new(format, output, metadata)?;

    if let Some(SampleType::Iq(iq)) = request.output_type()
        && encoder.iq_type().is_none()
    {
        if !output.dtype().is_complex() && sample_count(output) != 2 * output.shape()[0] {
            fail!(
                Parameter,
                "{iq} is for complex samples, or for two channels that are I and Q: choose two \
                 with `columns`, or use another type"
            );
        }
        if iq.is_integer() || !output.dtype().is_complex() {
            fail!(
                Parameter,
                "{} cannot hold {iq}: set `format` to raw or sigmf",
                format.title()
            );
        }
    }

    if metadata.annotations > 0 && !encoder.keeps_annotations() {
        let text = format!(
            "its annotations ({}) are not in the output, as only its own format keeps them",
            metadata.annotations
        );
        header.notes.push(Note::new(NoteKind::Writing, text));
    }
    Ok(encoder)
}
