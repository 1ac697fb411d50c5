//! Where the samples of a region lie in memory.

use super::region::{Channel, Region};

/// A transposition goes this many samples at a time, so that each cache line is fetched once.
const TRANSPOSE_BLOCK: usize = 64;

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

    /// All real numbers.
    pub fn values(self) -> usize {
        self.channels() * self.samples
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

/// A region and its strides, in values. No two of its samples share an offset, and no offset
/// overflows: unsafe code relies on both.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Grid {
    region: Region,
    outer_stride: usize,
    time_stride: usize,
    inner_stride: usize,
}

/// The distances, in values, between neighbours along each axis. An axis without neighbours has 0,
/// so two grids of one region have equal strides just if they put every sample in the same place.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Strides {
    /// From one outer channel to the next.
    pub outer: usize,
    /// From one instant to the next.
    pub time: usize,
    /// From one inner channel to the next.
    pub inner: usize,
}

/// A stretch of values that is contiguous in two grids.
#[derive(Clone, Copy)]
pub(super) struct Run {
    /// Its offset in the first grid.
    pub from: usize,
    /// Its offset in the second.
    pub to: usize,
    pub length: usize,
}

/// Panics if the product of `lengths` overflows.
fn assert_addressable(lengths: [usize; 3]) {
    let product = lengths.into_iter().try_fold(1, usize::checked_mul);
    assert!(product.is_some(), "no memory holds {lengths:?} values");
}

impl Grid {
    /// `region` packed as `[outer][time][inner]`.
    pub fn interleaved(region: Region) -> Self {
        let inner = region.inner.len();
        assert_addressable([inner, region.samples(), region.outer.len()]);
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
        Self::lines(region, samples)
    }

    /// `region` as `[outer][inner][time]`, with a line of `line` values for each channel.
    pub fn lines(region: Region, line: usize) -> Self {
        assert_addressable([line, region.inner.len(), region.outer.len()]);
        assert!(line >= region.samples());
        Self {
            outer_stride: line * region.inner.len(),
            time_stride: 1,
            inner_stride: line,
            region,
        }
    }

    /// `region` as `[time][outer][inner]`, in rows of `row` values.
    pub fn rows(region: Region, row: usize) -> Self {
        assert_addressable([region.inner.len(), region.outer.len(), 1]);
        assert_addressable([row, region.samples(), 1]);
        assert!(row >= region.channel_count());
        Self {
            outer_stride: region.inner.len(),
            time_stride: row,
            inner_stride: 1,
            region,
        }
    }

    /// The samples covered.
    #[inline]
    pub fn region(&self) -> &Region {
        &self.region
    }

    /// The distance from one sample of a channel to its next. Unless it is 1, neighbouring inner
    /// channels are adjacent.
    #[inline]
    pub fn time_stride(&self) -> usize {
        self.time_stride
    }

    /// The strides of all axes.
    pub fn strides(&self) -> Strides {
        let along = |length: usize, stride: usize| if length > 1 { stride } else { 0 };
        Strides {
            outer: along(self.region.outer.len(), self.outer_stride),
            time: along(self.region.samples(), self.time_stride),
            inner: along(self.region.inner.len(), self.inner_stride),
        }
    }

    /// Whether its samples lie without gaps as `[outer][time][inner]`.
    pub fn is_packed(&self) -> bool {
        self.strides() == Self::interleaved(self.region.clone()).strides()
    }

    /// Whether the samples of each channel are adjacent.
    #[inline]
    pub fn is_planar(&self) -> bool {
        self.time_stride == 1
    }

    /// The distance of a sample from the region's first.
    #[inline]
    pub fn offset(&self, channel: Channel, time: i64) -> usize {
        (channel.outer - self.region.outer.start) * self.outer_stride
            + (time - self.region.time.start) as usize * self.time_stride
            + (channel.inner - self.region.inner.start) * self.inner_stride
    }

    /// One more than the last offset.
    pub fn span(&self) -> usize {
        let region = &self.region;
        if region.values() == 0 {
            return 0;
        }
        let last = Channel {
            outer: region.outer.end - 1,
            inner: region.inner.end - 1,
        };
        self.offset(last, region.time.end - 1) + 1
    }

    /// The memory of values of `size` bytes from `address` on. Stripes have two levels, so of
    /// three only the inner two count.
    pub(super) fn stripes(&self, address: usize, size: usize) -> Stripes {
        let inner = self.region.inner.len();
        let samples = self.region.samples();
        let stripes = |length: usize, stride: usize, count: usize| Stripes {
            address,
            bytes: length * size,
            stride: stride * size,
            count,
        };

        if self.is_planar() && inner > 1 {
            // A stripe for each channel.
            stripes(samples, self.inner_stride, inner)
        } else if self.time_stride == inner {
            // All interleaved channels: a stripe for each outer one.
            stripes(samples * inner, self.outer_stride, self.region.outer.len())
        } else {
            // Some of the interleaved channels: a stripe for each instant.
            stripes(inner, self.time_stride, samples)
        }
    }

    /// The offset of the first sample of `region`, which is part of this grid, and its own grid.
    pub fn part(&self, region: Region) -> (usize, Self) {
        assert!(
            self.region.contains(&region),
            "{region:?} is not within {:?}",
            self.region
        );
        let first = if region.values() == 0 {
            0
        } else {
            self.offset(region.first_channel(), region.time.start)
        };
        (
            first,
            Self {
                region,
                ..self.clone()
            },
        )
    }

    /// Calls `visit` on runs, as long as can be, that together hold each sample once. `other`
    /// covers the same region.
    #[inline(always)]
    pub(super) fn for_each_run(&self, other: &Self, mut visit: impl FnMut(Run)) {
        assert_eq!(self.region, other.region);
        let region = &self.region;
        if region.values() == 0 {
            return;
        }
        let inner = region.inner.len();
        let samples = region.samples();
        let first_run = |channel: Channel, length: usize| Run {
            from: self.offset(channel, region.time.start),
            to: other.offset(channel, region.time.start),
            length,
        };
        let later = |run: Run, by: usize| Run {
            from: run.from + by * self.time_stride,
            to: run.to + by * other.time_stride,
            length: run.length,
        };

        if self.is_planar() && other.is_planar() {
            for channel in region.channels() {
                visit(first_run(channel, samples));
            }
        } else if inner > 1 && self.inner_stride == 1 && other.inner_stride == 1 {
            // Both are interleaved. The instants join up if neither has other channels in between.
            let joined = self.time_stride == inner && other.time_stride == inner;
            let runs = if joined { 1 } else { samples };
            let length = if joined { inner * samples } else { inner };
            for outer in region.outer.clone() {
                let first = first_run(
                    Channel {
                        outer,
                        inner: region.inner.start,
                    },
                    length,
                );
                for instant in 0..runs {
                    visit(later(first, instant));
                }
            }
        } else {
            for block in (0..samples).step_by(TRANSPOSE_BLOCK) {
                for channel in region.channels() {
                    let first = first_run(channel, 1);
                    for instant in block..samples.min(block + TRANSPOSE_BLOCK) {
                        visit(later(first, instant));
                    }
                }
            }
        }
    }
}
