//! The packets of one track, from its blocks (RFC 9559, section 10).
//!
//! A block is its track's number, two bytes of time, a byte of flags, and one packet or several.
//! Several are *laced*: their count and the sizes of all but the last come first.

use std::collections::VecDeque;

use super::ebml::{Element, VariableNumber, damage_near};
use super::segment::{BLOCK_GROUP, SIMPLE_BLOCK, SegmentWalk};
use super::tracks::{TrackEntry, take_xiph_size};
use crate::error::Result;
use crate::shared::compressed::packets::Packets;

const BLOCK: u64 = 0xa1;
const DISCARD_PADDING: u64 = 0x75a2;

const TIME_BYTES: usize = 2;

// The kinds of lacing, among the flags.
const LACING_BITS: u8 = 0b110;
const NO_LACING: u8 = 0b000;
const XIPH_LACING: u8 = 0b010;
const EBML_LACING: u8 = 0b110;

/// The packets of one track, in order.
pub(super) struct TrackPackets<'a> {
    pub walk: SegmentWalk<'a>,
    track_number: u64,
    /// The latest packet, of which the first `stripped_size` bytes are the same in all.
    packet: Vec<u8>,
    stripped_size: usize,
    /// The sizes of the block's packets that are still to come, and where the next lies.
    sizes: VecDeque<usize>,
    offset: u64,
    /// The nanoseconds at the end of the block that are the encoder's padding.
    block_padding: i64,
}

impl<'a> TrackPackets<'a> {
    /// The packets of `track`, from where `walk` stands on.
    pub fn new(walk: SegmentWalk<'a>, track: &TrackEntry) -> Self {
        Self {
            walk,
            track_number: track.number,
            packet: track.stripped_header.clone(),
            stripped_size: track.stripped_header.len(),
            sizes: VecDeque::new(),
            offset: 0,
            block_padding: 0,
        }
    }

    /// The nanoseconds of padding that end with the latest packet.
    pub fn padding(&self) -> u64 {
        if !self.sizes.is_empty() {
            return 0;
        }
        u64::try_from(self.block_padding).unwrap_or(0)
    }

    /// Moves on to the track's next block, and returns whether there is one.
    fn find_block(&mut self) -> Result<bool> {
        while let Some(element) = self.walk.next()? {
            self.block_padding = 0;
            let block = match element.id {
                SIMPLE_BLOCK => Some(element),
                BLOCK_GROUP => self.read_group(&element)?,
                _ => None,
            };
            let Some(block) = block else {
                continue;
            };

            let input = &mut self.walk.input;
            let mut start = input.read(block.body.start, size_of::<u64>())?;
            let track = VariableNumber::take(&mut start);
            if track.is_some_and(|track| track.value != self.track_number) {
                continue;
            }

            let sizes = packet_sizes(block.bytes(input)?);
            self.sizes = sizes.ok_or_else(|| damage_near(block.body.start))?.into();
            self.offset = block.body.end - self.sizes.iter().sum::<usize>() as u64;
            return Ok(true);
        }
        Ok(false)
    }

    /// The block in `group`. It also keeps the group's padding.
    fn read_group(&mut self, group: &Element) -> Result<Option<Element>> {
        let mut block = None;
        for child in group.children(&mut self.walk.input)? {
            match child.id {
                BLOCK => block = Some(child),
                DISCARD_PADDING => self.block_padding = child.signed(&mut self.walk.input)?,
                _ => {}
            }
        }
        Ok(block)
    }
}

/// The sizes of the packets with which `block` ends, if it is valid.
fn packet_sizes(mut block: &[u8]) -> Option<Vec<usize>> {
    VariableNumber::take(&mut block)?;
    block.split_off(..TIME_BYTES)?;
    let lacing = block.split_off_first()? & LACING_BITS;
    if lacing == NO_LACING {
        return Some(vec![block.len()]);
    }

    let count = usize::from(*block.split_off_first()?) + 1;
    let mut sizes = Vec::with_capacity(count);
    for _ in 1..count {
        sizes.push(match lacing {
            XIPH_LACING => take_xiph_size(&mut block)?,
            EBML_LACING => take_ebml_size(&mut block, sizes.last().copied())?,
            _ => block.len() / count,
        });
    }

    let mut last_size = block.len();
    for &size in &sizes {
        last_size = last_size.checked_sub(size)?;
    }
    sizes.push(last_size);
    Some(sizes)
}

/// Each size but the first is its difference from the one before, plus half of its range.
fn take_ebml_size(bytes: &mut &[u8], previous: Option<usize>) -> Option<usize> {
    let number = VariableNumber::take(bytes)?;
    let size = match previous {
        None => number.value,
        Some(previous) => {
            let bias = VariableNumber::largest(number.width) / 2;
            number
                .value
                .checked_add(previous as u64)?
                .checked_sub(bias)?
        }
    };
    usize::try_from(size).ok()
}

impl Packets for TrackPackets<'_> {
    fn next(&mut self) -> Result<Option<&[u8]>> {
        let size = loop {
            match self.sizes.pop_front() {
                Some(size) => break size,
                None if self.find_block()? => {}
                None => return Ok(None),
            }
        };

        self.packet.truncate(self.stripped_size);
        self.packet.extend(self.walk.input.read(self.offset, size)?);
        self.offset += size as u64;
        Ok(Some(&self.packet))
    }
}
