//! The steps of a stream, with a queue before and after each.
//!
//! ```text
//! FIR stages:  input ─ stage 0 ─▶ floats ─ stage 1 ─▶ … ─▶ output
//! ratio of 1:  input ─ convert ─▶ output
//! a stride:    input ─ stride ─▶ input's type ─ convert ─▶ output
//! ```
//!
//! A mix is made on the way into the first queue.
//!
//! Each queue counts time in its own samples from the start of the signal. For every block, each
//! step computes all outputs whose inputs have come, and lets go of the inputs that it is done
//! with.

use std::ops::Range;

use polyrate_core::plan::{Extent, OutputSpan, Stride};
use polyrate_core::tile::{Edges, Encoding, End, FirTask, Tally};
use polyrate_core::{
    Backend, Control, Fir, Nan, Pad, PlanData, Progress, Result, Silence, SilenceWatch, Work,
    chain_inputs, gaps, refuse,
};
use polyrate_cpu::stride;

use super::queue::SampleQueue;
use crate::engine::Engine;
use crate::prediction::Prediction;
use crate::restartable::{Arrival, Offer, Restartable};

/// Beyond its reach, the padding after the end may use the last sample and the one before it.
const END_SAMPLES: i64 = 2;

/// The kinds of [`Work`] that stream.
#[derive(Clone, Copy, Debug)]
enum StreamedWork {
    Convert,
    Filter { pad: Pad, span: OutputSpan },
    Upsample(Stride),
    Downsample(Stride),
}

#[derive(Debug)]
pub(super) struct Pipeline {
    pub engine: Engine,
    plan: PlanData,
    work: StreamedWork,
    /// Step `k` reads queue `k` and writes the next.
    queues: Vec<SampleQueue>,
    edges: Edges,
    /// The inputs that `pad=predict` waits for, until it has made the padding before the start.
    awaited_inputs: Option<i64>,
    /// Backends need one. It may cancel them, but its progress means nothing.
    pub control: Control,
    has_used_gpu: bool,
    clipped: u64,
    silence: SilenceWatch,
}

impl Pipeline {
    pub(super) fn new(engine: Engine, plan: PlanData) -> Result<Self> {
        let channels = plan.input_layout().channels();
        if channels == 0 {
            refuse!(
                Signal,
                "shape {:?} has no channels: a stream needs at least one",
                plan.input.shape()
            );
        }
        let input = Encoding::of(&plan.input);
        let mut queues = vec![SampleQueue::new(input, channels, 0)];
        let mut edges = Edges::ZEROS.clone();

        let work = match &plan.work {
            Work::Fir(chain) if chain.stages.is_empty() => StreamedWork::Convert,
            Work::Fir(chain) => {
                edges = Edges::local(chain.pad, chain.pad_value);
                // Only the input is padded, so a later stage's own input starts before time 0.
                let floats = Encoding::plain(plan.precision.dtype());
                for next in 1..chain.stages.len() {
                    let start = chain_inputs(&chain.stages[next..], 0..1).start;
                    queues.push(SampleQueue::new(floats, channels, start));
                }
                StreamedWork::Filter {
                    pad: chain.pad,
                    span: chain.span,
                }
            }
            Work::Upsample(fill) => {
                queues.push(SampleQueue::new(input, channels, 0));
                StreamedWork::Upsample(*fill)
            }
            Work::Downsample(keep) => {
                queues.push(SampleQueue::new(input, channels, 0));
                StreamedWork::Downsample(*keep)
            }
            Work::Iir(_) | Work::Fourier => {
                refuse!(
                    Parameter,
                    "{} needs the whole signal: use `Engine::run`",
                    plan.op
                )
            }
        };
        let mut output = SampleQueue::new(Encoding::of(&plan.output), channels, 0);
        output.dither = plan.dither_noise();
        queues.push(output);

        Ok(Self {
            engine,
            silence: SilenceWatch::new(&plan),
            awaited_inputs: plan.predictor().map(|predictor| predictor.window() as i64),
            plan,
            work,
            queues,
            edges,
            control: Control::new(),
            has_used_gpu: false,
            clipped: 0,
        })
    }

