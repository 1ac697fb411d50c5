//! Writes a tar archive in one pass. New members are in GNU's format, and others stay as they were.

use std::io::{self, Write};

use polyrate_storage::Data;
use tar::{EntryType, Header};

use super::block::{BLOCK_BYTES, padding};
use crate::error::Result;
use crate::model::member::{ArchiveWriter, Member, NewContent, WriteContent};
use crate::model::writer::FileSize;
use crate::shared::gzip::GzipWriter;
use crate::shared::spool::{Spool, copy_data};

/// The name of the entry that GNU tar puts a long name in.
const LONG_NAME_ENTRY: &[u8] = b"././@LongLink";

/// Where the blocks go.
pub(super) enum TarOutput<'a> {
    Plain(&'a mut dyn Write),
    Gzipped(Box<GzipWriter<'a>>),
}

pub(super) struct TarWriter<'a> {
    /// The archive that the members come from.
    pub original: Data<'a>,
    pub out: TarOutput<'a>,
}

impl TarWriter<'_> {
    fn out(&mut self) -> &mut dyn Write {
        match &mut self.out {
            TarOutput::Plain(out) => out,
            TarOutput::Gzipped(gzip) => gzip,
        }
    }

    /// Writes `header` with `size` and as much of `name` as fits.
    fn write_header(&mut self, mut header: Header, name: &[u8], size: u64) -> io::Result<()> {
        let field = &mut header.as_old_mut().name;
        let fitting = name.len().min(field.len());
        field[..fitting].copy_from_slice(&name[..fitting]);
        header.set_size(size);
        header.set_cksum();
        self.out().write_all(header.as_bytes())
    }

    /// Writes the entry that gives the next member its whole name.
    fn write_long_name(&mut self, name: &[u8]) -> io::Result<()> {
        let terminated = [name, b"\0"].concat();
        let size = terminated.len() as u64;

        let mut header = Header::new_gnu();
        header.set_entry_type(EntryType::GNULongName);
        self.write_header(header, LONG_NAME_ENTRY, size)?;
        self.out().write_all(&terminated)?;
        self.out().write_all(padding(size))
    }

    /// Begins `member` with `size` bytes of content. Its mode, owner and time stay as they were.
    fn begin_member(&mut self, member: &Member, size: u64) -> io::Result<()> {
        let old_position = member.content.start - BLOCK_BYTES;
        let old_block = self.original.read_at(old_position, BLOCK_BYTES as usize)?;
        let old = Header::from_byte_slice(&old_block).as_old();

        let mut header = Header::new_gnu();
        header.set_entry_type(EntryType::Regular);
        let new = header.as_old_mut();
        new.mode = old.mode;
        new.uid = old.uid;
        new.gid = old.gid;
        new.mtime = old.mtime;

        if member.name.len() > new.name.len() {
            self.write_long_name(&member.name)?;
        }
        self.write_header(header, &member.name, size)
    }
}

impl ArchiveWriter for TarWriter<'_> {
    fn add(&mut self, member: &Member, new: NewContent, content: WriteContent<'_>) -> Result<()> {
        let size = match new.size {
            FileSize::Exact(size) => {
                self.begin_member(member, size)?;
                content(self.out())?;
                size
            }
            // The header states the size, so the content is held until that is known.
            FileSize::AtMost(_) => {
                let held = Spool::of_content(content)?;
                self.begin_member(member, held.size())?;
                copy_data(held.data(), self.out())?;
                held.size()
            }
        };
        Ok(self.out().write_all(padding(size))?)
    }

    fn copy(&mut self, member: &Member) -> Result<()> {
        let blocks = self.original.part(member.record, member.copied_bytes);
        copy_data(blocks, self.out())
    }

    fn finish(mut self: Box<Self>) -> Result<()> {
        const END_OF_ARCHIVE: [u8; 2 * BLOCK_BYTES as usize] = [0; _];

        self.out().write_all(&END_OF_ARCHIVE)?;
        match self.out {
            TarOutput::Plain(_) => Ok(()),
            TarOutput::Gzipped(gzip) => Ok(gzip.finish()?),
        }
    }
}
