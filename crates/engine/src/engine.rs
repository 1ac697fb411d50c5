//! The engine: threads, caches and the GPU, shared by every call.

use std::fmt;
use std::num::NonZero;
use std::sync::Arc;

use polyrate_core::{
    Backend, Control, ErrorKind, Op, Operation, Precision, Progress, Result, Signal, refuse,
};
use polyrate_cpu::{Cpu, Simd};

use crate::choice::Choice;
use crate::device::Device;
use crate::task::Task;
use crate::{Adapter, Plan};

/// Far more than any machine has; a larger number is a mistake.
const MAX_THREADS: usize = 4096;

/// Runs operations. It caches filters within a bound, so make one and keep it. Clones share
/// everything, and any number of threads can call at once.
#[derive(Clone)]
pub struct Engine(pub(crate) Arc<Shared>);

pub(crate) struct Shared {
    pub backend: Backend,
    pub cpu: Cpu,
    pub device: Device,
    pub choice: Choice,
}

/// The settings of an [`Engine`].
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct EngineBuilder {
    threads: Option<usize>,
    backend: Option<Backend>,
    simd: Option<String>,
    pub(crate) gpu: polyrate_gpu::Options,
}

/// A finished operation.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Output {
    /// The samples.
    pub signal: Signal<'static>,
    /// Where the work really ran: [`Backend::Cpu`] or [`Backend::Gpu`].
    pub backend: Backend,
    /// The samples of an integer output that were out of range, and were saturated.
    pub clipped: u64,
}

impl EngineBuilder {
    /// The most threads that one call uses, its caller's included. Default: one for each core.
    pub fn threads(self, threads: usize) -> Self {
        Self {
            threads: Some(threads),
            ..self
        }
    }

    /// The backend of operations that name none. Default: [`Backend::Auto`].
    pub fn backend(self, backend: Backend) -> Self {
        Self {
            backend: Some(backend),
            ..self
        }
    }

    /// The instruction set: `avx512`, `avx2`, `neon` or `portable`. Default: the fastest that the machine has.
    pub fn simd(self, name: &str) -> Self {
        Self {
            simd: Some(name.to_owned()),
            ..self
        }
    }

    /// Makes the engine. No thread is started and no GPU is opened until one is needed.
    pub fn build(self) -> Result<Engine> {
        if let Some(threads) = self
            .threads
            .filter(|threads| !(1..=MAX_THREADS).contains(threads))
        {
            refuse!(Parameter, "`threads` is {threads}: use 1 to {MAX_THREADS}");
        }
        let available = Simd::available();
        let Some(&simd) = available
            .iter()
            .find(|simd| self.simd.as_deref().is_none_or(|name| name == simd.name()))
        else {
            let names: Vec<_> = available.iter().map(|simd| simd.name()).collect();
            refuse!(
                Unavailable,
                "this machine lacks the instruction set {:?}: use {}",
                self.simd.unwrap_or_default(),
                names.join(" or ")
            );
        };
        Ok(self.with(simd))
    }

    fn with(self, simd: Simd) -> Engine {
        let threads = self
            .threads
            .unwrap_or_else(|| std::thread::available_parallelism().map_or(1, NonZero::get));
        Engine(Arc::new(Shared {
            backend: self.backend.unwrap_or(Backend::Auto),
            cpu: Cpu::new(simd, threads),
            device: Device::new(self.gpu),
            choice: Choice::default(),
        }))
    }
}

impl Engine {
    /// An engine that uses every core, and a GPU where that is faster.
    pub fn new() -> Self {
        Self::builder().with(Simd::available()[0])
    }

    /// Starts an engine with other settings.
    pub fn builder() -> EngineBuilder {
        EngineBuilder::default()
    }

    /// Plans `operation` for `signal` and runs it.
    pub fn run(&self, operation: &Operation, signal: &Signal) -> Result<Output> {
        self.execute(
            &Plan::new(operation, signal.spec())?,
            signal,
            &Control::new(),
        )
    }

    /// Runs a plan that was made for this signal's spec. Another thread can watch or cancel it through `control`.
    pub fn execute(&self, plan: &Plan, signal: &Signal, control: &Control) -> Result<Output> {
        self.execute_batch(&[(plan, signal)], control)
            .swap_remove(0)
    }

