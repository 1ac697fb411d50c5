//! Opens a tar archive. Its members are read where they lie, once any gzip has been unpacked.

use std::io::Write;

use polyrate_storage::{Data, MeasuredInput};

use super::gzipped::Unpacker;
use super::walk::{read_link_target, visit_members};
use super::write::{TarOutput, TarWriter};
use crate::error::Result;
use crate::model::member::{
    ArchiveInput, ArchiveReader, ArchiveWriter, LinkTarget, Member, VisitMember,
};
use crate::model::writer::FileSize;
use crate::shared::gzip::GzipWriter;
use crate::shared::spool::{SPOOL_MEMORY, Spool};

/// The window, the tables and the buffers of a [`GzipWriter`].
const GZIP_MEMORY: u64 = 1 << 19;

enum TarReader {
    Plain(MeasuredInput),
    /// The content of a gzip file.
    Unpacked(Spool),
}

pub(super) fn open_plain(archive: ArchiveInput) -> Result<Box<dyn ArchiveReader>> {
    Ok(Box::new(TarReader::Plain(archive.input)))
}

pub(super) fn open_gzipped(archive: ArchiveInput) -> Result<Box<dyn ArchiveReader>> {
    // The walk drives the unpacking, so that it stops at the first header that refuses the archive.
    let mut unpacker = Unpacker::new(archive.input.data(), &*archive.limits);
    visit_members(&mut unpacker, &mut |_| Ok(()))?;
    Ok(Box::new(TarReader::Unpacked(unpacker.finish()?)))
}

impl TarReader {
    fn data(&self) -> Data<'_> {
        match self {
            Self::Plain(input) => input.data(),
            Self::Unpacked(spool) => spool.data(),
        }
    }
}

impl ArchiveReader for TarReader {
    fn visit_members(&self, visit: VisitMember<'_>) -> Result<()> {
        visit_members(&mut self.data(), visit)
    }

    fn content(&self, member: &Member) -> Data<'_> {
        member.content_in(self.data())
    }

    fn link_target(&self, link: &Member) -> Result<Option<LinkTarget>> {
        read_link_target(&mut self.data(), link)
    }

    fn memory(&self, size: FileSize) -> u64 {
        let held = match size {
            FileSize::Exact(_) => 0,
            FileSize::AtMost(bytes) => bytes.min(SPOOL_MEMORY),
        };
        match self {
            Self::Plain(_) => held,
            Self::Unpacked(spool) => held + spool.size().min(SPOOL_MEMORY) + GZIP_MEMORY,
        }
    }

    fn create_writer<'a>(&'a self, out: &'a mut dyn Write) -> Result<Box<dyn ArchiveWriter + 'a>> {
        let out = match self {
            Self::Plain(_) => TarOutput::Plain(out),
            Self::Unpacked(_) => TarOutput::Gzipped(Box::new(GzipWriter::new(out)?)),
        };
        Ok(Box::new(TarWriter {
            original: self.data(),
            out,
        }))
    }
}
