//! Resampling through the spectrum of a whole channel, from `N` samples to `M`.
//!
//! ```text
//! y = DFT⁻¹ of M points (the bins that both lengths have, of DFT of N points (x)) / N
//! ```
//!
//! If the shorter length is even, its Nyquist bin stands for two frequencies of the longer one:
//! it is split between them going up, and they are joined in it going down.
//!
//! `lines` takes one channel at a time, of any length. Many short channels are faster as `columns`,
//! with one in each lane: by `halves` if the lengths suit a transform, and else by `chirps`.

mod chirps;
mod columns;
mod halves;
mod lines;

use std::sync::Arc;

use polyrate_core::plan::is_smooth;
use polyrate_core::tile::{Region, Shape, Sink, Source};
use polyrate_core::{Cache, Real, Result};
use realfft::FftNum;

use self::chirps::Chirps;
use self::columns::{ColumnResampler, OnColumns};
use self::halves::Halves;
use self::lines::LinePair;
use crate::context::Context;
use crate::memory::TileScratch;
use crate::simd::Lanes;

/// The bytes of planned transforms of each kind that are kept, for each precision.
const CACHE_BYTES: usize = 96 << 20;
/// The interleaved channels of a tile: a cache line of `f32`, if they fit in [`MAX_TILE_VALUES`].
const TILE_CHANNELS: usize = 16;
const MAX_TILE_VALUES: usize = 10 << 20;
/// The most values in all lanes of a transform. It hops through them, and loses once they leave the
/// caches.
const MAX_COLUMN_VALUES: usize = 1 << 20;
/// Short planar channels share a tile up to this many values, which is worth a thread's while.
const PLANAR_TILE_VALUES: usize = 1 << 16;

/// The samples of a channel, before and after.
#[derive(Clone, Copy, PartialEq)]
struct Lengths {
    inputs: usize,
    outputs: usize,
}

impl Lengths {
    fn shorter(self) -> usize {
        self.inputs.min(self.outputs)
    }

    fn longer(self) -> usize {
        self.inputs.max(self.outputs)
    }

    fn are_smooth(self) -> bool {
        is_smooth(self.inputs as u128) && is_smooth(self.outputs as u128)
    }

    fn are_even(self) -> bool {
        self.inputs.is_multiple_of(2) && self.outputs.is_multiple_of(2)
    }

    /// The factor of the real part of the shorter length's Nyquist bin.
    fn nyquist_factor(self) -> f64 {
        if self.outputs < self.inputs { 2.0 } else { 0.5 }
    }
}

fn plan_columns<L: Lanes>(lanes: L, lengths: Lengths) -> Box<dyn ColumnResampler<L::T>> {
    if lengths.are_smooth() {
        let method = Halves::new(lanes, lengths);
        Box::new(OnColumns { lanes, method })
    } else {
        let method = Chirps::new(lanes, lengths);
        Box::new(OnColumns { lanes, method })
    }
}

/// [`plan_columns`] for one instruction set.
type PlanColumns<T> = dyn Fn(Lengths) -> Box<dyn ColumnResampler<T>> + Send + Sync;

/// Runs `fourier` at one precision.
pub(crate) struct Fourier<T> {
    lanes: usize,
    plan_columns: Box<PlanColumns<T>>,
    columns: Cache<Lengths, Box<dyn ColumnResampler<T>>>,
    lines: Cache<Lengths, LinePair<T>>,
}

impl<T: Real + FftNum> Fourier<T> {
    pub(crate) fn new<L: Lanes<T = T>>(lanes: L) -> Self {
        Self {
            lanes: L::N,
            plan_columns: Box::new(move |lengths| plan_columns(lanes, lengths)),
            columns: Cache::new(CACHE_BYTES),
            lines: Cache::new(CACHE_BYTES),
        }
    }

    pub(crate) fn run(&self, source: &Source, sink: Sink, context: Context<T>) -> Result<()> {
        let region = sink.region();
        let lengths = Lengths {
            inputs: source.region().samples(),
            outputs: region.samples(),
        };
        let Context {
            threads, scratch, ..
        } = context;

        let inner = region.inner.len().min(self.lanes);
        let vector = Shape {
            outer: self.lanes / inner,
            inner,
            ..Shape::WHOLE
        };
        let fills_lanes = |region: &Region| 4 * region.channel_count() >= 3 * self.lanes;
        let fits = self.lanes * lengths.longer() <= MAX_COLUMN_VALUES;
        // Lines take odd lengths with small factors faster than chirps would.
        let suits_columns = lengths.are_even() || !lengths.are_smooth();
        if !(fills_lanes(region) && fits && suits_columns) {
            let lines = self.line_pair(lengths);
            let shape = line_shape(region, lengths, threads.count());
            return threads.share(sink.tiles(shape), |tile, _| {
                scratch.with(|scratch| lines.fill(source, tile, scratch, context))
            });
        }

        let columns = self.columns.get(&lengths, || {
            let pair = (self.plan_columns)(lengths);
            let bytes = pair.bytes();
            (pair, bytes)
        });
        let fill = |tile: Sink, scratch: &mut TileScratch<T>| {
            // A gap or an overflow is left to the lines, which know how to repair it.
            let unfilled = if fills_lanes(tile.region()) {
                columns.fill(source, tile, scratch, context)?
            } else {
                Some(tile)
            };
            match unfilled {
                Some(tile) => self.line_pair(lengths).fill(source, tile, scratch, context),
                None => Ok(()),
            }
        };
        let is_large = region.values() > PLANAR_TILE_VALUES;
        threads.share_if(is_large, sink.tiles(vector), |tile, _| {
            scratch.with(|scratch| fill(tile, scratch))
        })
    }

    fn line_pair(&self, lengths: Lengths) -> Arc<LinePair<T>> {
        self.lines.get(&lengths, || {
            (LinePair::new(lengths), LinePair::<T>::bytes(lengths))
        })
    }
}

/// Whole channels: either interleaved ones or planar ones, never both.
fn line_shape(region: &Region, lengths: Lengths, threads: usize) -> Shape {
    if region.inner.len() == 1 {
        return Shape {
            outer: PLANAR_TILE_VALUES / lengths.longer(),
            ..Shape::WHOLE
        };
    }
    let fitting = (MAX_TILE_VALUES / lengths.longer()).clamp(1, TILE_CHANNELS);
    let per_thread = region.inner.len().div_ceil(threads);
    Shape {
        outer: 1,
        inner: fitting.min(per_thread),
        ..Shape::WHOLE
    }
}
