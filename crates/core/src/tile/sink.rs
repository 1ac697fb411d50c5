//! The output of a tile: finished floats, stored in any dtype.

#![expect(unsafe_code, reason = "threads write tiles that alternate in memory")]

use std::marker::PhantomData;
use std::mem::MaybeUninit;
use std::ops::Range;

use super::blank::Blank;
use super::dither::DitherNoise;
use super::edges::Edges;
use super::encoding::Encoding;
use super::grid::Grid;
use super::region::{Region, Shape};
use super::scratch::scratch_of;
use super::tally::Tally;
use super::view::{View, ViewMut};
use crate::error::Result;
use crate::real::{Real, Scalar};
use crate::vectorised::vectorised;
use crate::with_scalar;

/// Part of an output signal, to be written once. Every method that writes or splits it uses it up,
/// so no sample belongs to two sinks, and none is counted twice.
#[derive(Debug)]
#[must_use]
pub struct Sink<'a> {
    /// The first sample. Each offset of `grid` from it is this sink's alone.
    first: *mut u8,
    grid: Grid,
    encoding: Encoding,
    /// The input's edges, whose bias has to be put back.
    edges: &'a Edges,
    dither: Option<DitherNoise>,
    tally: &'a Tally,
    borrow: PhantomData<&'a mut [u8]>,
}

// SAFETY: it is an exclusive borrow of its samples, like `&mut [u8]`, and the rest is `Sync`.
unsafe impl Send for Sink<'_> {}

impl<'a> Sink<'a> {
    /// The aligned samples `bytes`, laid out as `grid`. `tally` starts again, and counts for this
    /// sink: finish it before using the samples.
    pub fn new(bytes: &'a mut [u8], encoding: Encoding, grid: Grid, tally: &'a mut Tally) -> Self {
        let first = bytes.as_mut_ptr().cast::<MaybeUninit<u8>>();
        // SAFETY: this is the same memory, and it stays initialised: a sink writes only numbers.
        let room = unsafe { std::slice::from_raw_parts_mut(first, bytes.len()) };
        Self::uninitialised(room, encoding, grid, tally)
    }

    /// As [`Sink::new`], for the input of a later stage.
    pub fn of_floats<T: Real>(values: &'a mut [T], grid: Grid, tally: &'a mut Tally) -> Self {
        let bytes = bytemuck::cast_slice_mut(values);
        Self::new(bytes, Encoding::plain(T::DTYPE), grid, tally)
    }

    /// As [`Sink::new`], for memory that has never been written.
    pub(super) fn uninitialised(
        room: &'a mut [MaybeUninit<u8>],
        encoding: Encoding,
        grid: Grid,
        tally: &'a mut Tally,
    ) -> Self {
        let size = encoding.scalar_size();
        let first = room.as_mut_ptr().cast::<u8>();
        assert!(grid.span() <= room.len() / size, "the samples do not fit");
        assert!(
            first.addr().is_multiple_of(size),
            "the samples are misaligned"
        );

        *tally = Tally::expecting(grid.region().values());
        Self {
            first,
            grid,
            encoding,
            edges: Edges::ZEROS,
            dither: None,
            tally,
            borrow: PhantomData,
        }
    }

    /// Puts back the bias that `edges` takes out of the source.
    pub fn with_edges(self, edges: &'a Edges) -> Self {
        Self { edges, ..self }
    }

    /// Adds `dither`, if there is any, to the samples before they are stored.
    pub fn with_dither(self, dither: Option<DitherNoise>) -> Self {
        Self { dither, ..self }
    }

    /// The noise that its samples must get.
    pub fn dither(&self) -> Option<DitherNoise> {
        self.dither
    }

    /// Where the samples lie.
    pub fn grid(&self) -> &Grid {
        &self.grid
    }

    /// What its numbers stand for.
    pub fn encoding(&self) -> Encoding {
        self.encoding
    }

    /// Whether a level has to be put back into its samples, which only [`Sink::fill`] does.
    pub fn has_bias(&self) -> bool {
        self.edges.has_bias()
    }

    /// Its memory, from its first sample to its last. Other sinks' samples may lie in between.
    pub fn addresses(&self) -> Range<usize> {
        let start = self.first.addr();
        start..start + self.grid.span() * self.encoding.scalar_size()
    }

    /// The samples covered.
    pub fn region(&self) -> &Region {
        self.grid.region()
    }

    /// The part before `time`, and the part from `time` on. Either may be empty.
    pub fn split_at(self, time: i64) -> (Self, Self) {
        let before = self.region().clipped_to(&(i64::MIN..time));
        let after = self.region().clipped_to(&(time..i64::MAX));
        // SAFETY: the parts do not overlap, and `self` is used up.
        unsafe { (self.part(before), self.part(after)) }
    }

