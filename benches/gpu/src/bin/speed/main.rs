//! Times the GPU path and the baseline kernel at `quality=scipy`, for compare.py.
//!
//! Reads raw `f32` samples, laid out as `[outer][time][inner]`, and writes the output the same way.

mod baseline;

use std::error::Error;
use std::time::{Duration, Instant};

use polyrate_core::tile::{FirTask, Sink, Source};
use polyrate_core::{Control, Dtype, Op, Operation, PlanData, Precision, Progress, Quality, Spec};
use polyrate_gpu::{Gpu, Options};

fn main() -> Result<(), Box<dyn Error>> {
    const USAGE: &str = "usage: gpu-speed IN OUT OUTER INNER UP DOWN RUNS";
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [from, to, numbers @ ..] = &arguments[..] else {
        return Err(USAGE.into());
    };
    let numbers = numbers
        .iter()
        .map(|text| text.parse())
        .collect::<Result<Vec<usize>, _>>()?;
    let [outer @ (1..), inner @ (1..), up, down, runs @ (1..)] = numbers[..] else {
        return Err(USAGE.into());
    };

    let input: Vec<f32> = bytemuck::pod_collect_to_vec(&std::fs::read(from)?);
    let operation = Operation::new(Op::Resample)
        .up(up as u64)
        .down(down as u64)
        .quality(Quality::Scipy)
        .axis(1);
    let plan = PlanData::new(
        &operation,
        &Spec::array(Dtype::Float32, &[outer, input.len() / outer / inner, inner])?,
    )?;
    let (source, grid) = (
        Source::of_floats(&input, plan.input_layout().grid(0)),
        plan.output_layout().grid(0),
    );
    let (gpu, control) = (Gpu::open(Options::default())?, Control::new());
    let progress = Progress::start(&control, 0);

    let (mut whole, mut kernel, mut output) = (Duration::MAX, Duration::MAX, Vec::new());
    // One more, since the first also compiles the shaders.
    for _ in 0..=runs {
        let start = Instant::now();
        let mut fresh = vec![0.0f32; grid.region().values()];
        let mut tally = Default::default();
        let sink = Sink::of_floats(&mut fresh, grid.clone(), &mut tally);
        gpu.run(
            vec![FirTask {
                stages: plan.stages(),
                source: source.clone(),
                sink,
            }],
            Precision::Single,
            progress,
        )?;
        whole = whole.min(start.elapsed());
        output.clone_from(&fresh);

        let mut tally = Default::default();
        let sink = Sink::of_floats(&mut fresh, grid.clone(), &mut tally);
        let timing = gpu.profile(
            vec![FirTask {
                stages: plan.stages(),
                source: source.clone(),
                sink,
            }],
            Precision::Single,
            progress,
        )?;
        kernel = kernel.min(timing.kernel);
    }
    std::fs::write(to, bytemuck::cast_slice(&output))?;

    let adapter = gpu.adapter();
    let fir = plan.stages().first().ok_or("a ratio of 1 has no filter")?;
    let (plain, baseline) = baseline::run(&adapter.name, fir, &source, grid.region(), runs)?;
    if !plain.iter().zip(&output).all(|(a, b)| (a - b).abs() < 1e-5) {
        return Err("the baseline's output differs".into());
    }
    println!(
        r#"{{"adapter": {:?}, "software": {}, "whole": {}, "kernel": {}, "baseline": {}}}"#,
        adapter.name,
        adapter.software,
        whole.as_secs_f64(),
        kernel.as_secs_f64(),
        baseline.as_secs_f64()
    );
    Ok(())
}
