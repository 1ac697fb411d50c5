//! Zip archives of any files. One of nothing but NPY files is an `.npz`.

mod read;

use super::npz;
use crate::model::entry::{Archiving, Contents, FormatEntry, FormatProbe, Reading, Selection};
use crate::model::member::MemberNaming;
use crate::shared::zip::entry::{END_SIGNATURE, LOCAL_SIGNATURE};

pub(super) static ENTRY: FormatEntry = FormatEntry {
    name: "zip",
    title: "zip",
    description: "a zip archive",
    extensions: &["zip"],
    read_only_extensions: &[],
    media_types: &["application/zip"],
    probe: FormatProbe {
        // It begins with its first member, or with its end record if it has no member.
        signature: Some(|start| {
            start.starts_with(LOCAL_SIGNATURE) || start.starts_with(END_SIGNATURE)
        }),
        special_case: Some(npz::SPECIAL_CASE),
        ..FormatProbe::NONE
    },
    selection: Selection::ByContent(|data| {
        data.read_at(0, LOCAL_SIGNATURE.len())
            .is_ok_and(|start| start == LOCAL_SIGNATURE)
    }),
    parameters: &[],
    reading: Reading::Archive(Archiving {
        open: read::open,
        holds_sound: Some(read::holds_sound),
        contents: Contents::AnyFiles,
        names: MemberNaming::Files,
    }),
    writing: None,
    default_output: None,
};
