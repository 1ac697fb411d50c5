//! Computes a [`Mix`]:
//!
//! ```text
//! y[t][k] = gain · x[t][columns[k]]                    for each channel that is taken, or
//! y[t]    = gain · Σₖ x[t][columns[k]] / channels      for their mean
//! ```
//!
//! The input is interleaved or planar, in any type and at any alignment, and the output lies as it
//! does. A *value* is one real number, so a complex sample has two.

use std::marker::PhantomData;

use bytemuck::{cast_slice_mut, pod_read_unaligned};

use super::recipe::Mix;
use crate::real::{Real, Scalar};
use crate::tile::Encoding;
use crate::with_scalar;

/// The values of a planar mean that are summed at a time, so that the sums stay in the first cache.
const SUM_BLOCK: usize = 1024;

impl Mix {
    /// The bytes that [`Mix::apply`] must be given a multiple of.
    pub fn granule_bytes(&self) -> usize {
        let channels = if self.is_mono || self.is_planar() {
            1
        } else {
            self.taken_channels()
        };
        channels * self.output.dtype.size()
    }

    /// Fills `output`, which is aligned, with the part of the mixed signal that begins `start`
    /// bytes into it. `input` is the whole signal, or any number of instants if it is interleaved.
    pub fn apply(&self, input: &[u8], start: usize, output: &mut [u8]) {
        if output.is_empty() {
            return;
        }
        let first = start / self.output.dtype.scalar_size();

        with_scalar!(self.input.dtype, S => {
            let input = StoredValues::<S>::new(input);
            if !self.computes() {
                self.take(input, first, cast_slice_mut(output), |value| value);
            } else if self.output.dtype.is_stored_as::<f32>() {
                self.compute::<S, f32>(input, first, cast_slice_mut(output));
            } else {
                self.compute::<S, f64>(input, first, cast_slice_mut(output));
            }
        });
    }

    fn compute<S: Scalar, T: Real>(&self, input: StoredValues<S>, first: usize, output: &mut [T]) {
        let channels = if self.is_mono {
            self.taken_channels()
        } else {
            1
        };
        let term = Term {
            zero: Encoding::of(&self.input).zero(),
            weight: self.gain / self.full_scale() / channels as f64,
        };

        if channels == 1 {
            self.take(input, first, output, |value| term.of(value).to());
        } else if self.is_planar() {
            self.planar_mean(input, first, output, term);
        } else {
            self.interleaved_mean(input, first, output, term);
        }
    }

    /// The stored number that stands for a sample of 1.
    fn full_scale(&self) -> f64 {
        let dtype = self.input.dtype;
        if self.input.audio && dtype.is_integer() {
            Encoding::of(&self.input).zero() - dtype.bounds().start()
        } else {
            1.0
        }
    }

    /// The input channel that is taken in place `index`.
    fn channel(&self, index: usize) -> usize {
        match &self.columns {
            Some(columns) => columns[index],
            None => index,
        }
    }

    /// The values of one channel of a planar signal.
    fn row_values(&self) -> usize {
        self.input.shape[self.axis] * self.input.dtype.parts()
    }

    /// Makes each output value from one input value, with `convert`.
    fn take<S: Scalar, D>(
        &self,
        input: StoredValues<S>,
        first: usize,
        mut output: &mut [D],
        convert: impl Fn(S) -> D,
    ) {
        let convert_run = |from: usize, run: &mut [D]| {
            let values = input.run(from, run.len());
            for (target, value) in run.iter_mut().zip(values) {
                *target = convert(value);
            }
        };
        let Some(columns) = &self.columns else {
            return convert_run(first, output);
        };

        if self.is_planar() {
            let row_values = self.row_values();
            let mut position = first;
            while !output.is_empty() {
                let within = position % row_values;
                let run;
                (run, output) = output.split_at_mut(output.len().min(row_values - within));
                convert_run(columns[position / row_values] * row_values + within, run);
                position += run.len();
            }
            return;
        }

        let parts = self.input.dtype.parts();
        let input_width = self.input_channels() * parts;
        let output_width = columns.len() * parts;
        let mut instant_start = first / output_width * input_width;
        for instant in output.chunks_exact_mut(output_width) {
            if parts == 1 {
                for (target, column) in instant.iter_mut().zip(columns) {
                    *target = convert(input.get(instant_start + column));
                }
            } else {
                for (sample, column) in instant.chunks_exact_mut(parts).zip(columns) {
                    convert_run(instant_start + column * parts, sample);
                }
            }
            instant_start += input_width;
        }
    }

