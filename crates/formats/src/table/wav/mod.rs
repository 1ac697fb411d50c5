//! WAV: RIFF, its big-endian twin RIFX, and RF64 and BW64 for sizes past 4 GiB. Wave64 has
//! the same chunks in another wrapping, and is an entry of its own.

mod compressed;
mod fmt_chunk;
mod read;
mod wave64;
mod write;

use polyrate_core::{Dtype, Spec};

use crate::model::entry::{Arrangement, FormatEntry, FormatProbe, Reading, Selection, Writing};
use crate::shared::binary::has_at;
use crate::shared::iff::FORM_TYPE_OFFSET;

pub(super) static ENTRY: FormatEntry = FormatEntry {
    name: "wav",
    title: "WAV",
    description: "WAV",
    extensions: &["wav", "wave", "rf64", "bwf"],
    read_only_extensions: &[],
    media_types: &["audio/wav", "audio/wave", "audio/x-wav", "audio/vnd.wave"],
    probe: FormatProbe {
        signature: Some(has_signature),
        opening: Some(b"RIFF"),
        ..FormatProbe::NONE
    },
    selection: Selection::Audio,
    parameters: &[],
    reading: Reading::OnePass(read::read_header),
    writing: Some(Writing {
        dtypes: &[
            Dtype::Uint8,
            Dtype::Int16,
            Dtype::Int24,
            Dtype::Int32,
            Dtype::Float32,
            Dtype::Float64,
        ],
        nearest_dtype: |input, _| nearest_dtype(input),
        arrangement: Arrangement::Interleaved,
        is_full_scale: true,
        whole_rate_bits: Some(u32::BITS),
        needs_length: false,
        create: write::create_writer,
    }),
    default_output: None,
};

pub(super) static WAVE64_ENTRY: FormatEntry = FormatEntry {
    name: "w64",
    title: "Wave64",
    description: "Wave64",
    extensions: &["w64"],
    media_types: &["audio/x-w64"],
    probe: FormatProbe {
        signature: Some(|start| start.starts_with(wave64::MAGIC)),
        ..FormatProbe::NONE
    },
    ..answered_as_wav(Reading::AnyOrder(wave64::read_header))
};

fn has_signature(start: &[u8]) -> bool {
    matches!(start.get(..4), Some(b"RIFF" | b"RIFX" | b"RF64" | b"BW64"))
        && has_at(start, FORM_TYPE_OFFSET, b"WAVE")
}

/// WAV's bytes are unsigned and its wider integers signed. Few programs read 64-bit integers.
fn nearest_dtype(input: &Spec) -> Option<Dtype> {
    const SUBSTITUTES: [(Dtype, Dtype); 4] = [
        (Dtype::Int8, Dtype::Uint8),
        (Dtype::Uint16, Dtype::Int16),
        (Dtype::Uint32, Dtype::Int32),
        (Dtype::Int64, Dtype::Float64),
    ];
    let (_, nearest) = SUBSTITUTES.iter().find(|(own, _)| *own == input.dtype())?;
    Some(*nearest)
}

/// The base of the entry of any other format of sound, which adds its names and its probe.
pub(super) const fn answered_as_wav(reading: Reading) -> FormatEntry {
    FormatEntry {
        name: "",
        title: "",
        description: "",
        extensions: &[],
        read_only_extensions: &[],
        media_types: &[],
        probe: FormatProbe::NONE,
        selection: Selection::Audio,
        parameters: &[],
        reading,
        writing: None,
        default_output: Some(&ENTRY),
    }
}
