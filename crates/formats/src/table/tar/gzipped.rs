//! A tar archive within gzip. That can only be read in order, so it is unpacked into a spool.

use std::borrow::Cow;
use std::io::{self, Read, Write};

use polyrate_storage::{Data, read_up_to};

use super::block::{BLOCK_BYTES, is_header};
use super::walk::read_member;
use crate::error::Result;
use crate::model::entry::PROBE_BYTES;
use crate::model::member::{ArchiveInput, ArchiveLimits, check_member_count};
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
    let mut content = ForwardUnpacker {
        content: GzipReader::new(archive.input.data()),
        limits: &*archive.limits,
        position: 0,
    };

    let mut count = 0;
    let mut end = 0;
    while let Some(member) = read_member(&mut content, end)? {
        count += 1;
        check_member_count(count)?;

        let probed = member.unpacked_size.min(PROBE_BYTES as u64) as usize;
        let start = content.peek(member.content.start, probed)?;
        if (archive.is_sound)(&member.name, Data::memory(&start))? {
            return Ok(true);
        }
        end += member.copied_bytes;
    }
    Ok(false)
}

/// Unpacks gzip without keeping any of it. Each look must begin at or after the end of the last.
struct ForwardUnpacker<'a> {
    content: GzipReader<'a>,
    limits: &'a dyn ArchiveLimits,
    /// Where the last look ended.
    position: u64,
}

impl Peek for ForwardUnpacker<'_> {
    fn peek(&mut self, offset: u64, count: usize) -> Result<Cow<'_, [u8]>> {
        self.limits.check_unpacked(offset)?;
        let mut passed_over = (&mut self.content).take(offset - self.position);
        io::copy(&mut passed_over, &mut io::sink())?;

        let mut bytes = vec![0; count];
        let filled = read_up_to(&mut self.content, &mut bytes)?;
        bytes.truncate(filled);
        self.position = offset + count as u64;
        Ok(bytes.into())
    }

    fn total(&self) -> Option<u64> {
        None
    }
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
