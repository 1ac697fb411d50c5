//! NumPy's `.npz`: a zip archive of `.npy` files, stored or deflated.

mod read;

use super::npy;
use crate::model::entry::{
    Archiving, Contents, FormatEntry, FormatProbe, Reading, Selection, SpecialCase,
};
use crate::model::member::MemberNaming;

pub(super) static ENTRY: FormatEntry = FormatEntry {
    name: "npz",
    title: "NPZ",
    description: "an .npz archive",
    extensions: &["npz"],
    read_only_extensions: &[],
    media_types: &["application/x-npz"],
    // It is found as a special case of zip.
    probe: FormatProbe::NONE,
    selection: Selection::ByExtension,
    parameters: &[],
    reading: Reading::Archive(Archiving {
        open: read::open,
        holds_sound: None,
        contents: Contents::Only(&npy::ENTRY),
        names: MemberNaming::Keys,
    }),
    writing: None,
    default_output: None,
};

/// Tells an `.npz` from other zip archives.
pub(super) const SPECIAL_CASE: SpecialCase = SpecialCase {
    format: &ENTRY,
    matches: |data, _| read::holds_only_arrays(data),
};
