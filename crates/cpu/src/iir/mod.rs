//! Recursive decimation, in `f64`.
//!
//! ```text
//! y[n] = v[n·factor + phase]      v = filter(x), or for zero phase
//!                                 v = reverse(filter(reverse(filter(x, extended at both ends))))
//! ```
//!
//! A tile is a few whole channels, which are cut into `strips`. Those pass through the filter a
//! short stretch at a time, as rows of one instant each, with a strip in each vector lane.

mod recursion;
mod strips;

use std::ops::Range;

use bytemuck::{cast_slice, cast_slice_mut};
use polyrate_core::plan::Iir;
use polyrate_core::tile::{Blank, Grid, Region, Shape, Sink, Source, View, ViewMut};
use polyrate_core::{Progress, Result};

use self::recursion::{Direction, Recursion};
use self::strips::Strips;
use crate::context::Context;
use crate::memory::Aligned;
use crate::prefetch::Prefetcher;
use crate::simd::Lanes;
use crate::transpose::rearrange;

/// The channels of a tile: a cache line of `f32`.
const TILE_CHANNELS: usize = 16;
/// The values that are filtered at once: 16 KiB, which stay in the first-level cache.
const STRETCH_VALUES: usize = 2048;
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
                Decimator::new(lanes, iir, source, output, context.progress)
                    .run(&mut scratch.kernel.own)
            })
        })
    })
}

/// One tile on its way through the filter.
struct Decimator<'a, 'o, L: Lanes> {
    lanes: L,
    iir: &'a Iir,
    recursion: Recursion<L>,
    strips: Strips,
    source: &'a Source<'a>,
    output: ViewMut<'o, f64>,
    progress: Progress<'a>,
    /// The instants of a stretch.
    stretch_length: usize,
    /// The current stretch: in each row, all channels of one strip and then those of the next. The
    /// lanes past the last stay zero.
    rows: Vec<L::V>,
    /// A stretch of input, before it is transposed into `rows`.
    lines: Vec<f64>,
}

/// The same samples of the strips that are filtered together.
#[derive(Clone)]
struct Stretch {
    strips: Range<usize>,
    /// Counted from the start of each strip.
    samples: Range<usize>,
}

impl<'a, 'o, L: Lanes<T = f64>> Decimator<'a, 'o, L> {
    fn new(
        lanes: L,
        iir: &'a Iir,
        source: &'a Source,
        output: Blank<'o, f64>,
        progress: Progress<'a>,
    ) -> Self {
        let channels = output.region().channel_count();
        let extension = iir.extension.unwrap_or(0) as i64;
        let extended = -extension..source.region().time.end + extension;
        let strips = Strips::new(extended, &iir.sections, (L::N / channels).max(1));
        let recursion = Recursion::new(lanes, &iir.sections, channels * strips.together);
        let stretch_length = strips
            .length
            .min(STRETCH_VALUES / (recursion.columns() * L::N));
        Self {
            lanes,
            iir,
            source,
            // The backward pass writes from the end. Beside the filter, clearing costs nothing.
            output: output.filled_with(0.0),
            progress,
            stretch_length,
            rows: vec![lanes.zero(); stretch_length * recursion.columns()],
            lines: vec![0.0; stretch_length * channels * strips.together],
            strips,
            recursion,
        }
    }

    /// The output, in which a channel with a gap anywhere is NaN throughout.
    fn run(mut self, scratch: &mut Aligned) -> Result<ViewMut<'o, f64>> {
        let channels = self.output.region().channel_count();
        let mut has_gap = [false; TILE_CHANNELS];

        for first in (0..self.strips.count).step_by(self.strips.together) {
            let strips = first..first + self.strips.together;
            if self.iir.is_zero_phase() {
                self.run_both_ways(strips, scratch)?;
            } else {
                self.run_forward(strips)?;
            }
            for lane in 0..channels * self.strips.together {
                has_gap[lane % channels] |= self.recursion.has_met_a_gap(lane);
            }
        }

