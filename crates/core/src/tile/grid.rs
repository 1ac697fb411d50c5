//! Which samples a tile covers, and where they lie in memory.

use std::ops::Range;

/// The extent of a whole signal, in real numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Layout {
    /// Channels that lie one after the other.
    pub outer: usize,
    /// The length in time.
    pub samples: usize,
    /// Channels that are interleaved.
    pub inner: usize,
}

impl Layout {
    /// All channels.
    pub fn channels(self) -> usize {
        self.outer * self.inner
    }

    /// The whole signal, with its first sample at time `origin`.
    pub fn grid(self, origin: i64) -> Grid {
        Grid::interleaved(Region {
            outer: 0..self.outer,
            inner: 0..self.inner,
            time: origin..origin + self.samples as i64,
        })
    }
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
    /// The samples of one channel.
    pub fn samples(&self) -> usize {
        (self.time.end - self.time.start).max(0) as usize
    }

    /// The number of channels.
    pub fn channel_count(&self) -> usize {
        self.outer.len() * self.inner.len()
    }

    /// The number of values.
    pub fn values(&self) -> usize {
        self.channel_count() * self.samples()
    }

    /// Each channel as `(outer, inner)`.
    pub fn channels(&self) -> impl Iterator<Item = (usize, usize)> + use<> {
        let inner = self.inner.clone();
        self.outer
            .clone()
            .flat_map(move |outer| inner.clone().map(move |inner| (outer, inner)))
    }

    /// The same channels at other times.
    pub fn during(&self, time: Range<i64>) -> Self {
        Self {
            time,
            ..self.clone()
        }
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
}

/// Evenly spaced stretches of memory, as a hint for prefetching.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Stripes {
    /// The address of the first.
    pub address: usize,
    /// The length of each.
    pub bytes: usize,
    /// The bytes from the start of one to the start of the next.
    pub stride: usize,
    /// How many there are.
    pub count: usize,
}

/// A region and its strides, in values. No two of its samples share an offset.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Grid {
    region: Region,
    outer_stride: usize,
    time_stride: usize,
    inner_stride: usize,
}

impl Grid {
    /// `region` packed as `[outer][time][inner]`.
    pub fn interleaved(region: Region) -> Self {
        let inner = region.inner.len();
        Self {
            outer_stride: region.samples() * inner,
            time_stride: inner,
            inner_stride: 1,
            region,
        }
    }

    /// `region` packed as `[outer][inner][time]`.
    pub fn planar(region: Region) -> Self {
        let samples = region.samples();
        Self {
            outer_stride: samples * region.inner.len(),
            time_stride: 1,
            inner_stride: samples,
            region,
        }
    }

    /// `region` as `[time][outer][inner]`, in rows of `row` values.
    pub fn rows(region: Region, row: usize) -> Self {
        assert!(row >= region.channel_count());
        Self {
            outer_stride: region.inner.len(),
            time_stride: row,
            inner_stride: 1,
            region,
        }
    }

    /// The samples covered.
    pub fn region(&self) -> &Region {
        &self.region
    }

    /// The distance from one sample of a channel to its next. Unless it is 1, neighbouring inner
    /// channels are adjacent.
    pub fn time_stride(&self) -> usize {
        self.time_stride
    }

    /// The distance of a sample from the region's first.
    #[inline]
    pub fn offset(&self, (outer, inner): (usize, usize), time: i64) -> usize {
        (outer - self.region.outer.start) * self.outer_stride
            + (time - self.region.time.start) as usize * self.time_stride
            + (inner - self.region.inner.start) * self.inner_stride
    }

    /// One more than the last offset.
    pub(super) fn span(&self) -> usize {
        let region = &self.region;
        if region.values() == 0 {
            0
        } else {
            self.offset(
                (region.outer.end - 1, region.inner.end - 1),
                region.time.end - 1,
            ) + 1
        }
    }

    /// The memory of values of `size` bytes from `address` on. Of three levels, only the inner two count.
    pub(super) fn stripes(&self, address: usize, size: usize) -> Stripes {
        let (inner, samples) = (self.region.inner.len(), self.region.samples());
        let (length, stride, count) = match self.time_stride {
            1 if inner > 1 => (samples, self.inner_stride, inner),
            stride if stride == inner => {
                (samples * inner, self.outer_stride, self.region.outer.len())
            }
            stride => (inner, stride, samples),
        };
        Stripes {
            address,
            bytes: length * size,
            stride: stride * size,
            count,
        }
    }

    /// The grid of a part of this one, and the offset of its first sample.
    pub(super) fn part(&self, region: Region) -> (usize, Self) {
        assert!(
            self.region.contains(&region),
            "{region:?} is not within {:?}",
            self.region
        );
        let first = if region.values() == 0 {
            0
        } else {
            self.offset((region.outer.start, region.inner.start), region.time.start)
        };
        (
            first,
            Self {
                region,
                ..self.clone()
            },
        )
    }

    /// Calls `run` with the offset here, the offset in `other` and the length of each stretch that
    /// is contiguous in both. The two cover the same region.
    #[inline(always)]
    pub(super) fn runs(&self, other: &Self, mut run: impl FnMut(usize, usize, usize)) {
        assert_eq!(self.region, other.region);
        let (region, strides) = (&self.region, (self.time_stride, other.time_stride));
        let (inner, samples) = (region.inner.len(), region.samples());
        let starts = |channel| {
            (
                self.offset(channel, region.time.start),
                other.offset(channel, region.time.start),
            )
        };
        if region.values() == 0 {
            return;
        }
        if strides == (1, 1) {
            region
                .channels()
                .map(starts)
                .for_each(|(here, there)| run(here, there, samples));
        } else if inner > 1 && self.inner_stride == 1 && other.inner_stride == 1 {
            let (rows, length) = if strides == (inner, inner) {
                (1, inner * samples)
            } else {
                (samples, inner)
            };
            for (here, there) in region
                .outer
                .clone()
                .map(|outer| starts((outer, region.inner.start)))
            {
                (0..rows)
                    .for_each(|row| run(here + row * strides.0, there + row * strides.1, length));
            }
        } else {
            // A transposition: in blocks, so that each cache line is fetched once.
            const BLOCK: usize = 64;
            for block in (0..samples).step_by(BLOCK) {
                for (here, there) in region.channels().map(starts) {
                    for t in block..samples.min(block + BLOCK) {
                        run(here + t * strides.0, there + t * strides.1, 1);
                    }
                }
            }
        }
    }
}
