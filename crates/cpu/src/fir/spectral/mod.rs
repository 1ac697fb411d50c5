//! Overlap-save, along the time of one planar channel.
//!
//! ```text
//! y = IDFT_M(H · DFT_N(x))          N = periods·down,  M = periods·up
//! ```
//!
//! A period is `down` inputs and `up` outputs, so both transforms span the same time, and their
//! bins have the same frequencies. Gains take one spectrum to the other. The convolution is
//! circular: the outputs whose windows wrap around are dropped, and the rest are one *block*.
//!
//! Two blocks go through together, as the real and the imaginary part. As the filter is real they
//! do not mix, and as they are of the same channel, no channel's rounding noise reaches another.
//!
//! Sample `t` is point `t` modulo the size, on both sides. Any block is then on the output's grid,
//! whatever phase it starts at, and one `H` serves all.

#![expect(unsafe_code, reason = "outputs are written where they lie")]

mod band_gains;
mod responses;
mod sizes;
mod tap_gains;

use std::ops::Range;

use polyrate_core::tile::{Blank, View};
use polyrate_core::{Coefficients, Fir, Prototype, Real};

use self::band_gains::BandGains;
pub(super) use self::sizes::{CostedSize, PAIR_CYCLES, TransformSize, may_transform, useful_sizes};
use self::tap_gains::TapGains;
use super::kernel::{Filtered, Kernel, assert_covers};
use crate::fft::{Point, Spectrum, Transform};
use crate::memory::Aligned;
use crate::prefetch::Prefetcher;
use crate::simd::Lanes;

pub(super) struct Spectral<L: Lanes> {
    lanes: L,
    stage: Fir,
    size: TransformSize,
    forward: Transform<L>,
    /// `None` if it is the same.
    backward: Option<Transform<L>>,
    gains: Gains<L::T>,
}

enum Gains<T> {
    Band(BandGains<T>),
    /// One for each part of the windows.
    Taps(Vec<TapGains<T>>),
}

/// The memory of one pair of blocks.
struct Workspace<'a, L: Lanes> {
    /// Enough for either transform.
    rows: &'a mut [Point<L>],
    input: Spectrum<'a, L::T>,
    output: Spectrum<'a, L::T>,
}

/// One channel, from the time `start` on.
#[derive(Clone, Copy)]
struct Line<'a, T> {
    samples: &'a [T],
    start: i64,
}

impl<T: Real> Line<'_, T> {
    /// The vector from `index` on. Beyond the ends, the nearest sample is held: a step down to zero
    /// would ring faintly through a cut spectrum.
    #[inline(always)]
    fn held<L: Lanes<T = T>>(self, lanes: L, index: i64) -> L::V {
        let last = self.samples.len() as i64 - 1;
        let mut vector = lanes.splat(self.samples[last as usize]);
        if index >= 0 && index + L::N as i64 <= last {
            vector = L::load(&self.samples[index as usize..]);
        } else if index < last {
            for (index, value) in (index..).zip(L::lanes_mut(&mut vector)) {
                *value = self.samples[index.clamp(0, last) as usize];
            }
        }
        vector
    }
}

impl<L: Lanes> Spectral<L> {
    pub(super) fn new(lanes: L, stage: &Fir, size: TransformSize) -> Self {
        let input_rows = size.multiple * stage.down() as usize;
        let output_rows = size.multiple * stage.up() as usize;
        let inputs = input_rows * L::N;
        let outputs = output_rows * L::N;

        let is_cut = sizes::may_cut_spectrum(stage);
        let gains = match stage.prototype() {
            Prototype::Band(band) if is_cut => {
                Gains::Band(BandGains::linear(band, inputs, outputs))
            }
            Prototype::MinimumPhase(band) if is_cut => {
                Gains::Band(BandGains::minimum(band, inputs, outputs))
            }
            Prototype::Band(_)
            | Prototype::MinimumPhase(_)
            | Prototype::Sinc(_)
            | Prototype::LeastSquares { .. }
            | Prototype::Taps(_) => {
                let Coefficients::Table(table) = stage.coefficients() else {
                    unreachable!("a transform is chosen for tables")
                };
                Gains::Taps(TapGains::of_parts(stage, &table, inputs, size.part_width))
            }
        };
        Self {
            lanes,
            stage: stage.clone(),
            size,
            forward: Transform::new(lanes, input_rows),
            backward: (output_rows != input_rows).then(|| Transform::new(lanes, output_rows)),
            gains,
        }
    }

