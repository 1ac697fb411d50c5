//! Times one workload on the CPU and on the GPU, and checks that their outputs agree.

use std::error::Error;
use std::time::{Duration, Instant};

use polyrate::{Backend, Control, Engine, Op, Operation, Plan, Quality, Rate, Signal};
use serde::Serialize;

/// Each thing is run again until this has passed, and its fastest run counts.
const TIME_PER_MEASUREMENT: Duration = Duration::from_millis(200);

/// How far the GPU's output may be from the CPU's, for an input that peaks at 1: rounding in `f32`.
const TOLERANCE: f32 = 2e-5;
/// The same for `quality=fast`. The CPU's FFT takes the stopband to be zero, and this filter's is
/// at −80 dB, or 1e-4.
const TOLERANCE_OF_FAST: f32 = 2e-4;

/// A conversion of interleaved `f32` noise. Rates are in hertz.
#[derive(Clone, Copy, Serialize)]
pub struct BenchWorkload {
    pub name: &'static str,
    pub channels: usize,
    pub input_rate: u64,
    pub rate: u64,
}

impl BenchWorkload {
    const fn new(name: &'static str, channels: usize, input_rate: u64, rate: u64) -> Self {
        Self {
            name,
            channels,
            input_rate,
            rate,
        }
    }
}

/// The workload that is also timed at smaller sizes.
pub const ARRAY: BenchWorkload = BenchWorkload::new("array", 32, 44_100, 16_000);

pub const WORKLOADS: [BenchWorkload; 5] = [
    BenchWorkload::new("mono", 1, 44_100, 16_000),
    BenchWorkload::new("stereo", 2, 48_000, 44_100),
    ARRAY,
    BenchWorkload::new("probe", 384, 30_000, 2_500),
    BenchWorkload::new("fourfold", 8, 12_000, 48_000),
];

/// The times of one workload at one size.
#[derive(Serialize)]
pub struct Measurement {
    #[serde(flatten)]
    pub workload: BenchWorkload,
    /// Of each channel.
    pub samples: usize,
    pub cpu_ms: f64,
    pub gpu: Option<GpuMeasurement>,
}

/// The GPU's part of a [`Measurement`].
#[derive(Default, Serialize)]
pub struct GpuMeasurement {
    /// With its steps overlapping, so it may be less than their sum.
    pub total_ms: f64,
    /// The same for an input that is only borrowed, which the host has to copy on any route.
    pub borrowed_total_ms: f64,
    /// The steps by who takes them: the host, the device's copies, and the shaders.
    pub host_ms: f64,
    pub transfer_ms: f64,
    pub kernel_ms: f64,
    /// The first two again, by whether they come before the shaders or after them.
    pub upload_ms: f64,
    pub readback_ms: f64,
    /// The largest difference from the CPU's output, over the input's peak.
    pub difference: f32,
}

/// What all measurements of one run share.
pub struct Bench {
    pub engine: Engine,
    pub quality: Quality,
    /// How samples reach the adapter, if there is one that can compute at this quality.
    pub route: Option<&'static str>,
}

impl Bench {
    /// Times `workload` on as much of `noise` as fills all its channels.
    pub fn measure(
        &self,
        workload: BenchWorkload,
        noise: &[f32],
    ) -> Result<Measurement, Box<dyn Error>> {
        let samples = noise.len() / workload.channels;
        let input = &noise[..samples * workload.channels];
        // Owned, as a request's body and a file's samples are, so that a device can import it.
        let signal = Signal::interleaved(input, workload.channels)?.into_owned();
        let signal = signal.with_rate(Rate::hz(workload.input_rate)?);

        let plan = self.plan(workload, &signal, Backend::Cpu)?;
        let control = Control::new();
        let on_cpu = fastest(|| self.engine.execute(&plan, &signal, &control))?;

        let gpu = if self.route.is_some() {
            let expected = on_cpu.result.signal.as_slice()?;
            Some(self.measure_gpu(workload, &signal, expected)?)
        } else {
            None
        };
        Ok(Measurement {
            workload,
            samples,
            cpu_ms: milliseconds(on_cpu.time),
            gpu,
        })
    }

    fn measure_gpu(
        &self,
        workload: BenchWorkload,
        signal: &Signal,
        expected: &[f32],
    ) -> Result<GpuMeasurement, Box<dyn Error>> {
        let plan = self.plan(workload, signal, Backend::Gpu)?;
        let control = Control::new();
        let on_gpu = fastest(|| self.engine.execute(&plan, signal, &control))?;

        let difference = largest_difference(expected, on_gpu.result.signal.as_slice()?);
        let tolerance = if self.quality == Quality::Fast {
            TOLERANCE_OF_FAST
        } else {
            TOLERANCE
        };
        if difference.is_nan() || difference > tolerance {
            let name = workload.name;
            return Err(format!(
                "on {name} the GPU differs from the CPU by {difference:e}: use backend=cpu"
            )
            .into());
        }

        let copy: Vec<f32> = signal.as_slice()?.to_vec();
        let borrowed = Signal::new(signal.spec().clone(), &copy)?;
        let from_borrowed = fastest(|| self.engine.execute(&plan, &borrowed, &control))?;

        // Profiling keeps the steps from overlapping, so it takes runs of its own.
        let profiled = fastest(|| self.engine.profile_gpu(&plan, signal))?;
        let (_output, steps) = profiled.result;
        Ok(GpuMeasurement {
            total_ms: milliseconds(on_gpu.time),
            borrowed_total_ms: milliseconds(from_borrowed.time),
            host_ms: milliseconds(steps.host()),
            transfer_ms: milliseconds(steps.transfer()),
            kernel_ms: milliseconds(steps.kernel),
            upload_ms: milliseconds(steps.prepare + steps.upload),
            readback_ms: milliseconds(steps.download + steps.deliver),
            difference,
        })
    }

