//! Reads what load.wgsl and store.wgsl have found in one tile.

use polyrate_core::tile::{Channel, Region, Repairs};
use polyrate_shaders::report;

use crate::layout::program::WORD_BYTES;

/// The words of one report, which tiles.wgsl describes.
#[derive(Clone, Copy, Debug)]
pub struct TileReport<'a> {
    words: &'a [u32],
}

/// The first or the last sample of a gap. They sort by channel and time.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct GapEnd {
    /// Counted within the tile, with the inner index moving fastest.
    channel: usize,
    row: usize,
    is_last: bool,
}

impl<'a> TileReport<'a> {
    pub fn new(words: &'a [u32]) -> Self {
        Self { words }
    }

    /// Whether the tile's output is of no use, and the host has to convert its samples.
    pub fn needs_host(self) -> bool {
        let room = self.words.len() - report::GAP_ENDS;
        self.words[report::NEEDS_HOST] != 0 || self.words[report::GAP_END_COUNT] as usize > room
    }

    pub fn clipped(self) -> u64 {
        self.words[report::CLIPPED].into()
    }

    /// Byte `offset` of the output, counted from the start of its first word, if that byte is in a
    /// word that the tile shares.
    pub fn shared_byte(self, offset: usize) -> u8 {
        let entry = if offset < WORD_BYTES {
            report::FIRST_WORD
        } else {
            report::LAST_WORD
        };
        self.words[entry].to_le_bytes()[offset % WORD_BYTES]
    }

    /// The gaps in the tile's `input`, unless it [`needs_host`](Self::needs_host). `None` if the
    /// report makes no sense.
    pub fn gaps(self, input: &Region) -> Option<Repairs> {
        let count = self.words[report::GAP_END_COUNT] as usize;
        let frame = input.inner.len();
        let rows = input.samples();

        let mut ends = Vec::with_capacity(count);
        for &entry in &self.words[report::GAP_ENDS..][..count] {
            let index = entry as usize / 2;
            ends.push(GapEnd {
                channel: index / frame / rows * frame + index % frame,
                row: index / frame % rows,
                is_last: entry % 2 == 1,
            });
        }
        ends.sort_unstable();

        let mut repairs = Repairs::default();
        for pair in ends.chunks(2) {
            let &[first, last] = pair else { return None };
            let is_a_gap = first.channel == last.channel && !first.is_last && last.is_last;
            if !is_a_gap || first.channel >= input.channel_count() {
                return None;
            }
            let channel = Channel {
                outer: input.outer.start + first.channel / frame,
                inner: input.inner.start + first.channel % frame,
            };
            let start = input.time.start;
            repairs.add_gap(
                channel,
                start + first.row as i64..start + last.row as i64 + 1,
            );
        }
        Some(repairs)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::layout::examples;

    /// The outputs of a single tap that are marked, in a stereo tile of 8 samples from time 10 on.
    fn marked(gap_ends: &[u32]) -> Option<Vec<(usize, i64, i64)>> {
        let mut words = vec![0, 0, 0, 0, gap_ends.len() as u32];
        words.extend(gap_ends);
        let gaps = TileReport::new(&words).gaps(&examples::interleaved(2, 10..18))?;

        let stages = [examples::upfirdn(1, 1, 1).fir().clone()];
        let mut marked = Vec::new();
        gaps.for_each_reached(&stages, 0..99, |channel, time| {
            marked.push((channel.inner, time.start, time.end));
        });
        Some(marked)
    }

    #[test]
    fn the_ends_of_gaps_are_paired_in_whatever_order_they_come() {
        // Samples 3 to 7 are rows 1 to 3 of the right channel, and 4 is row 2 of the left.
        let ends = [2 * 7 + 1, 2 * 4 + 1, 2 * 3, 2 * 4];
        assert_eq!(marked(&ends).unwrap(), [(0, 12, 13), (1, 11, 14)]);
    }

    #[test]
    fn a_report_that_makes_no_sense_is_not_believed() {
        for ends in [&[6][..], &[6, 14], &[6, 9], &[32, 33]] {
            assert_eq!(marked(ends), None, "{ends:?}");
        }
    }
}