    fn backward(&self) -> &Transform<L> {
        self.backward.as_ref().unwrap_or(&self.forward)
    }

    fn workspace<'a>(&self, scratch: &'a mut Aligned) -> Workspace<'a, L> {
        let input_rows = self.forward.rows();
        let output_rows = self.backward().rows();
        let rows = input_rows.max(output_rows);
        let memory = scratch.take::<Point<L>>(rows + input_rows + output_rows);
        let (rows, spectra) = memory.split_at_mut(rows);
        let (input, output) = spectra.split_at_mut(input_rows);

        let spectrum = |memory: &'a mut [Point<L>]| {
            let count = memory.len() * L::N;
            let (re, im) = bytemuck::cast_slice_mut(memory).split_at_mut(count);
            Spectrum { re, im }
        };
        let input = spectrum(input);
        let output = spectrum(output);
        if let Gains::Band(gains) = &self.gains {
            let cut = gains.reach()..=output.re.len() - gains.reach();
            output.re[cut.clone()].fill(L::T::ZERO);
            output.im[cut].fill(L::T::ZERO);
        }
        Workspace {
            rows,
            input,
            output,
        }
    }

    /// Leaves the outputs `blocks` of `line` in the workspace's rows.
    fn filter(
        &self,
        line: Line<L::T>,
        blocks: &[Range<i64>; 2],
        workspace: &mut Workspace<L>,
        prefetcher: &mut Prefetcher,
    ) {
        let Workspace {
            rows,
            input,
            output,
        } = workspace;
        let mut transform = |skipped: usize, reach: usize, input: &mut Spectrum<L::T>| {
            let rows = &mut rows[..self.forward.rows()];
            let first_of =
                |block: &Range<i64>| self.stage.first_input(block.start) + skipped as i64;
            self.load(line, blocks.each_ref().map(first_of), rows);
            self.forward.forward(rows, input, reach, prefetcher);
        };

        match &self.gains {
            Gains::Band(gains) => {
                transform(0, gains.reach(), input);
                self.lanes.enter(
                    #[inline(always)]
                    || gains.apply(input, output),
                );
            }
            Gains::Taps(parts) => {
                output.re.fill(L::T::ZERO);
                output.im.fill(L::T::ZERO);
                for (number, gains) in parts.iter().enumerate() {
                    transform(number * self.size.part_width, self.forward.size(), input);
                    self.lanes.enter(
                        #[inline(always)]
                        || gains.add(input, output),
                    );
                }
            }
        }
        let backward = self.backward();
        backward.inverse(output, &mut rows[..backward.rows()], prefetcher);
    }

    /// Fills each side of `rows` with `line`, from the vector that holds its time in `firsts` on.
    #[inline(never)]
    fn load(&self, line: Line<L::T>, firsts: [i64; 2], rows: &mut [Point<L>]) {
        let lanes = self.lanes;
        let size = self.forward.size() as i64;
        // As indices into the line: where each window ends, and where it has point 0.
        let starts = firsts.map(|first| first - first.rem_euclid(L::N as i64));
        let ends = starts.map(|start| start + size - line.start);
        let mut indices = starts.map(|start| start + (-start).rem_euclid(size) - line.start);
        let mut places = self.forward.point_rows();
        assert_eq!(rows.len(), places.len());

        lanes.enter(
            #[inline(always)]
            move || {
                while !places.is_empty() {
                    // The rows until a side wraps around or comes to an end of the line.
                    let mut run = places.len();
                    let mut sources = [&[][..]; 2];
                    for side in 0..2 {
                        if indices[side] == ends[side] {
                            indices[side] -= size;
                        }
                        sources[side] = line
                            .samples
                            .get(indices[side] as usize..)
                            .unwrap_or_default();
                        let unwrapped = (ends[side] - indices[side]) as usize;
                        run = run.min(sources[side].len().min(unwrapped) / L::N);
                    }

                    let pairs = sources[0]
                        .chunks_exact(L::N)
                        .zip(sources[1].chunks_exact(L::N));
                    for (&place, (first, second)) in places[..run].iter().zip(pairs) {
                        // SAFETY: the table holds only rows.
                        let row = unsafe { rows.get_unchecked_mut(place as usize) };
                        *row = [L::load(first), L::load(second)];
                    }
                    if run == 0 {
                        rows[places[0] as usize] =
                            [line.held(lanes, indices[0]), line.held(lanes, indices[1])];
                        run = 1;
                    }

                    places = &places[run..];
                    indices = [
                        indices[0] + (run * L::N) as i64,
                        indices[1] + (run * L::N) as i64,
                    ];
                }
            },
        );
    }

    /// Writes the outputs `block` from one side of `rows`, and tells whether all were finite.
    ///
    /// # Safety
    /// So many values from `to` on must be writable.
    #[inline(never)]
    unsafe fn store(
        &self,
        rows: &[Point<L>],
        side: usize,
        block: &Range<i64>,
        to: *mut L::T,
    ) -> bool {
        let lanes = self.lanes;
        let first_vector = block.start.div_euclid(L::N as i64);
        let skipped = block.start.rem_euclid(L::N as i64) as usize;
        let count = (block.end - block.start) as usize;
        let point_rows = self.backward().point_rows();

        lanes.enter(
            #[inline(always)]
            || {
                // A block is shorter than the transform, but its two ends may share a row.
                let [later, earlier] = from_vector(point_rows, first_vector);
                let head = rows[later[0] as usize][side];
                let mut done = count.min(L::N - skipped);
                // Two sums, so that one addition need not wait for the one before.
                let mut sum = head;
                let mut other_sum = lanes.zero();
                // SAFETY: these are the first `done` outputs.
                unsafe { L::write_lanes(head, skipped..skipped + done, to.wrapping_sub(skipped)) };

                for places in [&later[1..], earlier, &later[..1]] {
                    let whole = places.len().min((count - done) / L::N);
                    for &place in &places[..whole] {
                        let vector = rows[place as usize][side];
                        (sum, other_sum) = (other_sum, lanes.add(sum, vector));
                        // SAFETY: a whole vector of outputs remains.
                        unsafe { L::write(vector, to.add(done)) };
                        done += L::N;
                    }
                    if let Some(&place) = places.get(whole) {
                        let tail = rows[place as usize][side];
                        sum = lanes.add(sum, tail);
                        // SAFETY: these are the remaining outputs.
                        unsafe { L::write_lanes(tail, 0..count - done, to.add(done)) };
                        break;
                    }
                }
                L::is_finite(&lanes.add(sum, other_sum))
            },
        )
    }
}

