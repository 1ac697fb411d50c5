//! Files that have no container, but are a chain of frames: MPEG audio and ADTS.
//!
//! Each frame begins with a byte of ones, and says where the next begins. Tags, and bytes that are
//! neither frames nor tags, may lie anywhere between them.

use polyrate_storage::Data;

use super::packets::Packets;
use super::tags::{TAG_HEADER_BYTES, size_of_tag_at_start};
use crate::error::Result;
use crate::shared::buffered::BufferedData;

const SYNC_BYTE: u8 = 0xff;

/// The frames in a row that show a chain to go on after other bytes.
const FRAMES_TO_RESUME: usize = 3;
/// More than that many frames of the largest size, which is 8 KiB in ADTS.
const LOOKAHEAD_BYTES: usize = 1 << 15;

/// What the header of a frame says about its place in the chain.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Link {
    /// The bytes of the frame, with its header.
    pub size: usize,
    /// The bits of the header that are the same in all frames of a stream.
    pub fixed_bits: u32,
}

/// Reads the header that some bytes begin with, if they begin with one.
pub(crate) type ParseLink = fn(&[u8]) -> Option<Link>;

/// How many like frames, up to `most`, follow each other from the start of `bytes`, and where the
/// last of them ends.
fn follow_chain(parse: ParseLink, bytes: &[u8], most: usize) -> ChainExtent {
    let mut extent = ChainExtent { frames: 0, end: 0 };
    let mut fixed_bits = None;
    while extent.frames < most
        && let Some(link) = bytes.get(extent.end..).and_then(parse)
        && *fixed_bits.get_or_insert(link.fixed_bits) == link.fixed_bits
    {
        extent.frames += 1;
        extent.end += link.size;
    }
    extent
}

struct ChainExtent {
    frames: usize,
    /// This may lie past the bytes, as only a frame's header has to be there.
    end: usize,
}

/// Whether `bytes` begin with `count` like frames.
pub(crate) fn has_chain(parse: ParseLink, bytes: &[u8], count: usize) -> bool {
    follow_chain(parse, bytes, count).frames == count
}

/// Whether `count` like frames begin anywhere in `bytes`.
pub(crate) fn has_chain_anywhere(parse: ParseLink, bytes: &[u8], count: usize) -> bool {
    memchr::memchr_iter(SYNC_BYTE, bytes).any(|offset| has_chain(parse, &bytes[offset..], count))
}

/// The frames of a file, in order.
pub(crate) struct FrameChain<'a> {
    input: BufferedData<'a>,
    parse: ParseLink,
    /// Where the frame that was returned last ends.
    pub offset: u64,
    /// Those of the frame that was returned last.
    fixed_bits: Option<u32>,
    /// Where the chain first broke off and later went on, other than at a tag.
    pub first_gap: Option<u64>,
    /// Whether the file has ended within a frame.
    pub is_cut: bool,
}

impl<'a> FrameChain<'a> {
    pub fn new(parse: ParseLink, data: Data<'a>) -> Self {
        Self {
            input: BufferedData::new(data),
            parse,
            offset: 0,
            fixed_bits: None,
            first_gap: None,
            is_cut: false,
        }
    }

    /// Passes over tags and other bytes, up to the next frame.
    fn find_frame(&mut self) -> Result<Option<Link>> {
        let header = self.input.read(self.offset, TAG_HEADER_BYTES)?;
        if let Some(link) = (self.parse)(header)
            && self.fixed_bits == Some(link.fixed_bits)
        {
            return Ok(Some(link));
        }

        let previous_end = self.offset;
        while let Some(size) = size_of_tag_at_start(self.input.read(self.offset, TAG_HEADER_BYTES)?)
        {
            self.offset += size;
        }
        let has_passed_tags = self.offset > previous_end;

        let expected_offset = self.offset;
        let expected = (self.parse)(self.input.read(self.offset, TAG_HEADER_BYTES)?);
        let link = self.search_for_chain()?;

        // A first frame that only damage parts from the chain still belongs to it.
        if let Some((expected, link)) = expected.zip(link)
            && expected.fixed_bits == link.fixed_bits
            && expected_offset + expected.size as u64 <= self.offset
        {
            self.offset = expected_offset;
            return Ok(Some(expected));
        }

        // Programs often leave some padding after their tags.
        let is_gap = self.fixed_bits.is_some() && !has_passed_tags && self.offset > previous_end;
        if link.is_some() && is_gap {
            self.first_gap.get_or_insert(previous_end);
        }
        Ok(link)
    }

    /// Moves on to the first frame that those after it bear out.
    fn search_for_chain(&mut self) -> Result<Option<Link>> {
        loop {
            let bytes = self.input.read_at_least(self.offset, LOOKAHEAD_BYTES)?;
            if bytes.is_empty() {
                return Ok(None);
            }

            // Near the end of the file, a shorter chain has to do.
            let extent = follow_chain(self.parse, bytes, FRAMES_TO_RESUME);
            if extent.frames == FRAMES_TO_RESUME
                || extent.end == bytes.len()
                || (extent.frames > 1 && extent.end > bytes.len())
            {
                return Ok((self.parse)(bytes));
            }

            let step = memchr::memchr(SYNC_BYTE, &bytes[1..]).unwrap_or(bytes.len() - 1);
            self.offset += 1 + step as u64;
        }
    }
}

impl Packets for FrameChain<'_> {
    fn next(&mut self) -> Result<Option<&[u8]>> {
        let Some(link) = self.find_frame()? else {
            return Ok(None);
        };
        let frame = self.input.read(self.offset, link.size)?;
        if frame.len() < link.size {
            self.is_cut = true;
            return Ok(None);
        }

        self.offset += link.size as u64;
        self.fixed_bits = Some(link.fixed_bits);
        Ok(Some(frame))
    }
}
