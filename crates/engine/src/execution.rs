//! One signal on its way through a plan.

use polyrate_core::plan::Chain;
use polyrate_core::tile::{Edges, Encoding, End, FirTask, Source, Unwritten};
use polyrate_core::{
    Backend, Control, Pad, PlanData, Progress, Result, Signal, Silence, SilenceWatch, Spec, Work,
    gaps, refuse,
};
use polyrate_cpu::{Cpu, advise_huge_pages, stride};

use crate::hold::{self, HeldOutputs};
use crate::prediction::Prediction;
use crate::restartable::Restartable;

/// The bytes of a mixed signal that a thread makes at a time: about a tenth of a millisecond.
const MIXED_BLOCK_BYTES: usize = 1 << 18;

/// A finished operation.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Output {
    /// The samples.
    pub signal: Signal<'static>,
    /// Where the work really ran: [`Backend::Gpu`] if any part of it did, and else
    /// [`Backend::Cpu`].
    pub backend: Backend,
    /// The samples of an integer output that were out of range, and were saturated.
    pub clipped: u64,
    /// Whether an integer output has rounded to silence, and how. Not public API.
    #[doc(hidden)]
    pub silence: Option<Silence>,
    /// The values of held channels that were too brief or too crowded for the output to show.
    pub lost_states: u64,
}

pub(crate) struct Execution<'a> {
    pub plan: &'a PlanData,
    /// Where the output was computed, if that was done when it was offered to the GPU.
    pub ran_on: Option<Backend>,
    /// The caller's samples, or a copy that is mixed or has its gaps bridged.
    input: Signal<'a>,
    edges: Edges,
    output: Unwritten,
    held: Option<HeldOutputs>,
}

impl<'a> Execution<'a> {
    /// Mixes and screens the input, measures its edges and makes room for the output.
    pub(crate) fn new(
        plan: &'a PlanData,
        input: &'a Signal<'a>,
        cpu: &Cpu,
        control: &Control,
    ) -> Result<Self> {
        check_matches(plan.given_input(), input.spec())?;
        let held = HeldOutputs::of_signal(plan, input.as_bytes(), cpu)?;
        let mut input_to_filter = mixed(plan, input, cpu)?;
        if hold::disturbs_filter(plan, input.as_bytes()) {
            input_to_filter = hold::with_held_silenced(plan, input_to_filter)?;
        }
        let input = gaps::screen(plan, input_to_filter)?;
        let mut output = Unwritten::new(plan.output.clone())?;
        let edges = edges(plan, &input, cpu, control)?;
        advise_huge_pages(output.memory());
        Ok(Self {
            plan,
            ran_on: None,
            input,
            edges,
            output,
            held,
        })
    }

    pub(crate) fn run_on_cpu(&mut self, cpu: &Cpu, progress: Progress) -> Result<()> {
        let plan = self.plan;
        if plan.output.bytes() == 0 {
            return Ok(());
        }
        let encoding = Encoding::of(&plan.input);
        let layout = plan.input_layout();

        match &plan.work {
            Work::Fir(chain) if is_a_copy(plan, chain) => {
                self.move_samples(cpu, progress, |input, output| output.copy_from_slice(input))
            }
            Work::Fir(_) => cpu.fir(plan.precision, self.restart(), progress),
            Work::Iir(iir) => {
                let FirTask { source, sink, .. } = self.restart();
                cpu.iir(iir, &source, sink, progress)
            }
            Work::Fourier => {
                let FirTask { source, sink, .. } = self.restart();
                cpu.fourier(plan.precision, &source, sink, progress)
            }
            Work::Upsample(fill) => self.move_samples(cpu, progress, |input, output| {
                stride::upsample(*fill, encoding, layout, input, output);
            }),
            Work::Downsample(keep) => self.move_samples(cpu, progress, |input, output| {
                stride::downsample(*keep, encoding, layout, input, output);
            }),
        }
    }

    /// Makes the output with `place`, which moves samples without changing their type. They are
    /// converted afterwards if they must be, so that a sample of the same type stays exact.
    fn move_samples(
        &mut self,
        cpu: &Cpu,
        progress: Progress,
        place: impl Fn(&[u8], &mut [u8]),
    ) -> Result<()> {
        let plan = self.plan;
        let layout = plan.output_layout();
        let dither = plan.dither_noise();
        if plan.input.dtype() == plan.output.dtype() && dither.is_none() {
            place(self.input.as_bytes(), self.output.zeroed());
            return progress.advance(layout.values());
        }

        let mut moved = Signal::zeros(Spec::array(plan.input.dtype(), plan.output.shape())?)?;
        place(self.input.as_bytes(), moved.as_bytes_mut());
        let conversion = FirTask {
            stages: &[],
            source: Source::new(moved.as_bytes(), Encoding::of(&plan.input), layout.grid(0)),
            sink: self.output.sink(layout, 0).with_dither(dither),
        };
        cpu.fir(plan.precision, conversion, progress)
    }

