//! The direct form with interpolated coefficients, for ratios whose phases hardly repeat.
//!
//! An output's position between two inputs picks a segment `s` and a place `u` within it:
//!
//! ```text
//! y[n] = Σⱼ c(j) · x[first(n) + j]
//! c(j) = ((cubic[s][3][j]·u + cubic[s][2][j])·u + cubic[s][1][j])·u + cubic[s][0][j]
//! ```
//!
//! The vectors run along the window, so channels must be planar. Each vector of coefficients is
//! evaluated in a register, and serves two channels. One transposition then sums the lanes of `N`
//! outputs into a vector.
//!
//! Rows are padded with zeros to whole vectors, so a window may read a little past its end. The
//! last outputs of a tile therefore read a copy of their inputs, with zeros after it.

#![expect(
    unsafe_code,
    reason = "a window of one to three vectors cannot afford bounds checks"
)]

use std::ops::Range;

use polyrate_core::tile::{Blank, Channel, View};
use polyrate_core::{CUBIC_TERMS, Fir, Fixed, Real, Scalar};

use super::kernel::{Filtered, Kernel, assert_covers, padded_rows};
use crate::memory::Aligned;
use crate::prefetch::Prefetcher;
use crate::simd::{Lanes, MAX_LANES};

/// Outputs whose positions are found at once. It is a multiple of every vector's lanes.
const BATCH: usize = 64;
/// The channels that share one evaluation of the coefficients.
pub(super) const SHARERS: usize = 2;

/// Within a batch, positions are 64-bit numbers with this many bits of fraction, so that loops over
/// them are vectorised. That is exact enough for 64 steps, leaves room for the whole samples of an
/// interpolator, and is the width of the mantissa of an `f64`.
const FRACTION_BITS: u32 = 52;
const ONE_SAMPLE: u64 = 1 << FRACTION_BITS;
/// The bits of a [`Fixed`] fraction that this drops.
const DROPPED_BITS: u32 = u64::BITS - FRACTION_BITS;

pub(super) struct Curve<L: Lanes> {
    lanes: L,
    stage: Fir,
    /// The vectors of one row of coefficients.
    vectors: usize,
    /// Four rows for each segment.
    cubics: Vec<L::V>,
    /// There are 2 to the power of this segments.
    segment_bits: u32,
}

/// Where each output of a batch finds its factors.
struct Batch<T> {
    /// The index of its first input in a channel's line.
    starts: [usize; BATCH],
    /// The index of the first vector of its cubic.
    cubics: [usize; BATCH],
    /// Its `u`.
    places: [T; BATCH],
}

/// Some channels, of which each has a line of inputs and a line of outputs.
struct Lines<'a, T, const CHANNELS: usize> {
    /// They have the same length.
    inputs: [&'a [T]; CHANNELS],
    /// The time of their first sample.
    origin: i64,
    outputs: [*mut T; CHANNELS],
}

impl<L: Lanes> Curve<L> {
    pub(super) fn new(lanes: L, stage: &Fir, segments: usize, cubics: &[f64]) -> Self {
        let vectors = stage.width().div_ceil(L::N);
        let cubics = padded_rows(lanes, cubics, stage.width());
        // The products read the cubic of any segment unchecked.
        assert!(segments.is_power_of_two() && cubics.len() == CUBIC_TERMS * vectors * segments);
        Self {
            lanes,
            stage: stage.clone(),
            vectors,
            cubics,
            segment_bits: segments.ilog2(),
        }
    }

    /// The batch from `position` on, with no window that starts after `latest`.
    #[inline(always)]
    fn locate(&self, position: Fixed, step: Fixed, latest: usize, batch: &mut Batch<L::T>) {
        let bits = self.segment_bits;
        let step = step.whole as u64 * ONE_SAMPLE + (step.fraction >> DROPPED_BITS);
        let cubic_length = (CUBIC_TERMS * self.vectors) as u32;

        // A position's bits are, from the top: the input, the segment, and the place within it.
        let mut fine = position.fraction >> DROPPED_BITS;
        for index in 0..BATCH {
            let start = position.whole + (fine / ONE_SAMPLE) as i64;
            let segment = ((fine % ONE_SAMPLE) >> (FRACTION_BITS - bits)) as u32;
            batch.starts[index] = start.min(latest as i64) as usize;
            batch.cubics[index] = segment as usize * cubic_length as usize;
            batch.places[index] = fraction_to_f64((fine << bits) % ONE_SAMPLE).to();
            fine += step;
        }
    }

