//! NumPy's `.npy`: a Python dictionary that describes the array, then its bytes.

mod dictionary;
mod read;
mod write;

use polyrate_core::{Dtype, Spec};

pub(super) use self::dictionary::MAGIC;
pub(super) use self::read::read_header;
use crate::model::entry::{Arrangement, FormatEntry, FormatProbe, Reading, Selection, Writing};

pub(super) static ENTRY: FormatEntry = FormatEntry {
    name: "npy",
    title: "NPY",
    description: "NPY",
    extensions: &["npy"],
    read_only_extensions: &[],
    media_types: &["application/x-npy", "application/npy"],
    probe: FormatProbe {
        signature: Some(|start| start.starts_with(MAGIC)),
        opening: Some(MAGIC),
        ..FormatProbe::NONE
    },
    selection: Selection::Array,
    parameters: &[],
    reading: Reading::OnePass(read_header),
    writing: Some(Writing {
        dtypes: Dtype::ALL,
        nearest_dtype: |input, _| nearest_dtype(input),
        arrangement: Arrangement::AsInMemory,
        is_full_scale: false,
        whole_rate_bits: None,
        needs_length: true,
        create: write::create_writer,
    }),
    default_output: None,
};

/// NumPy has no 24-bit type, so such audio fills an `int32`, as in `scipy.io.wavfile`.
fn nearest_dtype(input: &Spec) -> Option<Dtype> {
    (input.dtype() == Dtype::Int24 && input.is_audio()).then_some(Dtype::Int32)
}
