//! Which samples a tile covers.

use std::ops::Range;

/// One real channel, by its place on the two axes that are not time.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Channel {
    /// Its index among the channels that lie one after the other.
    pub outer: usize,
    /// Its index among the channels that are interleaved.
    pub inner: usize,
}

/// The most that one tile may cover. Zero counts as one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shape {
    /// Outer channels.
    pub outer: usize,
    /// Samples.
    pub samples: usize,
    /// Inner channels.
    pub inner: usize,
}

impl Shape {
    /// No bound on any axis.
    pub const WHOLE: Self = Self {
        outer: usize::MAX,
        samples: usize::MAX,
        inner: usize::MAX,
    };
}

/// A box of samples. Times are positions in the recording, and may lie beyond its ends.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Region {
    /// The outer channels.
    pub outer: Range<usize>,
    /// The inner channels.
    pub inner: Range<usize>,
    /// The samples.
    pub time: Range<i64>,
}

impl Region {
    /// One channel during `time`.
    pub fn of_channel(Channel { outer, inner }: Channel, time: Range<i64>) -> Self {
        Self {
            outer: outer..outer + 1,
            inner: inner..inner + 1,
            time,
        }
    }

    /// The samples of one channel.
    #[inline]
    pub fn samples(&self) -> usize {
        if self.time.is_empty() {
            return 0;
        }
        // Exact even where `end − start` overflows: the bounds of every view rest on it.
        let samples = self.time.end.abs_diff(self.time.start);
        usize::try_from(samples).expect("no memory holds so many samples")
    }

    /// The number of channels.
    #[inline]
    pub fn channel_count(&self) -> usize {
        self.outer.len() * self.inner.len()
    }

    /// The number of values.
    #[inline]
    pub fn values(&self) -> usize {
        self.channel_count() * self.samples()
    }

    /// The channel that comes first in memory.
    pub fn first_channel(&self) -> Channel {
        Channel {
            outer: self.outer.start,
            inner: self.inner.start,
        }
    }

    /// Each channel, with the inner index moving fastest.
    #[inline]
    pub fn channels(&self) -> impl Iterator<Item = Channel> + use<> {
        let inners = self.inner.clone();
        let channels_at = move |outer| inners.clone().map(move |inner| Channel { outer, inner });
        self.outer.clone().flat_map(channels_at)
    }

    /// The same channels at other times.
    #[inline]
    pub fn during(&self, time: Range<i64>) -> Self {
        Self {
            time,
            ..self.clone()
        }
    }

    /// The part of this region during `time`. It is empty, and at the nearer end, if there is none.
    pub fn clipped_to(&self, time: &Range<i64>) -> Self {
        let clip = |instant: i64| instant.clamp(self.time.start, self.time.end);
        self.during(clip(time.start)..clip(time.end))
    }

    /// As much of it, from its start, as a tile of `shape` covers.
    pub fn first_tile(&self, shape: Shape) -> Self {
        let first =
            |all: &Range<usize>, most: usize| all.start..all.start + all.len().min(most.max(1));
        let samples = self.samples().min(shape.samples.max(1));
        Self {
            outer: first(&self.outer, shape.outer),
            inner: first(&self.inner, shape.inner),
            time: self.time.start..self.time.start + samples as i64,
        }
    }

    /// This region cut along time into stretches of `length` samples. The last may be shorter.
    pub fn stretches(&self, length: usize) -> impl DoubleEndedIterator<Item = Self> + use<> {
        let whole = self.clone();
        (0..self.samples()).step_by(length).map(move |skipped| {
            let start = whole.time.start + skipped as i64;
            whole.during(start..whole.time.end.min(start + length as i64))
        })
    }

    /// Whether `other` is within this region.
    pub fn contains(&self, other: &Self) -> bool {
        fn within<T: Ord>(whole: &Range<T>, part: &Range<T>) -> bool {
            whole.start <= part.start && part.end <= whole.end
        }
        within(&self.outer, &other.outer)
            && within(&self.inner, &other.inner)
            && within(&self.time, &other.time)
    }

    /// Whether one sample is within this region.
    #[inline]
    pub fn has_sample(&self, channel: Channel, time: i64) -> bool {
        self.outer.contains(&channel.outer)
            && self.inner.contains(&channel.inner)
            && self.time.contains(&time)
    }
}
