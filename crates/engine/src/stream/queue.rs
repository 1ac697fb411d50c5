//! The recent samples of a signal that arrives in blocks.

use std::ops::Range;

use polyrate_core::tile::{Grid, Layout, Sink, Source};
use polyrate_core::{Dtype, Result, refuse};

/// Interleaved samples from some time on. Its memory is reused, so it stops allocating once warm.
#[derive(Debug)]
pub(super) struct Queue {
    /// Words, so that any sample type is aligned.
    words: Vec<u64>,
    dtype: Dtype,
    audio: bool,
    /// The real numbers and the bytes of one instant.
    inner: usize,
    row: usize,
    time: Range<i64>,
}

impl Queue {
    /// An empty queue of `inner` real numbers an instant, whose first sample will be at `start`.
    pub(super) fn new(dtype: Dtype, audio: bool, inner: usize, start: i64) -> Self {
        let row = inner * dtype.size() / if dtype.is_complex() { 2 } else { 1 };
        Self {
            words: Vec::new(),
            dtype,
            audio,
            inner,
            row,
            time: start..start,
        }
    }

    /// The time after the last sample.
    pub(super) fn end(&self) -> i64 {
        self.time.end
    }

    pub(super) fn row(&self) -> usize {
        self.row
    }

    pub(super) fn layout(&self, samples: usize) -> Layout {
        Layout {
            outer: 1,
            samples,
            inner: self.inner,
        }
    }

    fn offset(&self, time: i64) -> usize {
        (time - self.time.start) as usize * self.row
    }

    fn grid(&self, start: i64) -> Grid {
        self.layout((self.time.end - start) as usize).grid(start)
    }

    /// The samples from `start` on.
    pub(super) fn bytes(&self, start: i64) -> &[u8] {
        &bytemuck::cast_slice(&self.words)[self.offset(start)..self.offset(self.time.end)]
    }

    pub(super) fn bytes_mut(&mut self, start: i64) -> &mut [u8] {
        let range = self.offset(start)..self.offset(self.time.end);
        &mut bytemuck::cast_slice_mut(&mut self.words)[range]
    }

    /// Makes room up to `end`, and returns where the new samples start.
    pub(super) fn extend_to(&mut self, end: i128) -> Result<i64> {
        let words = (end - i128::from(self.time.start)).saturating_mul(self.row as i128) / 8 + 1;
        let more = usize::try_from(words)
            .map_or(usize::MAX, |words| words.saturating_sub(self.words.len()));
        if end > 1 << 60 || self.words.try_reserve(more).is_err() {
            refuse!(
                Limit,
                "this block's output is past the limit of this machine's memory: push smaller blocks"
            );
        }
        self.words.resize(self.words.len() + more, 0);
        Ok(std::mem::replace(&mut self.time.end, end as i64))
    }

    /// Lets go of the samples before `time`, once that frees more than it has to move.
    pub(super) fn release(&mut self, time: i64) {
        let time = time.min(self.time.end);
        if time - self.time.start >= self.time.end - time {
            let kept = self.offset(time)..self.offset(self.time.end);
            bytemuck::cast_slice_mut::<_, u8>(&mut self.words).copy_within(kept, 0);
            self.time.start = time;
        }
    }

    pub(super) fn source(&self) -> Source<'_> {
        Source::new(
            self.bytes(self.time.start),
            self.dtype,
            self.audio,
            self.grid(self.time.start),
        )
    }

    /// The samples from `start` on, to be written.
    pub(super) fn sink(&mut self, start: i64) -> Sink<'_> {
        let (dtype, audio, grid) = (self.dtype, self.audio, self.grid(start));
        Sink::new(self.bytes_mut(start), dtype, audio, grid)
    }
}
