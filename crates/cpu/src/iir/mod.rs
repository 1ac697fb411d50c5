//! Recursive decimation, in `f64`.
//!
//! ```text
//! y[n] = v[n·factor + phase]      v = filter(x), or for zero phase
//!                                 v = reverse(filter(reverse(filter(x, extended at both ends))))
//! ```
//!
//! A tile is a few whole channels. They pass through the filter a short stretch at a time, as rows
//! of one instant each, with a channel in each vector lane.

mod recursion;

use bytemuck::{cast_slice, cast_slice_mut};
use polyrate_core::plan::{Iir, Stride};
use polyrate_core::tile::{Blank, Grid, Region, Shape, Sink, Source, View, ViewMut};
use polyrate_core::{Progress, Result};

use self::recursion::Recursion;
use crate::context::Context;
use crate::memory::Aligned;
use crate::prefetch::Prefetcher;
use crate::simd::Lanes;
use crate::transpose::Transposition;

/// The channels of a tile: a cache line of `f32`.
const TILE_CHANNELS: usize = 16;
/// The instants that are filtered at once: 16 KiB, which stay in the first-level cache.
const STRETCH: usize = 128;
/// Fewer values than this are done before another thread could wake.
const SHARED_VALUES: usize = 1 << 16;

pub(crate) fn decimate<L: Lanes<T = f64>>(
    lanes: L,
    iir: &Iir,
    source: &Source,
    sink: Sink,
    context: Context<f64>,
) -> Result<()> {
    let inner = sink.region().inner.len().clamp(1, TILE_CHANNELS);
    let tiles = sink.tiles(Shape {
        outer: TILE_CHANNELS / inner,
        inner,
        ..Shape::WHOLE
    });
    let is_large = source.region().values() > SHARED_VALUES;

    context.threads.share_if(is_large, tiles, |tile, _| {
        context.scratch.with(|scratch| {
            tile.fill(&mut scratch.output, |output| {
                let decimator = Decimator::new(lanes, iir, source, output, context.progress);
                match iir.extension {
                    None => decimator.run_forward(),
                    Some(extension) => decimator.run_both_ways(extension, &mut scratch.kernel),
                }
            })
        })
    })
}

/// The order of the instants in a stretch of rows.
#[derive(Clone, Copy)]
enum Direction {
    Forward,
    Backward,
}

/// One tile on its way through the filter.
struct Decimator<'a, 'o, L: Lanes> {
    lanes: L,
    recursion: Recursion<L>,
    keep: Stride,
    source: &'a Source<'a>,
    output: ViewMut<'o, f64>,
    progress: Progress<'a>,
    /// The current stretch. The lanes past the last channel stay zero.
    rows: Vec<L::V>,
    /// A stretch of planar input, before it is transposed into `rows`.
    lines: Vec<f64>,
    /// The rows of a stretch that the downsampler keeps.
    kept_rows: Vec<f64>,
}

impl<'a, 'o, L: Lanes<T = f64>> Decimator<'a, 'o, L> {
    fn new(
        lanes: L,
        iir: &Iir,
        source: &'a Source,
        output: Blank<'o, f64>,
        progress: Progress<'a>,
    ) -> Self {
        let channels = output.region().channel_count();
        let recursion = Recursion::new(lanes, &iir.sections, channels);
        Self {
            lanes,
            keep: iir.keep,
            source,
            // The backward pass writes from the end. Beside the filter, clearing costs nothing.
            output: output.filled_with(0.0),
            progress,
            rows: vec![lanes.zero(); STRETCH * recursion.columns()],
            lines: vec![0.0; STRETCH * channels],
            kept_rows: Vec::new(),
            recursion,
        }
    }

