//! A tar archive within gzip. That can only be read in order, so it is unpacked into a spool.

use std::borrow::Cow;
use std::io::{Read, Write};

use polyrate_storage::{Data, read_up_to};

use super::block::{BLOCK_BYTES, is_header};
use crate::error::Result;
use crate::model::entry::PROBE_BYTES;
use crate::model::member::{ArchiveInput, ArchiveLimits};
use crate::model::peek::Peek;
use crate::shared::gzip::GzipReader;
use crate::shared::spool::Spool;

/// The bytes that are unpacked at a time.
const UNPACKED_BLOCK: usize = 1 << 16;

/// Whether `data` is gzip whose content begins with a tar header.
pub(super) fn is_tar(data: Data<'_>) -> bool {
    let mut block = [0; BLOCK_BYTES as usize];
    GzipReader::new(data).read_exact(&mut block).is_ok() && is_header(&block)
}

/// Whether any member is sound. The archive is unpacked only that far, and none of it is kept.
pub(super) fn holds_sound(archive: ArchiveInput) -> Result<bool> {
    let data = archive.input.data();
    for entry in tar::Archive::new(GzipReader::new(data)).entries()? {
        let mut entry = entry?;
        let mut start = Vec::new();
        (&mut entry)
            .take(PROBE_BYTES as u64)
            .read_to_end(&mut start)?;
        if (archive.is_sound)(&entry.path_bytes(), Data::memory(&start))? {
            return Ok(true);
        }
    }
    Ok(false)
}

/// Unpacks gzip as far as it is looked at. So a member whose size is past the limit is refused at
/// its header, before it has been unpacked.
pub(super) struct Unpacker<'a> {
    content: GzipReader<'a>,
    limits: &'a dyn ArchiveLimits,
    unpacked: Spool,
    block: Vec<u8>,
}

impl<'a> Unpacker<'a> {
    pub fn new(data: Data<'a>, limits: &'a dyn ArchiveLimits) -> Self {
        Self {
            content: GzipReader::new(data),
            limits,
            unpacked: Spool::default(),
            block: vec![0; UNPACKED_BLOCK],
        }
    }

    /// Unpacks until there are `size` bytes, or no more.
    fn unpack_to(&mut self, size: u64) -> Result<()> {
        while self.unpacked.size() < size {
            let count = read_up_to(&mut self.content, &mut self.block)?;
            if count == 0 {
                break;
            }
            self.unpacked.write_all(&self.block[..count])?;
            self.limits.check_unpacked(self.unpacked.size())?;
        }
        Ok(())
    }

    /// The whole content. Only its end compares the checksum.
    pub fn finish(mut self) -> Result<Spool> {
        self.unpack_to(u64::MAX)?;
        Ok(self.unpacked)
    }
}

impl Peek for Unpacker<'_> {
    fn peek(&mut self, offset: u64, count: usize) -> Result<Cow<'_, [u8]>> {
        self.limits.check_unpacked(offset)?;
        self.unpack_to(offset + count as u64)?;
        Ok(self.unpacked.data().read_at(offset, count)?)
    }

    fn total(&self) -> Option<u64> {
        None
    }
}
