//! The engine: threads, caches and the GPU, shared by every call.

use std::fmt;
use std::num::NonZero;
use std::sync::Arc;
use std::time::Duration;

use polyrate_core::{Backend, Control, Op, Operation, Result, Signal, refuse};
use polyrate_cpu::{Cpu, Simd};

use crate::adapter::{Adapter, GpuStatus};
use crate::backends::Backends;
use crate::batch;
use crate::execution::Output;
use crate::gpu::{GpuBackend, GpuOptions};
use crate::plan::Plan;

/// Far more than any machine has; a larger number is a mistake.
const MAX_THREADS: usize = 4096;

/// Runs operations. It caches filters within a bound, so make one and keep it. Clones share
/// everything, and any number of threads can call at once.
#[derive(Clone)]
pub struct Engine {
    pub(crate) backends: Arc<Backends>,
}

/// The settings of an [`Engine`].
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct EngineBuilder {
    threads: Option<usize>,
    backend: Option<Backend>,
    simd: Option<String>,
    gpu_timeout: Option<Duration>,
    pub(crate) gpu: GpuOptions,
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

    /// The instruction set: `avx512`, `avx2`, `neon` or `portable`. Default: the fastest that the
    /// machine has.
    pub fn simd(self, name: &str) -> Self {
        Self {
            simd: Some(name.to_owned()),
            ..self
        }
    }

    /// How long a GPU may have work and finish none of it, before it counts as hung. Calls on it
    /// then fail, or under [`Backend::Auto`] finish on the CPU. It does not bound a whole call,
    /// which the GPU gets in parts that take it milliseconds. Default: 30 seconds.
    pub fn gpu_timeout(self, timeout: Duration) -> Self {
        Self {
            gpu_timeout: Some(timeout),
            ..self
        }
    }

    /// Makes the engine. No thread is started and no GPU is opened until one is needed.
    pub fn build(self) -> Result<Engine> {
        if let Some(threads) = self.threads
            && !(1..=MAX_THREADS).contains(&threads)
        {
            refuse!(Parameter, "`threads` is {threads}: use 1 to {MAX_THREADS}");
        }
        if self.gpu_timeout == Some(Duration::ZERO) {
            refuse!(Parameter, "`gpu_timeout` is 0: use a longer time");
        }
        let simd = match &self.simd {
            Some(name) => simd_named(name)?,
            None => fastest_simd(),
        };
        Ok(self.build_with(simd))
    }

    fn build_with(self, simd: Simd) -> Engine {
        let cores = || std::thread::available_parallelism().map_or(1, NonZero::get);
        let backends = Backends {
            default: self.backend.unwrap_or(Backend::Auto),
            cpu: Cpu::new(simd, self.threads.unwrap_or_else(cores)),
            gpu: GpuBackend::new(self.gpu, self.gpu_timeout),
        };
        Engine {
            backends: Arc::new(backends),
        }
    }
}

fn fastest_simd() -> Simd {
    Simd::available()[0]
}

fn simd_named(name: &str) -> Result<Simd> {
    let available = Simd::available();
    if let Some(&simd) = available.iter().find(|simd| simd.name() == name) {
        return Ok(simd);
    }
    let names: Vec<_> = available.iter().map(|simd| simd.name()).collect();
    refuse!(
        Unavailable,
        "this machine lacks the instruction set {name:?}: use {}",
        names.join(" or ")
    )
}

impl Engine {
    /// An engine that uses every core, and a GPU where that is faster.
    pub fn new() -> Self {
        Self::builder().build_with(fastest_simd())
    }

    /// Starts an engine with other settings.
    pub fn builder() -> EngineBuilder {
        EngineBuilder::default()
    }

    /// Plans `operation` for `signal` and runs it.
    pub fn run(&self, operation: &Operation, signal: &Signal) -> Result<Output> {
        let plan = Plan::new(operation, signal.spec())?;
        self.execute(&plan, signal, &Control::new())
    }

    /// Runs a plan that was made for this signal's spec. Another thread can watch or cancel it
    /// through `control`.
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
        batch::execute(&self.backends, clips, control)
    }

    /// Calls `work` on every item, on the engine's idle threads too. Not public API.
    #[doc(hidden)]
    pub fn for_each<I: ExactSizeIterator + Send>(&self, items: I, work: impl Fn(I::Item) + Sync) {
        self.backends.cpu.for_each(items, work);
    }

    /// Whether work of `plan` may come to run on a GPU. It loads no driver. Not public API.
    #[doc(hidden)]
    pub fn may_use_gpu(&self, plan: &Plan) -> bool {
        let asked = self.backends.asked_for(&plan.data);
        let is_wanted = asked == Backend::Gpu
            || (asked == Backend::Auto && self.backends.gpu.may_be_chosen(plan.data.precision));
        is_wanted && !plan.data.stages().is_empty()
    }

    /// Resamples a few samples on the engine's backend and checks the result, for health probes.
    pub fn check(&self) -> Result<()> {
        // Linear interpolation, which is exact in any order of summing.
        const INPUT: [f32; 3] = [2.0, 4.0, 8.0];
        const EXPECTED: [f32; 7] = [1.0, 2.0, 3.0, 4.0, 6.0, 8.0, 4.0];

        let operation = Operation::new(Op::Upfirdn).up(2).taps(vec![0.5, 1.0, 0.5]);
        let output = self.run(&operation, &Signal::interleaved(&INPUT, 1)?)?;
        let found = output.signal.as_slice::<f32>()?;
        if found != EXPECTED {
            refuse!(
                Device,
                "the {} gave {found:?} for a known sum: use another backend",
                output.backend
            );
        }
        Ok(())
    }

    /// The backend of operations that name none.
    pub fn backend(&self) -> Backend {
        self.backends.default
    }

    /// The most threads that one call uses.
    pub fn threads(&self) -> usize {
        self.backends.cpu.threads()
    }

    /// The instruction set of the CPU path.
    pub fn simd(&self) -> &'static str {
        self.backends.cpu.simd().name()
    }

    /// How many times `auto` has finished work on the CPU after a fault of the GPU. A wrong
    /// answer is one, and so is a failed self-check.
    pub fn fallbacks(&self) -> u64 {
        self.backends.gpu.fallbacks()
    }

    /// The GPU adapters of this machine, the one that would be used first. There are none without
    /// the feature `gpu`, or while their driver hangs.
    pub fn adapters(&self) -> Vec<Adapter> {
        self.backends.gpu.adapters()
    }

    /// What is known of the GPU so far. Unlike [`Engine::adapters`] it loads no driver, and never
    /// waits for one.
    pub fn gpu_status(&self) -> GpuStatus {
        self.backends.gpu.status()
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
