//! Writes a tar archive in one pass. New members are in GNU's format, and others stay as they were.

use std::io::{self, Write};

use polyrate_storage::Data;
use tar::{EntryType, Header};

use super::block::{BLOCK_BYTES, padding};
use crate::error::Result;
use crate::model::member::{ArchiveWriter, Member, WriteContent};
use crate::model::writer::FileSize;

/// The name of the entry that GNU tar puts a long name in.
const LONG_NAME_ENTRY: &[u8] = b"././@LongLink";

struct TarWriter<'a> {
    out: &'a mut dyn Write,
}

pub(super) fn create_writer<'a>(out: &'a mut dyn Write) -> Box<dyn ArchiveWriter + 'a> {
    Box::new(TarWriter { out })
}

impl TarWriter<'_> {
    /// Writes `header` with `size` and as much of `name` as fits.
    fn write_header(&mut self, mut header: Header, name: &[u8], size: u64) -> io::Result<()> {
        let field = &mut header.as_old_mut().name;
        let fitting = name.len().min(field.len());
        field[..fitting].copy_from_slice(&name[..fitting]);
        header.set_size(size);
        header.set_cksum();
        self.out.write_all(header.as_bytes())
    }

    /// Writes the entry that gives the next member its whole name.
    fn write_long_name(&mut self, name: &[u8]) -> io::Result<()> {
        let terminated = [name, b"\0"].concat();
        let size = terminated.len() as u64;

        let mut header = Header::new_gnu();
        header.set_entry_type(EntryType::GNULongName);
        self.write_header(header, LONG_NAME_ENTRY, size)?;
        self.out.write_all(&terminated)?;
        self.out.write_all(padding(size))
    }

    /// Adds `member` with `size` bytes of content. Its mode, owner and time stay as they were.
    fn add_sized(&mut self, member: &Member, size: u64, content: WriteContent<'_>) -> Result<()> {
        let old = member.detail::<Header>()?.as_old();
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
        self.write_header(header, &member.name, size)?;
        content(self.out)?;
        Ok(self.out.write_all(padding(size))?)
    }
}

impl ArchiveWriter for TarWriter<'_> {
    fn add(&mut self, member: &Member, size: FileSize, content: WriteContent<'_>) -> Result<()> {
        match size {
            FileSize::Exact(size) => self.add_sized(member, size, content),
            // The header states the size, so the content is held until that is known.
            FileSize::AtMost(_) => {
                let mut held = Vec::new();
                content(&mut held)?;
                let write_held = |out: &mut dyn Write| Ok(out.write_all(&held)?);
                self.add_sized(member, held.len() as u64, Box::new(write_held))
            }
        }
    }

    fn copy(&mut self, member: &Member, archive: Data<'_>) -> Result<()> {
        let record = archive.part(member.record.start, member.copied_bytes());
        io::copy(&mut record.reader(), self.out)?;
        Ok(())
    }

    fn finish(self: Box<Self>) -> Result<()> {
        const END_OF_ARCHIVE: [u8; 2 * BLOCK_BYTES as usize] = [0; _];
        Ok(self.out.write_all(&END_OF_ARCHIVE)?)
    }
}
