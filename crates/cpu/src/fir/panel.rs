//! Panels: a tile turned so that time runs down the rows and every lane is a signal of its own.
//!
//! Blocks of a channel that lie a multiple of `up` outputs apart use the same phases, so they can
//! share vectors just as different channels can. A row is two vectors, which hold two consecutive
//! blocks of the same channels. On a panel, a kernel is scalar code with vectors for numbers.

use polyrate_core::tile::{Grid, Region, View, ViewMut};
use polyrate_core::{Fir, Real};

use crate::simd::{Lanes, MOST_LANES, prefetch};

/// One instant of both halves of a panel.
pub(super) type Row<L> = [<L as Lanes>::V; 2];

/// What is in each lane of a panel.
#[derive(Clone, Copy)]
pub(super) struct Panel {
    /// The neighbouring inner channels that one slot holds: a power of two.
    group: usize,
    /// The outputs of each half.
    pub block: usize,
    /// The inputs that a block is apart from the next.
    advance: usize,
    slots: usize,
    /// Each slot's first channel, and how many blocks into the tile its first half is.
    places: [((usize, usize), usize); MOST_LANES],
}

/// How a region's inner channels divide into groups: the width, first channel and count of each kind.
fn groups(
    region: &Region,
    lanes: usize,
    grouped: bool,
) -> impl Iterator<Item = (usize, usize, usize)> {
    let (mut rest, widest) = (region.inner.clone(), if grouped { lanes } else { 1 });
    (0..=widest.ilog2()).rev().filter_map(move |power| {
        let (first, count) = (rest.start, rest.len() >> power);
        rest.start += count << power;
        (count > 0).then_some((1 << power, first, count))
    })
}

/// The panels that cover `region` with blocks of `block` outputs, at most.
pub(super) fn panel_count(region: &Region, lanes: usize, block: usize) -> usize {
    let pairs = region.samples().div_ceil(2 * block) * region.outer.len();
    groups(region, lanes, true)
        .map(|(group, _, count)| (count * pairs).div_ceil(lanes / group))
        .sum()
}

/// The panels that cover `output`. `block` is a multiple of `up`; with `shrink`, it is cut down to
/// spread the outputs evenly over the lanes.
pub(super) fn panels<L: Lanes>(
    stage: &Fir,
    input: &Grid,
    output: &Grid,
    block: usize,
    shrink: bool,
) -> impl Iterator<Item = Panel> + use<L> {
    let (region, up, down) = (
        output.region().clone(),
        stage.up() as usize,
        stage.down() as usize,
    );
    let grouped = input.time_stride() != 1 || output.time_stride() != 1;
    let (outer, samples) = (region.outer.clone(), region.samples());
    let mut kinds = [(0, 0, 0); 5];
    kinds
        .iter_mut()
        .zip(groups(&region, L::N, grouped))
        .for_each(|(kind, found)| *kind = found);
    kinds
        .into_iter()
        .filter(|kind| kind.2 > 0)
        .flat_map(move |(group, first, count)| {
            let (slots, strips, first_outer) = (L::N / group, count * outer.len(), outer.start);
            let room = (strips * samples.div_ceil(2 * block)).next_multiple_of(slots) / strips;
            let block = if shrink {
                samples.div_ceil(2 * room).next_multiple_of(up)
            } else {
                block
            };
            let pairs = samples.div_ceil(2 * block);
            (0..strips * pairs).step_by(slots).map(move |start| {
                let slots = slots.min(strips * pairs - start);
                let mut places = [((0, 0), 0); MOST_LANES];
                for (place, unit) in places.iter_mut().zip(start..start + slots) {
                    *place = (
                        (
                            first_outer + unit / count / pairs,
                            first + unit % count * group,
                        ),
                        2 * (unit / count % pairs),
                    );
                }
                Panel {
                    group,
                    block,
                    advance: block / up * down,
                    slots,
                    places,
                }
            })
        })
}

/// Where one half of a panel lies in a view.
struct Half {
    /// For each lane, the offset of its first row and the rows that exist. With none, the offset is
    /// still that of a sample.
    offsets: [usize; MOST_LANES],
    lengths: [usize; MOST_LANES],
    /// The rows that exist in every lane.
    common: usize,
    stride: usize,
    /// The lanes that are adjacent in memory.
    group: usize,
}

