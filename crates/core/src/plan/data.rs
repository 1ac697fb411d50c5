//! What a plan consists of.

use crate::design::Section;
use crate::fir::Fir;
use crate::hold::Hold;
use crate::mix::Mix;
use crate::op::Op;
use crate::options::{Backend, Nan, Pad};
use crate::ratio::Ratio;
use crate::real::Precision;
use crate::spec::{Order, Spec};
use crate::tile::{DitherNoise, Layout};

/// Everything that is decided before any sample is read. A plan that exists can run.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PlanData {
    /// The operation that was planned.
    pub op: Op,
    /// What is done to the caller's signal to make `input`, if anything.
    pub mix: Option<Mix>,
    /// The channels of the output that are held, in place of what the work makes of them.
    pub hold: Option<Hold>,
    /// The signal that its work takes.
    pub input: Spec,
    /// The signal that it gives.
    pub output: Spec,
    /// The time axis.
    pub axis: usize,
    /// The output's rate over the input's.
    pub ratio: Ratio,
    /// What it computes.
    pub work: Work,
    /// What it computes in.
    pub precision: Precision,
    /// The noise of `dither`. [`PlanData::dither_noise`] tells whether it is added.
    pub asked_dither: Option<DitherNoise>,
    /// What it does about NaN.
    pub nan: Nan,
    /// The backend that was asked for.
    pub backend: Option<Backend>,
    /// The position of the input's first sample in its recording.
    pub offset: i64,
    /// The position of the output's first sample in the whole recording's output.
    pub start: i64,
    /// The input samples from the input's first sample to the output's.
    pub first_instant: f64,
}

/// What a plan computes. Every operation comes down to one of these.
#[derive(Clone, Debug, PartialEq)]
pub enum Work {
    /// Polyphase stages.
    Fir(Chain),
    /// Recursive decimation.
    Iir(Iir),
    /// Cuts or extends the spectrum of the whole signal.
    Fourier,
    /// Spreads the samples out between zeros.
    Upsample(Stride),
    /// Picks samples.
    Downsample(Stride),
}

/// A chain of FIR stages. An empty one copies its input.
#[derive(Clone, Debug, PartialEq)]
pub struct Chain {
    /// The stages, first to last. Only the first one's input is padded.
    pub stages: Vec<Fir>,
    /// What lies beyond the input's ends.
    pub pad: Pad,
    /// The value of [`Pad::Constant`].
    pub pad_value: f64,
    /// Where the output ends.
    pub span: OutputSpan,
}

/// Where the output of a [`Chain`] ends. A stream needs this to know which outputs are certain to
/// exist before it knows the input's length.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OutputSpan {
    /// It lasts as long as the input: up to the instant after the last sample.
    Duration,
    /// It is the full convolution of one stage: up to the last tap that meets the last sample.
    FullConvolution,
}

/// One sample in every `factor`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stride {
    /// The spacing.
    pub factor: usize,
    /// The first index.
    pub phase: usize,
}

/// A recursive filter, followed by a downsampler.
#[derive(Clone, Debug, PartialEq)]
pub struct Iir {
    /// The filter.
    pub sections: Vec<Section>,
    /// `Some` to run forward and backward from the steady state, over the input extended by this
    /// many samples of odd reflection. `None` to run forward from rest.
    pub extension: Option<usize>,
    /// The samples to keep.
    pub keep: Stride,
}

/// The input samples on each side of an output's instant that the FIR stages use.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Extent {
    /// Those before it.
    pub before: u64,
    /// Those after it.
    pub after: u64,
}

impl Chain {
    /// Stages whose output lasts as long as their input.
    pub(super) fn new(stages: Vec<Fir>, pad: Pad) -> Self {
        Self {
            stages,
            pad,
            pad_value: 0.0,
            span: OutputSpan::Duration,
        }
    }

    /// The chain that changes nothing.
    pub(super) fn identity() -> Self {
        Self::new(Vec::new(), Pad::Constant)
    }
}

impl Stride {
    /// How many of the first `samples` samples it picks.
    pub fn count_in(self, samples: usize) -> usize {
        samples.saturating_sub(self.phase).div_ceil(self.factor)
    }
}

impl Iir {
    /// Whether the filter runs forward and backward.
    pub fn is_zero_phase(&self) -> bool {
        self.extension.is_some()
    }
}

impl PlanData {
    /// The signal that the caller passes: the one before any mix.
    pub fn given_input(&self) -> &Spec {
        match &self.mix {
            Some(mix) => &mix.input,
            None => &self.input,
        }
    }

    /// The time axis of [`PlanData::given_input`].
    pub fn given_axis(&self) -> usize {
        match &self.mix {
            Some(mix) => mix.axis,
            None => self.axis,
        }
    }

    /// The FIR stages, if any.
    pub fn stages(&self) -> &[Fir] {
        match &self.work {
            Work::Fir(chain) => &chain.stages,
            Work::Iir(_) | Work::Fourier | Work::Upsample(_) | Work::Downsample(_) => &[],
        }
    }

    /// How the input lies in memory.
    pub fn input_layout(&self) -> Layout {
        self.layout(&self.input)
    }

    /// How the output lies in memory.
    pub fn output_layout(&self) -> Layout {
        self.layout(&self.output)
    }

    fn layout(&self, spec: &Spec) -> Layout {
        let before: usize = spec.shape[..self.axis].iter().product();
        let after: usize = spec.shape[self.axis + 1..].iter().product();
        let (outer, inner) = match spec.order {
            Order::RowMajor => (before, after),
            Order::ColumnMajor => (after, before),
        };
        Layout {
            outer,
            samples: spec.shape[self.axis],
            inner: inner * spec.dtype.parts(),
        }
    }

    /// The input samples on each side of an output's instant that can affect it, or `None` if all
    /// can.
    pub fn reach(&self) -> Option<u64> {
        match self.work {
            Work::Iir(_) | Work::Fourier => None,
            Work::Fir(_) | Work::Upsample(_) | Work::Downsample(_) => {
                let Extent { before, after } = self.extent();
                let held = match &self.hold {
                    Some(hold) => hold.instants.reach(),
                    None => 0,
                };
                let fitted = match self.predictor() {
                    Some(predictor) => predictor.window() as u64,
                    None => 0,
                };
                Some(before.max(after).max(held).max(fitted))
            }
        }
    }

    /// How far the FIR stages look from an output's instant.
    pub fn extent(&self) -> Extent {
        let mut before = 0.0;
        let mut after = 0.0;
        // The spacing of the current stage's inputs, in samples of the plan's input.
        let mut spacing = 1.0;
        for stage in self.stages() {
            before += stage.reach_before() * spacing;
            after += stage.reach_after() * spacing;
            spacing *= stage.inputs_per_output();
        }
        Extent {
            before: f64::ceil(before) as u64,
            after: f64::ceil(after) as u64,
        }
    }
}
