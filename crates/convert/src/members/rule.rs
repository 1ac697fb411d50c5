//! Gives each member its role. The table in the parent module says how.

use polyrate_formats::{FileClass, Note, NoteKind, Result};

use super::options::MemberOptions;

const TABLE_NOTE: &str = "copied unchanged, as a table beside clips holds their labels: if it \
    holds a signal, name it in `include` with the clips";
const HEADERLESS_NOTE: &str = "copied unchanged, as headerless samples are not read from an \
    archive: unpack it, and set `input_dtype`";
const UNPAIRED_NOTE: &str = "copied unchanged, and so is true only of the old rate: samples and \
    the file that describes them are converted where both lie in a folder";
const ARCHIVE_NOTE: &str = "copied unchanged, as an archive within an archive is not opened: \
    unpack the outer one to convert it";
const PACKED_NOTE: &str = "copied unchanged, as it is packed in a way that is not opened: unpack \
    it to convert any sound in it";
const MISNAMED_NOTE: &str = "copied unchanged, though it looks like sound or an archive: to \
    convert it, join any pieces, and give it the extension of its format";

/// What a member lies in.
#[derive(Clone, Copy)]
pub(crate) enum Container<'a> {
    Folder {
        /// Whether any file of it is sound. That takes a search, so it is asked only if it matters.
        holds_sound: &'a dyn Fn() -> bool,
    },
    Archive,
}

/// What is done with a member.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    /// It is converted, or fails. It is never copied.
    Signal(FileClass),
    /// It is an archive whose members have roles of their own.
    Archive,
    /// It passes unchanged, with a note if it could be taken for a signal.
    Copy(Option<Note>),
}

impl MemberOptions {
    /// The role of the member at `path`. `classify` looks at its content, if that is needed.
    pub fn role(
        &self,
        path: &[u8],
        container: Container<'_>,
        classify: impl FnOnce() -> Result<FileClass>,
    ) -> Result<Role> {
        if self.exclude.as_ref().is_some_and(|list| list.covers(path)) {
            return Ok(Role::Copy(None));
        }

        let class = classify()?;
        let is_in_folder = matches!(container, Container::Folder { .. });
        // `include` may be meant for the archive's members.
        if class == FileClass::Archive && is_in_folder {
            return Ok(Role::Archive);
        }

        if let Some(include) = &self.include {
            if !include.covers(path) {
                return Ok(Role::Copy(None));
            }
            if include.names(path) && class != FileClass::Attributes {
                return Ok(Role::Signal(class));
            }
        }

        let copy_with = |text| Role::Copy(Some(Note::new(NoteKind::Copied, text)));
        Ok(match class {
            FileClass::Sound | FileClass::Array | FileClass::Recording => Role::Signal(class),
            FileClass::Unpaired => copy_with(UNPAIRED_NOTE),
            FileClass::UnreadRecording(format) => {
                let text = format!("copied unchanged, as it is {format}, which is not read");
                Role::Copy(Some(Note::new(NoteKind::Copied, text)))
            }
            FileClass::Table => match container {
                Container::Folder { holds_sound } if !holds_sound() => Role::Signal(class),
                Container::Folder { .. } | Container::Archive => copy_with(TABLE_NOTE),
            },
            FileClass::Headerless if is_in_folder => Role::Signal(class),
            FileClass::Headerless => copy_with(HEADERLESS_NOTE),
            FileClass::Archive => copy_with(ARCHIVE_NOTE),
            FileClass::Packed => copy_with(PACKED_NOTE),
            FileClass::Misnamed => copy_with(MISNAMED_NOTE),
            FileClass::Attributes | FileClass::Other => Role::Copy(None),
        })
    }
}