macro_rules! by_group {
    ($group:expr, $function:ident::<$lanes:ty>($($argument:expr),+)) => {
        match $group {
            2 => $function::<$lanes, 2>($($argument),+),
            4 if <$lanes>::N >= 4 => $function::<$lanes, 4>($($argument),+),
            8 if <$lanes>::N >= 8 => $function::<$lanes, 8>($($argument),+),
            16 if <$lanes>::N >= 16 => $function::<$lanes, 16>($($argument),+),
            _ => $function::<$lanes, 1>($($argument),+),
        }
    };
}

impl Panel {
    /// `rows` samples of `grid` from `time` on in the first block, with blocks `apart` samples apart.
    fn half<L: Lanes>(
        &self,
        grid: &Grid,
        half: usize,
        time: i64,
        apart: usize,
        rows: usize,
    ) -> Half {
        let (mut offsets, mut lengths, stride) =
            ([0; MOST_LANES], [0; MOST_LANES], grid.time_stride());
        let group = if stride == 1 { 1 } else { self.group };
        for lane in (0..self.slots * self.group).step_by(group) {
            let ((outer, inner), block) = self.places[lane >> self.group.ilog2()];
            let start = time + ((block + half) * apart) as i64;
            lengths[lane] = (grid.region().time.end - start).clamp(0, rows as i64) as usize;
            offsets[lane] = grid.offset(
                (outer, inner + (lane & (self.group - 1))),
                start.min(grid.region().time.end - 1),
            );
        }
        Half {
            offsets,
            lengths,
            common: lengths[..L::N]
                .iter()
                .step_by(group)
                .copied()
                .min()
                .unwrap_or(0),
            stride,
            group,
        }
    }

    /// Fills `rows` with the input from `time` on, in the first block. Past the input's end, its last sample
    /// is held: a step down to zero would ring faintly through a transform.
    pub(super) fn gather<L: Lanes>(
        &self,
        lanes: L,
        input: &View<L::T>,
        time: i64,
        rows: &mut [Row<L>],
    ) {
        assert!(time >= input.grid().region().time.start);
        for side in 0..2 {
            let half = self.half::<L>(input.grid(), side, time, self.advance, rows.len());
            // SAFETY: `half` holds only offsets and lengths that are on the input's grid.
            unsafe {
                by_group!(
                    half.group,
                    gather::<L>(lanes, input.values().as_ptr(), &half, rows, side)
                )
            }
        }
    }

    /// Stores `rows` as the output from `time` on, in the first block, as far as the output goes.
    /// Tells whether all were finite.
    pub(super) fn scatter<L: Lanes>(
        &self,
        lanes: L,
        rows: &[Row<L>],
        time: i64,
        output: &mut ViewMut<L::T>,
    ) -> bool {
        assert!(time >= output.grid().region().time.start);
        (0..2).fold(true, |finite, side| {
            let half = self.half::<L>(output.grid(), side, time, self.block, rows.len());
            // SAFETY: `half` holds only offsets and lengths that are on the output's grid.
            finite
                & unsafe {
                    by_group!(
                        half.group,
                        scatter::<L>(lanes, rows, side, &half, output.as_mut_ptr())
                    )
                }
        })
    }
}

/// How many rows ahead a walk down interleaved channels asks for its memory.
const AHEAD: usize = 24;

