//! Where the packets lie in a *fragmented* file, as browsers record and streaming services send.
//!
//! Each `moof` box has a `traf` for each track, with defaults in its `tfhd` and with runs of
//! packets in its `trun` boxes. The `trex` boxes in `moov` have the defaults of last resort.

use std::collections::{HashMap, VecDeque};

use polyrate_storage::Data;

use super::boxes::{BoxNumbers, Boxes, Mp4Box};
use super::tables::PacketPlace;
use crate::error::Result;

// The flags of `tfhd`.
const HAS_BASE_OFFSET: u64 = 0x01;
const HAS_DESCRIPTION: u64 = 0x02;
const HAS_DEFAULT_DURATION: u64 = 0x08;
const HAS_DEFAULT_SIZE: u64 = 0x10;
const BASE_IS_MOOF: u64 = 0x2_0000;

// The flags of `trun`.
const HAS_OFFSET: u64 = 0x001;
const HAS_FIRST_FLAGS: u64 = 0x004;
const HAS_DURATIONS: u64 = 0x100;
const HAS_SIZES: u64 = 0x200;
const HAS_FLAGS: u64 = 0x400;
const HAS_TIME_OFFSETS: u64 = 0x800;

/// The size of a packet, and its duration in the track's ticks.
#[derive(Clone, Copy, Debug, Default)]
struct PacketExtent {
    duration: u64,
    size: u64,
}

/// Packets that lie one after the other, as a `trun` lists them.
struct PacketRun<'a> {
    entries: BoxNumbers<'a>,
    flags: u64,
    defaults: PacketExtent,
    left: u64,
    /// Where its first packet lies, from the base of its `traf`, if it says so.
    stated_offset: Option<i32>,
}

impl<'a> PacketRun<'a> {
    fn open(run: Mp4Box<'a>, defaults: PacketExtent) -> Result<Self> {
        let flags = run.number(1, 3)?;
        let mut entries = run.numbers();
        let left = entries.take(4)?;
        let stated_offset = entries.take_if(flags, HAS_OFFSET)?;
        entries.take_if(flags, HAS_FIRST_FLAGS)?;

        Ok(Self {
            entries,
            flags,
            defaults,
            left,
            stated_offset: stated_offset.map(|offset| offset as i32),
        })
    }

    fn next(&mut self) -> Result<Option<PacketExtent>> {
        if self.left == 0 {
            return Ok(None);
        }
        self.left -= 1;

        let duration = self.entries.take_if(self.flags, HAS_DURATIONS)?;
        let size = self.entries.take_if(self.flags, HAS_SIZES)?;
        self.entries.take_if(self.flags, HAS_FLAGS)?;
        self.entries.take_if(self.flags, HAS_TIME_OFFSETS)?;
        Ok(Some(PacketExtent {
            duration: duration.unwrap_or(self.defaults.duration),
            size: size.unwrap_or(self.defaults.size),
        }))
    }

    /// The bytes of all its packets.
    fn total_size(mut self) -> Result<u64> {
        if self.flags & HAS_SIZES == 0 {
            return Ok(self.left * self.defaults.size);
        }
        let mut total = 0;
        while let Some(packet) = self.next()? {
            total += packet.size;
        }
        Ok(total)
    }
}

/// A run of the track that has been found, and is still to be read.
struct WaitingRun<'a> {
    run: Mp4Box<'a>,
    defaults: PacketExtent,
    offset: u64,
}

/// The places of a track's packets in all fragments, in order.
pub(super) struct FragmentPlaces<'a> {
    top_level: Boxes<'a>,
    track_id: u64,
    /// The defaults of each track, by its id.
    defaults: HashMap<u64, PacketExtent>,
    waiting: VecDeque<WaitingRun<'a>>,
    current: Option<PacketRun<'a>>,
    /// Where the current run's next packet lies.
    offset: u64,
    /// The duration of the latest packet, once there has been one.
    pub last_duration: Option<u64>,
    /// Whether the file has ended within a fragment.
    pub is_cut: bool,
}