/// The rows of a transform in the order of time, from that of the signal's `vector`.
#[inline(always)]
fn from_vector(point_rows: &[u32], vector: i64) -> [&[u32]; 2] {
    let (earlier, later) = point_rows.split_at(vector.rem_euclid(point_rows.len() as i64) as usize);
    [later, earlier]
}

impl<L: Lanes> Kernel<L::T> for Spectral<L> {
    fn bytes(&self) -> usize {
        let gains = match &self.gains {
            Gains::Band(gains) => gains.bytes(),
            Gains::Taps(parts) => parts.iter().map(TapGains::bytes).sum(),
        };
        gains + self.forward.bytes() + self.backward.as_ref().map_or(0, Transform::bytes)
    }

    fn run<'a>(
        &self,
        input: &View<L::T>,
        mut output: Blank<'a, L::T>,
        scratch: &mut Aligned,
        prefetcher: Prefetcher,
    ) -> Filtered<'a, L::T> {
        assert_covers(&self.stage, input, &output);
        assert!(input.grid().is_planar() && output.grid().is_planar());
        let region = output.region().clone();
        let held = input.region();
        let mut workspace = self.workspace(scratch);

        let pairs = region.channel_count() * region.samples().div_ceil(2 * self.size.block);
        let steps = self.forward.steps() + self.backward().steps();
        let mut prefetcher = prefetcher.spread_over(pairs * steps);
        let mut is_finite = true;

        for channel in region.channels() {
            let offset = input.grid().offset(channel, held.time.start);
            let line = Line {
                samples: &input.values()[offset..][..held.samples()],
                start: held.time.start,
            };
            for pair in region.stretches(2 * self.size.block) {
                let Range { start, end } = pair.time;
                let middle = start + (end - start) / 2;
                let blocks = [start..middle, middle..end];
                self.filter(line, &blocks, &mut workspace, &mut prefetcher);

                // The inverse transform leaves the sides swapped.
                for (side, block) in blocks.iter().rev().enumerate() {
                    let offset = output.grid().offset(channel, block.start);
                    // SAFETY: the output is planar, and the block is within it.
                    is_finite &= unsafe {
                        self.store(workspace.rows, side, block, output.as_mut_ptr().add(offset))
                    };
                }
            }
        }

        // SAFETY: the blocks cover each channel once, and `store` writes all of one.
        let output = unsafe { output.assume_written(region.values()) };
        Filtered { output, is_finite }
    }
}