/// # Safety
/// Every lane of `half` must be readable from `from`.
#[inline(never)]
unsafe fn gather<L: Lanes, const GROUP: usize>(
    lanes: L,
    from: *const L::T,
    half: &Half,
    rows: &mut [Row<L>],
    side: usize,
) {
    let slots = L::N / GROUP;
    lanes.enter(
        #[inline(always)]
        // SAFETY: each read is of rows below the lane's length, and each write is within one vector.
        || unsafe {
            let piece = |slot: usize, row: usize| {
                from.wrapping_add(half.offsets[slot * GROUP] + row * half.stride)
            };
            let held = |slot: usize, row: usize| {
                piece(slot, row.min(half.lengths[slot * GROUP].saturating_sub(1)))
                    .cast::<[L::T; GROUP]>()
                    .read()
            };
            let store = |rows: &mut [Row<L>], vectors: &[L::V; MOST_LANES]| {
                (0..slots).for_each(|slot| rows[slot][side] = vectors[slot])
            };
            let (mut done, mut vectors) = (0, [lanes.zero(); MOST_LANES]);
            if half.stride == GROUP && slots > 1 {
                // A slot's rows are contiguous: load whole vectors along time and transpose them.
                while done + slots <= half.common {
                    let mut vectors = [lanes.zero(); MOST_LANES];
                    for (slot, vector) in vectors[..slots].iter_mut().enumerate() {
                        *vector = piece(slot, done).cast::<L::V>().read_unaligned();
                    }
                    lanes.transpose::<GROUP>(&mut vectors);
                    store(&mut rows[done..][..slots], &vectors);
                    done += slots;
                }
                // The same, where some slots run out. Once one has, its vector stays as it is.
                let first = done;
                while done + slots <= rows.len() {
                    for (slot, vector) in vectors[..slots].iter_mut().enumerate() {
                        let length = half.lengths[slot * GROUP];
                        if done + slots <= length {
                            *vector = piece(slot, done).cast::<L::V>().read_unaligned();
                        } else if done == first || done < length + slots {
                            let to = (&raw mut *vector).cast::<[L::T; GROUP]>();
                            (0..slots).for_each(|row| to.add(row).write(held(slot, done + row)));
                        }
                    }
                    let mut turned = [lanes.zero(); MOST_LANES];
                    turned[..slots].copy_from_slice(&vectors[..slots]);
                    lanes.transpose::<GROUP>(&mut turned);
                    store(&mut rows[done..][..slots], &turned);
                    done += slots;
                }
            }
            for (index, row) in rows.iter_mut().enumerate().skip(done) {
                let to = (&raw mut row[side]).cast::<[L::T; GROUP]>();
                for slot in 0..slots {
                    if GROUP > 2 {
                        prefetch(piece(slot, index + AHEAD));
                    }
                    to.add(slot).write(if index < half.common {
                        piece(slot, index).cast::<[L::T; GROUP]>().read()
                    } else {
                        held(slot, index)
                    });
                }
            }
        },
    );
}

/// One side of `rows`, transposed. Its values are added to `sum`.
#[inline(always)]
fn turned<L: Lanes, const GROUP: usize>(
    lanes: L,
    rows: &[Row<L>],
    side: usize,
    sum: &mut L::V,
) -> [L::V; MOST_LANES] {
    let (mut vectors, mut part) = ([lanes.zero(); MOST_LANES], lanes.zero());
    // Loops of constant length, with constant indices, keep the vectors in registers.
    for slot in 0..L::N / GROUP {
        vectors[slot] = rows[slot][side];
        part = lanes.add(part, vectors[slot]);
    }
    *sum = lanes.add(*sum, part);
    lanes.transpose::<GROUP>(&mut vectors);
    vectors
}

/// # Safety
/// Every lane of `half` must be writable from `to`.
#[inline(never)]
unsafe fn scatter<L: Lanes, const GROUP: usize>(
    lanes: L,
    rows: &[Row<L>],
    side: usize,
    half: &Half,
    to: *mut L::T,
) -> bool {
    let slots = L::N / GROUP;
    lanes.enter(
        #[inline(always)]
        // SAFETY: each write is of rows below the lane's length, and each read is within one vector.
        || unsafe {
            let piece =
                |slot: usize, row: usize| to.add(half.offsets[slot * GROUP] + row * half.stride);
            // A sum is finite only if all its terms are.
            let (mut sum, mut done) = (lanes.zero(), 0);
            if half.stride == GROUP && slots > 1 {
                while done + slots <= half.common {
                    let vectors = turned::<L, GROUP>(lanes, &rows[done..][..slots], side, &mut sum);
                    for (slot, vector) in vectors[..slots].iter().enumerate() {
                        piece(slot, done).cast::<L::V>().write_unaligned(*vector);
                    }
                    done += slots;
                }
                while done + slots <= rows.len() {
                    let vectors = turned::<L, GROUP>(lanes, &rows[done..][..slots], side, &mut sum);
                    for (slot, &vector) in vectors[..slots].iter().enumerate() {
                        match half.lengths[slot * GROUP].saturating_sub(done) {
                            0 => {}
                            left if left < slots => piece(slot, done)
                                .copy_from_nonoverlapping((&raw const vector).cast(), left * GROUP),
                            _ => piece(slot, done).cast::<L::V>().write_unaligned(vector),
                        }
                    }
                    done += slots;
                }
            }
            for (index, row) in rows.iter().enumerate().skip(done) {
                sum = lanes.add(sum, row[side]);
                let from = (&raw const row[side]).cast::<[L::T; GROUP]>();
                for slot in 0..slots {
                    if index < half.common || index < half.lengths[slot * GROUP] {
                        piece(slot, index)
                            .cast::<[L::T; GROUP]>()
                            .write(from.add(slot).read());
                    }
                }
            }
            L::lanes(&sum).iter().all(|lane| lane.is_finite())
        },
    )
}
