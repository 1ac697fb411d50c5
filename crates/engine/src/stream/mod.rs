//! A signal that arrives in blocks.

mod queue;

use std::sync::atomic::AtomicU64;

use polyrate_core::plan::Stride;
use polyrate_core::tile::{Edges, FirTask};
use polyrate_core::{
    Backend, Control, Dtype, Error, ErrorKind, Fir, Nan, Op, Operation, Pad, Precision, Progress,
    Result, Sample, Spec, Work, chain_inputs, check_type, gaps, refuse,
};
use polyrate_cpu::stride;

use self::queue::Queue;
use crate::choice::Feed;
use crate::{Engine, Plan};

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
/// let mut stream = Stream::new(&Engine::new(), &Operation::new(Op::Resample).down(3), &stereo)?;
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
    engine: Engine,
    operation: Operation,
    plan: polyrate_core::PlanData,
    /// The input, what lies between two steps, and the output.
    queues: Vec<Queue>,
    edges: Edges,
    control: Control,
    backend: Backend,
    clipped: u64,
    /// Why it takes no more blocks.
    ended: Option<Error>,
}

/// The new outputs of one step.
struct Step<'a> {
    stages: &'a [Fir],
    from: &'a Queue,
    edges: &'a Edges,
    to: &'a mut Queue,
    start: i64,
    clipped: AtomicU64,
}

impl Feed for Step<'_> {
    fn job(&mut self) -> FirTask<'_> {
        *self.clipped.get_mut() = 0;
        let sink = self
            .to
            .sink(self.start)
            .finishing(Edges::ZEROS, &self.clipped);
        FirTask {
            stages: self.stages,
            source: self.from.source().with_edges(self.edges),
            sink,
        }
    }
}

impl Stream {
    /// A stream of samples like those of `input`, whose length is ignored. Time must be its slowest
    /// axis; it is axis 0 unless `input` or `operation` says otherwise. An operation that needs the
    /// whole signal is refused with the reason.
    pub fn new(engine: &Engine, operation: &Operation, input: &Spec) -> Result<Self> {
        let told = operation.is_set("axis") || input.axis().is_some();
        let plan = Plan::new(
            &if told {
                operation.clone()
            } else {
                operation.clone().axis(0)
            },
            input,
        )?;
        plan.streams()?;
        let (plan, audio) = (plan.inner, input.is_audio());
        let (inner, stages) = (plan.input_layout().channels(), plan.stages());
        if inner == 0 {
            refuse!(
                Signal,
                "shape {:?} has no channels: a stream needs at least one",
                input.shape()
            );
        }
        let between = if plan.precision == Precision::Single {
            Dtype::Float32
        } else {
            Dtype::Float64
        };
        let mut queues = vec![Queue::new(input.dtype(), audio, inner, 0)];
        queues.extend((1..stages.len()).map(|next| {
            Queue::new(
                between,
                false,
                inner,
                chain_inputs(&stages[next..], 0..1).start,
            )
        }));
        let edges = match &plan.work {
            Work::Fir(chain) => Edges::local(chain.pad, chain.pad_value),
            _ => {
                queues.push(Queue::new(input.dtype(), audio, inner, 0));
                Edges::ZEROS.clone()
            }
        };
        queues.push(Queue::new(plan.output.dtype(), audio, inner, 0));
        let (engine, operation) = (engine.clone(), operation.clone().axis(0));
        Ok(Self {
            engine,
            operation,
            plan,
            queues,
            edges,
            control: Control::new(),
            backend: Backend::Cpu,
            clipped: 0,
            ended: None,
        })
    }

    /// The type, channels and rate of what comes out. Its length is that for the spec the stream was made with.
    pub fn output(&self) -> &Spec {
        &self.plan.output
    }

    /// The latency, in input samples: an output comes out no later than this many samples after
    /// its own instant has gone in. The samples themselves are not shifted.
    pub fn delay(&self) -> u64 {
        let (before, after) = self.plan.extent();
        // The end of `upfirdn` may fall between two inputs, so that stretch waits for the next.
        let held = u64::from(self.operation.op() == Op::Upfirdn);
        if self.pads_with_samples() {
            before.max(after) + held
        } else {
            after + held
        }
    }

