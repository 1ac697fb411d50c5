//! The pages of an Ogg file (RFC 3533, section 6).
//!
//! A page is a header of 27 bytes, a table with the size of each segment, and the segments.

use std::ops::Range;

use symphonia::core::checksum::Crc32;
use symphonia::core::io::Monitor;

use crate::error::{Error, ErrorKind, Result};
use crate::shared::binary::{ByteOrder::Little, has_at};
use crate::shared::buffered::BufferedData;
use crate::shared::refusal::CONVERT_FIRST;

pub(super) const NAME: &str = "Ogg";
pub(super) const MAGIC: &[u8] = b"OggS";

// The fields of a page's header.
const VERSION: usize = 4;
const FLAGS: usize = 5;
const GRANULE_POSITION: Range<usize> = 6..14;
const STREAM_ID: Range<usize> = 14..18;
const SEQUENCE_NUMBER: Range<usize> = 18..22;
const CHECKSUM: Range<usize> = 22..26;
const SEGMENT_COUNT: usize = 26;

const HEADER_BYTES: usize = 27;
const MAX_SEGMENTS: usize = 255;

const CONTINUES_PACKET: u8 = 0x01;
const BEGINS_STREAM: u8 = 0x02;
const ENDS_STREAM: u8 = 0x04;

/// Whether `start` is the first page of a stream.
pub(super) fn begins_a_stream(start: &[u8]) -> bool {
    start.starts_with(MAGIC) && has_at(start, VERSION, &[0, BEGINS_STREAM])
}

/// The error for a page at `offset` that is damaged or missing.
pub(super) fn damage_near(offset: u64) -> Error {
    let message =
        format!("the Ogg file is damaged near byte {offset}: get it again, or {CONVERT_FIRST}");
    Error::new(ErrorKind::Input, message)
}

/// What lies where a page should.
pub(super) enum PageOrEnd {
    Page(Page),
    /// The start of a page, in which the file ends.
    CutPage,
    /// The end of the file, or bytes of something else.
    NoPage,
}

/// The header of a page that is all there.
#[derive(Clone, Debug, Default)]
pub(super) struct Page {
    flags: u8,
    /// In a stream of sound, the samples up to the end of the last packet that ends in this page.
    pub granule_position: i64,
    pub stream_id: u32,
    pub sequence_number: u32,
    /// The size of each segment. One of 255 bytes does not end its packet.
    pub segment_sizes: Vec<u8>,
    /// Where the page begins.
    start: u64,
    /// Where its segments lie.
    pub body: Range<u64>,
}

impl Page {
    pub fn read(input: &mut BufferedData<'_>, offset: u64) -> Result<PageOrEnd> {
        let bytes = input.read(offset, HEADER_BYTES + MAX_SEGMENTS)?;
        if bytes.is_empty() || !(bytes.starts_with(MAGIC) || MAGIC.starts_with(bytes)) {
            return Ok(PageOrEnd::NoPage);
        }
        let Some(&count) = bytes.get(SEGMENT_COUNT) else {
            return Ok(PageOrEnd::CutPage);
        };
        let Some(table) = bytes[HEADER_BYTES..].get(..count.into()) else {
            return Ok(PageOrEnd::CutPage);
        };

        let body_start = offset + (HEADER_BYTES + table.len()) as u64;
        let body_size: u64 = table.iter().copied().map(u64::from).sum();
        let page = Self {
            flags: bytes[FLAGS],
            granule_position: Little.read(&bytes[GRANULE_POSITION]) as i64,
            stream_id: Little.read(&bytes[STREAM_ID]) as u32,
            sequence_number: Little.read(&bytes[SEQUENCE_NUMBER]) as u32,
            segment_sizes: table.to_vec(),
            start: offset,
            body: body_start..body_start + body_size,
        };
        if page.body.end > input.size() {
            return Ok(PageOrEnd::CutPage);
        }
        Ok(PageOrEnd::Page(page))
    }

    /// Refuses a page whose checksum is wrong.
    pub fn verify(&self, input: &mut BufferedData<'_>) -> Result<()> {
        let bytes = input.read(self.start, (self.body.end - self.start) as usize)?;

        // The checksum is of the page with zeros in its own place.
        let mut checksum = Crc32::new(0);
        checksum.process_buf_bytes(&bytes[..CHECKSUM.start]);
        checksum.process_buf_bytes(&[0; 4]);
        checksum.process_buf_bytes(&bytes[CHECKSUM.end..]);

        if u64::from(checksum.crc()) != Little.read(&bytes[CHECKSUM]) {
            return Err(damage_near(self.start));
        }
        Ok(())
    }

    pub fn continues_packet(&self) -> bool {
        self.flags & CONTINUES_PACKET != 0
    }

    pub fn begins_stream(&self) -> bool {
        self.flags & BEGINS_STREAM != 0
    }

    pub fn ends_stream(&self) -> bool {
        self.flags & ENDS_STREAM != 0
    }
}
