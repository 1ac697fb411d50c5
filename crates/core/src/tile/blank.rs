//! Samples that can be written but not read.

#![expect(
    unsafe_code,
    reason = "outputs are written in place, in memory that is not cleared"
)]

use std::marker::PhantomData;
use std::ops::Range;

use super::grid::Grid;
use super::region::{Channel, Region};
use super::view::{View, ViewMut, write_part};

/// Room for the samples of a [`Grid`], to be filled in the order of time.
///
/// Its memory may be uninitialised, or hold the samples of another call. Nothing here reads it,
/// and the only way on is a [`ViewMut`], which a blank becomes once every sample is written.
#[derive(Debug)]
#[must_use]
pub struct Blank<'a, T> {
    first: *mut T,
    grid: Grid,
    /// Every channel has been written up to this time.
    next: i64,
    borrow: PhantomData<&'a mut [T]>,
}

impl<'a, T: Copy> Blank<'a, T> {
    /// Room in `values`, as `grid` lays them out.
    pub fn new(values: &'a mut [T], grid: Grid) -> Self {
        ViewMut::new(values, grid).into()
    }

    /// # Safety
    /// For `'a`, every offset of `grid` from `first` must be aligned and writable, and nothing
    /// else may touch it.
    pub(super) unsafe fn from_raw(first: *mut T, grid: Grid) -> Self {
        let next = grid.region().time.start;
        Self {
            first,
            grid,
            next,
            borrow: PhantomData,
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

    /// The instants that are still to be written.
    pub fn unwritten(&self) -> Range<i64> {
        self.next..self.region().time.end
    }

    /// Writes `map` of each sample of `from`, which holds the next instants of every channel.
    #[inline(always)]
    pub fn append<S: Copy>(&mut self, from: &View<S>, map: impl FnMut(S) -> T) {
        let end = from.region().time.end;
        assert_eq!(
            *from.region(),
            self.region().during(self.next..end.max(self.next))
        );
        // SAFETY: these samples are borrowed from `self`.
        unsafe { write_part(self.first, &self.grid, from, map) };
        self.next = end;
    }

    /// Writes the instants up to `end`. `samples_of` gives each channel as a function of time.
    #[inline(always)]
    pub fn append_with<F: Fn(i64) -> T>(&mut self, end: i64, samples_of: impl Fn(Channel) -> F) {
        if end == self.next {
            return;
        }
        assert!(self.next < end && end <= self.region().time.end);
        for channel in self.region().channels() {
            let sample_at = samples_of(channel);
            let stride = self.grid.time_stride();
            let mut place = self
                .first
                .wrapping_add(self.grid.offset(channel, self.next));
            for time in self.next..end {
                // SAFETY: the channel and the time are on the grid.
                unsafe { place.write(sample_at(time)) };
                place = place.wrapping_add(stride);
            }
        }
        self.next = end;
    }

    /// The written samples.
    ///
    /// # Panics
    /// If any is still unwritten.
    pub fn finish(self) -> ViewMut<'a, T> {
        let unwritten = self.region().during(self.unwritten());
        assert_eq!(unwritten.values(), 0, "{unwritten:?} was never written");
        // SAFETY: `next` moves only past what has been written, and has reached the end.
        unsafe { ViewMut::from_raw(self.first, self.grid) }
    }

    /// Sets every sample to `map` of the same one in `from`.
    #[inline(always)]
    pub fn assign<S: Copy>(mut self, from: &View<S>, map: impl FnMut(S) -> T) -> ViewMut<'a, T> {
        self.append(from, map);
        self.finish()
    }

    /// Sets every sample to `value`.
    pub fn filled_with(self, value: T) -> ViewMut<'a, T> {
        self.grid.for_each_run(&self.grid, |run| {
            for offset in run.to..run.to + run.length {
                // SAFETY: a run holds only samples of the grid.
                unsafe { self.first.add(offset).write(value) };
            }
        });
        // SAFETY: the runs hold every sample.
        unsafe { ViewMut::from_raw(self.first, self.grid) }
    }

    /// The first sample, for kernels that store their outputs in an order of their own. They may
    /// only write, and only at the offsets of the grid.
    pub fn as_mut_ptr(&mut self) -> *mut T {
        self.first
    }

    /// The samples, after a kernel has counted `written` stores through [`Blank::as_mut_ptr`].
    ///
    /// # Safety
    /// There must have been that many stores, each to a different sample.
    ///
    /// # Panics
    /// If they are too few, so that a kernel that skips a part does no harm.
    pub unsafe fn assume_written(self, written: usize) -> ViewMut<'a, T> {
        assert_eq!(
            written,
            self.region().values(),
            "a kernel left samples unwritten"
        );
        // SAFETY: as many different samples as there are have been written.
        unsafe { ViewMut::from_raw(self.first, self.grid) }
    }
}

/// Samples that are to be written afresh.
impl<'a, T: Copy> From<ViewMut<'a, T>> for Blank<'a, T> {
    fn from(view: ViewMut<'a, T>) -> Self {
        let (first, grid) = view.into_raw();
        // SAFETY: the view's borrow passes to the blank, which writes only values of `T`.
        unsafe { Self::from_raw(first, grid) }
    }
}