    /// The samples of an integer output that have been saturated so far.
    pub fn clipped(&self) -> u64 {
        self.clipped
    }

    /// [`Backend::Gpu`] if any block has run there, and else [`Backend::Cpu`].
    pub fn backend(&self) -> Backend {
        self.backend
    }

    /// Takes the next samples, all channels of each instant, and returns the outputs that they complete.
    pub fn push<S: Sample, D: Sample>(&mut self, block: &[S]) -> Result<&[D]> {
        check_type::<S>(self.plan.input.dtype())?;
        check_type::<D>(self.plan.output.dtype())?;
        self.push_bytes(bytemuck::cast_slice(block)).map(typed)
    }

    /// Ends the signal, and returns the remaining outputs.
    pub fn finish<D: Sample>(&mut self) -> Result<&[D]> {
        check_type::<D>(self.plan.output.dtype())?;
        self.finish_bytes().map(typed)
    }

    /// As [`Stream::push`], for samples in this machine's byte order and at any alignment.
    pub fn push_bytes(&mut self, block: &[u8]) -> Result<&[u8]> {
        let row = self.queues[0].row();
        if !block.len().is_multiple_of(row) {
            refuse!(
                Signal,
                "a block of {} bytes is no whole number of instants of {row} bytes: push every channel of each",
                block.len()
            );
        }
        self.advance(Some(block))
    }

    /// As [`Stream::finish`], as bytes.
    pub fn finish_bytes(&mut self) -> Result<&[u8]> {
        self.advance(None)
    }

    fn pads_with_samples(&self) -> bool {
        matches!(&self.plan.work, Work::Fir(chain) if chain.pad != Pad::Constant)
    }

    /// Takes a block, or the end.
    fn advance(&mut self, block: Option<&[u8]>) -> Result<&[u8]> {
        if let Some(error) = &self.ended {
            return Err(error.clone());
        }
        let last = self.queues.len() - 1;
        let start = self.queues[last].end();
        self.queues[last].release(start);
        // A failed block leaves a hole, so nothing may follow it.
        self.process(block)
            .inspect_err(|error| self.ended = Some(error.clone()))?;
        if block.is_none() {
            self.ended = Some(Error::new(
                ErrorKind::Signal,
                "the stream has finished: make a new one",
            ));
        }
        Ok(self.queues[last].bytes(start))
    }

    fn process(&mut self, block: Option<&[u8]>) -> Result<()> {
        let input = &mut self.queues[0];
        let (fresh, samples) = (input.end(), block.map_or(0, <[u8]>::len) / input.row());
        input.extend_to(i128::from(fresh) + samples as i128)?;
        input
            .bytes_mut(fresh)
            .copy_from_slice(block.unwrap_or_default());
        if self.plan.nan == Nan::Reject {
            gaps::reject_gaps(
                input.bytes(fresh),
                self.plan.input.dtype(),
                input.layout(samples),
                fresh,
            )?;
        }
        match self.plan.work {
            Work::Upsample(teeth) | Work::Downsample(teeth) => {
                self.comb(teeth, fresh, samples)?;
                self.step(1, self.queues[1].end())
            }
            _ if self.plan.stages().is_empty() => self.step(0, self.queues[0].end()),
            _ => {
                let total = if block.is_none() {
                    Some(self.total()?)
                } else {
                    None
                };
                (0..self.plan.stages().len())
                    .try_for_each(|index| self.step(index, self.reachable(index, total)))
            }
        }
    }

    /// The length of the whole output, now that the input has ended.
    fn total(&self) -> Result<i64> {
        let input = &self.plan.input;
        let whole = Spec::array(input.dtype(), &[self.queues[0].end() as usize])?;
        let whole = input.rate().into_iter().fold(whole, Spec::with_rate);
        Ok(Plan::new(&self.operation, &whole)?.output().shape()[0] as i64)
    }