    /// Cuts it into tiles of at most `shape`, in the order of memory.
    pub fn tiles(self, shape: Shape) -> Tiles<'a> {
        let region = self.region();
        let outer = Cuts::new(region.outer.len(), shape.outer);
        let time = Cuts::new(region.samples(), shape.samples);
        let inner = Cuts::new(region.inner.len(), shape.inner);
        Tiles {
            remaining: 0..outer.count * time.count * inner.count,
            outer,
            time,
            inner,
            whole: self,
        }
    }

    /// # Safety
    /// No sample may be in two parts, and `self` itself may not be filled afterwards.
    unsafe fn part(&self, region: Region) -> Self {
        let (skipped, grid) = self.grid.part(region);
        let first = self
            .first
            .wrapping_add(skipped * self.encoding.scalar_size());
        Self {
            first,
            grid,
            ..*self
        }
    }

    /// Lets `compute` write every sample: in place if they are stored as `T`, and else in
    /// `scratch`, from where they are converted.
    ///
    /// # Panics
    /// If `compute` gives back anything but the view that its blank became.
    pub fn fill<T: Real>(
        self,
        scratch: &mut Vec<T>,
        compute: impl for<'b> FnOnce(Blank<'b, T>) -> Result<ViewMut<'b, T>>,
    ) -> Result<()> {
        let is_unchanged = !self.edges.has_bias() && self.dither.is_none();
        if self.encoding.dtype().is_stored_as::<T>() && is_unchanged {
            return self.write_as::<T>(|blank| Ok((compute(blank)?, 0)));
        }

        let grid = Grid::interleaved(self.region().clone());
        let floats = scratch_of(scratch, self.region().values());
        write_all(Blank::new(floats, grid.clone()), |blank| {
            let mut computed = compute(blank)?;
            self.edges.restore_bias(&mut computed);
            Ok((computed, 0))
        })?;
        if let Some(dither) = self.dither {
            vectorised(
                #[inline(always)]
                || dither.add_to(floats, grid.region()),
            );
        }

        let floats = View::new(floats, grid);
        let encoding = self.encoding;
        with_scalar!(encoding.dtype(), D => {
            self.write_as::<D>(|blank| vectorised(
                #[inline(always)]
                || encoding.encode(&floats, blank),
            ))
        })
    }

    /// Lets `write` store every sample as the number `D` of its encoding, with any bias put back
    /// and any dither added, and counts them with those that it has clipped.
    pub fn write_as<D: Scalar>(
        self,
        write: impl for<'b> FnOnce(Blank<'b, D>) -> Result<(ViewMut<'b, D>, u64)>,
    ) -> Result<()> {
        assert!(self.encoding.dtype().is_stored_as::<D>());
        let values = self.region().values();
        // SAFETY: the samples are this sink's alone, and have the size and alignment of `D`.
        let blank = unsafe { Blank::from_raw(self.first.cast::<D>(), self.grid) };
        let clipped = write_all(blank, write)?;
        self.tally.record(values, clipped);
        Ok(())
    }
}

/// Lets `write` fill `blank`, and passes on its count of clipped samples. The proof that it did is
/// a view of the very same samples, which only this blank can have become.
#[inline(always)]
fn write_all<'b, T: Copy>(
    mut blank: Blank<'b, T>,
    write: impl FnOnce(Blank<'b, T>) -> Result<(ViewMut<'b, T>, u64)>,
) -> Result<u64> {
    let expected = (blank.as_mut_ptr(), blank.grid().clone());
    let (written, clipped) = write(blank)?;
    assert!(
        written.into_raw() == expected,
        "other samples were written than the tile's"
    );
    Ok(clipped)
}

/// One axis, cut into parts of equal length and perhaps a shorter one.
#[derive(Clone, Copy, Debug)]
struct Cuts {
    length: usize,
    step: usize,
    count: usize,
}

impl Cuts {
    fn new(length: usize, step: usize) -> Self {
        let step = step.max(1);
        Self {
            length,
            step,
            count: length.div_ceil(step),
        }
    }

    /// Part `index` of an axis that begins at `start`.
    fn part(self, index: usize, start: usize) -> Range<usize> {
        let skipped = index * self.step;
        let length = self.step.min(self.length - skipped);
        start + skipped..start + skipped + length
    }
}

/// The tiles of a [`Sink`]. They do not overlap, so threads can write them at once.
#[derive(Debug)]
#[must_use]
pub struct Tiles<'a> {
    whole: Sink<'a>,
    outer: Cuts,
    time: Cuts,
    inner: Cuts,
    /// The numbers of the tiles still to come, counted as `[outer][time][inner]`.
    remaining: Range<usize>,
}

impl<'a> Iterator for Tiles<'a> {
    type Item = Sink<'a>;

    fn next(&mut self) -> Option<Sink<'a>> {
        let number = self.remaining.next()?;
        let inner_index = number % self.inner.count;
        let time_index = number / self.inner.count % self.time.count;
        let outer_index = number / self.inner.count / self.time.count;

        let whole = self.whole.region();
        let samples = self.time.part(time_index, 0);
        let region = Region {
            outer: self.outer.part(outer_index, whole.outer.start),
            time: whole.time.start + samples.start as i64..whole.time.start + samples.end as i64,
            inner: self.inner.part(inner_index, whole.inner.start),
        };
        // SAFETY: each number comes once and has a region of its own, and `whole` is private.
        Some(unsafe { self.whole.part(region) })
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.remaining.size_hint()
    }
}

impl ExactSizeIterator for Tiles<'_> {}
