//! Typed samples on a [`Grid`].

use std::marker::PhantomData;

use super::{Grid, Region};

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

    /// The memory from the first sample to the last, to be indexed by [`Grid::offset`].
    pub fn values(&self) -> &'a [T] {
        self.values
    }

    /// One sample.
    #[inline]
    pub fn get(&self, channel: (usize, usize), time: i64) -> T {
        self.values[self.grid.offset(channel, time)]
    }

    /// A part of this view.
    pub fn part(&self, region: Region) -> Self {
        let (first, grid) = self.grid.part(region);
        Self::new(&self.values[first..], grid)
    }

    /// Calls `run` on each contiguous stretch.
    #[inline(always)]
    pub fn for_each_run(&self, mut run: impl FnMut(&[T])) {
        self.grid.runs(&self.grid, |at, _, length| {
            run(&self.values[at..at + length])
        });
    }
}

/// Samples to write. Tiles of interleaved channels alternate in memory, so this is no slice: it
/// owns exactly the offsets of its grid.
#[derive(Debug)]
pub struct ViewMut<'a, T> {
    first: *mut T,
    grid: Grid,
    borrow: PhantomData<&'a mut [T]>,
}

// SAFETY: it is an exclusive borrow of its samples, like `&mut [T]`.
unsafe impl<T: Send> Send for ViewMut<'_, T> {}

impl<'a, T: Copy> ViewMut<'a, T> {
    /// `values` as `grid` lays them out.
    pub fn new(values: &'a mut [T], grid: Grid) -> Self {
        Self {
            first: values[..grid.span()].as_mut_ptr(),
            grid,
            borrow: PhantomData,
        }
    }

    /// # Safety
    /// For `'a`, every offset of `grid` from `first` must be a valid `T` that nothing else touches.
    pub(super) unsafe fn from_raw(first: *mut T, grid: Grid) -> Self {
        Self {
            first,
            grid,
            borrow: PhantomData,
        }
    }

    /// Where the samples lie.
    pub fn grid(&self) -> &Grid {
        &self.grid
    }

    /// The first sample, for kernels. Only the offsets of the grid may be touched.
    pub fn as_mut_ptr(&mut self) -> *mut T {
        self.first
    }

    /// One sample.
    #[inline]
    pub fn get_mut(&mut self, channel: (usize, usize), time: i64) -> &mut T {
        let region = self.grid.region();
        assert!(
            region.outer.contains(&channel.0)
                && region.inner.contains(&channel.1)
                && region.time.contains(&time)
        );
        // SAFETY: the sample is on the grid.
        unsafe { &mut *self.first.add(self.grid.offset(channel, time)) }
    }

    /// A part of this view.
    pub fn part(&mut self, region: Region) -> ViewMut<'_, T> {
        let (first, grid) = self.grid.part(region);
        // SAFETY: the part's samples are among this view's, which stays borrowed.
        unsafe { ViewMut::from_raw(self.first.add(first), grid) }
    }

    /// Calls `run` on each stretch that is contiguous both in `from`, which covers the same region, and here.
    #[inline(always)]
    pub fn zip<S: Copy>(&mut self, from: &View<S>, mut run: impl FnMut(&[S], &mut [T])) {
        let first = self.first;
        from.grid.runs(&self.grid, |there, here, length| {
            // SAFETY: a run holds only samples of the grid.
            run(&from.values[there..there + length], unsafe {
                std::slice::from_raw_parts_mut(first.add(here), length)
            });
        });
    }

    /// Sets every sample to `map` of the same one in `from`.
    #[inline(always)]
    pub fn assign<S: Copy>(&mut self, from: &View<S>, map: impl Fn(S) -> T) {
        self.zip(from, |from, to| {
            to.iter_mut()
                .zip(from)
                .for_each(|(to, &from)| *to = map(from))
        });
    }
}