    fn plan(
        &self,
        workload: BenchWorkload,
        signal: &Signal,
        backend: Backend,
    ) -> polyrate::Result<Plan> {
        let operation = Operation::new(Op::Resample)
            .rate(Rate::hz(workload.rate)?)
            .quality(self.quality)
            .backend(backend);
        Plan::new(&operation, signal.spec())
    }
}

struct TimedRun<T> {
    result: T,
    time: Duration,
}

/// The fastest of one or more runs, after one that warms the caches.
fn fastest<T>(run: impl Fn() -> polyrate::Result<T>) -> polyrate::Result<TimedRun<T>> {
    let timed_run = || -> polyrate::Result<_> {
        let began = Instant::now();
        let result = run()?;
        let time = began.elapsed();
        Ok(TimedRun { result, time })
    };
    run()?;

    let began = Instant::now();
    let mut best = timed_run()?;
    while began.elapsed() < TIME_PER_MEASUREMENT {
        let next = timed_run()?;
        if next.time < best.time {
            best = next;
        }
    }
    Ok(best)
}

fn milliseconds(time: Duration) -> f64 {
    time.as_nanos() as f64 / 1e6
}

/// Uniform from −1 to 1, and the same each time.
pub fn noise(count: usize) -> Vec<f32> {
    // The linear congruential generator of Numerical Recipes.
    const MULTIPLIER: i32 = 1_664_525;
    const INCREMENT: i32 = 1_013_904_223;
    const FULL_SCALE: f32 = (1u32 << 31) as f32;

    let mut state = 1i32;
    let mut samples = Vec::with_capacity(count);
    for _ in 0..count {
        samples.push(state as f32 / FULL_SCALE);
        state = state.wrapping_mul(MULTIPLIER).wrapping_add(INCREMENT);
    }
    samples
}

/// NaN if either holds one.
fn largest_difference(expected: &[f32], found: &[f32]) -> f32 {
    let differences = expected.iter().zip(found).map(|(a, b)| (a - b).abs());
    // In this order a positive NaN is the largest of all, where `f32::max` would pass over it.
    differences.max_by(f32::total_cmp).unwrap_or(0.0)
}

/// The samples, all channels together, from which the GPU wins at each of `sizes`, which rise.
pub fn gpu_wins_from(sizes: &[Measurement]) -> Option<usize> {
    let mut smallest = None;
    for size in sizes.iter().rev() {
        match &size.gpu {
            Some(gpu) if gpu.total_ms < size.cpu_ms => {
                smallest = Some(size.workload.channels * size.samples);
            }
            _ => break,
        }
    }
    smallest
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Sizes of 10, 20, 30 and so on, at each of which the CPU takes 1 ms.
    fn sizes_with_gpu_times(milliseconds: &[f64]) -> Vec<Measurement> {
        let measurement = |(samples, &total_ms)| Measurement {
            workload: BenchWorkload::new("", 10, 1, 1),
            samples,
            cpu_ms: 1.0,
            gpu: Some(GpuMeasurement {
                total_ms,
                ..GpuMeasurement::default()
            }),
        };
        (1..).zip(milliseconds).map(measurement).collect()
    }

    #[test]
    fn the_gpu_wins_from_where_it_never_loses_again() {
        let wins_in_the_end = sizes_with_gpu_times(&[0.5, 2.0, 0.9, 0.3]);
        assert_eq!(gpu_wins_from(&wins_in_the_end), Some(30));
        let loses_in_the_end = sizes_with_gpu_times(&[0.5, 2.0]);
        assert_eq!(gpu_wins_from(&loses_in_the_end), None);
    }

    #[test]
    fn a_nan_is_no_agreement() {
        assert_eq!(largest_difference(&[1.0, 2.0], &[1.5, 1.0]), 1.0);
        assert!(largest_difference(&[f32::NAN, 2.0], &[1.5, 1.0]).is_nan());
    }

    #[test]
    fn every_workload_agrees_and_has_its_steps_timed() {
        let bench = Bench {
            engine: Engine::new(),
            quality: Quality::Scipy,
            route: Some("any"),
        };
        for workload in WORKLOADS {
            let measurement = bench.measure(workload, &noise(20_000)).unwrap();
            let gpu = measurement.gpu.unwrap();
            assert!(gpu.difference < 1e-5);
            assert!(gpu.host_ms > 0.0 && gpu.transfer_ms > 0.0 && gpu.kernel_ms > 0.0);
            let unaccounted = (gpu.host_ms + gpu.transfer_ms) - (gpu.upload_ms + gpu.readback_ms);
            assert!(unaccounted.abs() < 1e-9);
        }
    }
}
