//! SigMF 1: samples in a `.sigmf-data`, and JSON that describes them in a `.sigmf-meta`. The two
//! lie side by side, or in a tar archive named `.sigmf`.

mod archive;
mod datatype;
mod datetime;
mod document;
mod read;
mod segments;
mod write;

use polyrate_core::{Dtype, Spec};

use crate::model::entry::{
    Arrangement, FormatEntry, FormatProbe, Pairing, Reading, Selection, Writing,
};
use crate::model::metadata::Metadata;

const WRITING: Writing = Writing {
    dtypes: &[
        Dtype::Float32,
        Dtype::Float64,
        Dtype::Complex64,
        Dtype::Complex128,
        Dtype::Int8,
        Dtype::Int16,
        Dtype::Int32,
        Dtype::Uint8,
        Dtype::Uint16,
        Dtype::Uint32,
    ],
    nearest_dtype,
    arrangement: Arrangement::Interleaved,
    is_full_scale: false,
    whole_rate_bits: None,
    needs_length: true,
    create: write::create_pair_writer,
};

pub(super) static PAIR_ENTRY: FormatEntry = FormatEntry {
    name: "sigmf-data",
    title: "a pair of SigMF files",
    description: "a SigMF recording",
    extensions: &["sigmf-data"],
    read_only_extensions: &[],
    media_types: &["application/octet-stream"],
    probe: FormatProbe {
        pairing: Some(Pairing {
            data_extension: "sigmf-data",
            sidecar_extension: "sigmf-meta",
            is_sidecar: document::is_object,
        }),
        ..FormatProbe::NONE
    },
    selection: Selection::Recording(|_| false),
    parameters: &["input_dtype", "channels"],
    reading: Reading::AnyOrder(read::read_pair),
    writing: Some(WRITING),
    default_output: None,
};

pub(super) static ARCHIVE_ENTRY: FormatEntry = FormatEntry {
    name: "sigmf",
    title: "SigMF",
    description: "a SigMF archive",
    extensions: &["sigmf"],
    read_only_extensions: &[],
    media_types: &["application/x-sigmf"],
    probe: FormatProbe {
        marker: Some(|start, data| Ok(archive::Members::find(start, data).is_some())),
        ..FormatProbe::NONE
    },
    selection: Selection::Recording(|_| false),
    parameters: &[],
    reading: Reading::AnyOrder(read::read_archive),
    writing: Some(Writing {
        create: write::create_archive_writer,
        ..WRITING
    }),
    default_output: None,
};

fn nearest_dtype(input: &Spec, _: &Metadata) -> Option<Dtype> {
    if input.dtype() == Dtype::Int24 && input.is_audio() {
        Some(Dtype::Int32)
    } else if WRITING.dtypes.contains(&input.dtype()) {
        None
    } else {
        Some(Dtype::Float64)
    }
}