    pub(super) fn plan(&self) -> &PlanData {
        &self.plan
    }

    /// The samples that have gone in.
    pub(super) fn inputs(&self) -> i64 {
        self.queues[0].end()
    }

    /// The bytes of one instant of the input.
    pub(super) fn instant_bytes(&self) -> usize {
        match &self.plan.mix {
            Some(mix) => mix.input_channels() * mix.input.dtype().size(),
            None => self.queues[0].instant_bytes(),
        }
    }

    pub(super) fn silence(&self) -> Option<Silence> {
        self.silence.verdict()
    }

    pub(super) fn clipped(&self) -> u64 {
        self.clipped
    }

    pub(super) fn backend(&self) -> Backend {
        if self.has_used_gpu {
            Backend::Gpu
        } else {
            Backend::Cpu
        }
    }

    /// The most input samples by which an output lags its own instant.
    pub(super) fn delay(&self) -> u64 {
        match self.work {
            StreamedWork::Convert | StreamedWork::Upsample(_) | StreamedWork::Downsample(_) => 0,
            StreamedWork::Filter { pad, span } => {
                let Extent { before, after } = self.plan.extent();
                // Only the first outputs wait for the samples that the padding is made from.
                let window = match self.plan.predictor() {
                    Some(predictor) => after.max(predictor.window() as u64),
                    None if mirrors_samples(pad) => before.max(after),
                    None => after,
                };
                match span {
                    OutputSpan::Duration => window,
                    // The end may fall between two inputs, so that stretch waits for the next.
                    OutputSpan::FullConvolution => window + 1,
                }
            }
        }
    }

    /// Takes `block`, which is whole instants, and gives the outputs that it completes.
    pub(super) fn push(&mut self, block: &[u8]) -> Result<&[u8]> {
        let first_output = self.release_output();
        let first_input = self.take_in(block)?;
        match self.work {
            StreamedWork::Convert => self.convert(0)?,
            StreamedWork::Filter { .. } if self.awaits_inputs() => {}
            StreamedWork::Filter { pad, span } => {
                self.predict_start()?;
                for index in 0..self.plan.stages().len() {
                    self.filter(index, self.computable(index, pad, span))?;
                }
            }
            StreamedWork::Upsample(fill) => {
                self.upsample(fill, first_input)?;
                self.convert(1)?;
            }
            StreamedWork::Downsample(keep) => {
                self.downsample(keep, first_input)?;
                self.convert(1)?;
            }
        }
        Ok(self.output_from(first_output))
    }

    /// Gives the outputs that are still missing of all `total`, with the input padded at its end.
    pub(super) fn finish(&mut self, total: i64) -> Result<&[u8]> {
        let first_output = self.release_output();
        match self.work {
            // These hold nothing back.
            StreamedWork::Convert | StreamedWork::Upsample(_) | StreamedWork::Downsample(_) => {}
            StreamedWork::Filter { .. } if total == 0 => {}
            StreamedWork::Filter { .. } => {
                self.predict_start()?;
                self.predict(End::Last, 0..total)?;
                for index in 0..self.plan.stages().len() {
                    let later_stages = &self.plan.stages()[index + 1..];
                    self.filter(index, chain_inputs(later_stages, 0..total).end)?;
                }
            }
        }
        Ok(self.output_from(first_output))
    }

    /// Whether the start is to be predicted from samples that have yet to come.
    fn awaits_inputs(&self) -> bool {
        self.awaited_inputs
            .is_some_and(|awaited| self.inputs() < awaited)
    }

    /// Makes the padding before the start, if that is predicted and has not been made.
    fn predict_start(&mut self) -> Result<()> {
        match self.awaited_inputs.take() {
            Some(_) => self.predict(End::First, 0..1),
            None => Ok(()),
        }
    }

