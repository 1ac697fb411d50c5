//! EDF (1992), EDF+ (2003), and BDF and BDF+, which have samples of 24 bits in place of 16.
//!
//! A header of text is followed by *records*. Each holds the same span of time: the samples of the
//! first signal, then those of the second, and so on. So each signal has a rate of its own. Its
//! integers stand for physical values, by a range that the header states for each. EDF+ adds
//! signals that hold text: the time of each record, and annotations.
//!
//! The reader gives physical values as floats, and the writer takes them.

mod annotations;
mod extent;
mod fields;
mod parts;
mod read;
mod records;
mod samples;
mod source;
mod start;
mod timeline;
mod write;

use polyrate_core::{Dtype, Spec};

use self::fields::Flavour;
use crate::model::entry::{Arrangement, FormatEntry, FormatProbe, Reading, Selection, Writing};
use crate::model::metadata::Metadata;

const PARAMETERS: &[&str] = &["columns", "hold"];

const WRITING: Writing = Writing {
    dtypes: &[Dtype::Float32, Dtype::Float64],
    nearest_dtype,
    arrangement: Arrangement::Records,
    is_full_scale: false,
    whole_rate_bits: None,
    needs_length: true,
    create: |target| write::create_writer(Flavour::Edf, target),
};

pub(super) static EDF_ENTRY: FormatEntry = FormatEntry {
    name: "edf",
    title: "EDF",
    description: "EDF",
    extensions: &["edf"],
    read_only_extensions: &[],
    media_types: &["application/x-edf", "application/edf"],
    probe: FormatProbe {
        marker: Some(|start, _| Ok(Flavour::of(start) == Some(Flavour::Edf))),
        ..FormatProbe::NONE
    },
    selection: Selection::Recording(read::has_no_samples),
    parameters: PARAMETERS,
    reading: Reading::AnyOrder(read::read_header),
    writing: Some(WRITING),
    default_output: None,
};

pub(super) static BDF_ENTRY: FormatEntry = FormatEntry {
    name: "bdf",
    title: "BDF",
    description: "BDF",
    extensions: &["bdf"],
    read_only_extensions: &[],
    media_types: &["application/x-bdf"],
    probe: FormatProbe {
        marker: Some(|start, _| Ok(Flavour::of(start) == Some(Flavour::Bdf))),
        ..FormatProbe::NONE
    },
    selection: Selection::Recording(read::has_no_samples),
    parameters: PARAMETERS,
    reading: Reading::AnyOrder(read::read_header),
    writing: Some(Writing {
        create: |target| write::create_writer(Flavour::Bdf, target),
        ..WRITING
    }),
    default_output: None,
};

/// The bytes that tell whether an input is EDF or BDF, if its `start` is the version of one.
pub(crate) fn bytes_to_confirm(start: &[u8]) -> Option<usize> {
    let has_version = start.starts_with(b"0       ") || Flavour::of(start).is_some();
    has_version.then_some(fields::BLOCK_BYTES)
}

/// The float that holds every value of the input.
fn nearest_dtype(input: &Spec, _: &Metadata) -> Option<Dtype> {
    if input.dtype() == Dtype::Float32 || input.dtype().size() <= 2 {
        Some(Dtype::Float32)
    } else {
        Some(Dtype::Float64)
    }
}
