//! Where the packets lie that a track's own tables list.
//!
//! Packets lie one after the other in *chunks*. `stco` has each chunk's offset, `stsc` how many
//! packets the chunks have, and `stsz` each packet's size. MP4 calls a packet a sample, and for
//! plain samples it is indeed one frame.

use super::boxes::{BoxNumbers, Mp4Box, NAME};
use crate::error::Result;
use crate::shared::refusal::{damaged, holds_unread};

/// The frames of plain samples that are taken as one packet.
const FRAMES_PER_PACKET: u64 = 1024;

/// Where a packet lies in the file.
#[derive(Clone, Copy, Debug)]
pub(super) struct PacketPlace {
    pub offset: u64,
    pub size: u64,
}

/// The chunks from one on that have the same number of packets.
#[derive(Clone, Copy, Debug)]
struct ChunkRun {
    /// Its first chunk, counted from 1.
    first_chunk: u64,
    packets_per_chunk: u64,
}

/// The places of a track's packets, in order.
pub(super) struct TablePlaces<'a> {
    sizes: BoxNumbers<'a>,
    /// The size of every packet, or 0 if `sizes` has each.
    constant_size: u64,
    /// The bytes of a frame, if the track has plain samples.
    frame_size: Option<u64>,
    packets_left: u64,

    runs: BoxNumbers<'a>,
    runs_left: u64,
    next_run: Option<ChunkRun>,
    packets_per_chunk: u64,

    offsets: BoxNumbers<'a>,
    offset_width: usize,
    /// The chunks that have been begun.
    chunk: u64,
    left_in_chunk: u64,
    /// Where the chunk's next packet lies.
    offset: u64,
}

impl<'a> TablePlaces<'a> {
    /// The places that the `stbl` box `tables` lists.
    pub fn new(tables: Mp4Box<'a>, frame_size: Option<u64>) -> Result<Self> {
        if tables.find(&[b"stz2"])?.is_some() {
            return Err(holds_unread(NAME, "a compact table of sizes"));
        }
        let mut sizes = tables.child(b"stsz")?.numbers();
        let mut runs = tables.child(b"stsc")?.numbers();

        let long_offsets = tables.find(&[b"co64"])?;
        let mut offsets = match long_offsets {
            Some(offsets) => offsets.numbers(),
            None => tables.child(b"stco")?.numbers(),
        };
        // The count is not needed: the box ends where its offsets do.
        offsets.take(4)?;

        let mut places = Self {
            constant_size: sizes.take(4)?,
            packets_left: sizes.take(4)?,
            sizes,
            frame_size,
            runs_left: runs.take(4)?,
            runs,
            next_run: None,
            packets_per_chunk: 0,
            offsets,
            offset_width: if long_offsets.is_some() { 8 } else { 4 },
            chunk: 0,
            left_in_chunk: 0,
            offset: 0,
        };
        places.next_run = places.take_run()?;
        Ok(places)
    }

    fn take_run(&mut self) -> Result<Option<ChunkRun>> {
        if self.runs_left == 0 {
            return Ok(None);
        }
        self.runs_left -= 1;

        let run = ChunkRun {
            first_chunk: self.runs.take(4)?,
            packets_per_chunk: self.runs.take(4)?,
        };
        let description = self.runs.take(4)?;
        if description > 1 {
            return Err(holds_unread(
                NAME,
                "a track with several setups of its codec",
            ));
        }
        Ok(Some(run))
    }

    fn begin_chunk(&mut self) -> Result<()> {
        self.chunk += 1;
        while let Some(run) = self.next_run
            && run.first_chunk <= self.chunk
        {
            self.packets_per_chunk = run.packets_per_chunk;
            self.next_run = self.take_run()?;
        }
        self.offset = self.offsets.take(self.offset_width)?;
        self.left_in_chunk = self.packets_per_chunk;
        Ok(())
    }

    pub fn next(&mut self) -> Result<Option<PacketPlace>> {
        if self.packets_left == 0 {
            return Ok(None);
        }
        while self.left_in_chunk == 0 {
            self.begin_chunk()?;
        }

        let mut count = 1;
        let size = match self.frame_size {
            _ if self.constant_size == 0 => self.sizes.take(4)?,
            // Old files state a size of 1 for a frame of any size.
            Some(frame_size) if self.constant_size <= frame_size => {
                count = FRAMES_PER_PACKET
                    .min(self.left_in_chunk)
                    .min(self.packets_left);
                count * frame_size
            }
            _ => self.constant_size,
        };
        self.left_in_chunk -= count;
        self.packets_left -= count;

        let offset = self.offset;
        self.offset = offset
            .checked_add(size)
            .ok_or_else(|| damaged(NAME, "a packet lies past any file's end"))?;
        Ok(Some(PacketPlace { offset, size }))
    }
}
