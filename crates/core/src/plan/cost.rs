//! Estimates of a plan's work and memory, for admitting it before it runs. The sizes are upper
//! bounds of what the CPU backend takes.

use super::cascade::is_smooth;
use super::data::{Chain, Iir, PlanData, Work};
use crate::fir::{Fir, Prototype, max_transform_points};
use crate::options::{Nan, Pad, Window};
use crate::predict::Predictor;
use crate::tile::End;

/// The multiply-adds of a second-order section.
const SECTION_MULTIPLY_ADDS: usize = 5;
/// An FFT of `n` points takes about this many multiply-adds, times `n·log₂(n)`.
const FFT_MULTIPLY_ADDS: f64 = 4.0;

/// A sample of a held channel is compared and moved by itself, in the time of about this many.
const HELD_MULTIPLY_ADDS: f64 = 50.0;

/// A sine or a cosine with its division, as a polynomial in `f64`.
const SINE_MULTIPLY_ADDS: f64 = 30.0;
/// A term of the series for Kaiser's window takes this many, and there are about `β + 10` terms.
const BESSEL_TERM_MULTIPLY_ADDS: f64 = 4.0;
const LEAST_BESSEL_TERMS: f64 = 10.0;

/// The transforms that design a minimum-phase filter, and the memory for each of their points.
const DESIGN_TRANSFORMS: f64 = 6.0;
const DESIGN_BYTES_PER_POINT: usize = 96;

const DOUBLE_BYTES: f64 = size_of::<f64>() as f64;
/// What one thread's tiles and transforms take at most, for each stage of an ordinary filter.
const TILE_BYTES: usize = 8 << 20;
/// A short signal needs less: each value in a tile and in a copy of that, in `f64`.
const BYTES_PER_TILED_VALUE: f64 = 16.0;
/// However short the signal, its padding and its transforms take up to this much.
const LEAST_BYTES_PER_TAP: f64 = 4096.0;
/// For each point: its twiddle factors and gains, and their design; and a thread's rows, spectra
/// and tile.
const TRANSFORM_BYTES_PER_POINT: f64 = 128.0;
const THREAD_BYTES_PER_POINT: f64 = 80.0;
/// A coefficient is held in `f64` as a tap, in the table of phases, and in the kernel's own table.
const BYTES_PER_COEFFICIENT: usize = 24;
/// The user's taps are also held by the request, the operation, the plan, and a stream's plan.
const COPIES_OF_TAPS: usize = 4;
/// A thread's copies of the windows of a very long filter.
const THREAD_BYTES_PER_TAP: usize = 64;
/// The channels that a thread takes through the recursive filter at once.
const IIR_CHANNELS: usize = 16;
/// Bluestein's algorithm, for a prime length, takes about six complex `f64` for each sample: once
/// for its tables, and once for each thread.
const FOURIER_BYTES_PER_SAMPLE: f64 = 96.0;

impl PlanData {
    /// The multiply-adds of the direct form. Backends often need fewer.
    pub fn multiply_adds(&self) -> f64 {
        let layout = self.input_layout();
        let inputs = layout.samples as f64;
        let outputs = self.output_layout().samples as f64;

        let per_channel = match &self.work {
            Work::Fir(chain) => chain_multiply_adds(chain, outputs),
            Work::Iir(iir) => {
                let passes = if iir.is_zero_phase() { 2 } else { 1 };
                extended(iir, inputs) * (SECTION_MULTIPLY_ADDS * iir.sections.len() * passes) as f64
            }
            Work::Fourier => fft_multiply_adds(inputs) + fft_multiply_adds(outputs),
            Work::Upsample(_) | Work::Downsample(_) => outputs,
        };
        let mixing = match &self.mix {
            Some(mix) => inputs * mix.taken_channels() as f64,
            None => 0.0,
        };
        let holding = match &self.hold {
            Some(hold) => HELD_MULTIPLY_ADDS * (inputs + outputs) * hold.channels.len() as f64,
            None => 0.0,
        };
        per_channel * layout.channels() as f64 + mixing + holding + self.prediction_multiply_adds()
    }

