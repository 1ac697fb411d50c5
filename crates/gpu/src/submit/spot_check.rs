//! Computes a few outputs of each batch again on the host, to catch a device that runs to the end
//! and still gets wrong sums.
//!
//! An output is computed from the caller's own samples, by the sum that defines it, in `f64`. It is
//! compared with the number that the caller gets, so the check covers the rounding and the last
//! copy too. Both sides use the same coefficients, so the stopband that the CPU's FFT path takes to
//! be zero plays no part.

use std::cell::Cell;
use std::hash::{BuildHasher, RandomState};

use polyrate_core::tile::{Blank, Channel, Encoding, Grid, Region, Source};
use polyrate_core::{Real, Result};

use crate::device::fault::FaultKind;
use crate::device::open::OpenDevice;
use crate::layout::pass::FirPass;

/// The most outputs of one batch that are checked.
const OUTPUTS_PER_BATCH: usize = 4;
/// A call may spend this many multiply-adds on checks, whatever its size: a few microseconds.
const BUDGET_PER_CALL: f64 = 2048.0;
/// It may spend this many more for each value that it uploads or reads back, which keeps the checks
/// to a small part of the work even where one output has a window of 100,000 inputs.
const BUDGET_PER_VALUE: f64 = 1.0 / 256.0;

/// What the backend promises in one precision.
struct Accuracy {
    /// The documented error, relative to the largest sum that the inputs' peak could give.
    relative: f64,
    /// A term below this may be lost: a driver may flush what is below the smallest normal number,
    /// in a channel that was scaled by 2⁻⁴⁸ because it has a huge value elsewhere.
    underflow: f64,
}

impl Accuracy {
    const SINGLE: Self = Self {
        relative: 1e-5,
        underflow: 1e-23,
    };
    const DOUBLE: Self = Self {
        relative: 1e-12,
        underflow: 1e-293,
    };

    fn of<T: Real>() -> Self {
        if size_of::<T>() == size_of::<f32>() {
            Self::SINGLE
        } else {
            Self::DOUBLE
        }
    }
}

/// One output of a batch.
#[derive(Clone, Copy, Debug)]
pub struct Spot {
    /// The tile's index in the batch.
    pub tile: usize,
    pub channel: Channel,
    pub time: i64,
}

/// Chooses the outputs of one call that are checked.
#[derive(Debug)]
pub struct SpotPicker {
    /// The multiply-adds that are left. The last check may overdraw it, so every call gets one.
    budget: Cell<f64>,
    /// Other outputs are picked in each call, so that a fault in few of them is found in time.
    hasher: RandomState,
    picked: Cell<u64>,
}

impl SpotPicker {
    pub fn new() -> Self {
        Self {
            budget: Cell::new(BUDGET_PER_CALL),
            hasher: RandomState::new(),
            picked: Cell::new(0),
        }
    }

    /// Outputs among `outputs`, for a batch that moves `values` values and in which checking one
    /// takes `multiply_adds`.
    pub fn pick(&self, outputs: &[&Region], values: usize, multiply_adds: f64) -> Vec<Spot> {
        let mut budget = self.budget.get() + BUDGET_PER_VALUE * values as f64;
        let mut spots = Vec::with_capacity(OUTPUTS_PER_BATCH);
        let count = outputs.iter().map(|region| region.values()).sum();
        while budget > 0.0 && spots.len() < OUTPUTS_PER_BATCH {
            let index = self.random_below(count);
            spots.push(spot_at(outputs, index));
            budget -= multiply_adds;
        }
        self.budget.set(budget);
        spots
    }

    fn random_below(&self, bound: usize) -> usize {
        let count = self.picked.replace(self.picked.get() + 1);
        (self.hasher.hash_one(count) % bound as u64) as usize
    }
}

/// Output `index` of all `outputs`, counted as `[tile][outer][inner][time]`.
fn spot_at(outputs: &[&Region], index: usize) -> Spot {
    let mut tile = 0;
    let mut in_tile = index;
    while in_tile >= outputs[tile].values() {
        in_tile -= outputs[tile].values();
        tile += 1;
    }
    let region = outputs[tile];
    let channel = in_tile / region.samples();
    Spot {
        tile,
        channel: Channel {
            outer: region.outer.start + channel / region.inner.len(),
            inner: region.inner.start + channel % region.inner.len(),
        },
        time: region.time.start + (in_tile % region.samples()) as i64,
    }
}

