//! Checks that no page of an Ogg file is damaged or missing, as its reader would pass over those.
//!
//! A page (RFC 3533, section 6) is a header of 27 bytes, a table with the size of each segment, and
//! the segments.

use std::borrow::Cow;
use std::collections::HashMap;
use std::ops::Range;

use polyrate_storage::Data;
use symphonia::core::checksum::Crc32;
use symphonia::core::io::Monitor;

use crate::error::Result;
use crate::fail;
use crate::shared::binary::{ByteOrder, has_at};
use crate::shared::compressed::guard::CONVERT_FIRST;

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

const BEGINS_STREAM: u8 = 0x02;
const ENDS_STREAM: u8 = 0x04;

/// Whether `start` is the first page of a stream.
pub(super) fn begins_a_stream(start: &[u8]) -> bool {
    start.starts_with(MAGIC) && has_at(start, VERSION, &[0, BEGINS_STREAM])
}

/// Checks that the pages are all there and sound, up to one that ends a stream. What follows that,
/// if it is no page, is passed over.
pub(super) fn check(data: Data<'_>) -> Result<()> {
    let mut offset = 0;
    let mut has_ended = false;
    // For each stream, the sequence number that its next page must have, if any.
    let mut expected_numbers: HashMap<u64, Option<u64>> = HashMap::new();

    loop {
        let page = match stated_size(data, offset)? {
            None if has_ended => return Ok(()),
            None => break,
            Some(size) => Page::read(data, offset, size)?,
        };
        let Some(page) = page else {
            break;
        };

        let expected = expected_numbers.insert(page.field(STREAM_ID), page.next_number());
        if expected
            .flatten()
            .is_some_and(|number| number != page.field(SEQUENCE_NUMBER))
        {
            break;
        }
        offset += page.bytes.len() as u64;
        has_ended = page.ends_stream();
    }

    fail!(
        Input,
        "the Ogg file is truncated or damaged near byte {offset}: get the whole file, or \
         {CONVERT_FIRST}"
    )
}

/// The size of the page at `offset`, if a whole header and table of segments lie there.
fn stated_size(data: Data<'_>, offset: u64) -> Result<Option<usize>> {
    let start = data.read_at(offset, HEADER_BYTES + MAX_SEGMENTS)?;
    if !start.starts_with(MAGIC) || start.len() < HEADER_BYTES {
        return Ok(None);
    }

    let count = usize::from(start[SEGMENT_COUNT]);
    let Some(table) = start[HEADER_BYTES..].get(..count) else {
        return Ok(None);
    };
    let segments: usize = table.iter().copied().map(usize::from).sum();
    Ok(Some(HEADER_BYTES + count + segments))
}

/// A whole page whose checksum is right.
struct Page<'a> {
    bytes: Cow<'a, [u8]>,
}

impl<'a> Page<'a> {
    /// The page of `size` bytes at `offset`, unless it is cut short or damaged.
    fn read(data: Data<'a>, offset: u64, size: usize) -> Result<Option<Self>> {
        let bytes = data.read_at(offset, size)?;
        if bytes.len() < size {
            return Ok(None);
        }

        // The checksum is of the page with zeros in its own place.
        let mut checksum = Crc32::new(0);
        checksum.process_buf_bytes(&bytes[..CHECKSUM.start]);
        checksum.process_buf_bytes(&[0; 4]);
        checksum.process_buf_bytes(&bytes[CHECKSUM.end..]);

        let page = Self { bytes };
        let is_sound = u64::from(checksum.crc()) == page.field(CHECKSUM);
        Ok(is_sound.then_some(page))
    }

    fn field(&self, field: Range<usize>) -> u64 {
        ByteOrder::Little.read(&self.bytes[field])
    }

    fn ends_stream(&self) -> bool {
        self.bytes[FLAGS] & ENDS_STREAM != 0
    }

    /// The sequence number that the stream's next page must have, if any.
    fn next_number(&self) -> Option<u64> {
        // A recording of a live stream joins it after the headers, whose position is 0.
        if self.field(GRANULE_POSITION) == 0 || self.ends_stream() {
            return None;
        }
        Some(self.field(SEQUENCE_NUMBER) + 1)
    }
}
