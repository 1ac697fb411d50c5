//! A channel in each lane: what [`halves`](super::halves) and [`chirps`](super::chirps) share.

use bytemuck::{cast_slice, cast_slice_mut};
use polyrate_core::Result;
use polyrate_core::tile::{Grid, Sink, Source, View};

use crate::context::Context;
use crate::fft::Point;
use crate::memory::TileScratch;
use crate::simd::Lanes;

/// The instants that are read or written at once: they stay in the first-level cache. It is even.
const STRETCH: usize = 256;

/// A way from the inputs of a vector of channels to their outputs, through two sets of rows. Its
/// methods must be `#[inline(always)]`.
pub(super) trait ColumnMethod<L: Lanes>: Send + Sync {
    /// The memory that it holds.
    fn bytes(&self) -> usize;
    /// The rows that take the inputs, and those that give the outputs.
    fn rows(&self) -> (usize, usize);
    /// Puts `instants`, which are the inputs from `first` on, into their rows.
    fn put(&self, instants: &[L::V], first: usize, inputs: &mut [Point<L>]);
    /// Fills `outputs`, once every input has been put.
    fn transform(&self, inputs: &mut [Point<L>], outputs: &mut [Point<L>]);
    /// Fills `instants` with the outputs from `first` on.
    fn take(&self, outputs: &[Point<L>], first: usize, instants: &mut [L::V]);
}

/// A [`ColumnMethod`] on any instruction set.
pub(super) trait ColumnResampler<T>: Send + Sync {
    /// The memory that it holds.
    fn bytes(&self) -> usize;

    /// Fills `tile`, which has at most a vector of channels. It gives it back instead if any output
    /// might not be finite.
    fn fill<'s>(
        &self,
        source: &Source,
        tile: Sink<'s>,
        scratch: &mut TileScratch<T>,
        context: Context<T>,
    ) -> Result<Option<Sink<'s>>>;
}

pub(super) struct OnColumns<L, M> {
    pub lanes: L,
    pub method: M,
}

impl<L: Lanes, M: ColumnMethod<L>> ColumnResampler<L::T> for OnColumns<L, M> {
    fn bytes(&self) -> usize {
        self.method.bytes()
    }

    fn fill<'s>(
        &self,
        source: &Source,
        tile: Sink<'s>,
        scratch: &mut TileScratch<L::T>,
        context: Context<L::T>,
    ) -> Result<Option<Sink<'s>>> {
        let Self { lanes, method } = self;
        let region = tile.region().clone();
        let (input_rows, output_rows) = method.rows();
        let rows = scratch
            .kernel
            .own
            .take::<Point<L>>(input_rows + output_rows);
        let (inputs, outputs) = rows.split_at_mut(input_rows);
        let instants = scratch.kernel.input.take::<L::V>(STRETCH);
        if region.channel_count() < L::N {
            instants.fill(lanes.zero());
        }

        for stretch in region
            .during(source.region().time.clone())
            .stretches(STRETCH)
        {
            let instants = &mut instants[..stretch.samples()];
            let first = stretch.time.start as usize;
            let grid = Grid::rows(stretch, L::N);
            context.stager.read(
                source,
                cast_slice_mut(instants),
                &grid,
                &mut scratch.kernel.piece,
            );
            lanes.enter(
                #[inline(always)]
                || method.put(instants, first, inputs),
            );
        }

        let is_finite = lanes.enter(
            #[inline(always)]
            || {
                method.transform(inputs, outputs);
                let mut sum = lanes.zero();
                for &[re, im] in &*outputs {
                    sum = lanes.add(sum, lanes.add(re, im));
                }
                L::is_finite(&sum)
            },
        );
        if !is_finite {
            return Ok(Some(tile));
        }

        let mut unwritten = tile;
        for stretch in region.stretches(STRETCH) {
            let instants = &mut instants[..stretch.samples()];
            lanes.enter(
                #[inline(always)]
                || method.take(outputs, stretch.time.start as usize, instants),
            );
            let (part, later) = unwritten.split_at(stretch.time.end);
            let computed = View::new(cast_slice(instants), Grid::rows(stretch, L::N));
            context.stager.write(&computed, part, &mut scratch.output)?;
            unwritten = later;
        }
        context.progress.advance(region.values())?;
        Ok(None)
    }
}