/// About the multiply-adds that one output of `passes` takes, when it shares none with another.
pub fn multiply_adds_to_check(passes: &[FirPass]) -> f64 {
    let mut total = 0.0;
    let mut samples = 1.0;
    for pass in passes.iter().rev() {
        let width = pass.width() as f64;
        total += samples * width;
        samples = (samples - 1.0) * pass.fir().inputs_per_output() + width;
    }
    total
}

impl Spot {
    /// Records a fault of `device` unless the number `found`, which is one of `encoding`, is what
    /// `passes` make of `source` at this spot, with the `noise` of dither added.
    pub fn verify<T: Real>(
        self,
        device: &OpenDevice,
        passes: &[FirPass],
        source: &Source,
        encoding: Encoding,
        noise: f64,
        found: f64,
    ) -> Result<()> {
        let region = Region::of_channel(self.channel, self.time..self.time + 1);
        let Some(mut expected) = Recomputed::of::<T>(passes, source, region) else {
            return Ok(());
        };
        expected.values[0] += noise;
        // That sum is rounded too, however faint the signal.
        expected.peak += noise.abs() / expected.gain.max(f64::MIN_POSITIVE);
        if expected.allows::<T>(encoding, found) {
            return Ok(());
        }
        // A gap marks all that its whole stage reaches, which is further than a slice of it does.
        if found.is_nan() && self.is_near_a_gap::<T>(passes, source) {
            return Ok(());
        }
        // The samples stay out of the message, since every caller on the device gets it.
        Err(device.fail_as(FaultKind::WrongAnswer, "it gave a wrong sum"))
    }

    /// Whether the stages that `passes` are part of reach a gap of `source` from this spot.
    fn is_near_a_gap<T: Real>(self, passes: &[FirPass], source: &Source) -> bool {
        let mut reach = self.time..self.time + 1;
        for pass in passes.iter().rev() {
            reach = pass.fir().inputs(reach);
        }
        Recomputed::read::<T>(source, Region::of_channel(self.channel, reach)).is_none()
    }
}

/// Consecutive samples of one channel, computed on the host, with what bounds their error.
struct Recomputed {
    values: Vec<f64>,
    /// The largest magnitude among the caller's samples that went in.
    peak: f64,
    /// The most by which the passes so far can amplify those samples.
    gain: f64,
    /// The terms of one sum of each of those passes, together.
    terms: usize,
}

impl Recomputed {
    /// `region`, which is one channel, of what `passes` make of `source`. `None` if the backend
    /// promises no value: a gap is within reach, or a sum could overflow `T`.
    fn of<T: Real>(passes: &[FirPass], source: &Source, region: Region) -> Option<Self> {
        let Some((pass, earlier)) = passes.split_last() else {
            return Self::read::<T>(source, region);
        };
        let start = pass.first_input(region.time.start);
        let end = pass.first_input(region.time.end - 1) + pass.width() as i64;
        let input = Self::of::<T>(earlier, source, region.during(start..end))?;

        let mut values = Vec::with_capacity(region.samples());
        let mut pass_gain: f64 = 0.0;
        let mut taps = Vec::new();
        for n in region.time {
            pass.taps_of_output(n, &mut taps);
            let window = &input.values[(pass.first_input(n) - start) as usize..];
            values.push(taps.iter().zip(window).map(|(tap, x)| tap * x).sum());
            pass_gain = pass_gain.max(taps.iter().map(|tap| tap.abs()).sum());
        }

        let gain = input.gain * pass_gain;
        if gain * input.peak.max(1.0) >= T::SAFE_MAGNITUDE.to::<f64>() {
            return None;
        }
        Some(Self {
            values,
            peak: input.peak,
            gain,
            terms: input.terms + pass.width(),
        })
    }

    /// `region` of `source`, rounded to `T` as the device gets it. `None` if it has a gap.
    fn read<T: Real>(source: &Source, region: Region) -> Option<Self> {
        let mut samples = vec![T::ZERO; region.values()];
        source.read(Blank::new(&mut samples, Grid::planar(region)));

        let values: Vec<f64> = samples.iter().map(|sample| sample.to()).collect();
        let mut peak: f64 = 0.0;
        for value in &values {
            if !value.is_finite() {
                return None;
            }
            peak = peak.max(value.abs());
        }
        Some(Self {
            values,
            peak,
            gain: 1.0,
            terms: 0,
        })
    }

