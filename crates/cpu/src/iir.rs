//! Recursive decimation, in `f64`, with channels in the lanes.
//!
//! ```text
//! y = b₀x + s₁    s₁ ← b₁x − a₁y + s₂    s₂ ← b₂x − a₂y      for each section in turn
//! ```
//!
//! A tile is a few whole channels. They pass through a small buffer of rows, one row an instant.

use polyrate_core::design::Section;
use polyrate_core::plan::Iir;
use polyrate_core::tile::{Grid, Region, Shape, Sink, Source, View, ViewMut};
use polyrate_core::{Progress, Result};

use crate::ahead::Ahead;
use crate::memory::{Aligned, ScratchPool};
use crate::simd::Lanes;
use crate::threads::Threads;
use crate::turn::turn;

/// The channels of a tile: a cache line of `f32`.
const CHANNELS: usize = 16;
const ROWS: usize = 128;
/// Sections that run together, so that each hides the latency of the others.
const TOGETHER: usize = 4;
const PASS_THROUGH: Section = Section {
    b: [1.0, 0.0, 0.0],
    a: [0.0, 0.0],
};

/// The filter, with its state for every channel of a tile.
struct Recursion<L: Lanes> {
    lanes: L,
    sections: Vec<Section>,
    /// The vectors in a row.
    columns: usize,
    /// By column, then by section.
    states: Vec<[L::V; 2]>,
}

impl<L: Lanes<T = f64>> Recursion<L> {
    fn new(lanes: L, sections: &[Section], channels: usize) -> Self {
        let (mut sections, columns) = (sections.to_vec(), channels.div_ceil(L::N));
        sections.resize(sections.len().next_multiple_of(TOGETHER), PASS_THROUGH);
        Self {
            lanes,
            columns,
            states: vec![[lanes.zero(); 2]; columns * sections.len()],
            sections,
        }
    }

    /// Sets the state that `row` would leave if it had always been the input.
    fn settle(&mut self, row: &[L::V]) {
        let l = self.lanes;
        for (states, &(mut x)) in self.states.chunks_mut(self.sections.len()).zip(row) {
            for (state, section) in states.iter_mut().zip(&self.sections) {
                let y = l.mul(x, l.splat(section.dc_gain()));
                *state = [
                    l.mul_sub(l.splat(section.b[0]), x, y),
                    l.mul_sub(l.splat(section.a[1]), y, l.mul(l.splat(section.b[2]), x)),
                ];
                x = y;
            }
        }
    }

    fn filter(&mut self, rows: &mut [L::V], ahead: Ahead) {
        let (l, columns, mut ahead) = (self.lanes, self.columns, ahead.over(rows.len()));
        l.enter(
            #[inline(always)]
            || {
                for (column, states) in self.states.chunks_mut(self.sections.len()).enumerate() {
                    for (kept, sections) in states
                        .as_chunks_mut::<TOGETHER>()
                        .0
                        .iter_mut()
                        .zip(self.sections.as_chunks::<TOGETHER>().0)
                    {
                        let (mut states, sections) = (*kept, *sections);
                        for value in rows[column..].iter_mut().step_by(columns) {
                            ahead.step();
                            let mut x = *value;
                            for ([first, second], Section { b, a }) in
                                states.iter_mut().zip(&sections)
                            {
                                let y = l.mul_add(l.splat(b[0]), x, *first);
                                *first = l.mul_sub(
                                    l.splat(a[0]),
                                    y,
                                    l.mul_add(l.splat(b[1]), x, *second),
                                );
                                *second = l.mul_sub(l.splat(a[1]), y, l.mul(l.splat(b[2]), x));
                                x = y;
                            }
                            *value = x;
                        }
                        *kept = states;
                    }
                }
                // In silence the state decays into subnormal numbers, which some processors crawl through.
                for state in bytemuck::cast_slice_mut::<_, f64>(&mut self.states) {
                    *state = if state.abs() < 1e-300 { 0.0 } else { *state };
                }
            },
        );
    }

    /// Whether a NaN or an infinity has entered `channel`. It never leaves the state again.
    fn is_spoiled(&self, channel: usize) -> bool {
        !L::lanes(&self.states[channel / L::N * self.sections.len()][0])[channel % L::N].is_finite()
    }
}

pub(crate) fn decimate<L: Lanes<T = f64>>(
    lanes: L,
    iir: &Iir,
    (source, sink): (&Source, Sink),
    (threads, pool): (&Threads, &ScratchPool<f64>),
    progress: Progress,
) -> Result<()> {
    let inner = sink.region().inner.len().clamp(1, CHANNELS);
    let share = source.grid().region().values() > 1 << 16;
    threads.for_each(
        sink.tiles(Shape {
            outer: CHANNELS / inner,
            samples: usize::MAX,
            inner,
        }),
        share,
        |mut tile, _| {
            let mut outcome = Ok(());
            pool.with(|scratch| {
                tile.fill(&mut scratch.output, |output| {
                    outcome = channels(lanes, iir, source, output, &mut scratch.kernel, progress)
                })
            })?;
            outcome
        },
    )
}