    /// For each channel, the `N` outputs of `batch` from `first` on.
    ///
    /// # Safety
    /// `vectors` must be `self.vectors`, and so many must be readable from each start in `inputs`.
    #[inline(always)]
    unsafe fn products<const CHANNELS: usize>(
        &self,
        inputs: [&[L::T]; CHANNELS],
        batch: &Batch<L::T>,
        first: usize,
        vectors: usize,
    ) -> [L::V; CHANNELS] {
        let lanes = self.lanes;
        let mut unsummed = [[lanes.zero(); MAX_LANES]; CHANNELS];
        for lane in 0..L::N {
            let index = (first + lane) % BATCH;
            let u = lanes.splat(batch.places[index]);
            let cubic = self.cubics.as_ptr().wrapping_add(batch.cubics[index]);
            let mut sums = [lanes.zero(); CHANNELS];
            for j in 0..vectors {
                // SAFETY: the segment has `segment_bits` bits, and so many cubics exist.
                let term = |power: usize| unsafe { *cubic.add(power * vectors + j) };
                let mut coefficients = lanes.mul_add(term(3), u, term(2));
                coefficients = lanes.mul_add(coefficients, u, term(1));
                coefficients = lanes.mul_add(coefficients, u, term(0));
                for (sum, input) in sums.iter_mut().zip(inputs) {
                    // SAFETY: the caller's promise.
                    let x = unsafe { L::read(input.as_ptr().add(batch.starts[index] + j * L::N)) };
                    *sum = lanes.mul_add(coefficients, x, *sum);
                }
            }
            for (rows, sum) in unsummed.iter_mut().zip(sums) {
                rows[lane] = sum;
            }
        }

        let mut outputs = [lanes.zero(); CHANNELS];
        for (output, rows) in outputs.iter_mut().zip(unsummed) {
            *output = lanes.sum_each(rows);
        }
        outputs
    }

    /// Writes the outputs `time` to the start of the lines, and tells whether all were finite.
    ///
    /// # Safety
    /// The lines of outputs must have room for them.
    #[inline(never)]
    unsafe fn filter<const CHANNELS: usize>(
        &self,
        lines: &Lines<L::T, CHANNELS>,
        time: Range<i64>,
        prefetcher: &mut Prefetcher,
    ) -> bool {
        let lanes = self.lanes;
        let count = (time.end - time.start) as usize;
        let (mut position, step) = self.stage.locate_fixed(time.start);
        position.whole -= lines.origin;
        // Only the spare outputs of the last batch would start later.
        let latest = lines.inputs[0].len().checked_sub(self.vectors * L::N);
        let latest = latest.expect("a line holds one row");
        assert!(position.whole >= 0);

        lanes.enter(
            #[inline(always)]
            || {
                let mut batch = Batch {
                    starts: [0; BATCH],
                    cubics: [0; BATCH],
                    places: [L::T::ZERO; BATCH],
                };
                let mut total = lanes.zero();
                for done in (0..count).step_by(L::N) {
                    prefetcher.step();
                    if done % BATCH == 0 {
                        self.locate(position, step, latest, &mut batch);
                        position = batch_later(position, step);
                    }

                    // The interpolators of a cascade are this short, and gain from unrolled loops.
                    // SAFETY: no window starts after `latest`.
                    let sums = unsafe {
                        match self.vectors {
                            2 => self.products(lines.inputs, &batch, done, 2),
                            3 => self.products(lines.inputs, &batch, done, 3),
                            vectors => self.products(lines.inputs, &batch, done, vectors),
                        }
                    };
                    for (sum, output) in sums.into_iter().zip(lines.outputs) {
                        total = lanes.add(total, sum);
                        if done + L::N <= count {
                            // SAFETY: the caller's promise.
                            unsafe { L::write(sum, output.add(done)) };
                        } else {
                            // SAFETY: the caller's promise.
                            unsafe { L::write_lanes(sum, 0..count - done, output.add(done)) };
                        }
                    }
                }
                L::is_finite(&total)
            },
        )
    }

