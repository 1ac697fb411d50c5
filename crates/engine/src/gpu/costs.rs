//! What FIR work costs on each backend, as a plane through times measured on this machine:
//!
//! ```text
//! seconds = per_call + per_value · values + per_multiply_add · multiply-adds
//! ```

use std::time::{Duration, Instant};

use polyrate_core::tile::{Encoding, FirTask, Source, Unwritten};
use polyrate_core::{Control, Op, Operation, PlanData, Precision, Progress, Result, Signal, Spec};

/// The CPU runs a longer band filter as an FFT, for about the cost of this many taps.
const FFT_TAPS: usize = 128;
/// The GPU must be this many times as fast, which is more than the measurements' noise.
const GPU_MARGIN: f64 = 1.2;

/// The input of the larger probes: together a few of the GPU's batches.
pub(super) const PROBE_SAMPLES: usize = 1 << 18;
const PROBE_CHANNELS: usize = 16;
/// The input of the probe that is next to no work.
const TINY_PROBE_SAMPLES: usize = 64;
/// The `half_len` of the two filters that are timed.
const SHORT_FILTER: u64 = 8;
const LONG_FILTER: u64 = 64;
/// The best of so many runs counts. The first designs the filter and compiles shaders.
const PROBE_RUNS: usize = 3;
/// Repeated, this byte is an ordinary number in both precisions.
const PROBE_BYTE: u8 = 0x3f;

/// The size of some FIR work.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Load {
    /// The values that go in and come out.
    pub values: f64,
    /// The multiply-adds of the direct form, which the GPU uses.
    pub direct: f64,
    /// The same, but with stages that the CPU runs as an FFT counted at that cost.
    pub spectral: f64,
}

impl Load {
    pub(super) fn add(&mut self, task: &FirTask) {
        let channels = task.sink.region().channel_count() as f64;
        let mut samples = task.sink.region().samples() as f64;
        self.values += channels * samples;
        for stage in task.stages.iter().rev() {
            let width = stage.width();
            let cpu_width = if stage.band().is_some() {
                width.min(FFT_TAPS)
            } else {
                width
            };
            self.direct += channels * samples * width as f64;
            self.spectral += channels * samples * cpu_width as f64;
            samples = (samples - 1.0).max(0.0) * stage.inputs_per_output() + width as f64;
        }
        self.values += channels * samples;
    }

    /// Roughly how long it takes on the CPU, before anything has been measured.
    pub(super) fn nominal_time(self) -> Duration {
        let seconds = TimeModel::NOMINAL.seconds(self.values, self.spectral);
        Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX)
    }
}

/// A load, and how long it took.
#[derive(Clone, Copy)]
pub(super) struct Probe {
    pub load: Load,
    pub seconds: f64,
}

/// Seconds on one backend, from the caller's memory to the caller's memory.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct TimeModel {
    pub per_call: f64,
    pub per_value: f64,
    pub per_multiply_add: f64,
}

impl TimeModel {
    /// Roughly a few modern cores. It only decides when measuring is worth its time.
    const NOMINAL: Self = Self {
        per_call: 0.0,
        per_value: 2e-10,
        per_multiply_add: 1e-11,
    };

    pub(super) fn seconds(self, values: f64, multiply_adds: f64) -> f64 {
        self.per_call + self.per_value * values + self.per_multiply_add * multiply_adds
    }

    /// The model that gives the times of a `tiny` load, and of the same samples through a `short`
    /// and a `long` filter.
    pub(super) fn fit(tiny: Probe, short: Probe, long: Probe) -> Self {
        let per_call = tiny.seconds;
        let added_work = long.load.direct - short.load.direct;
        let per_multiply_add = ((long.seconds - short.seconds) / added_work).max(0.0);
        let moving = short.seconds - per_call - per_multiply_add * short.load.direct;
        Self {
            per_call,
            per_value: (moving / short.load.values).max(0.0),
            per_multiply_add,
        }
    }

    /// Times `run` on three probes, the larger two of `samples` samples.
    pub(super) fn measure(
        precision: Precision,
        samples: usize,
        run: impl Fn(FirTask, Progress) -> Result<()>,
    ) -> Result<Self> {
        let tiny = probe(precision, TINY_PROBE_SAMPLES, SHORT_FILTER, &run)?;
        let short = probe(precision, samples, SHORT_FILTER, &run)?;
        let long = probe(precision, samples, LONG_FILTER, &run)?;
        Ok(Self::fit(tiny, short, long))
    }
}

fn probe(
    precision: Precision,
    samples: usize,
    half_len: u64,
    run: &impl Fn(FirTask, Progress) -> Result<()>,
) -> Result<Probe> {
    let operation = Operation::new(Op::Resample)
        .up(2)
        .down(3)
        .half_len(half_len);
    let spec = Spec::interleaved(precision.dtype(), samples, PROBE_CHANNELS)?;
    let plan = PlanData::new(&operation, &spec)?;
    let mut input = Signal::zeros(spec)?;
    input.as_bytes_mut().fill(PROBE_BYTE);
    let source = Source::new(
        input.as_bytes(),
        Encoding::of(&plan.input),
        plan.input_layout().grid(0),
    );
    let mut output = Unwritten::new(plan.output.clone())?;

    let mut load = Load::default();
    let mut seconds = f64::MAX;
    for _ in 0..PROBE_RUNS {
        let sink = output.sink(plan.output_layout(), 0);
        let task = FirTask {
            stages: plan.stages(),
            source: source.clone(),
            sink,
        };
        load = Load::default();
        load.add(&task);

        let start = Instant::now();
        run(task, Progress::start(&Control::new(), 0))?;
        seconds = seconds.min(start.elapsed().as_secs_f64());
    }
    Ok(Probe { load, seconds })
}

/// Both backends' times in one precision.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Comparison {
    pub cpu: TimeModel,
    pub gpu: TimeModel,
}

impl Comparison {
    pub(super) fn favours_gpu(self, load: Load) -> bool {
        let on_gpu = self.gpu.seconds(load.values, load.direct);
        let on_cpu = self.cpu.seconds(load.values, load.spectral);
        GPU_MARGIN * on_gpu < on_cpu
    }
}