    /// Runs many clips, which share threads and GPU dispatches. Each has its own result, in order.
    pub fn execute_batch(
        &self,
        clips: &[(&Plan, &Signal)],
        control: &Control,
    ) -> Vec<Result<Output>> {
        let layouts = clips.iter().map(|(plan, _)| plan.inner.output_layout());
        let progress = Progress::start(
            control,
            layouts
                .map(|layout| layout.samples * layout.channels())
                .fold(0, usize::saturating_add),
        );
        let cpu = &self.0.cpu;
        // Each clip's task, and where it has run.
        let mut slots: Vec<Option<Result<(Task, Backend)>>> = clips.iter().map(|_| None).collect();
        cpu.for_each(slots.iter_mut().zip(clips), |(slot, (plan, signal))| {
            *slot = Some(
                control
                    .check()
                    .and_then(|()| Task::new(&plan.inner, signal))
                    .map(|task| (task, Backend::Cpu)),
            );
        });
        let mut slots: Vec<_> = slots.into_iter().flatten().collect();
        for backend in [Backend::Gpu, Backend::Auto] {
            for precision in [Precision::Single, Precision::Double] {
                let alike = |plan: &polyrate_core::PlanData| {
                    !plan.stages().is_empty()
                        && plan.precision == precision
                        && plan.backend.unwrap_or(self.0.backend) == backend
                };
                let mut group: Vec<_> = slots
                    .iter_mut()
                    .filter(|slot| slot.as_ref().is_ok_and(|(task, _)| alike(task.plan)))
                    .collect();
                self.offer_to_gpu(backend, precision, &mut group, progress);
            }
        }
        cpu.for_each(slots.iter_mut(), |slot| {
            if let Ok((task, Backend::Cpu)) = slot
                && let Err(error) = task.run_on_cpu(cpu, progress)
            {
                *slot = Err(error);
            }
        });
        // SAFETY: every task has run on one backend, and a failure has replaced it with its error.
        slots
            .into_iter()
            .map(|slot| slot.map(|(task, backend)| unsafe { task.finish(backend) }))
            .collect()
    }

    fn offer_to_gpu(
        &self,
        backend: Backend,
        precision: Precision,
        group: &mut [&mut Result<(Task, Backend)>],
        progress: Progress,
    ) {
        if group.is_empty() {
            return;
        }
        let mut tasks: Vec<&mut Task> = group
            .iter_mut()
            .flat_map(|slot| slot.as_mut().map(|(task, _)| task))
            .collect();
        match self.0.try_gpu(backend, precision, &mut tasks, progress) {
            Ok(false) => {}
            Ok(true) => group
                .iter_mut()
                .flat_map(|slot| slot.as_mut())
                .for_each(|(_, ran)| *ran = Backend::Gpu),
            // One clip's samples are at fault: halve the group until it is found.
            Err(error) if error.kind() == ErrorKind::Signal && group.len() > 1 => {
                let half = group.len().div_ceil(2);
                group
                    .chunks_mut(half)
                    .for_each(|part| self.offer_to_gpu(backend, precision, part, progress));
            }
            Err(error) => group
                .iter_mut()
                .for_each(|slot| **slot = Err(error.clone())),
        }
    }

    /// Resamples a few samples on the engine's backend and checks the result, for health probes.
    pub fn check(&self) -> Result<()> {
        let operation = Operation::new(Op::Upfirdn).up(2).taps(vec![0.5, 1.0, 0.5]);
        let output = self.run(&operation, &Signal::interleaved(&[2.0f32, 4.0, 8.0], 1)?)?;
        match output.signal.as_slice::<f32>()? {
            [1.0, 2.0, 3.0, 4.0, 6.0, 8.0, 4.0] => Ok(()),
            wrong => refuse!(
                Device,
                "the {} gave {wrong:?} for a known sum: use another backend",
                output.backend
            ),
        }
    }

    /// The backend of operations that name none.
    pub fn backend(&self) -> Backend {
        self.0.backend
    }

    /// The most threads that one call uses.
    pub fn threads(&self) -> usize {
        self.0.cpu.threads()
    }

    /// The instruction set of the CPU path.
    pub fn simd(&self) -> &'static str {
        self.0.cpu.simd().name()
    }

    /// How many times `auto` has finished work on the CPU after a fault of the GPU.
    pub fn fallbacks(&self) -> u64 {
        self.0
            .choice
            .fallbacks
            .load(std::sync::atomic::Ordering::Relaxed)
    }

    /// The GPU adapters of this machine, the one that would be used first.
    pub fn adapters(&self) -> Vec<Adapter> {
        self.0.device.adapters()
    }
}

impl Default for Engine {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Engine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Engine")
            .field("backend", &self.backend())
            .field("threads", &self.threads())
            .field("simd", &self.simd())
            .finish()
    }
}
