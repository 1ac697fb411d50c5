//! Puts the packets of one stream together from its pages, and sees that no page is missing.

use polyrate_storage::Data;

use super::pages::{NAME, Page, PageOrEnd, damage_near};
use crate::error::Result;
use crate::shared::buffered::BufferedData;
use crate::shared::compressed::packets::{MAX_PACKET_BYTES, Packets};
use crate::shared::compressed::tags::{TAG_HEADER_BYTES, size_of_tag_at_start};
use crate::shared::refusal::damaged;

/// The size of a segment that does not end its packet.
const FULL_SEGMENT: u8 = 255;

/// Why a stream has no more packets.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum StreamEnd {
    /// Its last page says that it is the last.
    Marked,
    /// The file ends after a page that does not say so.
    Unmarked,
    /// The file ends within a page or a packet.
    Cut,
    /// New streams begin at this offset, as in files that have been joined.
    Chained(u64),
}

/// Whether the checksums of pages are compared.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum PageChecks {
    Verify,
    /// An earlier pass has compared them.
    Skip,
}

/// The packets of one stream, from its first header on.
pub(super) struct OggPackets<'a> {
    input: BufferedData<'a>,
    checks: PageChecks,
    /// The stream's page in which the latest packet ends.
    pub page: Page,
    /// The first of that page's segments that has not been taken, and where it lies.
    segment: usize,
    segment_offset: u64,
    /// Where the next page of any stream begins.
    next_page: u64,
    /// Whether the pages that begin streams, which come first, have all been passed.
    is_past_beginnings: bool,
    packet: Vec<u8>,
    /// This is valid once there has been no more packet.
    pub end: StreamEnd,
}

impl<'a> OggPackets<'a> {
    /// The packets of the stream that begins with `first_page`.
    pub fn new(data: Data<'a>, first_page: Page, checks: PageChecks) -> Self {
        Self {
            input: BufferedData::new(data),
            checks,
            segment: 0,
            segment_offset: first_page.body.start,
            next_page: first_page.body.end,
            page: first_page,
            is_past_beginnings: false,
            packet: Vec::new(),
            end: StreamEnd::Marked,
        }
    }

    /// Whether the latest packet is the last that ends in its page, and so has its position.
    pub fn is_last_in_page(&self) -> bool {
        let later_sizes = &self.page.segment_sizes[self.segment..];
        later_sizes.iter().all(|&size| size == FULL_SEGMENT)
    }

    /// The stream's next page. Where there is none, it sets [`OggPackets::end`].
    fn find_page(&mut self) -> Result<Option<Page>> {
        loop {
            let offset = self.next_page;
            let page = match Page::read(&mut self.input, offset)? {
                PageOrEnd::Page(page) => page,
                PageOrEnd::CutPage => return Ok(self.stop(StreamEnd::Cut)),
                PageOrEnd::NoPage => {
                    let bytes = self.input.read(offset, TAG_HEADER_BYTES)?;
                    match size_of_tag_at_start(bytes) {
                        Some(size) => self.next_page += size,
                        None if self.page.ends_stream() => return Ok(self.stop(StreamEnd::Marked)),
                        None if bytes.is_empty() => return Ok(self.stop(StreamEnd::Unmarked)),
                        None => return Err(damage_near(offset)),
                    }
                    continue;
                }
            };

            if self.checks == PageChecks::Verify {
                page.verify(&mut self.input)?;
            }
            if page.begins_stream() && self.is_past_beginnings {
                return Ok(self.stop(StreamEnd::Chained(offset)));
            }
            self.is_past_beginnings |= !page.begins_stream();
            self.next_page = page.body.end;

            if page.stream_id == self.page.stream_id {
                // A recording of a live stream joins it after the headers, whose position is 0.
                let is_next = page.sequence_number == self.page.sequence_number.wrapping_add(1);
                if !is_next && self.page.granule_position != 0 {
                    return Err(damage_near(offset));
                }
                return Ok(Some(page));
            }
        }
    }

    fn stop(&mut self, end: StreamEnd) -> Option<Page> {
        self.end = end;
        None
    }

    /// Appends segments to the packet, and returns whether one of them has ended it.
    fn take_segments(&mut self) -> Result<bool> {
        let mut size = 0;
        let mut has_ended = false;
        while !has_ended && let Some(&segment_size) = self.page.segment_sizes.get(self.segment) {
            self.segment += 1;
            size += usize::from(segment_size);
            has_ended = segment_size < FULL_SEGMENT;
        }

        self.packet
            .extend(self.input.read(self.segment_offset, size)?);
        self.segment_offset += size as u64;
        // Comments hold pictures in base64, so they may be larger than any other packet.
        if self.packet.len() as u64 > 4 * MAX_PACKET_BYTES {
            return Err(damaged(NAME, "a packet is too long"));
        }
        Ok(has_ended)
    }
}

impl Packets for OggPackets<'_> {
    fn next(&mut self) -> Result<Option<&[u8]>> {
        self.packet.clear();
        // A stream that is joined midway may begin with the end of a packet.
        let mut lacks_its_start = false;

        loop {
            if self.take_segments()? {
                if !lacks_its_start {
                    return Ok(Some(&self.packet));
                }
                self.packet.clear();
                lacks_its_start = false;
                continue;
            }

            let Some(page) = self.find_page()? else {
                if self.end == StreamEnd::Unmarked && !self.packet.is_empty() {
                    self.end = StreamEnd::Cut;
                }
                return Ok(None);
            };
            lacks_its_start |= page.continues_packet() && self.packet.is_empty();
            self.segment = 0;
            self.segment_offset = page.body.start;
            self.page = page;
        }
    }
}