impl<'a> FragmentPlaces<'a> {
    /// The places in the file `data`, whose `mvex` box is `extends`.
    pub fn new(data: Data<'a>, extends: Mp4Box<'a>, track_id: u64) -> Result<Self> {
        let mut defaults = HashMap::new();
        let mut children = extends.children();
        while let Some(track) = children.find(b"trex")? {
            let mut fields = track.numbers();
            let id = fields.take(4)?;
            let _description = fields.take(4)?;
            let duration = fields.take(4)?;
            let size = fields.take(4)?;
            defaults.insert(id, PacketExtent { duration, size });
        }

        Ok(Self {
            top_level: Boxes::new(data),
            track_id,
            defaults,
            waiting: VecDeque::new(),
            current: None,
            offset: 0,
            last_duration: None,
            is_cut: false,
        })
    }

    /// Queues the track's runs in the next fragment, and returns whether there is one.
    fn read_fragment(&mut self) -> Result<bool> {
        let fragment = loop {
            match self.top_level.next()? {
                Some(found) if found.is_cut => {
                    self.is_cut |= matches!(&found.kind, b"moof" | b"mdat")
                }
                Some(found) if found.kind == *b"moof" => break found,
                Some(_) => {}
                None => {
                    self.is_cut |= self.top_level.has_rest();
                    return Ok(false);
                }
            }
        };

        let mut end_of_previous = fragment.offset;
        let mut children = fragment.children();
        while let Some(track) = children.find(b"traf")? {
            end_of_previous = self.read_track(track, fragment.offset, end_of_previous)?;
        }
        Ok(true)
    }

    /// Queues the runs of a `traf`, if it is the track's, and returns where its packets end.
    fn read_track(
        &mut self,
        track: Mp4Box<'a>,
        fragment_offset: u64,
        end_of_previous: u64,
    ) -> Result<u64> {
        let header = track.child(b"tfhd")?;
        let flags = header.number(1, 3)?;
        let mut fields = header.numbers();
        let id = fields.take(4)?;

        let base = if flags & HAS_BASE_OFFSET != 0 {
            fields.take(8)?
        } else if flags & BASE_IS_MOOF != 0 {
            fragment_offset
        } else {
            end_of_previous
        };
        fields.take_if(flags, HAS_DESCRIPTION)?;
        let of_track = self.defaults.get(&id).copied().unwrap_or_default();
        let duration = fields.take_if(flags, HAS_DEFAULT_DURATION)?;
        let size = fields.take_if(flags, HAS_DEFAULT_SIZE)?;
        let defaults = PacketExtent {
            duration: duration.unwrap_or(of_track.duration),
            size: size.unwrap_or(of_track.size),
        };

        let mut offset = base;
        let mut children = track.children();
        while let Some(run) = children.find(b"trun")? {
            let packets = PacketRun::open(run, defaults)?;
            if let Some(from_base) = packets.stated_offset {
                offset = base.saturating_add_signed(from_base.into());
            }
            if id == self.track_id {
                self.waiting.push_back(WaitingRun {
                    run,
                    defaults,
                    offset,
                });
            }
            offset = offset.saturating_add(packets.total_size()?);
        }
        Ok(offset)
    }

    pub fn next(&mut self) -> Result<Option<PacketPlace>> {
        loop {
            if let Some(run) = &mut self.current
                && let Some(PacketExtent { duration, size }) = run.next()?
            {
                let offset = self.offset;
                self.offset = offset.saturating_add(size);
                self.last_duration = Some(duration);
                return Ok(Some(PacketPlace { offset, size }));
            }

            if let Some(next) = self.waiting.pop_front() {
                self.current = Some(PacketRun::open(next.run, next.defaults)?);
                self.offset = next.offset;
            } else if !self.read_fragment()? {
                return Ok(None);
            }
        }
    }
}
