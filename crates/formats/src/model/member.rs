//! The files in an archive, and what the writer of an archive does.

use std::any::Any;
use std::io::Write;
use std::ops::Range;

use polyrate_storage::Data;

use super::writer::FileSize;
use crate::error::Result;
use crate::fail;

const MAX_MEMBERS: usize = 1_000_000;

/// One entry of an archive. It is read where it lies, and its name is never used as a path.
#[derive(Debug)]
pub struct Member {
    /// The name, as the archive has it.
    pub name: Vec<u8>,
    /// What it is.
    pub kind: MemberKind,
    /// The size of its content once unpacked.
    pub unpacked_size: u64,
    /// Where its packed content lies in the archive.
    pub(crate) content: Range<u64>,
    /// Where all that the archive says about it lies, the content included.
    pub(crate) record: Range<u64>,
    /// What only the archive's own format has a use for.
    pub(crate) detail: Box<dyn Any + Send + Sync>,
}

/// What a [`Member`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MemberKind {
    /// A regular file.
    File,
    /// A file that can pass through but cannot be read, with the reason and the remedy.
    UnreadableFile(&'static str),
    /// It stands for another member, by that one's name.
    Link,
    /// A folder, a device or the like.
    Other,
}

impl Member {
    /// The packed content within `archive`, to pass to the member's header.
    pub fn data<'a>(&self, archive: Data<'a>) -> Data<'a> {
        archive.part(self.content.start, self.content.end - self.content.start)
    }

    /// The bytes that [`ArchiveWriter::copy`] writes.
    pub fn copied_bytes(&self) -> u64 {
        self.record.end - self.record.start
    }

    /// The detail that the reader of a `T` archive attached.
    pub(crate) fn detail<T: Any>(&self) -> Result<&T> {
        match self.detail.downcast_ref() {
            Some(detail) => Ok(detail),
            None => fail!(Unsupported, "it is a member of another kind of archive"),
        }
    }
}

/// Refuses an archive of more members than are read.
pub(crate) fn check_member_count(count: usize) -> Result<()> {
    if count > MAX_MEMBERS {
        fail!(
            Limit,
            "the archive is past the limit of {MAX_MEMBERS} members: split it into shards"
        );
    }
    Ok(())
}

/// Takes the members of an archive one by one. An error ends the walk.
pub(crate) type VisitMember<'a> = &'a mut dyn FnMut(Member) -> Result<()>;

/// Writes a member's new content to the writer that it is given.
pub(crate) type WriteContent<'a> = Box<dyn FnOnce(&mut dyn Write) -> Result<()> + 'a>;

/// Writes an archive in one pass, from the members of another of the same kind.
pub trait ArchiveWriter {
    /// Adds `member` with new content, which `content` writes.
    fn add(&mut self, member: &Member, size: FileSize, content: WriteContent<'_>) -> Result<()>;

    /// Adds a member of `archive` unchanged, with all that the archive says about it.
    fn copy(&mut self, member: &Member, archive: Data<'_>) -> Result<()>;

    /// Ends the archive. Without this call it stays visibly incomplete.
    fn finish(self: Box<Self>) -> Result<()>;
}
