//! What the host still does when the GPU computes, as a share of doing the work on one core.
//!
//! The engine has one thread, so all of the host's work is on the caller's, and that thread's CPU
//! time counts. Waiting for the device takes none, and a software adapter computes on threads of
//! its own. So this can be measured without a GPU, but for what a real driver's calls cost.

use std::error::Error;
use std::time::Duration;

use cpu_time::ThreadTime;
use polyrate::{Backend, Dtype, Engine, GpuOptions, Op, Operation, Quality, Sample, Signal, Spec};
use polyrate_gpu::TransferRoute;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// The benchmark's `array`: ten seconds from 44.1 to 16 kHz.
const CHANNELS: usize = 32;
const SAMPLES: usize = 441_000;
/// The least of so many runs counts. The first designs the filter and compiles shaders.
const RUNS: usize = 3;
const INT16_PEAK: f32 = 20_000.0;

struct ShareCase {
    name: &'static str,
    signal: Signal<'static>,
}

fn cases() -> Result<Vec<ShareCase>> {
    let floats: Vec<f32> = (0..CHANNELS * SAMPLES).map(|n| (n as f32).sin()).collect();
    let integers: Vec<i16> = floats.iter().map(|x| (INT16_PEAK * x) as i16).collect();
    let mut with_gaps = floats.clone();
    for sample in with_gaps.iter_mut().step_by(CHANNELS * 5000) {
        *sample = f32::NAN;
    }

    let interleaved = |dtype| Spec::interleaved(dtype, SAMPLES, CHANNELS);
    let planar = |dtype| Spec::planar(dtype, CHANNELS, SAMPLES);
    Ok(vec![
        case("`f32`, interleaved", interleaved(Dtype::Float32)?, &floats)?,
        case("`f32`, planar", planar(Dtype::Float32)?, &floats)?,
        case(
            "`int16`, interleaved",
            interleaved(Dtype::Int16)?,
            &integers,
        )?,
        case("`int16`, planar", planar(Dtype::Int16)?, &integers)?,
        case("`f32` with gaps", interleaved(Dtype::Float32)?, &with_gaps)?,
    ])
}

fn case<S: Sample>(name: &'static str, spec: Spec, samples: &[S]) -> Result<ShareCase> {
    let signal = Signal::from_vec(spec, samples.to_vec())?;
    Ok(ShareCase { name, signal })
}

/// The CPU time of the calling thread for `signal`, whose output has the same type. The filter is
/// that of `scipy`, for which one core needs least, so that the share is largest.
fn host_time(engine: &Engine, signal: &Signal) -> Result<Duration> {
    let operation = Operation::new(Op::Resample)
        .up(160)
        .down(441)
        .quality(Quality::Scipy)
        .dtype(signal.spec().dtype());
    let mut least = Duration::MAX;
    for _ in 0..RUNS {
        let start = ThreadTime::now();
        engine.run(&operation, signal)?;
        least = least.min(start.elapsed());
    }
    Ok(least)
}

fn gpu_engine(route: Option<TransferRoute>) -> Result<Engine> {
    let options = GpuOptions {
        route,
        ..GpuOptions::default()
    };
    let builder = Engine::builder().threads(1).backend(Backend::Gpu);
    Ok(builder.gpu_options(options).build()?)
}

fn main() -> Result<()> {
    let cpu = Engine::builder().threads(1).backend(Backend::Cpu).build()?;
    let routes = TransferRoute::ALL.map(TransferRoute::name);
    println!(
        "| | one core, ms | {} | borrowed input |",
        routes.join(" | ")
    );
    println!("|---|{}", "--:|".repeat(routes.len() + 2));

    for ShareCase { name, signal } in cases()? {
        let one_core = host_time(&cpu, &signal)?;
        let share = |route, signal: &Signal| -> Result<String> {
            let engine = gpu_engine(route)?;
            if engine.gpu_route().is_err() {
                return Ok("n/a".to_owned());
            }
            let time = host_time(&engine, signal)?;
            Ok(format!("{:.2}", time.div_duration_f64(one_core)))
        };

        let mut cells = vec![format!("{:.1}", 1e3 * one_core.as_secs_f64())];
        for route in TransferRoute::ALL {
            cells.push(share(Some(route), &signal)?);
        }
        let words: Vec<u32> = bytemuck::pod_collect_to_vec(signal.as_bytes());
        let borrowed = Signal::from_bytes(signal.spec().clone(), bytemuck::cast_slice(&words))?;
        cells.push(share(None, &borrowed)?);
        println!("| {name} | {} |", cells.join(" | "));
    }
    Ok(())
}
