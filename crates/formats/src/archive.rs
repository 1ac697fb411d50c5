//! Archives of clips, in any format of the table that holds many files.

use std::fmt;
use std::io::Write;
use std::iter;
use std::sync::Arc;

use polyrate_storage::{Data, MeasuredInput};

use crate::detect::InputFormat;
use crate::error::{Result, alternatives};
use crate::fail;
use crate::format::Format;
use crate::model::entry::{Archiving, Contents, FormatEntry, Reading};
use crate::model::member::{
    ArchiveInput, ArchiveLimits, ArchiveReader, ArchiveWriter, LinkTarget, Member, MemberKind,
    MemberNaming, VisitMember,
};
use crate::model::options::ReadOptions;
use crate::model::writer::FileSize;
use crate::selection::{FileClass, array_formats, classify};
use crate::signal_file::SignalFile;
use crate::sound::is_sound;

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
        // A name says after a hyphen what sets it apart from another format with that extension.
        let name = self.entry.name;
        name.split_once('-')
            .map_or(name, |(extension, _)| extension)
    }

    /// Its name in HTTP.
    pub fn media_type(self) -> &'static str {
        self.entry.media_types[0]
    }

    /// Whether its clips can be in `format`.
    pub fn can_hold(self, format: Format) -> bool {
        match self.archiving.contents {
            Contents::AnyFiles => format.entry.selection.is_clip(),
            Contents::Sound => InputFormat(format.entry).is_sound(),
            Contents::Only(only) => only.name == format.name(),
        }
    }

    /// Whether an output with `extension` may be of this kind, as an `.npz` may be named `.zip`.
    pub fn may_have_extension(self, extension: &str) -> bool {
        let Some(named) = Self::from_extension(extension) else {
            return false;
        };
        let special_case = named.entry.probe.special_case.as_ref();
        named.entry.name == self.entry.name
            || special_case.is_some_and(|case| case.format.name == self.entry.name)
    }

    /// What the names of its members are for.
    pub fn naming(self) -> MemberNaming {
        self.archiving.names
    }

    /// Whether opening one takes room in a temporary file.
    pub fn is_unpacked(self) -> bool {
        self.archiving.holds_sound.is_some()
    }

    /// Whether the archive `input` holds sound, for a kind that a folder converts only then.
    pub fn holds_sound(
        self,
        input: MeasuredInput,
        limits: Arc<dyn ArchiveLimits>,
    ) -> Result<Option<bool>> {
        let Some(holds_sound) = self.archiving.holds_sound else {
            return Ok(None);
        };
        holds_sound(ArchiveInput {
            input,
            limits,
            is_sound,
        })
        .map(Some)
    }

    /// Opens the archive `input`. What cannot be read in any order is unpacked into a temporary
    /// file, as far as `limits` allow.
    pub fn open(self, input: MeasuredInput, limits: Arc<dyn ArchiveLimits>) -> Result<OpenArchive> {
        let reader = (self.archiving.open)(ArchiveInput {
            input,
            limits,
            is_sound,
        })?;
        Ok(OpenArchive { kind: self, reader })
    }
}

/// An archive whose members can be read in any order, from many threads.
pub struct OpenArchive {
    /// Its format.
    pub kind: Archive,
    reader: Box<dyn ArchiveReader>,
}

impl OpenArchive {
    /// Shows `visit` the members in their order, until that fails.
    pub fn visit_members(&self, visit: VisitMember<'_>) -> Result<()> {
        self.reader.visit_members(visit)
    }

    /// The content of `member`, to pass to its header.
    pub fn content(&self, member: &Member) -> Data<'_> {
        self.reader.content(member)
    }

    /// The path that `member` leads to from the top of the archive, if it is a link that does not
    /// begin at the root of a file system. It may have steps of `.` and `..`.
    pub fn link_target(&self, member: &Member) -> Result<Option<Vec<u8>>> {
        if member.kind != MemberKind::Link {
            return Ok(None);
        }
        Ok(match self.reader.link_target(member)? {
            Some(LinkTarget::FromTop(path)) => Some(path),
            Some(LinkTarget::FromOwnFolder(path)) if !path.starts_with(b"/") => {
                Some([&member.name[..], b"/../", &path].concat())
            }
            Some(LinkTarget::FromOwnFolder(_)) | None => None,
        })
    }

    /// What `member` is, or `None` if it is no file.
    pub fn classify(&self, member: &Member, options: &ReadOptions) -> Result<Option<FileClass>> {
        match member.kind {
            MemberKind::File | MemberKind::UnreadableFile(_) => {}
            // It might be sound, so it fails unless the user has it pass.
            MemberKind::BadFile(_) => return Ok(Some(FileClass::Sound)),
            MemberKind::Link | MemberKind::Other => return Ok(None),
        }
        match self.kind.archiving.contents {
            Contents::AnyFiles => classify(&member.name, self.content(member), options).map(Some),
            Contents::Sound => Ok(Some(FileClass::Sound)),
            Contents::Only(_) => Ok(Some(FileClass::Array)),
        }
    }

    /// The signal in `member`, which is of `class`.
    pub fn read_clip(
        &self,
        member: &Member,
        class: FileClass,
        options: &ReadOptions,
    ) -> Result<SignalFile> {
        match member.kind {
            MemberKind::UnreadableFile(reason) => fail!(Unsupported, "{reason}"),
            MemberKind::BadFile(reason) => fail!(Input, "{reason}"),
            MemberKind::File | MemberKind::Link | MemberKind::Other => {}
        }
        if let Contents::Only(format) = self.kind.archiving.contents
            && let Some(header) = self.reader.packed_header(member)?
        {
            return Ok(SignalFile {
                format: InputFormat(format),
                header,
            });
        }
        read_any_file(class, self.content(member), options)
    }

    /// The most memory that it holds, with its writer, while a clip of `size` is added.
    pub fn memory(&self, size: FileSize) -> u64 {
        self.reader.memory(size)
    }

    /// About the bytes that its writer writes apart from members and their headers.
    pub fn other_bytes(&self) -> u64 {
        self.reader.other_bytes()
    }

    /// Begins an archive like this one in `out`.
    pub fn create<'a>(&'a self, out: &'a mut dyn Write) -> Result<Box<dyn ArchiveWriter + 'a>> {
        self.reader.create_writer(out)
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
