//! SpikeGLX: a `.bin` of interleaved `int16`, and a `.meta` of text that describes it. The keys are
//! those of SpikeGLX's "Metafile Tags", for imec probes, NI cards and the OneBox.

mod meta;
mod read;
mod write;

use polyrate_core::Dtype;

use crate::model::entry::{
    Arrangement, FormatEntry, FormatProbe, Pairing, Reading, Selection, Writing,
};

pub(super) static ENTRY: FormatEntry = FormatEntry {
    name: "spikeglx",
    title: "SpikeGLX",
    description: "a SpikeGLX recording",
    extensions: &[],
    read_only_extensions: &[],
    media_types: &["application/octet-stream"],
    probe: FormatProbe {
        pairing: Some(Pairing {
            data_extension: "bin",
            sidecar_extension: "meta",
            is_sidecar: meta::is_meta,
        }),
        ..FormatProbe::NONE
    },
    selection: Selection::Recording(|_| false),
    parameters: &["input_dtype", "channels"],
    reading: Reading::AnyOrder(read::read_header),
    writing: Some(Writing {
        dtypes: &[Dtype::Int16],
        nearest_dtype: |_, _| Some(Dtype::Int16),
        arrangement: Arrangement::Interleaved,
        is_full_scale: false,
        whole_rate_bits: None,
        needs_length: true,
        create: write::create_writer,
    }),
    default_output: None,
};
