//! NumPy's `.npz`: a zip archive of `.npy` files, stored or deflated.

mod error;
mod packing;
mod read;
mod write;

use super::npy;
use crate::model::entry::{Archiving, Contents, FormatEntry, FormatProbe, Reading, Selection};

/// A zip file begins with its first member, or with its end record if it has no member.
const SIGNATURES: [&[u8]; 2] = [b"PK\x03\x04", b"PK\x05\x06"];

pub(super) static ENTRY: FormatEntry = FormatEntry {
    name: "npz",
    title: "NPZ",
    description: "an .npz archive",
    extensions: &["npz"],
    read_only_extensions: &[],
    media_types: &["application/x-npz"],
    probe: FormatProbe {
        signature: Some(|start| SIGNATURES.iter().any(|magic| start.starts_with(magic))),
        ..FormatProbe::NONE
    },
    selection: Selection::ByExtension,
    parameters: &[],
    reading: Reading::Archive(Archiving {
        members: read::list_members,
        contents: Contents::Only {
            format: &npy::ENTRY,
            read: read::read_member,
        },
        create: write::create_writer,
    }),
    writing: None,
    default_output: None,
};
