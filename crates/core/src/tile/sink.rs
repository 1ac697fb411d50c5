//! The output of a tile: finished floats, stored in any dtype.

use std::marker::PhantomData;
use std::mem::MaybeUninit;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::{Edges, Grid, Region, Shape, View, ViewMut};
use crate::{Dtype, Real, Result, Sample, Scalar, refuse, with_scalar};

/// Part of an output signal, to be written once.
#[derive(Debug)]
pub struct Sink<'a> {
    first: *mut u8,
    grid: Grid,
    store: Store<'a>,
    borrow: PhantomData<&'a mut [u8]>,
}

/// How a float becomes a stored value.
#[derive(Clone, Copy, Debug)]
struct Store<'a> {
    dtype: Dtype,
    zero: f64,
    gain: f64,
    edges: &'a Edges,
    clipped: Option<&'a AtomicU64>,
}

// SAFETY: it is an exclusive borrow of its samples, like `&mut [u8]`.
unsafe impl Send for Sink<'_> {}

impl<'a> Sink<'a> {
    /// The aligned samples `bytes`, laid out as `grid`. With `audio`, integers stand for ±1.
    pub fn new(bytes: &'a mut [u8], dtype: Dtype, audio: bool, grid: Grid) -> Self {
        // SAFETY: the bytes are initialised, and a sink writes only numbers to them.
        unsafe {
            Self::unwritten(
                std::slice::from_raw_parts_mut(bytes.as_mut_ptr().cast(), bytes.len()),
                dtype,
                audio,
                grid,
            )
        }
    }

    /// As [`Sink::new`], for memory that has not been cleared.
    ///
    /// # Safety
    /// No sample may be read before it has been written.
    pub unsafe fn unwritten(
        bytes: &'a mut [MaybeUninit<u8>],
        dtype: Dtype,
        audio: bool,
        grid: Grid,
    ) -> Self {
        let size = dtype.size() / dtype.parts();
        let first = bytes[..grid.span() * size].as_mut_ptr().cast::<u8>();
        assert!(
            first.addr().is_multiple_of(size),
            "the samples are misaligned"
        );
        let (zero, gain) = if audio {
            dtype.full_scale()
        } else {
            (0.0, 1.0)
        };
        Self {
            first,
            grid,
            store: Store {
                dtype,
                zero,
                gain,
                edges: Edges::ZEROS,
                clipped: None,
            },
            borrow: PhantomData,
        }
    }

    /// The input of a later stage.
    pub fn of_floats<T: Real>(values: &'a mut [T], grid: Grid) -> Self {
        Self::new(bytemuck::cast_slice_mut(values), T::DTYPE, false, grid)
    }

    /// Puts back the level that `edges` took out of the source, and counts saturated samples in `clipped`.
    pub fn finishing(mut self, edges: &'a Edges, clipped: &'a AtomicU64) -> Self {
        self.store.edges = edges;
        self.store.clipped = Some(clipped);
        self
    }

    /// Where the samples lie.
    pub fn grid(&self) -> &Grid {
        &self.grid
    }

    /// The samples covered.
    pub fn region(&self) -> &Region {
        self.grid.region()
    }

