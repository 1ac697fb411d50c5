//! Which channels and blocks of a tile go into which lanes of which panel.
//!
//! The inner channels are split into groups, the widest first: 11 channels in 8 lanes make one
//! group of 8, one of 2 and one of 1. Each size of group gets panels of its own. Its *units*, each
//! a pair of consecutive blocks of one group, fill the slots of those panels in the order of
//! memory.

use polyrate_core::tile::{Channel, Region};

use crate::simd::MAX_LANES;

/// The vectors in a row, and so the blocks in a unit.
pub(in crate::fir) const HALVES: usize = 2;

/// The outputs of a block: a multiple of `up`.
#[derive(Clone, Copy)]
pub(in crate::fir) enum BlockLength {
    Exactly(usize),
    /// Blocks may be shorter, to spread the outputs evenly over the lanes.
    AtMost(usize),
}

/// What one slot holds.
#[derive(Clone, Copy, Default)]
pub(super) struct Unit {
    /// The first channel of the group.
    pub channel: Channel,
    /// The block in the first half, counted from the start of the tile.
    pub block: usize,
}

/// What one panel holds.
#[derive(Clone, Copy)]
pub(super) struct Assignment {
    /// The channels of a group, and so the lanes of a slot.
    pub group: usize,
    pub block_length: usize,
    /// The slots that are in use. The last panel of each size of group may have spare ones.
    pub used_slots: usize,
    pub units: [Unit; MAX_LANES],
}

/// Consecutive groups of one size.
#[derive(Clone, Copy)]
struct Groups {
    size: usize,
    first_inner: usize,
    count: usize,
}

/// The inner channels of `region` as groups of at most `widest`, a power of two.
fn split_into_groups(region: &Region, widest: usize) -> impl Iterator<Item = Groups> + use<> {
    let mut rest = region.inner.clone();
    let sizes = (0..=widest.ilog2()).rev().map(|power| 1 << power);
    sizes.filter_map(move |size| {
        let groups = Groups {
            size,
            first_inner: rest.start,
            count: rest.len() / size,
        };
        rest.start += groups.count * size;
        (groups.count > 0).then_some(groups)
    })
}

/// The units that one group needs for all of `region`.
fn units_per_group(region: &Region, block_length: usize) -> usize {
    region.samples().div_ceil(HALVES * block_length)
}

/// An upper bound on the number of [`assignments`] for blocks of `block_length` outputs.
pub(in crate::fir) fn panel_count(region: &Region, lanes: usize, block_length: usize) -> usize {
    let units = units_per_group(region, block_length) * region.outer.len();
    split_into_groups(region, lanes)
        .map(|groups| (groups.count * units).div_ceil(lanes / groups.size))
        .sum()
}

/// The panels of `lanes` lanes that cover `region`. Each block of each channel is in exactly one.
pub(super) fn assignments(
    region: &Region,
    up: usize,
    length: BlockLength,
    lanes: usize,
    widest_group: usize,
) -> impl Iterator<Item = Assignment> + use<> {
    let region = region.clone();
    split_into_groups(&region, widest_group).flat_map(move |groups| {
        let slots = lanes / groups.size;
        let all_groups = groups.count * region.outer.len();
        let block_length = match length {
            BlockLength::Exactly(length) => length,
            BlockLength::AtMost(longest) => {
                // The panels that the longest blocks need, with the units spread over all slots.
                let all_slots =
                    (all_groups * units_per_group(&region, longest)).next_multiple_of(slots);
                let blocks_per_group = HALVES * (all_slots / all_groups);
                region
                    .samples()
                    .div_ceil(blocks_per_group)
                    .next_multiple_of(up)
            }
        };

        let numbering = UnitNumbering {
            groups,
            first_outer: region.outer.start,
            units_per_group: units_per_group(&region, block_length),
        };
        let all_units = all_groups * numbering.units_per_group;
        (0..all_units).step_by(slots).map(move |first| {
            let used_slots = slots.min(all_units - first);
            let mut units = [Unit::default(); MAX_LANES];
            for (slot, unit) in units[..used_slots].iter_mut().enumerate() {
                *unit = numbering.unit(first + slot);
            }
            Assignment {
                group: groups.size,
                block_length,
                used_slots,
                units,
            }
        })
    })
}

/// Numbers the units of one size of group as `[outer][time][inner]`.
#[derive(Clone, Copy)]
struct UnitNumbering {
    groups: Groups,
    first_outer: usize,
    units_per_group: usize,
}

impl UnitNumbering {
    fn unit(self, number: usize) -> Unit {
        let Groups {
            size,
            first_inner,
            count,
        } = self.groups;
        let inner_index = number % count;
        let time_index = number / count % self.units_per_group;
        let outer_index = number / count / self.units_per_group;
        Unit {
            channel: Channel {
                outer: self.first_outer + outer_index,
                inner: first_inner + inner_index * size,
            },
            block: HALVES * time_index,
        }
    }
}
