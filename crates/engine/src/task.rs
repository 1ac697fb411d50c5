//! One signal on its way through a plan.

use std::sync::atomic::AtomicU64;

use polyrate_core::tile::{Edges, FirTask, Sink, Source};
use polyrate_core::{
    Backend, Pad, PlanData, Progress, Result, Signal, Spec, Unwritten, Work, gaps, refuse,
};
use polyrate_cpu::{Cpu, stride};

use crate::Output;
use crate::choice::Feed;

pub(crate) struct Task<'a> {
    pub plan: &'a PlanData,
    /// The caller's samples, or a copy with its gaps bridged.
    input: Signal<'a>,
    edges: Edges,
    output: Unwritten,
    clipped: AtomicU64,
}

impl<'a> Task<'a> {
    /// Screens the input, measures its edges and makes room for the output.
    pub(crate) fn new(plan: &'a PlanData, input: &'a Signal<'a>) -> Result<Self> {
        let (planned, found) = (&plan.input, input.spec());
        if (planned.dtype(), planned.shape(), planned.order())
            != (found.dtype(), found.shape(), found.order())
        {
            refuse!(
                Signal,
                "the plan is for {planned:?}, but the signal is {found:?}: make the plan from this signal's spec"
            );
        }
        let input = gaps::screen(plan, input)?;
        let edges = match &plan.work {
            Work::Fir(chain) if plan.output.bytes() > 0 => {
                source(plan, &input).edges(chain.pad, chain.pad_value)
            }
            _ => Edges::local(Pad::Antireflect, 0.0),
        };
        let mut output = Unwritten::new(plan.output.clone())?;
        polyrate_cpu::advise_huge_pages(output.bytes());
        Ok(Self {
            plan,
            input,
            edges,
            output,
            clipped: AtomicU64::new(0),
        })
    }

    pub(crate) fn job(&mut self) -> FirTask<'_> {
        let source = source(self.plan, &self.input).with_edges(&self.edges);
        FirTask {
            stages: self.plan.stages(),
            source,
            sink: sink(self.plan, &mut self.output, &self.edges, &mut self.clipped),
        }
    }

    pub(crate) fn run_on_cpu(&mut self, cpu: &Cpu, progress: Progress) -> Result<()> {
        let plan = self.plan;
        let (input, output, dtype) = (
            plan.input_layout(),
            plan.output_layout(),
            plan.input.dtype(),
        );
        let unconverted = dtype == plan.output.dtype();
        match &plan.work {
            _ if plan.output.bytes() == 0 => Ok(()),
            Work::Fir(chain)
                if chain.stages.is_empty()
                    && unconverted
                    && input == output
                    && plan.offset == plan.start =>
            {
                self.output.zeroed().copy_from_slice(self.input.as_bytes());
                progress.advance(output.samples * output.channels())
            }
            Work::Fir(_) => cpu.fir(plan.precision, self.job(), progress),
            Work::Iir(iir) => {
                let FirTask { source, sink, .. } = self.job();
                cpu.iir(iir, &source, sink, progress)
            }
            Work::Fourier => {
                let FirTask { source, sink, .. } = self.job();
                cpu.fourier(plan.precision, &source, sink, progress)
            }
            Work::Upsample(teeth) | Work::Downsample(teeth) => {
                let mut combed = (!unconverted)
                    .then(|| Signal::zeros(Spec::array(dtype, plan.output.shape())?))
                    .transpose()?;
                let (from, to) = (
                    (self.input.as_bytes(), input),
                    (
                        combed
                            .as_mut()
                            .map_or_else(|| self.output.zeroed(), Signal::as_bytes_mut),
                        output,
                    ),
                );
                match plan.work {
                    Work::Upsample(_) => {
                        stride::upsample(*teeth, dtype, plan.input.is_audio(), from, to)
                    }
                    _ => stride::downsample(*teeth, dtype, from, to),
                }
                let Some(combed) = combed else {
                    return progress.advance(output.samples * output.channels());
                };
                let source = Source::new(
                    combed.as_bytes(),
                    dtype,
                    plan.input.is_audio(),
                    output.grid(0),
                );
                let sink = sink(plan, &mut self.output, &self.edges, &mut self.clipped);
                cpu.fir(
                    plan.precision,
                    FirTask {
                        stages: &[],
                        source,
                        sink,
                    },
                    progress,
                )
            }
        }
    }

    /// # Safety
    /// A backend must have run the task without an error, and so have written every sample.
    pub(crate) unsafe fn finish(self, backend: Backend) -> Output {
        // SAFETY: the caller's promise.
        Output {
            signal: unsafe { self.output.assume_written() },
            backend,
            clipped: self.clipped.into_inner(),
        }
    }
}

fn source<'a>(plan: &PlanData, input: &'a Signal) -> Source<'a> {
    Source::new(
        input.as_bytes(),
        plan.input.dtype(),
        plan.input.is_audio(),
        plan.input_layout().grid(plan.offset),
    )
}

fn sink<'a>(
    plan: &PlanData,
    output: &'a mut Unwritten,
    edges: &'a Edges,
    clipped: &'a mut AtomicU64,
) -> Sink<'a> {
    *clipped.get_mut() = 0;
    let grid = plan.output_layout().grid(plan.start);
    // SAFETY: backends only mend samples that they have written.
    unsafe {
        Sink::unwritten(
            output.bytes(),
            plan.output.dtype(),
            plan.output.is_audio(),
            grid,
        )
    }
    .finishing(edges, clipped)
}

impl Feed for &mut Task<'_> {
    fn job(&mut self) -> FirTask<'_> {
        Task::job(self)
    }
}