    /// The part of it during `time`.
    pub fn during(&mut self, time: std::ops::Range<i64>) -> Sink<'_> {
        self.part(self.region().during(time))
    }

    /// The caller sees to it that parts which are in use together do not overlap.
    fn part(&self, region: Region) -> Self {
        let ((first, grid), store) = (self.grid.part(region), self.store);
        Self {
            first: self
                .first
                .wrapping_add(first * store.dtype.size() / store.dtype.parts()),
            grid,
            store,
            borrow: PhantomData,
        }
    }

    /// Cuts it into tiles of at most `shape`, in the order of memory.
    pub fn tiles(self, shape: Shape) -> Tiles<'a> {
        let region = self.region();
        let steps = [shape.outer.max(1), shape.samples.max(1), shape.inner.max(1)];
        let counts = [
            region.outer.len().div_ceil(steps[0]),
            region.samples().div_ceil(steps[1]),
            region.inner.len().div_ceil(steps[2]),
        ];
        Tiles {
            left: 0..counts.iter().product(),
            steps,
            counts,
            whole: self,
        }
    }

    /// The samples as they are stored, if that is as `S`.
    pub fn typed<S: Scalar>(&mut self) -> Option<ViewMut<'_, S>> {
        let same = with_scalar!(self.store.dtype, Own => Own::DTYPE == S::DTYPE);
        // SAFETY: the samples are of this type, aligned and borrowed from `self`.
        same.then(|| unsafe { ViewMut::from_raw(self.first.cast(), self.grid.clone()) })
    }

    /// Lets `compute` write every sample: in place if they are stored as `T`, and else in
    /// `scratch`, from where they are converted.
    pub fn fill<T: Real>(
        &mut self,
        scratch: &mut Vec<T>,
        compute: impl FnOnce(&mut ViewMut<T>),
    ) -> Result<()> {
        if !self.store.edges.has_bias()
            && let Some(mut view) = self.typed::<T>()
        {
            compute(&mut view);
            return Ok(());
        }
        let region = self.region().clone();
        if scratch.len() < region.values() {
            scratch.resize(region.values(), T::ZERO);
        }
        let grid = Grid::interleaved(region.clone());
        let mut view = ViewMut::new(scratch, grid.clone());
        compute(&mut view);
        if self.store.edges.has_bias() {
            for channel in region.channels() {
                let level = self.store.edges.line(channel).0;
                for t in region.time.clone() {
                    let value = view.get_mut(channel, t);
                    *value = (value.to::<f64>() + level).to();
                }
            }
        }
        let (from, store) = (View::new(scratch, grid), self.store);
        with_scalar!(store.dtype, D => self.typed::<D>().map_or(Ok(()), |mut to| store.convert(&from, &mut to)))
    }
}

impl Store<'_> {
    fn convert<T: Real, D: Scalar>(self, from: &View<T>, to: &mut ViewMut<D>) -> Result<()> {
        if !D::DTYPE.is_integer() {
            to.assign(from, |value| D::from_f64(value.to()));
            return Ok(());
        }
        let (low, high) = self.dtype.bounds();
        // The values that round into range, ties to even.
        let range = low - 0.5..high + 0.5;
        let (mut clipped, mut nan) = (0, false);
        to.zip(from, |from, to| {
            let mut outside = false;
            for (to, value) in to.iter_mut().zip(from) {
                let value = value.to::<f64>() * self.gain + self.zero;
                outside |= !((value >= range.start) & (value < range.end));
                let raised = if value > low { value } else { low };
                *to = D::from_f64(if raised < high { raised } else { high });
            }
            if outside {
                clipped += from
                    .iter()
                    .filter(|value| !range.contains(&(value.to::<f64>() * self.gain + self.zero)))
                    .count();
                nan |= from.iter().any(|value| value.to::<f64>().is_nan());
            }
        });
        if nan {
            refuse!(
                Signal,
                "the input holds NaN or infinity, and an output of {} cannot: pass nan=interpolate, or a float `dtype`",
                self.dtype
            );
        }
        self.clipped
            .inspect(|count| _ = count.fetch_add(clipped as u64, Relaxed));
        Ok(())
    }
}

/// The tiles of a [`Sink`]. They do not overlap, so threads can write them at once.
#[derive(Debug)]
pub struct Tiles<'a> {
    whole: Sink<'a>,
    /// Outer, time, inner.
    steps: [usize; 3],
    counts: [usize; 3],
    left: std::ops::Range<usize>,
}

impl<'a> Iterator for Tiles<'a> {
    type Item = Sink<'a>;

    fn next(&mut self) -> Option<Sink<'a>> {
        let (index, whole) = (self.left.next()?, self.whole.region());
        let at = [
            index / self.counts[2] / self.counts[1],
            index / self.counts[2] % self.counts[1],
            index % self.counts[2],
        ];
        let cut = |axis: usize, start: usize, length: usize| {
            let skip = at[axis] * self.steps[axis];
            start + skip..start + skip + self.steps[axis].min(length - skip)
        };
        let time = cut(1, 0, whole.samples());
        Some(self.whole.part(Region {
            outer: cut(0, whole.outer.start, whole.outer.len()),
            time: whole.time.start + time.start as i64..whole.time.start + time.end as i64,
            inner: cut(2, whole.inner.start, whole.inner.len()),
        }))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.left.size_hint()
    }
}

impl ExactSizeIterator for Tiles<'_> {}