    /// The output, or an error if the backend has left any of it unwritten.
    pub(crate) fn finish(self) -> Result<Output> {
        let (mut signal, clipped) = self.output.finish()?;
        let backend = self.ran_on.unwrap_or(Backend::Cpu);

        let mut silence = SilenceWatch::new(self.plan);
        silence.see_output(signal.as_bytes());
        silence.see_input(self.input.as_bytes());

        let mut lost_states = 0;
        if let Some(mut held) = self.held {
            held.move_into(signal.as_bytes_mut());
            lost_states = held.lost();
        }
        Ok(Output {
            signal,
            backend,
            clipped,
            silence: silence.verdict(),
            lost_states,
        })
    }
}

impl Restartable for Execution<'_> {
    fn restart(&mut self) -> FirTask<'_> {
        let plan = self.plan;
        FirTask {
            stages: plan.stages(),
            source: source(plan, &self.input).with_edges(&self.edges),
            sink: self
                .output
                .sink(plan.output_layout(), plan.start)
                .with_edges(&self.edges)
                .with_dither(plan.dither_noise()),
        }
    }

    fn leave_device_behind(&mut self) -> Result<()> {
        self.output.leave_device_behind()
    }
}

fn check_matches(planned: &Spec, found: &Spec) -> Result<()> {
    let matches = planned.dtype() == found.dtype()
        && planned.shape() == found.shape()
        && planned.order() == found.order();
    if !matches {
        refuse!(
            Signal,
            "the plan is for {planned:?}, but the signal is {found:?}: make the plan from this \
             signal's spec"
        );
    }
    Ok(())
}

/// The signal that the work of `plan` takes. It borrows the caller's `input` where it can.
fn mixed<'a>(plan: &PlanData, input: &'a Signal, cpu: &Cpu) -> Result<Signal<'a>> {
    let bytes = input.as_bytes();
    let mix = match &plan.mix {
        Some(mix) if !mix.keeps_bytes() => mix,
        Some(_) | None => return Signal::from_bytes(plan.input.clone(), bytes),
    };

    let mut mixed = Signal::zeros(plan.input.clone())?;
    let block_bytes = MIXED_BLOCK_BYTES.next_multiple_of(mix.granule_bytes().max(1));
    let blocks = mixed.as_bytes_mut().chunks_mut(block_bytes).enumerate();
    cpu.for_each(blocks, |(number, block)| {
        mix.apply(bytes, number * block_bytes, block);
    });
    Ok(mixed)
}

fn source<'a>(plan: &PlanData, input: &'a Signal) -> Source<'a> {
    let grid = plan.input_layout().grid(plan.offset);
    Source::new(input.as_bytes(), Encoding::of(&plan.input), grid)
}

/// What the work takes to lie beyond the ends of `input`.
fn edges(plan: &PlanData, input: &Signal, cpu: &Cpu, control: &Control) -> Result<Edges> {
    if plan.output.bytes() == 0 {
        return Ok(Edges::ZEROS.clone());
    }
    let mut edges = match &plan.work {
        Work::Fir(chain) => source(plan, input).measure_edges(chain.pad, chain.pad_value),
        Work::Iir(_) => Edges::local(Pad::Antireflect, 0.0),
        // These read nothing beyond the ends.
        Work::Fourier | Work::Upsample(_) | Work::Downsample(_) => Edges::ZEROS.clone(),
    };

    if let Some(predictor) = plan.predictor() {
        let prediction = Prediction {
            plan,
            predictor,
            source: source(plan, input),
            cpu,
            control,
        };
        let outputs = plan.start..plan.start + plan.output_layout().samples as i64;
        for end in [End::First, End::Last] {
            prediction.extend(&mut edges, end, outputs.clone())?;
        }
    }
    Ok(edges)
}

/// Whether the output of `chain` is the very bytes of its input.
fn is_a_copy(plan: &PlanData, chain: &Chain) -> bool {
    chain.stages.is_empty()
        && plan.input.dtype() == plan.output.dtype()
        && plan.input_layout() == plan.output_layout()
        && plan.offset == plan.start
}