    fn planar_mean<S: Scalar, T: Real>(
        &self,
        input: StoredValues<S>,
        first: usize,
        output: &mut [T],
        term: Term,
    ) {
        let row_values = self.row_values();
        for (number, block) in output.chunks_mut(SUM_BLOCK).enumerate() {
            let mut sums = [0.0; SUM_BLOCK];
            for index in 0..self.taken_channels() {
                let from = self.channel(index) * row_values + first + number * SUM_BLOCK;
                for (sum, value) in sums.iter_mut().zip(input.run(from, block.len())) {
                    *sum += term.of(value);
                }
            }
            for (target, sum) in block.iter_mut().zip(sums) {
                *target = sum.to();
            }
        }
    }

    fn interleaved_mean<S: Scalar, T: Real>(
        &self,
        input: StoredValues<S>,
        first: usize,
        output: &mut [T],
        term: Term,
    ) {
        let parts = self.input.dtype.parts();
        let input_width = self.input_channels() * parts;

        // Stereo is nearly every case, and with its width known the loop is vectorised.
        if input_width == 2 && parts == 1 && self.columns.is_none() {
            let pairs = input.pairs(first, output.len());
            for (target, [left, right]) in output.iter_mut().zip(pairs) {
                *target = (term.of(left) + term.of(right)).to();
            }
            return;
        }

        let channels = self.taken_channels();
        let mut instant_start = first / parts * input_width;
        for sample in output.chunks_exact_mut(parts) {
            for (part, target) in sample.iter_mut().enumerate() {
                let mut sum = 0.0;
                for index in 0..channels {
                    sum += term.of(input.get(instant_start + self.channel(index) * parts + part));
                }
                *target = sum.to();
            }
            instant_start += input_width;
        }
    }
}

/// What a stored number adds to an output. It is weighted before the sum, which so cannot overflow.
#[derive(Clone, Copy)]
struct Term {
    zero: f64,
    weight: f64,
}

impl Term {
    #[inline(always)]
    fn of<S: Scalar>(self, value: S) -> f64 {
        (value.to::<f64>() - self.zero) * self.weight
    }
}

/// Values of the type `S`, at any alignment.
#[derive(Clone, Copy)]
struct StoredValues<'a, S> {
    bytes: &'a [u8],
    scalar: PhantomData<S>,
}

impl<'a, S: Scalar> StoredValues<'a, S> {
    const SIZE: usize = size_of::<S>();

    fn new(bytes: &'a [u8]) -> Self {
        Self {
            bytes,
            scalar: PhantomData,
        }
    }

    #[inline(always)]
    fn get(self, index: usize) -> S {
        pod_read_unaligned(&self.bytes[index * Self::SIZE..][..Self::SIZE])
    }

    /// `count` values from `first` on.
    fn run(self, first: usize, count: usize) -> impl Iterator<Item = S> {
        let bytes = &self.bytes[first * Self::SIZE..][..count * Self::SIZE];
        bytes.chunks_exact(Self::SIZE).map(pod_read_unaligned)
    }

    /// `count` pairs of values, from pair `first` on.
    fn pairs(self, first: usize, count: usize) -> impl Iterator<Item = [S; 2]> {
        let size = 2 * Self::SIZE;
        let bytes = &self.bytes[first * size..][..count * size];
        bytes.chunks_exact(size).map(pod_read_unaligned)
    }
}
