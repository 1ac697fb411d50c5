//! Where the lanes of one half of a panel lie in a tile's input or output.

use polyrate_core::tile::{Channel, Grid};

use super::assignment::{Assignment, HALVES};
use crate::simd::{Lanes, MAX_LANES};

/// One instant of every lane of a panel.
pub(in crate::fir) type Row<L> = [<L as Lanes>::V; HALVES];

/// Some rows of one half of a panel, on a grid.
///
/// For each slot, `group` adjacent values from `offset(slot, row)` on are samples of the grid, for
/// every `row` below its length, and for row 0 even if its length is 0.
pub(super) struct Half {
    /// Which half of a row this is.
    pub side: usize,
    /// The lanes of a slot. On a planar grid no channels are adjacent, so each lane is a slot.
    pub group: usize,
    /// The distance from one row of a slot to its next.
    pub stride: usize,
    /// The rows that every slot has.
    pub common_length: usize,
    offsets: [usize; MAX_LANES],
    lengths: [usize; MAX_LANES],
}

impl Half {
    /// Finds `rows` samples of each block on `grid`, which has every channel of `assignment`. The
    /// first block starts at `time`, and each next one `block_spacing` samples later.
    pub(super) fn locate<L: Lanes>(
        assignment: &Assignment,
        side: usize,
        grid: &Grid,
        time: i64,
        block_spacing: usize,
        rows: usize,
    ) -> Self {
        let end = grid.region().time.end;
        assert!(time >= grid.region().time.start && grid.region().values() > 0);
        let group = if grid.is_planar() {
            1
        } else {
            assignment.group
        };

        // Spare slots keep a length of 0, at the grid's first sample.
        let mut offsets = [0; MAX_LANES];
        let mut lengths = [0; MAX_LANES];
        let mut slot = 0;
        for unit in &assignment.units[..assignment.used_slots] {
            // A block may lie beyond the end, and must not wrap around to before it.
            let start = time.saturating_add_unsigned(((unit.block + side) * block_spacing) as u64);
            for lane in (0..assignment.group).step_by(group) {
                let channel = Channel {
                    inner: unit.channel.inner + lane,
                    ..unit.channel
                };
                offsets[slot] = grid.offset(channel, start.min(end - 1));
                lengths[slot] = end.saturating_sub(start).clamp(0, rows as i64) as usize;
                slot += 1;
            }
        }

        let common_length = lengths[..L::N / group].iter().copied().min().unwrap_or(0);
        Self {
            side,
            group,
            stride: grid.time_stride(),
            common_length,
            offsets,
            lengths,
        }
    }

    /// The offset of the first of a slot's values in one row.
    #[inline(always)]
    pub(super) fn offset(&self, slot: usize, row: usize) -> usize {
        self.offsets[slot] + row * self.stride
    }

    /// The rows of a slot that are on the grid.
    #[inline(always)]
    pub(super) fn length(&self, slot: usize) -> usize {
        self.lengths[slot]
    }

    /// The samples that it covers.
    pub(super) fn values(&self) -> usize {
        self.group * self.lengths.iter().sum::<usize>()
    }

    /// Whether a vector loaded from a slot holds several of its rows, and nothing else.
    #[inline(always)]
    pub(super) fn is_contiguous<L: Lanes, const GROUP: usize>(&self) -> bool {
        self.stride == GROUP && GROUP < L::N
    }
}