    /// Whether a device that computes in `T` may store the first value as `found` in `encoding`.
    fn allows<T: Real>(&self, encoding: Encoding, found: f64) -> bool {
        let accuracy = Accuracy::of::<T>();
        let rounding = accuracy.relative * self.gain * self.peak;
        // What is flushed may be a product, a sample or a tap.
        let lost_term = accuracy.underflow * (1.0 + self.gain + self.peak);
        let error = rounding + lost_term * self.terms as f64;

        let exact = self.values[0];
        if encoding.dtype().is_integer() {
            let (lowest, highest) = encoding.bounds().into_inner();
            let number = (exact / encoding.step() + encoding.zero()).clamp(lowest, highest);
            return (found - number).abs() <= error / encoding.step() + 0.5;
        }
        let mut narrowing = 0.0;
        if encoding.scalar_size() < size_of::<T>() {
            narrowing = exact.abs() * f64::from(f32::EPSILON) + f64::from(f32::MIN_POSITIVE);
        }
        (found - exact).abs() <= error + narrowing
    }
}

#[cfg(test)]
mod tests {
    use polyrate_core::Dtype;

    use super::*;
    use crate::layout::examples;

    fn single() -> Encoding {
        Encoding::plain(Dtype::Float32)
    }

    /// Output `n` of the taps 1, 2 and 3.
    fn recompute(samples: &[f32], n: i64) -> Option<Recomputed> {
        let grid = Grid::interleaved(examples::interleaved(1, 0..samples.len() as i64));
        let source = Source::of_floats(samples, grid);
        let passes = [examples::upfirdn(1, 1, 3)];
        Recomputed::of::<f32>(&passes, &source, examples::interleaved(1, n..n + 1))
    }

    #[test]
    fn an_output_may_be_off_by_the_documented_share_of_its_largest_sum() {
        // 1·2 + 2·(−4) + 3·1, and at most (1 + 2 + 3)·4.
        let expected = recompute(&[1.0, -4.0, 2.0], 2).unwrap();
        assert!(expected.allows::<f32>(single(), -3.0 + 23e-5));
        assert!(!expected.allows::<f32>(single(), -3.0 + 25e-5));
        assert!(!expected.allows::<f64>(Encoding::plain(Dtype::Float64), -3.0 + 25e-12));
        assert!(!expected.allows::<f32>(single(), f64::NAN));
    }

    #[test]
    fn an_integer_must_be_the_nearest_that_its_type_has() {
        let int8 = Encoding::plain(Dtype::Int8);
        let expected = recompute(&[0.0, 0.0, 2.4], 2).unwrap();
        assert!(expected.allows::<f32>(int8, 2.0));
        assert!(!expected.allows::<f32>(int8, 3.0));

        let clipped = recompute(&[0.0, 0.0, 300.0], 2).unwrap();
        assert!(clipped.allows::<f32>(int8, 127.0));
        assert!(!clipped.allows::<f32>(int8, 44.0), "it has wrapped around");
    }

    #[test]
    fn tiny_samples_may_be_flushed_to_zero() {
        assert!(
            recompute(&[1e-39; 3], 2)
                .unwrap()
                .allows::<f32>(single(), 0.0)
        );
        assert!(
            !recompute(&[1e-18; 3], 2)
                .unwrap()
                .allows::<f32>(single(), 0.0)
        );
    }

    #[test]
    fn nothing_is_expected_within_reach_of_a_gap_or_an_overflow() {
        for unusable in [f32::NAN, f32::INFINITY, f32::MAX] {
            let samples = [unusable, 1.0, 1.0, 1.0];
            assert!(recompute(&samples, 2).is_none());
            assert_eq!(recompute(&samples, 3).unwrap().values, [6.0]);
        }
    }

    fn two_tiles() -> [Region; 2] {
        [
            examples::interleaved(2, 10..13),
            examples::interleaved(1, 13..15),
        ]
    }

    #[test]
    fn every_output_of_every_tile_is_picked_in_time() {
        let outputs = two_tiles();
        let mut seen = std::collections::BTreeSet::new();
        for _ in 0..100 {
            for spot in SpotPicker::new().pick(&outputs.each_ref(), 8, 10.0) {
                let region = &outputs[spot.tile];
                assert!(region.has_sample(spot.channel, spot.time));
                seen.insert((spot.channel.inner, spot.time));
            }
        }
        assert_eq!(seen.len(), 8);
    }

    #[test]
    fn a_costly_check_is_made_once_and_then_only_when_it_has_been_earned() {
        let picker = SpotPicker::new();
        let picks = |values| picker.pick(&two_tiles().each_ref(), values, 1e6).len();
        assert_eq!(picks(1000), 1);
        assert_eq!(picks(1000), 0);
        assert_eq!(picks(256_000_000), 1);
    }
}
