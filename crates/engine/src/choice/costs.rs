//! What work costs on each backend, as a line through times measured on this machine.

use std::time::Instant;

use polyrate_core::tile::{FirTask, Sink, Source};
use polyrate_core::{
    Control, Dtype, Kernel, Op, Operation, PlanData, Precision, Progress, Result, Spec,
};

/// The CPU runs a longer band filter as an FFT, for about the cost of this many taps.
const FFT_TAPS: usize = 128;
/// The input samples of each of a probe's channels: together a few of the GPU's batches.
pub(super) const PROBE_SAMPLES: usize = 1 << 18;
const PROBE_CHANNELS: usize = 16;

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
    pub fn with(mut self, job: &FirTask) -> Self {
        let channels = job.sink.region().channel_count() as f64;
        let mut samples = job.sink.region().samples() as f64;
        self.values += channels * samples;
        for stage in job.stages.iter().rev() {
            let most = if matches!(stage.kernel(), Kernel::Band(_)) {
                FFT_TAPS
            } else {
                usize::MAX
            };
            self.direct += channels * samples * stage.width() as f64;
            self.spectral += channels * samples * stage.width().min(most) as f64;
            samples = (samples - 1.0).max(0.0) * stage.pace() + stage.width() as f64;
        }
        self.values += channels * samples;
        self
    }
}

/// Seconds on one backend, from the caller's memory to the caller's memory.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Cost {
    pub call: f64,
    pub value: f64,
    pub multiply_add: f64,
}

impl Cost {
    /// Roughly a few modern cores. It only decides when measuring is worth its time.
    pub const NOMINAL: Self = Self {
        call: 0.0,
        value: 2e-10,
        multiply_add: 1e-11,
    };

    pub fn of(self, values: f64, multiply_adds: f64) -> f64 {
        self.call + self.value * values + self.multiply_add * multiply_adds
    }

    /// The cost that gives these seconds for next to no work, and for the same samples through a
    /// short and a long filter.
    pub fn fit([tiny, short, long]: [(Load, f64); 3]) -> Self {
        let multiply_add = ((long.1 - short.1) / (long.0.direct - short.0.direct)).max(0.0);
        let value = ((short.1 - tiny.1 - multiply_add * short.0.direct) / short.0.values).max(0.0);
        Self {
            call: tiny.1,
            value,
            multiply_add,
        }
    }

    /// Times `run` on three probes, the larger two of `samples` samples.
    pub fn measure(
        precision: Precision,
        samples: usize,
        run: impl Fn(FirTask, Progress) -> Result<()>,
    ) -> Result<Self> {
        let dtype = if precision == Precision::Single {
            Dtype::Float32
        } else {
            Dtype::Float64
        };
        let time = |samples: usize, half_len: u64| {
            let operation = Operation::new(Op::Resample)
                .up(2)
                .down(3)
                .half_len(half_len);
            let plan = PlanData::new(
                &operation,
                &Spec::interleaved(dtype, samples, PROBE_CHANNELS)?,
            )?;
            // Equal bytes that are an ordinary number in both precisions.
            let input = vec![0x3f3f_3f3f_3f3f_3f3f_u64; plan.input.bytes() / 8];
            let mut output = vec![0u64; plan.output.bytes() / 8];
            let (mut load, mut best) = (Load::default(), f64::MAX);
            // The first run designs the filter and compiles shaders.
            for _ in 0..3 {
                let job = FirTask {
                    stages: plan.stages(),
                    source: Source::new(
                        bytemuck::cast_slice(&input),
                        dtype,
                        false,
                        plan.input_layout().grid(0),
                    ),
                    sink: Sink::new(
                        bytemuck::cast_slice_mut(&mut output),
                        dtype,
                        false,
                        plan.output_layout().grid(0),
                    ),
                };
                load = Load::default().with(&job);
                let start = Instant::now();
                run(job, Progress::start(&Control::new(), 0))?;
                best = best.min(start.elapsed().as_secs_f64());
            }
            Ok((load, best))
        };
        Ok(Self::fit([
            time(64, 8)?,
            time(samples, 8)?,
            time(samples, 64)?,
        ]))
    }
}

/// Both backends' costs in one precision.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Costs {
    pub cpu: Cost,
    pub gpu: Cost,
}

impl Costs {
    /// Whether the GPU wins by more than the measurements' noise.
    pub fn favour_gpu(self, load: Load) -> bool {
        1.2 * self.gpu.of(load.values, load.direct) < self.cpu.of(load.values, load.spectral)
    }
}
