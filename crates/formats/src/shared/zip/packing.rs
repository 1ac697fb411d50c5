//! Unpacks a member of a zip archive as it is read, and compares its checksum.

use std::io::{self, Read};

use flate2::CrcReader;
use flate2::read::DeflateDecoder;
use polyrate_storage::{Data, is_storage_error};

use super::entry::{DEFLATED, STORED, ZipEntry};
use crate::error::{Error, ErrorKind};

/// Deflate gains at most this much (zlib's technical notes), so a larger claim is false.
const MAX_DEFLATE_RATIO: u64 = 1032;

/// How a member's bytes are packed.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Packing {
    pub is_deflated: bool,
    /// The CRC-32 of the unpacked bytes.
    checksum: u32,
}

impl Packing {
    /// The packing of `entry`, if it is one that is read.
    pub fn of(entry: &ZipEntry) -> Option<Self> {
        if entry.is_encrypted() || !matches!(entry.method, STORED | DEFLATED) {
            return None;
        }
        Some(Self {
            is_deflated: entry.method == DEFLATED,
            checksum: entry.checksum,
        })
    }

    /// Whether the packed bytes of `entry` could unpack to the size that it states.
    pub fn is_size_possible(self, entry: &ZipEntry) -> bool {
        let max_ratio = if self.is_deflated {
            MAX_DEFLATE_RATIO
        } else {
            1
        };
        entry.size / max_ratio <= entry.packed_size
    }

    /// The content of the member in `packed`. Its checksum is compared when the end is read.
    pub fn unpack<'a>(self, packed: Data<'a>) -> impl Read + 'a {
        let content: Box<dyn Read> = if self.is_deflated {
            Box::new(DeflateDecoder::new(packed.reader()))
        } else {
            Box::new(packed.reader())
        };
        CheckedContent {
            content: CrcReader::new(content),
            checksum: self.checksum,
        }
    }
}

struct CheckedContent<R> {
    content: CrcReader<R>,
    checksum: u32,
}

impl<R: Read> Read for CheckedContent<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self.content.read(buffer) {
            Ok(0) if !buffer.is_empty() && self.content.crc().sum() != self.checksum => {
                Err(damaged_member("wrong checksum"))
            }
            Err(error) if !is_storage_error(&error) => Err(damaged_member("it does not inflate")),
            other => other,
        }
    }
}

fn damaged_member(reason: &str) -> io::Error {
    let message = format!("it is damaged ({reason}): get the archive again");
    Error::new(ErrorKind::Input, message).into()
}
