//! Cuts the work of a call in two, and runs the parts on both backends at once.

use std::sync::OnceLock;

use polyrate_core::tile::{FirTask, Shape, Sink};
use polyrate_core::{Error, ErrorKind, Precision, Progress, Result};
use polyrate_cpu::Cpu;
use polyrate_gpu::Gpu;

use super::choice::experience::RealTimes;
use super::choice::load::Load;
use super::stopwatch::timed;
use super::threads::CpuThreads;

/// A signal with this many planar channels is cut between two of them, which leaves each part in
/// one piece of memory and is still fine enough. Any other is cut in time.
const MIN_CHANNELS_TO_CUT: usize = 32;

/// The work of one call. Its first tasks go to the GPU, and one task may be in both parts.
pub(super) struct SharedWork<'a> {
    on_gpu: Vec<FirTask<'a>>,
    on_cpu: Vec<FirTask<'a>>,
}

impl<'a> SharedWork<'a> {
    /// `tasks`, which are `load` together, with the part `gpu_share` of that on the GPU.
    pub(super) fn new(tasks: Vec<FirTask<'a>>, load: Load, gpu_share: f64) -> Self {
        let mut work = Self {
            on_gpu: Vec::new(),
            on_cpu: Vec::new(),
        };
        if gpu_share >= 1.0 {
            work.on_gpu = tasks;
            return work;
        }

        let mut room = gpu_share * load.nominal_seconds();
        for task in tasks {
            let size = Load::of(&task).nominal_seconds();
            if room <= 0.0 {
                work.on_cpu.push(task);
            } else if size <= room {
                work.on_gpu.push(task);
            } else {
                work.add_cut(task, room / size);
            }
            room -= size;
        }
        work
    }

    /// How many of the call's tasks, from the first on, have any part on the GPU.
    pub(super) fn tasks_on_gpu(&self) -> usize {
        self.on_gpu.len()
    }

    /// Gives the part `share` of `task` to the GPU, and the rest to the CPU.
    fn add_cut(&mut self, task: FirTask<'a>, share: f64) {
        let region = task.sink.region().clone();
        let mut parts: Vec<Sink> = if region.outer.len() >= MIN_CHANNELS_TO_CUT {
            let outer = (share * region.outer.len() as f64).ceil() as usize;
            let shape = Shape {
                outer,
                ..Shape::WHOLE
            };
            task.sink.tiles(shape).collect()
        } else {
            let samples = (share * region.samples() as f64).ceil() as i64;
            let (before, after) = task.sink.split_at(region.time.start + samples);
            vec![before, after]
        };
        parts.retain(|sink| sink.region().values() > 0);

        for (index, sink) in parts.into_iter().enumerate() {
            let part = FirTask {
                stages: task.stages,
                source: task.source.clone(),
                sink,
            };
            match index {
                0 => self.on_gpu.push(part),
                _ => self.on_cpu.push(part),
            }
        }
    }

    /// Runs both parts, and times each. An error of the GPU comes before one of the CPU.
    pub(super) fn run(
        self,
        gpu: &Gpu,
        cpu: &Cpu,
        precision: Precision,
        progress: Progress,
    ) -> Result<RealTimes> {
        let Self { on_gpu, on_cpu } = self;
        let run_gpu_part = || timed(|| gpu.run(on_gpu, precision, &CpuThreads(cpu), progress));
        if on_cpu.is_empty() {
            return Ok(RealTimes {
                cpu_seconds: 0.0,
                gpu_seconds: run_gpu_part()?,
            });
        }

        // The GPU's thread mostly waits, so it takes no core from the CPU's part.
        std::thread::scope(|scope| {
            let thread = std::thread::Builder::new().name("polyrate-share".to_owned());
            let gpu_part = thread.spawn_scoped(scope, run_gpu_part).map_err(|error| {
                let message = format!("the GPU has no thread to wait for it ({error})");
                Error::new(ErrorKind::Device, message)
            })?;
            let cpu_seconds = run_on_cpu(cpu, on_cpu, precision, progress);
            let gpu_seconds = match gpu_part.join() {
                Ok(outcome) => outcome?,
                Err(panic) => std::panic::resume_unwind(panic),
            };
            Ok(RealTimes {
                cpu_seconds: cpu_seconds?,
                gpu_seconds,
            })
        })
    }
}

/// Runs `tasks`, and gives the seconds that they took.
pub(super) fn run_on_cpu(
    cpu: &Cpu,
    tasks: Vec<FirTask>,
    precision: Precision,
    progress: Progress,
) -> Result<f64> {
    timed(|| {
        let first_error = OnceLock::new();
        cpu.for_each(tasks.into_iter(), |task| {
            if task.sink.region().values() > 0
                && let Err(error) = cpu.fir(precision, task, progress)
            {
                first_error.get_or_init(|| error);
            }
        });
        match first_error.into_inner() {
            Some(error) => Err(error),
            None => Ok(()),
        }
    })
}
