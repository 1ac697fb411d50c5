//! Times both backends on three probes: next to no work, a short filter and a long one.

use polyrate_core::tile::{Encoding, FirTask, Source, Unwritten};
use polyrate_core::{Control, Op, Operation, PlanData, Precision, Progress, Result, Signal, Spec};
use polyrate_cpu::Cpu;
use polyrate_gpu::Gpu;

use super::costs::{Comparison, Probe, TimeModel};
use super::load::Load;
use crate::gpu::stopwatch::timed;
use crate::gpu::threads::CpuThreads;

/// The input of the larger probes: 16 MiB of `f32`.
pub(crate) const PROBE_SAMPLES: usize = 1 << 18;
const PROBE_CHANNELS: usize = 16;
/// The input of the probe that is next to no work.
const TINY_PROBE_SAMPLES: usize = 64;
/// The `half_len` of the two filters that are timed.
const SHORT_FILTER: u64 = 8;
const LONG_FILTER: u64 = 64;
/// The best of so many runs counts. The first designs the filter, compiles shaders and imports.
const PROBE_RUNS: usize = 3;
/// Repeated, this byte is an ordinary number in both precisions.
const PROBE_BYTE: u8 = 0x3f;

/// Whether a probe's input is in memory that a device may import.
#[derive(Clone, Copy)]
enum ProbeMemory {
    Lent,
    Borrowed,
}

/// The probes of one precision.
struct Probes {
    precision: Precision,
    /// Of the larger two.
    samples: usize,
}

/// Measures `gpu` beside `cpu`, with `samples` samples in the larger probes.
pub(crate) fn measure(
    gpu: &Gpu,
    cpu: &Cpu,
    precision: Precision,
    samples: usize,
) -> Result<Comparison> {
    let probes = Probes { precision, samples };
    let threads = CpuThreads(cpu);
    let on_cpu = |task: FirTask, progress: Progress| timed(|| cpu.fir(precision, task, progress));
    let on_gpu = |task: FirTask, progress: Progress| {
        timed(|| gpu.run(vec![task], precision, &threads, progress))
    };
    let steps =
        |task: FirTask, progress: Progress| gpu.profile(vec![task], precision, &threads, progress);
    let on_device = |task: FirTask, progress: Progress| {
        let timing = steps(task, progress)?;
        Ok((timing.transfer() + timing.kernel).as_secs_f64())
    };
    let on_host =
        |task: FirTask, progress: Progress| Ok(steps(task, progress)?.host().as_secs_f64());

    let imports = gpu.route().imports();
    let staged = probes.time(samples, SHORT_FILTER, ProbeMemory::Borrowed, &on_host)?;
    let staged_bytes = if imports {
        staged.load.unlent_bytes
    } else {
        staged.load.bytes
    };
    // Taken step by step, a call waits for the device three times.
    let call = probes.time(TINY_PROBE_SAMPLES, SHORT_FILTER, ProbeMemory::Lent, &on_gpu)?;
    Ok(Comparison {
        gpu: TimeModel {
            per_call: call.seconds,
            ..probes.fit(&on_device)?
        },
        cpu: probes.fit(&on_cpu)?,
        per_staged_byte: staged.seconds / staged_bytes,
        imports,
    })
}

impl Probes {
    fn fit(&self, seconds_for: &impl Fn(FirTask, Progress) -> Result<f64>) -> Result<TimeModel> {
        let time = |samples, half_len| self.time(samples, half_len, ProbeMemory::Lent, seconds_for);
        let tiny = time(TINY_PROBE_SAMPLES, SHORT_FILTER)?;
        let short = time(self.samples, SHORT_FILTER)?;
        let long = time(self.samples, LONG_FILTER)?;
        Ok(TimeModel::fit(tiny, short, long))
    }

    fn time(
        &self,
        samples: usize,
        half_len: u64,
        memory: ProbeMemory,
        seconds_for: &impl Fn(FirTask, Progress) -> Result<f64>,
    ) -> Result<Probe> {
        let operation = Operation::new(Op::Resample)
            .up(2)
            .down(3)
            .half_len(half_len);
        let spec = Spec::interleaved(self.precision.dtype(), samples, PROBE_CHANNELS)?;
        let plan = PlanData::new(&operation, &spec)?;
        let mut owned = Signal::zeros(spec)?;
        owned.as_bytes_mut().fill(PROBE_BYTE);

        // A plain vector is lent to no device. Its words are aligned for both precisions.
        let plain: Vec<u64>;
        let input = match memory {
            ProbeMemory::Lent => owned.as_bytes(),
            ProbeMemory::Borrowed => {
                plain = bytemuck::pod_collect_to_vec(owned.as_bytes());
                bytemuck::cast_slice(&plain)
            }
        };
        let source = Source::new(
            input,
            Encoding::of(&plan.input),
            plan.input_layout().grid(0),
        );
        let mut output = Unwritten::new(plan.output.clone())?;

        let mut load = Load::default();
        let mut seconds = f64::MAX;
        for _ in 0..PROBE_RUNS {
            let task = FirTask {
                stages: plan.stages(),
                source: source.clone(),
                sink: output.sink(plan.output_layout(), 0),
            };
            load = Load::of(&task);
            seconds = seconds.min(seconds_for(task, Progress::start(&Control::new(), 0))?);
        }
        Ok(Probe { load, seconds })
    }
}
