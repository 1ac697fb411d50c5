//! The recent samples of a signal that arrives in blocks.

use std::ops::Range;

use polyrate_core::lending::LendableVec;
use polyrate_core::plan::MAX_POSITION;
use polyrate_core::tile::{DitherNoise, Encoding, Grid, Layout, Sink, Source, Tally, poison};
use polyrate_core::{Error, ErrorKind, Result};

/// Interleaved samples from some time on. Its memory is reused, so it stops allocating once warm.
#[derive(Debug)]
pub(super) struct SampleQueue {
    /// Words, so that any sample type is aligned. A GPU imports them once for all blocks.
    words: LendableVec<u64>,
    encoding: Encoding,
    /// The noise that its samples get on their way in.
    pub dither: Option<DitherNoise>,
    /// The real numbers of one instant.
    channels: usize,
    /// The samples that it holds, from the first word on.
    time: Range<i64>,
}

impl SampleQueue {
    /// An empty queue, whose first sample will be at `start`.
    pub(super) fn new(encoding: Encoding, channels: usize, start: i64) -> Self {
        Self {
            words: LendableVec::default(),
            encoding,
            dither: None,
            channels,
            time: start..start,
        }
    }

    /// The time after the last sample.
    pub(super) fn end(&self) -> i64 {
        self.time.end
    }

    pub(super) fn encoding(&self) -> Encoding {
        self.encoding
    }

    /// The bytes of all channels of one instant.
    pub(super) fn instant_bytes(&self) -> usize {
        self.channels * self.encoding.scalar_size()
    }

    /// How the samples from `start` on lie.
    pub(super) fn layout(&self, start: i64) -> Layout {
        Layout {
            outer: 1,
            samples: (self.time.end - start) as usize,
            inner: self.channels,
        }
    }

    fn grid(&self, start: i64) -> Grid {
        self.layout(start).grid(start)
    }

    /// Where the samples from `start` on lie among the bytes.
    fn byte_range(&self, start: i64) -> Range<usize> {
        let offset = |time: i64| (time - self.time.start) as usize * self.instant_bytes();
        offset(start)..offset(self.time.end)
    }

    /// The samples from `start` on.
    pub(super) fn bytes(&self, start: i64) -> &[u8] {
        &bytemuck::cast_slice(&self.words)[self.byte_range(start)]
    }

    pub(super) fn bytes_mut(&mut self, start: i64) -> &mut [u8] {
        let range = self.byte_range(start);
        &mut bytemuck::cast_slice_mut(&mut self.words)[range]
    }

    /// Makes room for `count` more samples, and returns where they start. The caller must write
    /// them all.
    pub(super) fn extend_by(&mut self, count: i128) -> Result<i64> {
        let start = self.time.end;
        let end = i128::from(start) + count;
        let bytes =
            (end - i128::from(self.time.start)).saturating_mul(self.instant_bytes() as i128);
        let words = usize::try_from(bytes / size_of::<u64>() as i128 + 1).unwrap_or(usize::MAX);
        if end > MAX_POSITION.into() || self.words.lengthen_to(words).is_err() {
            return Err(too_large());
        }

        self.time.end = end as i64;
        poison(self.bytes_mut(start));
        Ok(start)
    }

    /// Moves to new memory if a device may still write to this.
    pub(super) fn leave_device_behind(&mut self) -> Result<()> {
        self.words.leave_device_behind().map_err(|_| too_large())
    }

    /// Lets go of the samples before `time`, once that frees more than it has to move.
    pub(super) fn release(&mut self, time: i64) {
        let time = time.min(self.time.end);
        let freed = time - self.time.start;
        let kept = self.time.end - time;
        if freed >= kept {
            let range = self.byte_range(time);
            bytemuck::cast_slice_mut::<_, u8>(&mut self.words).copy_within(range, 0);
            self.time.start = time;
        }
    }

    /// All that it holds.
    pub(super) fn source(&self) -> Source<'_> {
        Source::new(
            self.bytes(self.time.start),
            self.encoding,
            self.grid(self.time.start),
        )
    }

    /// The samples from `start` on, to be written.
    pub(super) fn sink<'a>(&'a mut self, start: i64, tally: &'a mut Tally) -> Sink<'a> {
        let encoding = self.encoding;
        let grid = self.grid(start);
        let dither = self.dither;
        Sink::new(self.bytes_mut(start), encoding, grid, tally).with_dither(dither)
    }
}

fn too_large() -> Error {
    let message =
        "this block's output is past the limit of this machine's memory: push smaller blocks";
    Error::new(ErrorKind::Limit, message)
}
