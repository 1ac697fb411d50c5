//! Typed samples on a [`Grid`], all of which hold a value.

#![expect(
    unsafe_code,
    reason = "tiles of interleaved channels alternate in memory"
)]

use std::marker::PhantomData;
use std::mem::MaybeUninit;
use std::ops::Range;

use super::grid::Grid;
use super::region::{Channel, Region};

/// Samples to read.
#[derive(Clone, Debug)]
pub struct View<'a, T> {
    values: &'a [T],
    grid: Grid,
}

impl<'a, T: Copy> View<'a, T> {
    /// `values` as `grid` lays them out.
    pub fn new(values: &'a [T], grid: Grid) -> Self {
        Self {
            values: &values[..grid.span()],
            grid,
        }
    }

    /// Where the samples lie.
    pub fn grid(&self) -> &Grid {
        &self.grid
    }

    /// The samples covered.
    pub fn region(&self) -> &Region {
        self.grid.region()
    }

    /// The memory from the first sample to the last, to be indexed by [`Grid::offset`].
    pub fn values(&self) -> &'a [T] {
        self.values
    }

    /// One sample.
    #[inline]
    pub fn get(&self, channel: Channel, time: i64) -> T {
        self.values[self.grid.offset(channel, time)]
    }

    /// A part of this view.
    pub fn part(&self, region: Region) -> Self {
        let (first, grid) = self.grid.part(region);
        Self::new(&self.values[first..], grid)
    }

    /// Calls `visit` on each contiguous stretch.
    #[inline(always)]
    pub fn for_each_run(&self, mut visit: impl FnMut(&[T])) {
        self.grid.for_each_run(&self.grid, |run| {
            visit(&self.values[run.from..run.from + run.length]);
        });
    }
}

/// Samples to read and change. It is no slice, because another thread's tile may lie between its
/// samples: it borrows exactly the offsets of its grid.
#[derive(Debug)]
pub struct ViewMut<'a, T> {
    first: *mut T,
    grid: Grid,
    borrow: PhantomData<&'a mut [T]>,
}

impl<'a, T: Copy> ViewMut<'a, T> {
    /// `values` as `grid` lays them out.
    pub fn new(values: &'a mut [T], grid: Grid) -> Self {
        let first = values[..grid.span()].as_mut_ptr();
        Self {
            first,
            grid,
            borrow: PhantomData,
        }
    }

    /// # Safety
    /// For `'a`, every offset of `grid` from `first` must hold a `T` that nothing else touches.
    pub(super) unsafe fn from_raw(first: *mut T, grid: Grid) -> Self {
        Self {
            first,
            grid,
            borrow: PhantomData,
        }
    }

    /// The first sample and the grid, which now carry the borrow.
    pub(super) fn into_raw(self) -> (*mut T, Grid) {
        (self.first, self.grid)
    }

    /// The samples covered.
    pub fn region(&self) -> &Region {
        self.grid.region()
    }

    /// One sample.
    #[inline]
    pub fn get_mut(&mut self, channel: Channel, time: i64) -> &mut T {
        assert!(self.region().has_sample(channel, time));
        // SAFETY: the sample is on the grid.
        unsafe { &mut *self.first.add(self.grid.offset(channel, time)) }
    }

    /// Sets `channel` to `value` during `time`, which is not empty.
    pub fn fill(&mut self, channel: Channel, time: Range<i64>, value: T) {
        assert!(
            self.region().has_sample(channel, time.start) && time.end <= self.region().time.end
        );
        let stride = self.grid.time_stride();
        let mut place = self
            .first
            .wrapping_add(self.grid.offset(channel, time.start));
        for _ in time {
            // SAFETY: the sample is on the grid.
            unsafe { place.write(value) };
            place = place.wrapping_add(stride);
        }
    }

    /// Replaces each sample of `channel` by `map` of it.
    pub fn map_channel(&mut self, channel: Channel, map: impl Fn(T) -> T) {
        for time in self.region().time.clone() {
            let value = self.get_mut(channel, time);
            *value = map(*value);
        }
    }

    /// Overwrites the part of this view that `from` covers.
    #[inline(always)]
    pub fn copy_from(&mut self, from: &View<T>) {
        // SAFETY: these samples are borrowed from `self`.
        unsafe { write_part(self.first, &self.grid, from, |value| value) };
    }
}

/// Sets each sample of `grid` that `from` covers to `map` of it, and reads none.
///
/// # Safety
/// Every offset of `grid` from `first` must be writable, and nothing else may touch it meanwhile.
#[inline(always)]
pub(super) unsafe fn write_part<S: Copy, T>(
    first: *mut T,
    grid: &Grid,
    from: &View<S>,
    mut map: impl FnMut(S) -> T,
) {
    // This panics unless `from` is within the grid.
    let (skipped, part) = grid.part(from.region().clone());
    from.grid.for_each_run(&part, |run| {
        let values = &from.values[run.from..run.from + run.length];
        // SAFETY: a run holds only samples of the grid, and these need not be initialised.
        let targets = unsafe {
            let start = first.add(skipped + run.to).cast::<MaybeUninit<T>>();
            std::slice::from_raw_parts_mut(start, run.length)
        };
        for (target, &value) in targets.iter_mut().zip(values) {
            target.write(map(value));
        }
    });
}
