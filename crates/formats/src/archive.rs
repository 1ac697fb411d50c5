//! Archives of clips, in any format of the table that holds many files.

use std::fmt;
use std::io::Write;
use std::iter;

use polyrate_storage::Data;

use crate::detect::InputFormat;
use crate::error::{Result, alternatives};
use crate::fail;
use crate::format::Format;
use crate::model::entry::{Archiving, Contents, FormatEntry, Reading};
use crate::model::member::{ArchiveWriter, Member, MemberKind, VisitMember};
use crate::model::options::ReadOptions;
use crate::selection::{FileClass, array_formats, classify};
use crate::signal_file::SignalFile;

/// A format that holds many clips.
#[derive(Clone, Copy)]
pub struct Archive {
    entry: &'static FormatEntry,
    archiving: &'static Archiving,
}

impl Archive {
    /// Every kind of archive, in the table's order.
    pub fn all() -> impl Iterator<Item = Self> {
        InputFormat::all().filter_map(Self::of)
    }

    /// `format`, if it is an archive.
    pub fn of(format: InputFormat) -> Option<Self> {
        let InputFormat(entry) = format;
        match &entry.reading {
            Reading::Archive(archiving) => Some(Self { entry, archiving }),
            Reading::OnePass(_) | Reading::AnyOrder(_) => None,
        }
    }

    /// The kind of archive that an extension, in lower case, stands for.
    pub fn from_extension(extension: &str) -> Option<Self> {
        Self::all().find(|archive| archive.entry.extensions.contains(&extension))
    }

    /// The extension of such a file.
    pub fn extension(self) -> &'static str {
        self.entry.name
    }

    /// Its name in HTTP.
    pub fn media_type(self) -> &'static str {
        self.entry.media_types[0]
    }

    /// Whether its clips can be in `format`.
    pub fn can_hold(self, format: Format) -> bool {
        match self.archiving.contents {
            Contents::AnyFiles => format.entry.selection.is_clip(),
            Contents::Only { format: only, .. } => only.name == format.name(),
        }
    }

    /// Shows `visit` the members of the archive in `data`, in its order, until that fails.
    pub fn visit_members(self, data: Data<'_>, visit: VisitMember<'_>) -> Result<()> {
        (self.archiving.members)(data, visit)
    }

    /// What `member` of the archive in `data` is, or `None` if it is no file.
    pub fn classify(
        self,
        member: &Member,
        data: Data<'_>,
        options: &ReadOptions,
    ) -> Result<Option<FileClass>> {
        match member.kind {
            MemberKind::File | MemberKind::UnreadableFile(_) => {}
            MemberKind::Link | MemberKind::Other => return Ok(None),
        }
        match self.archiving.contents {
            Contents::AnyFiles => classify(&member.name, member.data(data), options).map(Some),
            Contents::Only { .. } => Ok(Some(FileClass::Array)),
        }
    }

    /// The signal in `member` of the archive in `data`, which is of `class`.
    pub fn read_clip(
        self,
        member: &Member,
        class: FileClass,
        data: Data<'_>,
        options: &ReadOptions,
    ) -> Result<SignalFile> {
        if let MemberKind::UnreadableFile(reason) = member.kind {
            fail!(Unsupported, "{reason}");
        }
        let content = member.data(data);
        match self.archiving.contents {
            Contents::AnyFiles => read_any_file(class, content, options),
            Contents::Only { format, read } => Ok(SignalFile {
                format: InputFormat(format),
                header: read(member, content)?,
            }),
        }
    }

    /// Begins such an archive in `out`.
    pub fn create<'a>(self, out: &'a mut dyn Write) -> Box<dyn ArchiveWriter + 'a> {
        (self.archiving.create)(out)
    }
}

fn read_any_file(class: FileClass, content: Data<'_>, options: &ReadOptions) -> Result<SignalFile> {
    let format = InputFormat::detect(content, options)?;
    if format.0.probe.text.is_some() && matches!(class, FileClass::Sound | FileClass::Array) {
        let arrays = array_formats().map(|entry| entry.title);
        fail!(
            Input,
            "its name says {}, but it holds text like {format}: fix it, or leave it out",
            alternatives(iter::once("audio").chain(arrays))
        );
    }
    SignalFile::read_as(format, content, options)
}

impl fmt::Debug for Archive {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.extension())
    }
}
