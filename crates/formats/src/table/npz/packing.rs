//! Unpacks a member of a zip archive as it is read, and compares its checksum.

use std::io::{self, Read};

use flate2::CrcReader;
use flate2::read::DeflateDecoder;
use polyrate_storage::{Data, is_storage_error};

use crate::error::{Error, ErrorKind};

/// How a member's bytes are packed.
#[derive(Clone, Copy, Debug)]
pub(super) struct Packing {
    pub is_deflated: bool,
    /// The CRC-32 of the unpacked bytes.
    pub checksum: u32,
}

impl Packing {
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
                Err(damaged("wrong checksum"))
            }
            Err(error) if !is_storage_error(&error) => Err(damaged("it does not inflate")),
            other => other,
        }
    }
}

fn damaged(reason: &str) -> io::Error {
    let message = format!("it is damaged ({reason}): get the archive again");
    Error::new(ErrorKind::Input, message).into()
}