        for (channel, has_gap) in self.output.region().channels().zip(has_gap) {
            if has_gap {
                self.output.map_channel(channel, |_| f64::NAN);
            }
        }
        Ok(self.output)
    }

    fn stretches(&self, strips: Range<usize>) -> impl DoubleEndedIterator<Item = Stretch> + use<L> {
        let step = self.stretch_length;
        let length = self.strips.length;
        (0..length).step_by(step).map(move |start| Stretch {
            strips: strips.clone(),
            samples: start..length.min(start + step),
        })
    }

    /// Filters from rest.
    fn run_forward(&mut self, strips: Range<usize>) -> Result<()> {
        self.recursion.reset();
        for stretch in self.stretches(strips) {
            self.read(&stretch);
            let prefetcher = self.prefetcher_after(&stretch);
            let rows = &mut self.rows[..stretch.samples.len() * self.recursion.columns()];
            self.recursion
                .filter(None, rows, Direction::Forward, prefetcher);
            self.store_kept(&stretch)?;
        }
        Ok(())
    }

    /// Filters forward and then backward, each time from the steady state of the first sample.
    fn run_both_ways(&mut self, strips: Range<usize>, scratch: &mut Aligned) -> Result<()> {
        let columns = self.recursion.columns();
        let row_length = self.row_length();
        // The forward pass is held without spare lanes. With none, it is filtered where it lies.
        let used = strips.len() * self.output.region().channel_count();
        let is_full = used == row_length;
        let forward = scratch.take::<f64>(self.strips.length * used);
        let place = |stretch: &Stretch| stretch.samples.start * used..stretch.samples.end * used;

        for stretch in self.stretches(strips.clone()) {
            self.read(&stretch);
            if stretch.samples.start == 0 {
                self.recursion.settle(&self.rows);
            }
            let prefetcher = self.prefetcher_after(&stretch);
            let held = &mut forward[place(&stretch)];
            let rows = &mut self.rows[..stretch.samples.len() * columns];
            if is_full {
                self.recursion.filter(
                    Some(rows),
                    cast_slice_mut(held),
                    Direction::Forward,
                    prefetcher,
                );
            } else {
                self.recursion
                    .filter(None, rows, Direction::Forward, prefetcher);
                copy_rows(cast_slice(rows), row_length, held, used);
            }
            self.progress.check()?;
        }

        for stretch in self.stretches(strips).rev() {
            let held = &forward[place(&stretch)];
            let earlier = held.as_ptr().wrapping_sub(held.len());
            let prefetcher = Prefetcher::of_values(earlier, held.len(), 0, 1);
            let rows = &mut self.rows[..stretch.samples.len() * columns];
            let input: Option<&[L::V]> = is_full.then(|| cast_slice(held));
            if !is_full {
                copy_rows(held, used, cast_slice_mut(rows), row_length);
            }
            if stretch.samples.end == self.strips.length {
                self.recursion
                    .settle(&input.unwrap_or(rows)[rows.len() - columns..]);
            }
            self.recursion
                .filter(input, rows, Direction::Backward, prefetcher);
            self.store_kept(&stretch)?;
        }
        Ok(())
    }

    /// The values in a row, spare lanes included.
    fn row_length(&self) -> usize {
        self.recursion.columns() * L::N
    }

    /// The input that `strip` has at `samples`.
    fn input_of(&self, strip: usize, samples: &Range<usize>) -> Region {
        let start = self.strips.start(strip) + samples.start as i64;
        self.output
            .region()
            .during(start..start + samples.len() as i64)
    }

    /// Fills the rows with `stretch` of the source.
    fn read(&mut self, stretch: &Stretch) {
        let row_length = self.row_length();
        if stretch.strips.len() == 1 && !self.source.grid().is_planar() {
            let input = self.input_of(stretch.strips.start, &stretch.samples);
            let rows = cast_slice_mut(&mut self.rows);
            self.source
                .read::<f64>(Blank::new(rows, Grid::rows(input, row_length)));
            return;
        }

        let mut filled = 0;
        for strip in stretch.strips.clone() {
            let input = self.input_of(strip, &stretch.samples);
            let lines = &mut self.lines[filled..];
            filled += input.values();
            self.source.read(Blank::new(lines, Grid::planar(input)));
        }
        let all_lanes = Region {
            outer: 0..1,
            inner: 0..filled / stretch.samples.len(),
            time: 0..stretch.samples.len() as i64,
        };
        let lines = View::new(&self.lines, Grid::planar(all_lanes.clone()));
        let rows = cast_slice_mut(&mut self.rows);
        rearrange(
            self.lanes,
            &lines,
            Blank::new(rows, Grid::rows(all_lanes, row_length)),
        );
    }

    /// The hardware follows a few strips by itself, but not many channels.
    fn prefetcher_after(&self, stretch: &Stretch) -> Prefetcher {
        let next = stretch.samples.end..stretch.samples.end + self.stretch_length;
        Prefetcher::new(
            self.source
                .stripes(&self.input_of(stretch.strips.start, &next)),
        )
    }

    /// Moves those rows of `stretch` that the downsampler keeps to the output.
    fn store_kept(&mut self, stretch: &Stretch) -> Result<()> {
        let keep = self.iir.keep;
        let row_length = self.row_length();
        let rows: &[f64] = cast_slice(&self.rows);
        let outputs_before = |time: i64| keep.count_in(time.max(0) as usize) as i64;

        for (index, strip) in stretch.strips.clone().enumerate() {
            let input = self.input_of(strip, &stretch.samples);
            let trusted = input.clipped_to(&self.strips.kept(strip)).time;
            let outputs = outputs_before(trusted.start)..outputs_before(trusted.end);
            let kept = self.output.region().clipped_to(&outputs);
            let values = kept.values();
            if values > 0 {
                let time = kept.time.start * keep.factor as i64 + keep.phase as i64;
                let row = (time - input.time.start) as usize;
                let first = &rows[row * row_length + index * kept.channel_count()..];
                let grid = Grid::rows(kept, keep.factor * row_length);
                self.output.copy_from(&View::new(first, grid));
            }
            self.progress.advance(values)?;
        }
        Ok(())
    }
}

/// Copies the values that both kinds of row have.
fn copy_rows(from: &[f64], from_length: usize, to: &mut [f64], to_length: usize) {
    // Lane by lane, which spares a call of `memcpy` for each row.
    for lane in 0..from_length.min(to_length) {
        let values = from[lane..].iter().step_by(from_length);
        for (to, from) in to[lane..].iter_mut().step_by(to_length).zip(values) {
            *to = *from;
        }
    }
}