    /// The end of the outputs that stage `index` can give now.
    fn reachable(&self, index: usize, total: Option<i64>) -> i64 {
        let (stages, end, done) = (
            self.plan.stages(),
            self.queues[index].end(),
            self.queues[index + 1].end(),
        );
        let stage = &stages[index];
        match total {
            Some(0) => done,
            Some(total) => chain_inputs(&stages[index + 1..], 0..total).end,
            // The padding before the start is made of samples that have yet to come.
            None if index == 0 && self.pads_with_samples() && end <= -stage.locate(done).0 => done,
            None if self.operation.op() == Op::Upfirdn => {
                let certain =
                    (i128::from(end - 1) * stage.up() as i128).div_euclid(stage.down() as i128) + 1;
                certain.min(i64::MAX.into()) as i64
            }
            None => stage.first_output_needing(end),
        }
    }

    /// Extends the queue after `index` to `end`, through that stage, or by conversion if there is none.
    fn step(&mut self, index: usize, end: i64) -> Result<()> {
        let (before, after) = self.queues.split_at_mut(index + 1);
        let (from, to, plan, engine) = (
            &mut before[index],
            &mut after[0],
            &self.plan,
            &self.engine.0,
        );
        if end <= to.end() {
            return Ok(());
        }
        let (stages, start) = (
            plan.stages().get(index..=index).unwrap_or_default(),
            to.extend_to(end.into())?,
        );
        if stages.is_empty() && plan.input.dtype() == plan.output.dtype() {
            to.bytes_mut(start).copy_from_slice(from.bytes(start));
        } else {
            let mut steps = [Step {
                stages,
                from,
                edges: &self.edges,
                to,
                start,
                clipped: AtomicU64::new(0),
            }];
            let (backend, progress) = (
                plan.backend.unwrap_or(engine.backend),
                Progress::start(&self.control, 0),
            );
            if !stages.is_empty()
                && engine.try_gpu(backend, plan.precision, &mut steps, progress)?
            {
                self.backend = Backend::Gpu;
            } else {
                engine.cpu.fir(plan.precision, steps[0].job(), progress)?;
            }
            self.clipped += *steps[0].clipped.get_mut();
        }
        // The padding after the end will be made of the input's last samples.
        let mirrored = if index == 0 {
            plan.reach().unwrap_or(0) as i64 + 2
        } else {
            0
        };
        from.release(
            stages
                .first()
                .map_or(end, |stage| stage.locate(end).0.min(from.end() - mirrored)),
        );
        Ok(())
    }

    /// Combs the `samples` of the input from `fresh` on into the second queue.
    fn comb(&mut self, teeth: Stride, fresh: i64, samples: usize) -> Result<()> {
        let ([from, to, _], input) = (&mut self.queues[..], &self.plan.input) else {
            unreachable!("a comb has three queues")
        };
        let up = matches!(self.plan.work, Work::Upsample(_));
        let phase = if up {
            teeth.phase
        } else {
            (teeth.phase as i64 - fresh).rem_euclid(teeth.factor as i64) as usize
        };
        let count = if up {
            samples as i128 * teeth.factor as i128
        } else {
            samples.saturating_sub(phase).div_ceil(teeth.factor) as i128
        };
        let (start, layout) = (
            to.extend_to(i128::from(to.end()) + count)?,
            to.layout(count as usize),
        );
        let (block, combed) = (
            (from.bytes(fresh), from.layout(samples)),
            (to.bytes_mut(start), layout),
        );
        match up {
            true => stride::upsample(teeth, input.dtype(), input.is_audio(), block, combed),
            false => stride::downsample(Stride { phase, ..teeth }, input.dtype(), block, combed),
        }
        from.release(from.end());
        Ok(())
    }
}

/// Queues are aligned, so only an empty slice can fail the cast.
fn typed<D: Sample>(bytes: &[u8]) -> &[D] {
    bytemuck::try_cast_slice(bytes).unwrap_or_default()
}
