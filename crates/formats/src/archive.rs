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
use crate::model::member::{ArchiveWriter, Member, MemberKind};
use crate::model::options::ReadOptions;
use crate::selection::{array_formats, is_clip};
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

    /// The members of the archive in `data`, in its order.
    pub fn members(self, data: Data<'_>) -> Result<Vec<Member>> {
        (self.archiving.members)(data)
    }

    /// The clip in `member` of the archive in `data`, or `None` for a member that passes through.
    pub fn clip(self, member: &Member, data: Data<'_>) -> Result<Option<SignalFile>> {
        let content = member.data(data);
        match self.archiving.contents {
            Contents::AnyFiles => read_if_clip(member, content),
            Contents::Only { format, read } => Ok(Some(SignalFile {
                format: InputFormat(format),
                header: read(member, content)?,
            })),
        }
    }

    /// Begins such an archive in `out`.
    pub fn create<'a>(self, out: &'a mut dyn Write) -> Box<dyn ArchiveWriter + 'a> {
        (self.archiving.create)(out)
    }
}

fn read_if_clip(member: &Member, content: Data<'_>) -> Result<Option<SignalFile>> {
    let obstacle = match member.kind {
        MemberKind::File => None,
        MemberKind::UnreadableFile(reason) => Some(reason),
        MemberKind::Link | MemberKind::Other => return Ok(None),
    };
    if !is_clip(&member.name, content)? {
        return Ok(None);
    }
    if let Some(reason) = obstacle {
        fail!(Unsupported, "{reason}");
    }

    let options = ReadOptions::default();
    let format = InputFormat::detect(content, &options)?;
    if format.0.probe.text.is_some() {
        let arrays = array_formats().map(|entry| entry.title);
        fail!(
            Input,
            "its name says {}, but it holds text like {format}: fix it, or leave it out",
            alternatives(iter::once("audio").chain(arrays))
        );
    }
    SignalFile::read_as(format, content, &options).map(Some)
}

impl fmt::Debug for Archive {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.extension())
    }
}