    /// Makes the padding that `outputs` need beyond `end`, if that is predicted.
    fn predict(&mut self, end: End, outputs: Range<i64>) -> Result<()> {
        let Some(predictor) = self.plan.predictor() else {
            return Ok(());
        };
        let prediction = Prediction {
            plan: &self.plan,
            predictor,
            source: self.queues[0].source(),
            cpu: &self.engine.backends.cpu,
            control: &self.control,
        };
        prediction.extend(&mut self.edges, end, outputs)
    }

    /// Lets go of the outputs that the caller has had, and tells where the next ones start.
    fn release_output(&mut self) -> i64 {
        let output = self.queues.last_mut().expect("there is an output");
        output.release(output.end());
        output.end()
    }

    /// Hands out the outputs from `start` on.
    fn output_from(&mut self, start: i64) -> &[u8] {
        let output = self.queues[self.queues.len() - 1].bytes(start);
        self.silence.see_output(output);
        output
    }

    /// Appends `block` to the input, and tells where it starts.
    fn take_in(&mut self, block: &[u8]) -> Result<i64> {
        let instants = block.len() / self.instant_bytes();
        let input = &mut self.queues[0];
        let start = input.extend_by(instants as i128)?;
        match &self.plan.mix {
            Some(mix) => mix.apply(block, 0, input.bytes_mut(start)),
            None => input.bytes_mut(start).copy_from_slice(block),
        }

        self.silence.see_input(input.bytes(start));
        if self.plan.nan == Nan::Reject {
            let dtype = self.plan.input.dtype();
            gaps::reject_gaps(input.bytes(start), dtype, input.layout(start), start)?;
        }
        Ok(start)
    }

    /// The end of the outputs that stage `index` can give while more input may come.
    fn computable(&self, index: usize, pad: Pad, span: OutputSpan) -> i64 {
        let stage = &self.plan.stages()[index];
        let inputs = self.queues[index].end();
        let done = self.queues[index + 1].end();

        // The padding before the start mirrors samples, and those may have yet to come.
        let padding_needed = -stage.first_input(done);
        if index == 0 && mirrors_samples(pad) && inputs <= padding_needed {
            return done;
        }
        // No padding can be made of a signal that has not begun.
        if index == 0 && inputs == 0 {
            return done;
        }
        match span {
            OutputSpan::Duration => stage.first_output_needing(inputs),
            // With fewer taps than phases, the signal could end before the next input's instant.
            // So only the outputs up to the instant of the latest input are certain to exist.
            OutputSpan::FullConvolution => {
                let latest_input = i128::from(inputs - 1) * stage.up() as i128;
                let certain = latest_input.div_euclid(stage.down() as i128) + 1;
                i64::try_from(certain).unwrap_or(i64::MAX)
            }
        }
    }

    /// Takes stage `index` up to its output `end`.
    fn filter(&mut self, index: usize, end: i64) -> Result<()> {
        let count = i128::from(end) - i128::from(self.queues[index + 1].end());
        if count <= 0 {
            return Ok(());
        }
        let stages = &self.plan.stages()[index..=index];
        let backends = &self.engine.backends;
        let precision = self.plan.precision;
        let progress = Progress::start(&self.control, 0);

        let mut step = QueueStep::new(stages, &self.edges, &mut self.queues, index, count)?;
        let asked = backends.asked_for(&self.plan);
        let arrival = Arrival::StreamBlock;
        match backends.offer_to_gpu(asked, precision, arrival, &mut [&mut step], progress)? {
            Offer::Done { on_gpu } => self.has_used_gpu |= on_gpu > 0,
            Offer::LeftToTheCpu => backends
                .cpu
                .fir_block(precision, step.restart(), progress)?,
        }
        self.clipped += step.tally.finish()?;

        // The padding after the end will be made of the input's last samples, so those stay.
        let mirrored = if index == 0 {
            self.plan.reach().unwrap_or(0) as i64 + END_SAMPLES
        } else {
            0
        };
        let input = &mut self.queues[index];
        input.release(stages[0].first_input(end).min(input.end() - mirrored));
        Ok(())
    }

