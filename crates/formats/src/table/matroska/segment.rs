//! Walks the *segment*, which is all of a Matroska file after its header (RFC 9559).
//!
//! The segment holds the tracks' descriptions, and *clusters* of blocks. The walk steps into both,
//! and so never needs their sizes, which a live recording lacks.

use polyrate_storage::Data;

use super::ebml::{Element, NAME, damage_near};
use crate::error::Result;
use crate::shared::buffered::BufferedData;
use crate::shared::refusal::holds_unread;

pub(super) const MAGIC: &[u8] = b"\x1a\x45\xdf\xa3";

const EBML_HEADER: u64 = 0x1a45_dfa3;
const SEGMENT: u64 = 0x1853_8067;
const CLUSTER: u64 = 0x1f43_b675;
pub(super) const TRACKS: u64 = 0x1654_ae6b;
pub(super) const SIMPLE_BLOCK: u64 = 0xa3;
pub(super) const BLOCK_GROUP: u64 = 0xa0;

/// All else that a segment or a cluster may hold. Any other id shows damage.
const OTHER_IDS: [u64; 12] = [
    0x114d_9b74, // SeekHead
    0x1549_a966, // Info
    0x1c53_bb6b, // Cues
    0x1941_a469, // Attachments
    0x1043_a770, // Chapters
    0x1254_c367, // Tags
    0xe7,        // Timestamp
    0x5854,      // SilentTracks
    0xa7,        // Position
    0xab,        // PrevSize
    0xec,        // Void
    0xbf,        // CRC-32
];

/// A place in the segment.
pub(super) struct SegmentWalk<'a> {
    pub input: BufferedData<'a>,
    offset: u64,
    /// Where the segment says that it ends.
    segment_end: Option<u64>,
    /// Where the latest cluster says that it ends.
    cluster_end: u64,
    /// Whether the file has ended before an element did.
    pub is_cut: bool,
}

impl<'a> SegmentWalk<'a> {
    pub fn new(data: Data<'a>) -> Self {
        Self {
            input: BufferedData::new(data),
            offset: 0,
            segment_end: None,
            cluster_end: 0,
            is_cut: false,
        }
    }

    /// The next description of tracks, block or group of a block.
    pub fn next(&mut self) -> Result<Option<Element>> {
        loop {
            let offset = self.offset;
            if offset > 0 && self.input.read(offset, MAGIC.len())? == MAGIC {
                return Err(holds_unread(NAME, "a second file after the first"));
            }
            if self.segment_end.is_some_and(|end| offset >= end) {
                return Ok(None);
            }
            let Some(element) = Element::read(&mut self.input, offset)? else {
                let promised_end = self.segment_end.unwrap_or(self.cluster_end);
                self.is_cut = offset < promised_end.max(self.input.size());
                return Ok(None);
            };

            match element.id {
                SEGMENT => {
                    // A writer that was stopped has left the 0 that it began with.
                    self.segment_end = (!element.body.is_empty()).then_some(element.body.end);
                    self.offset = element.body.start;
                    continue;
                }
                CLUSTER => {
                    self.cluster_end = element.body.end;
                    self.offset = element.body.start;
                    continue;
                }
                EBML_HEADER | TRACKS | SIMPLE_BLOCK | BLOCK_GROUP => {}
                id if OTHER_IDS.contains(&id) => {}
                _ => return Err(damage_near(offset)),
            }

            let leaves_its_cluster =
                offset < self.cluster_end && element.body.end > self.cluster_end;
            if !element.has_size || leaves_its_cluster {
                return Err(damage_near(offset));
            }
            if element.body.end > self.input.size() {
                self.is_cut = true;
                return Ok(None);
            }
            self.offset = element.body.end;
            if matches!(element.id, TRACKS | SIMPLE_BLOCK | BLOCK_GROUP) {
                return Ok(Some(element));
            }
        }
    }
}