    /// Filters from rest.
    fn run_forward(mut self) -> Result<ViewMut<'o, f64>> {
        let input = self
            .output
            .region()
            .during(self.source.region().time.clone());
        for stretch in input.stretches(STRETCH) {
            self.read(&stretch);
            self.filter(&stretch, self.prefetcher_after(&stretch));
            self.store_kept(&stretch, Direction::Forward)?;
        }
        Ok(self.finish())
    }

    /// Filters forward and then backward, each time from the steady state of the first sample.
    fn run_both_ways(
        mut self,
        extension: usize,
        scratch: &mut Aligned,
    ) -> Result<ViewMut<'o, f64>> {
        let time = -(extension as i64)..self.source.region().time.end + extension as i64;
        let input = self.output.region().during(time.clone());
        let channels = input.channel_count();
        let row_length = self.row_length();
        // The result of the forward pass, as `[time][channel]` without the spare lanes.
        let forward = scratch.take::<f64>(input.values());
        let offset_of = |stretch: &Region| (stretch.time.start - time.start) as usize * channels;

        for stretch in input.stretches(STRETCH) {
            self.read(&stretch);
            if stretch.time.start == time.start {
                self.recursion.settle(&self.rows);
            }
            self.filter(&stretch, self.prefetcher_after(&stretch));

            let held = &mut forward[offset_of(&stretch)..][..stretch.values()];
            let rows = cast_slice(&self.rows).chunks(row_length);
            copy_rows(channels, rows, held.chunks_mut(channels));
            self.progress.check()?;
        }

        for stretch in input.stretches(STRETCH).rev() {
            let held = &forward[offset_of(&stretch)..][..stretch.values()];
            let rows = cast_slice_mut(&mut self.rows).chunks_mut(row_length);
            copy_rows(channels, held.chunks(channels).rev(), rows);
            if stretch.time.end == time.end {
                self.recursion.settle(&self.rows);
            }

            let earlier = &forward[offset_of(&stretch).saturating_sub(STRETCH * channels)..];
            self.filter(
                &stretch,
                Prefetcher::of_values(earlier.as_ptr(), STRETCH * channels, 0, 1),
            );
            self.store_kept(&stretch, Direction::Backward)?;
        }
        Ok(self.finish())
    }

    /// The values in a row, spare lanes included.
    fn row_length(&self) -> usize {
        self.recursion.columns() * L::N
    }

    /// Fills the rows with `stretch` of the source.
    fn read(&mut self, stretch: &Region) {
        let channels = stretch.channel_count();
        let row_length = self.row_length();
        let rows: &mut [f64] = cast_slice_mut(&mut self.rows);

        if self.source.grid().is_planar() && channels >= L::N {
            // With enough channels to fill a square, vectors transpose faster than `read` does.
            self.source
                .read(Blank::new(&mut self.lines, Grid::planar(stretch.clone())));
            let to_rows = Transposition {
                rows: channels,
                columns: stretch.samples(),
                from_stride: stretch.samples(),
                to_stride: row_length,
            };
            to_rows.apply(self.lanes, &self.lines, rows);
        } else {
            self.source
                .read(Blank::new(rows, Grid::rows(stretch.clone(), row_length)));
        }
    }

    fn prefetcher_after(&self, stretch: &Region) -> Prefetcher {
        let next = stretch.during(stretch.time.end..stretch.time.end + STRETCH as i64);
        Prefetcher::new(self.source.stripes(&next))
    }

    fn filter(&mut self, stretch: &Region, prefetcher: Prefetcher) {
        let vectors = stretch.samples() * self.recursion.columns();
        self.recursion.filter(&mut self.rows[..vectors], prefetcher);
    }

    /// Moves those rows of `stretch` that the downsampler keeps to the output.
    fn store_kept(&mut self, stretch: &Region, direction: Direction) -> Result<()> {
        let outputs_before = |time: i64| self.keep.count_in(time.max(0) as usize) as i64;
        let outputs = outputs_before(stretch.time.start)..outputs_before(stretch.time.end);
        let kept = self.output.region().clipped_to(&outputs);

        let row_length = self.row_length();
        let rows: &[f64] = cast_slice(&self.rows);
        self.kept_rows.clear();
        for n in kept.time.clone() {
            let time = n * self.keep.factor as i64 + self.keep.phase as i64;
            let row = match direction {
                Direction::Forward => time - stretch.time.start,
                Direction::Backward => stretch.time.end - 1 - time,
            };
            self.kept_rows
                .extend_from_slice(&rows[row as usize * row_length..][..row_length]);
        }

        let values = kept.values();
        self.output
            .copy_from(&View::new(&self.kept_rows, Grid::rows(kept, row_length)));
        self.progress.advance(values)
    }

    /// The output, in which a channel with a gap anywhere is NaN throughout.
    fn finish(mut self) -> ViewMut<'o, f64> {
        for (index, channel) in self.output.region().channels().enumerate() {
            if self.recursion.has_met_a_gap(index) {
                self.output.map_channel(channel, |_| f64::NAN);
            }
        }
        self.output
    }
}

/// Copies the first `channels` values of each row.
fn copy_rows<'a>(
    channels: usize,
    from: impl Iterator<Item = &'a [f64]>,
    to: impl Iterator<Item = &'a mut [f64]>,
) {
    // Constant lengths spare the common cases a call of `memcpy` for each row. On chunks,
    // `for_each` was measured to be faster than a `for` loop.
    let pairs = from.zip(to);
    match channels {
        1 => pairs.for_each(|(from, to)| to[0] = from[0]),
        TILE_CHANNELS => {
            pairs.for_each(|(from, to)| to[..TILE_CHANNELS].copy_from_slice(&from[..TILE_CHANNELS]))
        }
        _ => pairs.for_each(|(from, to)| to[..channels].copy_from_slice(&from[..channels])),
    }
}
