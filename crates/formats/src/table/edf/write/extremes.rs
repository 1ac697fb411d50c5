//! Finds the lowest and the highest value of each signal, in interleaved floats.

use polyrate_core::Dtype;

/// Narrow frames are taken several at a time, so that the loop over them is long enough for vector
/// instructions.
const MIN_ROW_WIDTH: usize = 64;

/// A filter leaves a constant within this many roundings of its value.
const NOISE_ROUNDINGS: f64 = 64.0;

/// The values of one signal.
#[derive(Clone, Copy, Debug)]
pub(super) struct ValueSpan {
    pub lowest: f64,
    pub highest: f64,
    /// Whether all are whole numbers.
    pub is_whole: bool,
    pub is_finite: bool,
    /// Whether they differ by no more than the rounding of their floats.
    pub is_flat: bool,
}

/// The extremes so far of each place in a *row*: one frame, or several.
#[derive(Debug)]
pub(super) struct Extremes {
    dtype: Dtype,
    frame_width: usize,
    lowest: Vec<f64>,
    highest: Vec<f64>,
    /// The sum of the distances to a whole number. A NaN or an infinity makes it NaN.
    fractions: Vec<f64>,
    /// The place of the next sample.
    place: usize,
}

impl Extremes {
    pub fn new(dtype: Dtype, frame_width: usize) -> Self {
        let width = MIN_ROW_WIDTH.next_multiple_of(frame_width);
        Self {
            dtype,
            frame_width,
            lowest: vec![f64::INFINITY; width],
            highest: vec![f64::NEG_INFINITY; width],
            fractions: vec![0.0; width],
            place: 0,
        }
    }

    /// Takes the next samples, which need not end with a frame.
    pub fn add(&mut self, samples: &[u8]) {
        pulp::Arch::new().dispatch(
            #[inline(always)]
            || {
                if self.dtype == Dtype::Float32 {
                    self.add_as(samples, |bytes| f32::from_le_bytes(bytes).into());
                } else {
                    self.add_as(samples, f64::from_le_bytes);
                }
            },
        );
    }

    #[inline(always)]
    fn add_as<const SIZE: usize>(&mut self, samples: &[u8], read: impl Fn([u8; SIZE]) -> f64) {
        // Floats of this size are whole numbers, so adding it and taking it away again rounds.
        const ROUNDER: f64 = (3u64 << 51) as f64;

        let width = self.lowest.len();
        let (mut samples, _) = samples.as_chunks::<SIZE>();
        while !samples.is_empty() {
            let count = samples.len().min(width - self.place);
            let (row, rest) = samples.split_at(count);
            let lowest = &mut self.lowest[self.place..][..count];
            let highest = &mut self.highest[self.place..][..count];
            let fractions = &mut self.fractions[self.place..][..count];

            for index in 0..count {
                let value = read(row[index]);
                // These have vector instructions, which `min` and `max` lack for their NaN.
                lowest[index] = if value < lowest[index] {
                    value
                } else {
                    lowest[index]
                };
                highest[index] = if value > highest[index] {
                    value
                } else {
                    highest[index]
                };
                fractions[index] += (value - (value + ROUNDER - ROUNDER)).abs();
            }

            self.place = (self.place + count) % width;
            samples = rest;
        }
    }

    /// The span of each signal, where those have `samples_per_frame`.
    pub fn of_signals(&self, samples_per_frame: &[usize]) -> Vec<ValueSpan> {
        let rounding = if self.dtype == Dtype::Float32 {
            f64::from(f32::EPSILON)
        } else {
            f64::EPSILON
        };

        let mut spans = Vec::new();
        let mut first = 0;
        for &count in samples_per_frame {
            let mut lowest = f64::INFINITY;
            let mut highest = f64::NEG_INFINITY;
            let mut fractions = 0.0;
            for frame in (first..self.lowest.len()).step_by(self.frame_width) {
                for place in frame..frame + count {
                    lowest = lowest.min(self.lowest[place]);
                    highest = highest.max(self.highest[place]);
                    fractions += self.fractions[place];
                }
            }
            first += count;

            // A signal without samples is taken as silence.
            let is_empty = lowest > highest;
            spans.push(ValueSpan {
                lowest: if is_empty { 0.0 } else { lowest },
                highest: if is_empty { 0.0 } else { highest },
                is_whole: fractions == 0.0,
                is_finite: !fractions.is_nan(),
                is_flat: highest - lowest <= NOISE_ROUNDINGS * rounding * highest.abs(),
            });
        }
        spans
    }
}
