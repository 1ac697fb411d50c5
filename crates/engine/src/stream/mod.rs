//! A signal that arrives in blocks.

mod holding;
mod joined;
mod pipeline;
mod queue;

use polyrate_core::{
    Backend, Control, Error, ErrorKind, Operation, PlanData, Result, Sample, Silence, Spec,
    check_type, refuse,
};

use self::holding::Holding;
pub(crate) use self::joined::JoinedOutputs;
use self::pipeline::Pipeline;
use crate::engine::Engine;
use crate::plan::Plan;

/// Runs an operation on interleaved blocks of any size, in constant memory.
///
/// Together, the blocks that come out are what [`Engine::run`] gives for the whole signal, to the
/// accuracy of the filter. Once warm, it allocates nothing on the CPU, but for a few bytes to hand
/// work to other threads when a block has about 100,000 values or more.
///
/// ```
/// use polyrate::{Dtype, Engine, Op, Operation, Spec, Stream};
///
/// let stereo = Spec::interleaved(Dtype::Float32, 0, 2)?;
/// let operation = Operation::new(Op::Resample).down(3);
/// let mut stream = Stream::new(&Engine::new(), &operation, &stereo)?;
/// let mut output: Vec<f32> = Vec::new();
/// for block in vec![0.25f32; 2 * 48_000].chunks(2 * 480) {
///     output.extend_from_slice(stream.push(block)?);
/// }
/// output.extend_from_slice(stream.finish()?);
/// assert_eq!(output.len(), 2 * 16_000);
/// # Ok::<(), polyrate::Error>(())
/// ```
#[derive(Debug)]
pub struct Stream {
    /// For one channel with time on axis 0, to plan the whole signal once its length is known.
    operation: Operation,
    pipeline: Pipeline,
    /// The held channels, if there are any.
    holding: Option<Box<Holding>>,
    /// Why it takes no more blocks.
    ended: Option<Error>,
}

impl Stream {
    /// A stream of samples like those of `input`, whose length is ignored. Time must be its slowest
    /// axis; it is axis 0 unless `input` or `operation` says otherwise. An operation that needs the
    /// whole signal is refused with the reason.
    pub fn new(engine: &Engine, operation: &Operation, input: &Spec) -> Result<Self> {
        let along_axis_0 = operation.clone().axis(0);
        let names_an_axis = operation.is_set("axis") || input.axis().is_some();
        let plan = Plan::new(
            if names_an_axis {
                operation
            } else {
                &along_axis_0
            },
            input,
        )?;
        plan.streams()?;
        Self::of_plan(engine, along_axis_0, plan.data)
    }

    /// A stream of `plan`, which can stream. `operation` is its own, with time on axis 0.
    pub(crate) fn of_plan(engine: &Engine, operation: Operation, plan: PlanData) -> Result<Self> {
        Ok(Self {
            operation: operation.without_columns().without_hold().without_dither(),
            holding: Holding::new(&plan).map(Box::new),
            pipeline: Pipeline::new(engine.clone(), plan)?,
            ended: None,
        })
    }

    /// Runs the next blocks on `engine`, which a forked process must make anew, and lets `control`
    /// cancel them. Not public API.
    #[doc(hidden)]
    pub fn attach(&mut self, engine: &Engine, control: &Control) {
        self.pipeline.engine.clone_from(engine);
        self.pipeline.control.clone_from(control);
    }

    /// The type, channels and rate of what comes out. Its length is that for the spec the stream
    /// was made with.
    pub fn output(&self) -> &Spec {
        &self.pipeline.plan().output
    }

    /// The latency, in input samples: an output comes out no later than this many samples after
    /// its own instant has gone in. The samples themselves are not shifted.
    ///
    /// With `pad=predict` it is at least the window that the start is predicted from. Only the
    /// first outputs wait so long: later ones come as early as with `pad=constant`.
    pub fn delay(&self) -> u64 {
        match &self.pipeline.plan().hold {
            Some(hold) => self.pipeline.delay().max(hold.instants.delay()),
            None => self.pipeline.delay(),
        }
    }

    /// The values of held channels so far that were too brief or too crowded for the output to
    /// show.
    pub fn lost_states(&self) -> u64 {
        match &self.holding {
            Some(holding) => holding.lost(),
            None => 0,
        }
    }

    /// The samples of an integer output that have been saturated so far.
    pub fn clipped(&self) -> u64 {
        self.pipeline.clipped()
    }

    /// Whether an integer output has rounded to silence so far, and how. Not public API.
    #[doc(hidden)]
    pub fn silence(&self) -> Option<Silence> {
        self.pipeline.silence()
    }

    /// [`Backend::Gpu`] if any block has run there, and else [`Backend::Cpu`].
    pub fn backend(&self) -> Backend {
        self.pipeline.backend()
    }

    /// Takes the next samples, all channels of each instant, and returns the outputs that they
    /// complete.
    pub fn push<S: Sample, D: Sample>(&mut self, block: &[S]) -> Result<&[D]> {
        check_type::<S>(self.pipeline.plan().given_input().dtype())?;
        check_type::<D>(self.output().dtype())?;
        self.push_bytes(bytemuck::cast_slice(block)).map(typed)
    }

    /// Ends the signal, and returns the remaining outputs.
    pub fn finish<D: Sample>(&mut self) -> Result<&[D]> {
        check_type::<D>(self.output().dtype())?;
        self.finish_bytes().map(typed)
    }

    /// As [`Stream::push`], for samples in this machine's byte order and at any alignment.
    pub fn push_bytes(&mut self, block: &[u8]) -> Result<&[u8]> {
        let instant = self.pipeline.instant_bytes();
        if !block.len().is_multiple_of(instant) {
            refuse!(
                Signal,
                "a block of {} bytes is no whole number of instants of {instant} bytes: push \
                 every channel of each",
                block.len()
            );
        }
        self.check_open()?;

        let outcome = match &mut self.holding {
            Some(holding) => holding.push(&mut self.pipeline, block),
            None => self.pipeline.push(block),
        };
        if let Err(error) = &outcome {
            // A failed block leaves a hole, so nothing may follow it.
            self.ended = Some(error.clone());
        }
        outcome
    }

    /// As [`Stream::finish`], as bytes.
    pub fn finish_bytes(&mut self) -> Result<&[u8]> {
        self.check_open()?;
        let total = self.total_outputs();
        let outcome = total.and_then(|total| match &mut self.holding {
            Some(holding) => holding.finish(&mut self.pipeline, total),
            None => self.pipeline.finish(total),
        });
        self.ended = Some(match &outcome {
            Ok(_) => Error::new(ErrorKind::Signal, "the stream has finished: make a new one"),
            Err(error) => error.clone(),
        });
        outcome
    }

    fn check_open(&self) -> Result<()> {
        match &self.ended {
            Some(error) => Err(error.clone()),
            None => Ok(()),
        }
    }

    /// The length of the whole output, now that the input has ended.
    fn total_outputs(&self) -> Result<i64> {
        let input = &self.pipeline.plan().input;
        let mut one_channel = Spec::array(input.dtype(), &[self.pipeline.inputs() as usize])?;
        if let Some(rate) = input.rate() {
            one_channel = one_channel.with_rate(rate);
        }
        let plan = Plan::new(&self.operation, &one_channel)?;
        Ok(plan.output().shape()[0] as i64)
    }
}

/// Queues are aligned, so only an empty slice can fail the cast.
fn typed<D: Sample>(bytes: &[u8]) -> &[D] {
    bytemuck::try_cast_slice(bytes).unwrap_or_default()
}
