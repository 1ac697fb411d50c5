//! Finds the directory of a zip archive, and reads it entry by entry.

use std::io::{BufReader, Seek};
use std::ops::Range;

use memchr::memmem;
use polyrate_storage::{Cursor, Data};

use super::entry::{
    END_SIGNATURE, ZIP64_END_SIGNATURE, ZIP64_LOCATOR_SIGNATURE, ZipEntry, damaged, field,
};
use crate::error::Result;
use crate::fail;
use crate::model::member::check_member_count;

// The fields of the end record (section 4.3.16), which a comment follows.
const DISK: Range<usize> = 4..6;
const COUNT: Range<usize> = 10..12;
const DIRECTORY_SIZE: Range<usize> = 12..16;
const DIRECTORY_OFFSET: Range<usize> = 16..20;
const COMMENT_SIZE: Range<usize> = 20..22;

// The locator that precedes the end record in zip64, and the record that it points to.
const LOCATOR_BYTES: usize = 20;
const ZIP64_END_OFFSET: Range<usize> = 8..16;
const ZIP64_DISK: Range<usize> = 16..20;
const ZIP64_COUNT: Range<usize> = 32..40;
const ZIP64_DIRECTORY_SIZE: Range<usize> = 40..48;
const ZIP64_DIRECTORY_OFFSET: Range<usize> = 48..56;

/// The most bytes from the locator to the end of the archive.
const TAIL_BYTES: usize = LOCATOR_BYTES + COMMENT_SIZE.end + u16::MAX as usize;

/// The directory of an archive.
#[derive(Clone, Copy)]
pub(crate) struct ZipDirectory<'a> {
    archive: Data<'a>,
    offset: u64,
    size: u64,
    /// The entries that the end record states. Some writers let this wrap around at 2¹⁶.
    stated_count: u64,
    /// The number of this file, in an archive that is split into several.
    disk: u64,
}

/// An entry, and where it lies in the archive.
pub(crate) struct ListedEntry {
    pub position: u64,
    pub entry: ZipEntry,
}

impl<'a> ZipDirectory<'a> {
    /// The directory of `archive`, unless it states more members than are read.
    pub fn find(archive: Data<'a>) -> Result<Self> {
        let tail_offset = archive.size().saturating_sub(TAIL_BYTES as u64);
        let tail = archive.read_at(tail_offset, TAIL_BYTES)?;

        // The comment may hold the signature too, but hardly a comment's size that fits.
        let is_end_record = |&start: &usize| {
            let record = &tail[start..];
            record.len() >= COMMENT_SIZE.end
                && field(record, COMMENT_SIZE) as usize <= record.len() - COMMENT_SIZE.end
        };
        let Some(start) = memmem::rfind_iter(&tail, END_SIGNATURE).find(is_end_record) else {
            return Err(damaged("it has no end record"));
        };
        let (before, end) = tail.split_at(start);

        let directory = match before.last_chunk::<LOCATOR_BYTES>() {
            Some(locator) if locator.starts_with(ZIP64_LOCATOR_SIGNATURE) => {
                Self::of_zip64(archive, field(locator, ZIP64_END_OFFSET))?
            }
            Some(_) | None => Self {
                archive,
                offset: field(end, DIRECTORY_OFFSET),
                size: field(end, DIRECTORY_SIZE),
                stated_count: field(end, COUNT),
                disk: field(end, DISK),
            },
        };

        if directory.disk != 0 {
            fail!(
                Unsupported,
                "the zip archive is split into several files: join them, as with `zip -s 0 FILE \
                 --out whole.zip`"
            );
        }
        if archive.skip(directory.offset).size() < directory.size {
            return Err(damaged("its directory runs past its end"));
        }
        check_member_count(directory.stated_count)?;
        Ok(directory)
    }

    fn of_zip64(archive: Data<'a>, end_offset: u64) -> Result<Self> {
        let end = archive.read_at(end_offset, ZIP64_DIRECTORY_OFFSET.end)?;
        if end.len() < ZIP64_DIRECTORY_OFFSET.end || !end.starts_with(ZIP64_END_SIGNATURE) {
            return Err(damaged("it has no zip64 end record"));
        }
        Ok(Self {
            archive,
            offset: field(&end, ZIP64_DIRECTORY_OFFSET),
            size: field(&end, ZIP64_DIRECTORY_SIZE),
            stated_count: field(&end, ZIP64_COUNT),
            disk: field(&end, ZIP64_DISK),
        })
    }

    /// The entries, in order. Nothing should be read after an error.
    pub fn entries(self) -> impl Iterator<Item = Result<ListedEntry>> + 'a {
        let mut reader = BufReader::new(self.archive.part(self.offset, self.size).reader());
        std::iter::from_fn(move || self.next_entry(&mut reader).transpose())
    }

    fn next_entry(self, reader: &mut BufReader<Cursor<'_>>) -> Result<Option<ListedEntry>> {
        let passed = reader.stream_position()?;
        if passed == self.size {
            return Ok(None);
        }
        Ok(Some(ListedEntry {
            position: self.offset + passed,
            entry: ZipEntry::read(reader)?,
        }))
    }

    /// Refuses too many members, and any that share their bytes.
    pub fn check(self) -> Result<()> {
        let mut count = 0;
        let mut packed_bytes: u64 = 0;
        for listed in self.entries() {
            packed_bytes = packed_bytes.saturating_add(listed?.entry.packed_size);
            count += 1;
            check_member_count(count)?;
        }

        if count as u16 != self.stated_count as u16 {
            return Err(damaged("its directory has another length than it says"));
        }
        if packed_bytes > self.offset {
            return Err(damaged("its members overlap"));
        }
        Ok(())
    }
}
