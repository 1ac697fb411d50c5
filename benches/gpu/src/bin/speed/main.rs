//! Times the GPU path and the baseline kernel at `quality=scipy`, for compare.py.
//!
//! It reads raw `f32` samples, laid out as `[outer][time][inner]`, and writes the output the same
//! way. It prints the best times, in seconds, as JSON.

mod baseline;

use std::error::Error;
use std::time::{Duration, Instant};

use polyrate_core::tile::{FirTask, Sink, Source, Tally};
use polyrate_core::{Control, Dtype, Op, Operation, PlanData, Precision, Progress, Quality, Spec};
use polyrate_gpu::{CallingThread, Gpu, Options};

use crate::baseline::Baseline;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const USAGE: &str = "usage: gpu-speed IN OUT OUTER INNER UP DOWN RUNS";
/// The most by which the two kernels may differ, for an input within ±1.
const TOLERANCE: f32 = 1e-5;

struct SpeedArguments {
    input_path: String,
    output_path: String,
    outer: usize,
    inner: usize,
    up: u64,
    down: u64,
    runs: usize,
}

impl SpeedArguments {
    fn parse() -> Result<Self> {
        let words: Vec<String> = std::env::args().skip(1).collect();
        let [input_path, output_path, outer, inner, up, down, runs] = &words[..] else {
            return Err(USAGE.into());
        };
        let arguments = Self {
            input_path: input_path.clone(),
            output_path: output_path.clone(),
            outer: outer.parse()?,
            inner: inner.parse()?,
            up: up.parse()?,
            down: down.parse()?,
            runs: runs.parse()?,
        };
        if arguments.outer == 0 || arguments.inner == 0 || arguments.runs == 0 {
            return Err(USAGE.into());
        }
        Ok(arguments)
    }

    /// The plan for an input of `values` values.
    fn plan(&self, values: usize) -> Result<PlanData> {
        let shape = [self.outer, values / self.outer / self.inner, self.inner];
        let spec = Spec::array(Dtype::Float32, &shape)?;
        let operation = Operation::new(Op::Resample)
            .up(self.up)
            .down(self.down)
            .quality(Quality::Scipy)
            .axis(1);
        Ok(PlanData::new(&operation, &spec)?)
    }
}

/// The shortest of `runs` times. There is one more run, since the first also compiles the shaders.
fn best_of(runs: usize, mut time: impl FnMut() -> Result<Duration>) -> Result<Duration> {
    let mut best = Duration::MAX;
    for _ in 0..=runs {
        best = best.min(time()?);
    }
    Ok(best)
}

/// Allocates the output of `plan`, and has `run` compute it.
fn compute(
    plan: &PlanData,
    source: &Source,
    run: impl FnOnce(Vec<FirTask>) -> polyrate_core::Result<()>,
) -> Result<Vec<f32>> {
    let grid = plan.output_layout().grid(0);
    let mut output = vec![0.0f32; grid.region().values()];
    let mut tally = Tally::default();
    run(vec![FirTask {
        stages: plan.stages(),
        source: source.clone(),
        sink: Sink::of_floats(&mut output, grid, &mut tally),
    }])?;
    tally.finish()?;
    Ok(output)
}

fn main() -> Result<()> {
    let arguments = SpeedArguments::parse()?;
    let input: Vec<f32> = bytemuck::pod_collect_to_vec(&std::fs::read(&arguments.input_path)?);
    let plan = arguments.plan(input.len())?;
    let fir = plan.stages().first().ok_or("a ratio of 1 has no filter")?;
    let source = Source::of_floats(&input, plan.input_layout().grid(0));

    let gpu = Gpu::open(Options::default())?;
    let adapter = gpu.adapter();
    let control = Control::new();
    let progress = Progress::start(&control, 0);

    // The whole call, with the output's allocation and all transfers.
    let mut output = Vec::new();
    let whole = best_of(arguments.runs, || {
        let start = Instant::now();
        let computed = compute(&plan, &source, |tasks| {
            gpu.run(tasks, Precision::Single, &CallingThread, progress)
        })?;
        let elapsed = start.elapsed();
        output = computed;
        Ok(elapsed)
    })?;
    std::fs::write(&arguments.output_path, bytemuck::cast_slice(&output))?;

    // The shaders alone.
    let kernel = best_of(arguments.runs, || {
        let mut kernel = Duration::ZERO;
        compute(&plan, &source, |tasks| {
            kernel = gpu
                .profile(tasks, Precision::Single, &CallingThread, progress)?
                .kernel;
            Ok(())
        })?;
        Ok(kernel)
    })?;

    let grid = plan.output_layout().grid(0);
    let baseline = Baseline::new(&adapter.name, fir, &source, grid.region())?;
    let baseline_time = best_of(arguments.runs, || baseline.time())?;
    let agrees = |(theirs, ours): (&f32, &f32)| (theirs - ours).abs() < TOLERANCE;
    if !baseline.read_back()?.iter().zip(&output).all(agrees) {
        return Err("the baseline's output differs".into());
    }

    println!(
        r#"{{"adapter": {:?}, "software": {}, "whole": {}, "kernel": {}, "baseline": {}}}"#,
        adapter.name,
        adapter.software,
        whole.as_secs_f64(),
        kernel.as_secs_f64(),
        baseline_time.as_secs_f64()
    );
    Ok(())
}