    /// Moves all new samples of queue `index` to the next, in that one's type.
    fn convert(&mut self, index: usize) -> Result<()> {
        let end = self.queues[index].end();
        let count = i128::from(end - self.queues[index + 1].end());
        let mut step = QueueStep::new(&[], Edges::ZEROS, &mut self.queues, index, count)?;
        if step.from.encoding() == step.to.encoding() && step.to.dither.is_none() {
            step.to
                .bytes_mut(step.start)
                .copy_from_slice(step.from.bytes(step.start));
        } else {
            let progress = Progress::start(&self.control, 0);
            self.engine
                .backends
                .cpu
                .fir(self.plan.precision, step.restart(), progress)?;
            self.clipped += step.tally.finish()?;
        }
        self.queues[index].release(end);
        Ok(())
    }

    /// Spreads the input from `first_input` on over the second queue.
    fn upsample(&mut self, fill: Stride, first_input: i64) -> Result<()> {
        let (input, spread) = neighbours(&mut self.queues, 0);
        let layout = input.layout(first_input);
        let start = spread.extend_by(layout.samples as i128 * fill.factor as i128)?;
        stride::upsample(
            fill,
            input.encoding(),
            layout,
            input.bytes(first_input),
            spread.bytes_mut(start),
        );
        input.release(input.end());
        Ok(())
    }

    /// Picks from the input from `first_input` on into the second queue.
    fn downsample(&mut self, keep: Stride, first_input: i64) -> Result<()> {
        let (input, picked) = neighbours(&mut self.queues, 0);
        let layout = input.layout(first_input);
        let phase = (keep.phase as i64 - first_input).rem_euclid(keep.factor as i64);
        let in_block = Stride {
            factor: keep.factor,
            phase: phase as usize,
        };
        let start = picked.extend_by(in_block.count_in(layout.samples) as i128)?;
        stride::downsample(
            in_block,
            input.encoding(),
            layout,
            input.bytes(first_input),
            picked.bytes_mut(start),
        );
        input.release(input.end());
        Ok(())
    }
}

/// Whether `pad` at some distance beyond an end may need the sample as far within it.
fn mirrors_samples(pad: Pad) -> bool {
    !matches!(pad, Pad::Constant | Pad::Edge | Pad::Predict)
}

/// Queue `index` and the next.
fn neighbours(queues: &mut [SampleQueue], index: usize) -> (&mut SampleQueue, &mut SampleQueue) {
    let (earlier, later) = queues.split_at_mut(index + 1);
    (&mut earlier[index], &mut later[0])
}

/// The new outputs of one step.
struct QueueStep<'a> {
    stages: &'a [Fir],
    edges: &'a Edges,
    from: &'a SampleQueue,
    to: &'a mut SampleQueue,
    /// The first new output.
    start: i64,
    tally: Tally,
}

impl<'a> QueueStep<'a> {
    /// Makes room for `count` outputs of step `index`.
    fn new(
        stages: &'a [Fir],
        edges: &'a Edges,
        queues: &'a mut [SampleQueue],
        index: usize,
        count: i128,
    ) -> Result<Self> {
        let (from, to) = neighbours(queues, index);
        let start = to.extend_by(count)?;
        Ok(Self {
            stages,
            edges,
            from,
            to,
            start,
            tally: Tally::default(),
        })
    }
}

impl Restartable for QueueStep<'_> {
    fn restart(&mut self) -> FirTask<'_> {
        FirTask {
            stages: self.stages,
            source: self.from.source().with_edges(self.edges),
            sink: self.to.sink(self.start, &mut self.tally),
        }
    }

    fn leave_device_behind(&mut self) -> Result<()> {
        self.to.leave_device_behind()
    }
}