fn channels<L: Lanes<T = f64>>(
    lanes: L,
    iir: &Iir,
    source: &Source,
    output: &mut ViewMut<f64>,
    scratch: &mut Aligned,
    progress: Progress,
) -> Result<()> {
    let (region, extension) = (
        output.grid().region().clone(),
        iir.extension.unwrap_or(0) as i64,
    );
    let (count, time) = (
        region.channel_count(),
        -extension..source.grid().region().time.end + extension,
    );
    let mut recursion = Recursion::new(lanes, &iir.sections, count);
    let (columns, row) = (recursion.columns, recursion.columns * L::N);
    let (mut buffer, mut lines) = (vec![lanes.zero(); ROWS * columns], vec![0.0; ROWS * count]);
    let mut kept = Kept {
        iir,
        output,
        row,
        values: Vec::new(),
        progress,
    };
    // The forward pass, without the spare lanes.
    let forward = scratch.take::<f64>(
        iir.extension
            .map_or(0, |_| (time.end - time.start) as usize * count),
    );
    let stretches = (0..((time.end - time.start) as usize).div_ceil(ROWS)).map(|index| {
        let start = time.start + (index * ROWS) as i64;
        (
            index * ROWS * count,
            region.during(start..time.end.min(start + ROWS as i64)),
        )
    });
    for (at, stretch) in stretches.clone() {
        let rows = &mut buffer[..stretch.samples() * columns];
        if source.grid().time_stride() == 1 && count >= L::N {
            source.read(&mut ViewMut::new(&mut lines, Grid::planar(stretch.clone())));
            turn(
                lanes,
                (count, stretch.samples()),
                (&lines, stretch.samples()),
                (bytemuck::cast_slice_mut(rows), row),
            );
        } else {
            source.read(&mut ViewMut::<f64>::new(
                bytemuck::cast_slice_mut(rows),
                Grid::rows(stretch.clone(), row),
            ));
        }
        let coming =
            source.stripes(&stretch.during(stretch.time.end..stretch.time.end + ROWS as i64));
        if iir.extension.is_some() && at == 0 {
            recursion.settle(rows);
        }
        recursion.filter(rows, Ahead::new(coming));
        let rows: &[f64] = bytemuck::cast_slice(rows);
        if iir.extension.is_some() {
            copy_rows(count, rows.chunks(row), forward[at..].chunks_mut(count));
            progress.advance(0)?;
        } else {
            kept.store(&stretch, |t| {
                &rows[(t - stretch.time.start) as usize * row..]
            })?;
        }
    }
    for (at, stretch) in stretches.rev().filter(|_| iir.extension.is_some()) {
        let rows = &mut buffer[..stretch.samples() * columns];
        copy_rows(
            count,
            forward[at..][..stretch.values()].chunks(count).rev(),
            bytemuck::cast_slice_mut(rows).chunks_mut(row),
        );
        if stretch.time.end == time.end {
            recursion.settle(rows);
        }
        recursion.filter(
            rows,
            Ahead::within(
                forward,
                at.saturating_sub(ROWS * count),
                (ROWS * count, 0, 1),
            ),
        );
        let rows: &[f64] = bytemuck::cast_slice(rows);
        kept.store(&stretch, |t| {
            &rows[(stretch.time.end - 1 - t) as usize * row..]
        })?;
    }
    for (_, channel) in region
        .channels()
        .enumerate()
        .filter(|(index, _)| recursion.is_spoiled(*index))
    {
        region
            .time
            .clone()
            .for_each(|t| *output.get_mut(channel, t) = f64::NAN);
    }
    Ok(())
}

fn copy_rows<'a>(
    count: usize,
    from: impl Iterator<Item = &'a [f64]>,
    to: impl Iterator<Item = &'a mut [f64]>,
) {
    // Constant lengths spare the common cases a call for each row.
    match count {
        1 => from.zip(to).for_each(|(from, to)| to[0] = from[0]),
        CHANNELS => from
            .zip(to)
            .for_each(|(from, to)| to[..CHANNELS].copy_from_slice(&from[..CHANNELS])),
        _ => from
            .zip(to)
            .for_each(|(from, to)| to[..count].copy_from_slice(&from[..count])),
    }
}

/// Moves the rows that the downsampler keeps to the output.
struct Kept<'a, 'b> {
    iir: &'a Iir,
    output: &'a mut ViewMut<'b, f64>,
    row: usize,
    values: Vec<f64>,
    progress: Progress<'a>,
}

impl Kept<'_, '_> {
    fn store<'r>(&mut self, stretch: &Region, row_at: impl Fn(i64) -> &'r [f64]) -> Result<()> {
        let (factor, phase) = (self.iir.keep.factor as i64, self.iir.keep.phase as i64);
        let next = |t: i64| {
            (t - phase + factor - 1)
                .div_euclid(factor)
                .clamp(0, self.output.grid().region().time.end)
        };
        let region = stretch.during(next(stretch.time.start)..next(stretch.time.end));
        self.values.clear();
        region.time.clone().for_each(|n| {
            self.values
                .extend_from_slice(&row_at(n * factor + phase)[..self.row])
        });
        self.output.part(region.clone()).assign(
            &View::new(&self.values, Grid::rows(region.clone(), self.row)),
            |value| value,
        );
        self.progress.advance(region.values())
    }
}
