//! The files in an archive, and what the reader and the writer of an archive do.

use std::io::Write;
use std::ops::Range;
use std::sync::Arc;

use polyrate_core::Rate;
use polyrate_storage::{Data, MeasuredInput};

use super::header::Header;
use super::writer::FileSize;
use crate::error::Result;
use crate::fail;

const MAX_MEMBERS: u64 = 1_000_000;

/// One entry of an archive. Its name is never used as a path.
#[derive(Debug)]
pub struct Member {
    /// The name, as the archive has it.
    pub name: Vec<u8>,
    /// What it is.
    pub kind: MemberKind,
    /// The size of its content once unpacked.
    pub unpacked_size: u64,
    /// Where its content lies, in the archive or in what its reader has unpacked.
    pub(crate) content: Range<u64>,
    /// Where the archive describes it, in terms that only its reader knows.
    pub(crate) record: u64,
    pub(crate) copied_bytes: u64,
}

/// What a [`Member`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MemberKind {
    /// A regular file.
    File,
    /// A file that can pass through but cannot be read, with the reason and the remedy.
    UnreadableFile(&'static str),
    /// A file whose content is lost or cannot be looked at, with the reason and the remedy.
    BadFile(&'static str),
    /// It stands for another member, by that one's name.
    Link,
    /// A folder, a device or the like.
    Other,
}

/// The path that a link holds.
pub(crate) enum LinkTarget {
    /// That of a hard link, which begins at the top of the archive.
    FromTop(Vec<u8>),
    /// That of a symbolic link, which begins in the link's folder.
    FromOwnFolder(Vec<u8>),
}

/// What the names of an archive's members are for, which decides whether they follow a clip's
/// format when that changes unasked, as from MP3 to WAV.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MemberNaming {
    /// A program looks members up by them, as in a WebDataset shard. They stay.
    Keys,
    /// They become files that are opened by their extension. That follows the format.
    Files,
    /// They only label members in messages, and need not be unique.
    Labels,
}

impl Member {
    /// The bytes that [`ArchiveWriter::copy`] writes.
    pub fn copied_bytes(&self) -> u64 {
        self.copied_bytes
    }

    /// Its content, where `data` is what its reader counts positions in.
    pub(crate) fn content_in<'a>(&self, data: Data<'a>) -> Data<'a> {
        data.part(self.content.start, self.content.end - self.content.start)
    }
}

/// What opening an archive may take. A reader asks before it takes any of it, and each method
/// fails with the limit and its remedy.
pub trait ArchiveLimits: Send + Sync {
    /// Checks that `bytes` may be unpacked into a temporary file.
    fn check_unpacked(&self, bytes: u64) -> Result<()>;

    /// Checks the memory for something that must be held whole.
    fn check_buffer(&self, bytes: u64) -> Result<()>;
}

/// Tells sound by a file's name and content. That takes the whole table of formats, which no entry
/// of it can see.
pub(crate) type SoundTest = fn(&[u8], Data<'_>) -> Result<bool>;

/// An archive that is to be opened.
pub(crate) struct ArchiveInput {
    pub input: MeasuredInput,
    pub limits: Arc<dyn ArchiveLimits>,
    pub is_sound: SoundTest,
}

/// Refuses an archive of more members than are read.
pub(crate) fn check_member_count(count: u64) -> Result<()> {
    if count > MAX_MEMBERS {
        fail!(
            Limit,
            "the archive is past the limit of {MAX_MEMBERS} members: split it into shards"
        );
    }
    Ok(())
}

/// Is called with each member of an archive in turn. An error ends the walk.
pub(crate) type VisitMember<'a> = &'a mut dyn FnMut(Member) -> Result<()>;

/// An archive that has been opened. It owns the input, and whatever it has unpacked.
pub(crate) trait ArchiveReader: Send + Sync {
    /// Walks the members in the archive's order, without a list of them where the format allows.
    fn visit_members(&self, visit: VisitMember<'_>) -> Result<()>;

    /// The content of `member`: unpacked, unless [`Self::packed_header`] describes it.
    fn content(&self, member: &Member) -> Data<'_>;

    /// The header of a member that is read through its packing, in an archive that has such.
    fn packed_header(&self, _member: &Member) -> Result<Option<Header>> {
        Ok(None)
    }

    /// What a member of the kind [`MemberKind::Link`] stands for.
    fn link_target(&self, _link: &Member) -> Result<Option<LinkTarget>> {
        Ok(None)
    }

    /// The most memory that the reader and its writer hold while a clip of `size` is added.
    fn memory(&self, size: FileSize) -> u64;

    /// About the bytes that the writer writes apart from members and their headers.
    fn other_bytes(&self) -> u64 {
        0
    }

    /// Begins an archive like this one in `out`.
    fn create_writer<'a>(&'a self, out: &'a mut dyn Write) -> Result<Box<dyn ArchiveWriter + 'a>>;
}

/// What is known of a member's new content before it is written.
#[derive(Clone, Copy, Debug)]
pub struct NewContent {
    /// Its size.
    pub size: FileSize,
    /// The extension of its format.
    pub extension: &'static str,
    /// The rate of its samples, for an archive that states it.
    pub rate: Option<Rate>,
}

/// Writes a member's new content to the writer that it is given, and returns the
/// [final head](super::writer::Trailer::final_head). Content of an exact size must not need one.
pub(crate) type WriteContent<'a> = Box<dyn FnOnce(&mut dyn Write) -> Result<Option<Vec<u8>>> + 'a>;

/// Writes an archive in one pass, from the members of another in their order. A member that is
/// neither added nor copied is left out.
pub trait ArchiveWriter {
    /// Adds `member` with `new` content, which `content` writes.
    fn add(&mut self, member: &Member, new: NewContent, content: WriteContent<'_>) -> Result<()>;

    /// Adds `member` unchanged, with all that its archive says about it.
    fn copy(&mut self, member: &Member) -> Result<()>;

    /// Ends the archive. Without this call it stays visibly incomplete.
    fn finish(self: Box<Self>) -> Result<()>;
}
