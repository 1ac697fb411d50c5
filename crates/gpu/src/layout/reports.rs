//! Where each tile's report lies in [`Slot::Reports`](crate::layout::program::Slot::Reports).
//! tiles.wgsl says what a report holds.

use std::ops::Range;

use polyrate_core::tile::Encoding;
use polyrate_shaders::report;

/// A report has room for one end of a gap in this many samples, so that reports are a small part of
/// what is read back. The host deals with a tile that has more.
const SAMPLES_PER_GAP_END: usize = 128;
/// And for these, however small its tile is.
const SPARE_GAP_ENDS: usize = 8;

/// The place of one report.
#[derive(Clone, Copy, Debug)]
pub struct ReportPlace {
    pub first_word: usize,
    pub max_gap_ends: usize,
}

impl ReportPlace {
    /// The report, from `first_word` on, of a tile that loads `samples` samples of `encoding`.
    pub fn new(first_word: usize, encoding: Encoding, samples: usize) -> Self {
        let max_gap_ends = if encoding.dtype().is_integer() {
            0
        } else {
            SPARE_GAP_ENDS + samples / SAMPLES_PER_GAP_END
        };
        Self {
            first_word,
            max_gap_ends,
        }
    }

    pub fn words(self) -> Range<usize> {
        self.first_word..self.first_word + report::GAP_ENDS + self.max_gap_ends
    }
}
