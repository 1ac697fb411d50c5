//! Writes a zip archive in one pass.
//!
//! New content is stored: FLAC does not deflate, and samples hardly do. Other members keep their
//! packed bytes.

use std::io::{self, Write};

use flate2::CrcWriter;
use polyrate_storage::Data;

use super::entry::{
    END_SIGNATURE, HAS_DESCRIPTOR, HAS_UTF8_NAME, SEE_ZIP64, STORED, ZIP64_END_SIGNATURE,
    ZIP64_LOCATOR_SIGNATURE, ZIP64_VERSION, ZipEntry,
};
use crate::error::Result;
use crate::model::member::{ArchiveWriter, Member, NewContent, WriteContent};
use crate::model::writer::FileSize;
use crate::shared::spool::{SPOOL_MEMORY, Spool, copy_data};

const DESCRIPTOR_SIGNATURE: &[u8] = b"PK\x07\x08";

/// The bytes of the zip64 end record that follow the field which states this number.
const ZIP64_END_REST: u64 = 44;

/// The most members that the plain end record can count.
const MAX_PLAIN_COUNT: u64 = u16::MAX as u64;

pub(crate) struct ZipWriter<'a> {
    /// The archive that the members come from.
    original: Data<'a>,
    out: &'a mut dyn Write,
    /// The bytes written so far.
    position: u64,
    /// The directory's entries so far, and their number.
    directory: Spool,
    count: u64,
}

impl<'a> ZipWriter<'a> {
    pub fn new(original: Data<'a>, out: &'a mut dyn Write) -> Self {
        Self {
            original,
            out,
            position: 0,
            directory: Spool::default(),
            count: 0,
        }
    }

    /// The most memory that it holds for the directory of `original`, and a member of `size`.
    pub fn memory(original: Data<'_>, size: FileSize) -> u64 {
        original.size().min(SPOOL_MEMORY) + size.bound().min(SPOOL_MEMORY)
    }

    fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.position += bytes.len() as u64;
        self.out.write_all(bytes)
    }

    fn begin_member(&mut self, entry: &mut ZipEntry) -> Result<()> {
        entry.local_offset = self.position;
        self.write(&entry.local_header()?)?;
        self.position += entry.packed_size;
        Ok(())
    }

    fn end_member(&mut self, entry: &ZipEntry) -> Result<()> {
        self.count += 1;
        Ok(self.directory.write_all(&entry.directory_entry()?)?)
    }

    /// Adds a member whose `packed` bytes are at hand, and all that `entry` says of them.
    fn add_whole(&mut self, mut entry: ZipEntry, packed: Data<'_>) -> Result<()> {
        entry.flags &= !HAS_DESCRIPTOR;
        self.begin_member(&mut entry)?;
        copy_data(packed, self.out)?;
        self.end_member(&entry)
    }

    /// Adds a member as `content` writes it. Its checksum follows it, in a descriptor.
    fn add_streamed(&mut self, mut entry: ZipEntry, content: WriteContent<'_>) -> Result<()> {
        entry.flags |= HAS_DESCRIPTOR;
        entry.checksum = 0;
        self.begin_member(&mut entry)?;

        let mut summed = CrcWriter::new(&mut *self.out);
        content(&mut summed)?;
        entry.checksum = summed.crc().sum();

        let size_bytes = if entry.has_zip64_sizes() { 8 } else { 4 };
        let size = &entry.size.to_le_bytes()[..size_bytes];
        self.write(
            &[
                DESCRIPTOR_SIGNATURE,
                &entry.checksum.to_le_bytes(),
                size,
                size,
            ]
            .concat(),
        )?;
        self.end_member(&entry)
    }

    /// The zip64 end record and its locator (sections 4.3.14 and 4.3.15).
    fn zip64_end(&self) -> Vec<u8> {
        let mut end = ZIP64_END_SIGNATURE.to_vec();
        end.extend(ZIP64_END_REST.to_le_bytes());
        end.extend(ZIP64_VERSION.to_le_bytes().repeat(2));
        // This disk and the directory's are the first, and all members are on it.
        end.extend([0; 8]);
        end.extend(self.count.to_le_bytes().repeat(2));
        end.extend(self.directory.size().to_le_bytes());
        end.extend(self.position.to_le_bytes());

        // That record's disk and place, and the number of disks.
        end.extend(ZIP64_LOCATOR_SIGNATURE);
        end.extend([0; 4]);
        end.extend((self.position + self.directory.size()).to_le_bytes());
        end.extend(1_u32.to_le_bytes());
        end
    }

    /// The plain end record (section 4.3.16), with the same fields and no comment.
    fn plain_end(&self) -> Vec<u8> {
        let count = self.count.min(MAX_PLAIN_COUNT) as u16;

        let mut end = END_SIGNATURE.to_vec();
        end.extend([0; 4]);
        end.extend(count.to_le_bytes().repeat(2));
        end.extend((self.directory.size().min(SEE_ZIP64) as u32).to_le_bytes());
        end.extend((self.position.min(SEE_ZIP64) as u32).to_le_bytes());
        end.extend([0; 2]);
        end
    }
}

impl ArchiveWriter for ZipWriter<'_> {
    fn add(&mut self, member: &Member, new: NewContent, content: WriteContent<'_>) -> Result<()> {
        let mut entry = ZipEntry::read_at(self.original, member.record)?;
        entry.name.clone_from(&member.name);
        entry.method = STORED;
        entry.flags &= HAS_UTF8_NAME;

        // Readers that stream, such as Java's, refuse a stored member with a descriptor. So only
        // one that is too large for memory gets that.
        if let FileSize::Exact(size) = new.size
            && size > SPOOL_MEMORY
        {
            entry.size = size;
            entry.packed_size = size;
            return self.add_streamed(entry, content);
        }

        let held = Spool::of_content(content)?;
        let mut summed = CrcWriter::new(io::sink());
        copy_data(held.data(), &mut summed)?;
        entry.checksum = summed.crc().sum();
        entry.size = held.size();
        entry.packed_size = held.size();
        self.add_whole(entry, held.data())
    }

    fn copy(&mut self, member: &Member) -> Result<()> {
        let entry = ZipEntry::read_at(self.original, member.record)?;
        let packed = entry.packed(self.original)?;
        self.add_whole(entry, packed)
    }

    fn finish(self: Box<Self>) -> Result<()> {
        let mut end = self.plain_end();
        if self.count >= MAX_PLAIN_COUNT || self.position.max(self.directory.size()) >= SEE_ZIP64 {
            end = [self.zip64_end(), end].concat();
        }
        copy_data(self.directory.data(), self.out)?;
        Ok(self.out.write_all(&end)?)
    }
}