    /// The part of [`PlanData::multiply_adds`] that predicts the ends.
    pub fn prediction_multiply_adds(&self) -> f64 {
        let Some(predictor) = self.predictor() else {
            return 0.0;
        };
        let layout = self.input_layout();
        let mut per_channel = 0.0;
        for predicted in self.predicted_samples(predictor) {
            if predicted > 0 {
                per_channel += predictor.multiply_adds(layout.samples, predicted);
            }
        }
        per_channel * layout.channels() as f64
    }

    /// The samples that are predicted at each end of a channel.
    fn predicted_samples(&self, predictor: Predictor) -> [usize; 2] {
        let samples = self.input_layout().samples;
        let inputs = self.offset..self.offset + samples as i64;
        let outputs = self.start..self.start + self.output_layout().samples as i64;
        [End::First, End::Last].map(|end| {
            let needed = self.padding_needed(end, &inputs, outputs.clone());
            needed.min(predictor.horizon(samples))
        })
    }

    /// The predicted ends of all channels with their levels, and what the threads make them in.
    fn prediction_bytes(&self, threads: usize) -> f64 {
        let Some(predictor) = self.predictor() else {
            return 0.0;
        };
        let layout = self.input_layout();
        let [before, after] = self.predicted_samples(predictor);
        let ends = DOUBLE_BYTES * (before + after + 2) as f64 * layout.channels() as f64;
        let per_thread = predictor.scratch_bytes(layout.samples, before.max(after));
        ends + per_thread as f64 * threads.min(layout.channels()) as f64
    }

    /// The multiply-adds of designing the filter. They do not grow with the signal, and are spared
    /// while a backend still has the filter in its cache.
    pub fn design_multiply_adds(&self) -> f64 {
        self.stages().iter().map(stage_design_multiply_adds).sum()
    }

    /// The memory that the work may take on `threads` threads, beside its input and output.
    pub fn scratch_bytes(&self, threads: usize) -> u64 {
        let bridged_copy = match self.nan {
            Nan::Interpolate => self.input.bytes() as u64,
            Nan::Propagate | Nan::Reject => 0,
        };
        let mixed_copy = match &self.mix {
            Some(mix) if !mix.keeps_bytes() => mix.output.bytes() as u64,
            Some(_) | None => 0,
        };
        (self.work_bytes(threads) as u64)
            .saturating_add(bridged_copy + mixed_copy)
            .saturating_add(self.held_bytes())
    }

    /// The held outputs, and a copy of the input in which the held channels are silent.
    fn held_bytes(&self) -> u64 {
        let Some(hold) = &self.hold else {
            return 0;
        };
        let channel_bytes = self.output_layout().samples * self.output.dtype.size();
        let held_outputs = (channel_bytes as u64).saturating_mul(hold.channels.len() as u64);
        held_outputs.saturating_add(self.given_input().bytes() as u64)
    }

    fn work_bytes(&self, threads: usize) -> f64 {
        let layout = self.input_layout();
        let channels = layout.channels();
        let inputs = layout.samples as f64;
        let inputs_and_outputs = (layout.samples + self.output_layout().samples) as f64;

        match &self.work {
            Work::Fir(chain) => {
                let values = inputs_and_outputs * channels as f64;
                let stages = chain
                    .stages
                    .iter()
                    .map(|stage| stage_bytes(stage, values, threads));
                // The median is found in a copy of its channel.
                let copied = if chain.pad == Pad::Median {
                    inputs
                } else {
                    0.0
                };
                stages.sum::<f64>() + DOUBLE_BYTES * copied + self.prediction_bytes(threads)
            }
            Work::Iir(iir) if iir.is_zero_phase() => {
                // The forward pass of the channels that are being filtered.
                let held = (2 * channels).min(IIR_CHANNELS * threads);
                DOUBLE_BYTES * extended(iir, inputs) * held as f64
            }
            Work::Fourier => {
                let copies = 1.0 + threads.min(channels) as f64;
                let transforms = inputs_and_outputs * FOURIER_BYTES_PER_SAMPLE * copies;
                transforms + (threads * TILE_BYTES) as f64
            }
            Work::Iir(_) | Work::Upsample(_) | Work::Downsample(_) => 0.0,
        }
    }
}

