//! Copies of a tile in the type and the layout that a kernel needs.
//!
//! Converting and transposing are separate steps. Where both are needed, samples take them a short
//! piece at a time, so that what lies between stays in the first-level cache.

use polyrate_core::tile::{
    Blank, Channel, Grid, Region, Shape, Sink, Source, View, ViewMut, scratch_of,
};
use polyrate_core::{Real, Result, vectorised};

use crate::memory::CACHE_LINE;
use crate::simd::Lanes;
use crate::transpose::rearrange;

/// The values in a piece, and the fewest instants: enough to write whole cache lines of each
/// channel.
const PIECE_VALUES: usize = 4096;
const MIN_PIECE_SAMPLES: usize = 16;
/// The places of a tile that are probed for denormals. A few that it misses cost little.
const DENORMAL_PROBES: usize = 4;

/// How a kernel needs samples to lie.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Arrangement {
    /// As they happen to.
    Any,
    /// The samples of each channel are adjacent.
    Planar,
    /// The inner channels of each instant are adjacent.
    Interleaved,
}

impl Arrangement {
    pub(crate) fn accepts(self, grid: &Grid) -> bool {
        match self {
            Self::Any => true,
            Self::Planar => grid.is_planar(),
            Self::Interleaved => !grid.is_planar(),
        }
    }

    /// This one, or `other` if it leaves the choice.
    pub(crate) fn or(self, other: Self) -> Self {
        if self == Self::Any { other } else { self }
    }

    /// A grid for a copy of `region` in `T`. Given the choice, it is laid out like `original`.
    pub(crate) fn grid<T>(self, region: Region, original: &Grid) -> Grid {
        let is_planar = match self {
            Self::Any => original.is_planar(),
            Self::Planar => true,
            Self::Interleaved => false,
        };
        if !is_planar {
            return Grid::interleaved(region);
        }
        let length = line_length::<T>(region.samples());
        Grid::lines(region, length)
    }
}

/// Room for `samples` in an odd number of cache lines, so that the same instant of every channel
/// does not fall into the same cache set.
pub(crate) fn line_length<T>(samples: usize) -> usize {
    let per_line = CACHE_LINE / size_of::<T>();
    (samples.div_ceil(per_line) | 1) * per_line
}

/// [`rearrange`] for one instruction set.
type Rearrange<T> = dyn for<'o> Fn(&View<T>, Blank<'o, T>) -> ViewMut<'o, T> + Send + Sync;

/// Moves samples in and out of scratch memory.
pub(crate) struct Stager<T> {
    rearrange: Box<Rearrange<T>>,
}

/// Pieces that keep together the channels that are interleaved in `grid`.
fn piece_shape(grid: &Grid) -> Shape {
    let region = grid.region();
    let channels = if grid.is_planar() {
        region.inner.len()
    } else {
        region.channel_count()
    };
    let samples = (PIECE_VALUES / channels)
        .max(1)
        .next_multiple_of(MIN_PIECE_SAMPLES);
    Shape {
        outer: PIECE_VALUES / (region.inner.len() * region.samples().min(samples)),
        samples,
        inner: region.inner.len(),
    }
}

impl<T: Real> Stager<T> {
    pub(crate) fn new<L: Lanes<T = T>>(lanes: L) -> Self {
        Self {
            rearrange: Box::new(move |from, to| rearrange(lanes, from, to)),
        }
    }

    /// Fills `grid` in `values` from `source`, padded. NaN and infinities stay as they are.
    pub(crate) fn read(&self, source: &Source, values: &mut [T], grid: &Grid, piece: &mut Vec<T>) {
        let region = grid.region();
        if region.channel_count() < 2 || source.grid().is_planar() == grid.is_planar() {
            source.read(Blank::new(values, grid.clone()));
            return;
        }

        let inside = region.clipped_to(&source.region().time);
        let before = region.during(region.time.start..inside.time.start);
        let after = region.during(inside.time.end..region.time.end);
        for padding in [before, after] {
            if padding.samples() > 0 {
                source.read(blank_in(values, grid, padding));
            }
        }

        if let Some((stored, _)) = source.stored::<T>(&inside) {
            (self.rearrange)(&stored, blank_in(values, grid, inside));
            return;
        }
        for stretch in inside.stretches(piece_shape(grid).samples) {
            let piece_grid = Arrangement::Any.grid::<T>(stretch.clone(), source.grid());
            let converted = scratch_of(piece, piece_grid.span());
            source.read(Blank::new(converted, piece_grid.clone()));
            (self.rearrange)(
                &View::new(converted, piece_grid),
                blank_in(values, grid, stretch),
            );
        }
    }

    /// Fills `sink` from `computed`, which holds its region.
    pub(crate) fn write(&self, computed: &View<T>, sink: Sink, piece: &mut Vec<T>) -> Result<()> {
        let shape = piece_shape(computed.grid());
        for part in sink.tiles(shape) {
            let from = computed.part(part.region().clone());
            part.fill(piece, |blank| Ok((self.rearrange)(&from, blank)))?;
        }
        Ok(())
    }
}

/// Room for `part` of `grid` in `values`.
fn blank_in<'a, T: Copy>(values: &'a mut [T], grid: &Grid, part: Region) -> Blank<'a, T> {
    let (skipped, grid) = grid.part(part);
    Blank::new(&mut values[skipped..], grid)
}

/// Whether `view` seems to hold long stretches of denormals, as a signal that has decayed does.
pub(crate) fn seems_denormal<T: Real>(view: &View<T>) -> bool {
    let region = view.region();
    let step = region.samples().div_ceil(DENORMAL_PROBES).max(1);
    let is_denormal = |value: T| value != T::ZERO && value.abs() < T::MIN_POSITIVE;
    // Planar channels that share a tile are short. The first and the last stand for them all.
    let first_to_last = region.outer.len().saturating_sub(1).max(1);
    for outer in region.outer.clone().step_by(first_to_last) {
        for time in region.time.clone().rev().step_by(step) {
            let sample = |inner| view.get(Channel { outer, inner }, time);
            if region.inner.clone().map(sample).any(is_denormal) {
                return true;
            }
        }
    }
    false
}

/// Sets the denormals among `values` to zero. Comparing is fast on any number. The processor has a
/// mode that does the same, but Rust's compiler assumes that it is never set.
pub(crate) fn flush_denormals<T: Real>(values: &mut [T]) {
    vectorised(
        #[inline(always)]
        || {
            for value in values {
                *value = if value.abs() < T::MIN_POSITIVE {
                    T::ZERO
                } else {
                    *value
                };
            }
        },
    );
}