    /// Fills `channels` of `output`, and tells whether all were finite.
    fn fill<const CHANNELS: usize>(
        &self,
        channels: [Channel; CHANNELS],
        input: &View<L::T>,
        output: &mut Blank<L::T>,
        scratch: &mut Aligned,
        prefetcher: &mut Prefetcher,
    ) -> bool {
        let held = input.region();
        let Range { start, end } = output.region().time;
        let first_output = output.as_mut_ptr();
        let inputs_from = |time: i64| {
            let length = (held.time.end - time) as usize;
            channels.map(|channel| &input.values()[input.grid().offset(channel, time)..][..length])
        };
        let outputs_from = |time: i64| {
            channels.map(|channel| first_output.wrapping_add(output.grid().offset(channel, time)))
        };

        let overrun = self.vectors * L::N - self.stage.width();
        let first_overrun = self
            .stage
            .first_output_needing(held.time.end - overrun as i64);
        let split = first_overrun.clamp(start, end);
        let mut is_finite = true;

        if start < split {
            let lines = Lines {
                inputs: inputs_from(held.time.start),
                origin: held.time.start,
                outputs: outputs_from(start),
            };
            // SAFETY: the output is planar, and has these instants.
            is_finite &= unsafe { self.filter(&lines, start..split, prefetcher) };
        }
        if split < end {
            let origin = self.stage.first_input(split);
            let length = (held.time.end - origin) as usize + overrun;
            let copies = scratch.take::<L::T>(CHANNELS * length);
            for (copy, line) in copies.chunks_mut(length).zip(inputs_from(origin)) {
                copy[..line.len()].copy_from_slice(line);
                copy[line.len()..].fill(L::T::ZERO);
            }
            let lines = Lines::<_, CHANNELS> {
                inputs: std::array::from_fn(|index| &copies[index * length..][..length]),
                origin,
                outputs: outputs_from(split),
            };
            // SAFETY: the output is planar, and has these instants.
            is_finite &= unsafe { self.filter(&lines, split..end, prefetcher) };
        }
        is_finite
    }
}

/// Moves on with all 64 bits of the fraction, so that the dropped ones do not add up.
#[inline(always)]
fn batch_later(position: Fixed, step: Fixed) -> Fixed {
    let fraction = u128::from(position.fraction) + BATCH as u128 * u128::from(step.fraction);
    Fixed {
        whole: position.whole + BATCH as i64 * step.whole + (fraction >> u64::BITS) as i64,
        fraction: fraction as u64,
    }
}

/// `fraction / 2⁵²`, by making it the mantissa of a number from 1 to 2. Before AVX-512, a
/// conversion from a 64-bit integer is not vectorised.
#[inline(always)]
fn fraction_to_f64(fraction: u64) -> f64 {
    f64::from_bits(1f64.to_bits() | fraction) - 1.0
}

impl<L: Lanes> Kernel<L::T> for Curve<L> {
    fn bytes(&self) -> usize {
        size_of_val(self.cubics.as_slice())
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
        let mut prefetcher = prefetcher.spread_over(region.values() / (SHARERS * L::N));
        let mut is_finite = true;

        let mut channels = region.channels();
        while let Some(first) = channels.next() {
            is_finite &= match channels.next() {
                Some(second) => self.fill(
                    [first, second],
                    input,
                    &mut output,
                    scratch,
                    &mut prefetcher,
                ),
                None => self.fill([first], input, &mut output, scratch, &mut prefetcher),
            };
        }

        // SAFETY: each channel has been filled once.
        let output = unsafe { output.assume_written(region.values()) };
        Filtered { output, is_finite }
    }
}