/// The multiply-adds for `outputs` samples of one channel. Storing one counts as one too.
fn chain_multiply_adds(chain: &Chain, outputs: f64) -> f64 {
    let mut total = outputs;
    let mut samples = outputs;
    for stage in chain.stages.iter().rev() {
        let width = stage.width() as f64;
        total += samples * width;
        samples = samples * stage.inputs_per_output() + width;
    }
    total
}

fn stage_design_multiply_adds(stage: &Fir) -> f64 {
    let kaiser = |beta: f64| BESSEL_TERM_MULTIPLY_ADDS * (beta + LEAST_BESSEL_TERMS);
    let per_coefficient = match stage.prototype() {
        Prototype::Band(band) | Prototype::MinimumPhase(band) => {
            SINE_MULTIPLY_ADDS + kaiser(band.beta)
        }
        Prototype::Sinc(sinc) => match sinc.window {
            Window::Kaiser(beta) => SINE_MULTIPLY_ADDS + kaiser(beta),
            Window::Hamming | Window::Hann | Window::Blackman => 2.0 * SINE_MULTIPLY_ADDS,
        },
        // Two triangular systems are solved for each phase.
        Prototype::LeastSquares { .. } => SINE_MULTIPLY_ADDS + stage.width() as f64,
        // They are only copied.
        Prototype::Taps(_) => 1.0,
    };
    let transforms = DESIGN_TRANSFORMS * fft_multiply_adds(stage.design_points() as f64);
    per_coefficient * stage.coefficient_count() as f64 + transforms
}

/// The samples that the filter runs over: `inputs`, and the padding at both ends.
fn extended(iir: &Iir, inputs: f64) -> f64 {
    inputs + 2.0 * iir.extension.unwrap_or(0) as f64
}

fn fft_multiply_adds(points: f64) -> f64 {
    FFT_MULTIPLY_ADDS * points * points.max(2.0).log2()
}

/// The scratch memory of one stage of a plan that has `values` values in and out.
fn stage_bytes(stage: &Fir, values: f64, threads: usize) -> f64 {
    let least = LEAST_BYTES_PER_TAP * stage.width() as f64 * stage.inputs_per_output().max(1.0);
    let tiles = (BYTES_PER_TILED_VALUE * values + least).min((threads * TILE_BYTES) as f64);
    let coefficients = BYTES_PER_COEFFICIENT * stage.coefficient_count();
    let windows = THREAD_BYTES_PER_TAP * threads * stage.width();
    let taps = COPIES_OF_TAPS * stage.bytes();
    let design = DESIGN_BYTES_PER_POINT * stage.design_points();
    let tables = (coefficients + windows + taps + design) as f64;
    tiles + long_transform_bytes(stage, values, threads) + tables
}

/// What the transforms of a stage take, if they may be larger than a tile.
fn long_transform_bytes(stage: &Fir, values: f64, threads: usize) -> f64 {
    if !stage.is_long() || stage.is_interpolated() || !is_smooth(stage.up()) {
        return 0.0;
    }
    // No transform is much longer than the signal and the filter together.
    let window = stage.width() as f64 / stage.inputs_per_output().min(1.0);
    let points = (max_transform_points(window as usize) as f64).min(2.0 * (values + window));
    let per_point = TRANSFORM_BYTES_PER_POINT + THREAD_BYTES_PER_POINT * threads as f64;
    points * per_point
}
