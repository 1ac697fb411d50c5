//! `polyrate bench`: the GPU beside the CPU path, on this machine.

use std::error::Error;
use std::io::{self, Write};
use std::time::{Duration, Instant};

use clap::{Arg, ArgAction, ArgMatches, Command, value_parser};
use polyrate::{Adapter, Backend, Control, Engine, Op, Operation, Plan, Quality, Rate, Signal};
use serde::Serialize;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// Interleaved `f32` noise: a name, its channels, and the rates in and out.
type Workload = (&'static str, usize, u64, u64);

const ARRAY: Workload = ("array", 32, 44_100, 16_000);
const WORKLOADS: [Workload; 5] = [
    ("mono", 1, 44_100, 16_000),
    ("stereo", 2, 48_000, 44_100),
    ARRAY,
    ("probe", 384, 30_000, 2_500),
    ("fourfold", 8, 12_000, 48_000),
];
/// The fewest samples, of all channels together, that are timed.
const SMALLEST: u64 = 1 << 12;
/// Each thing is timed again until this has passed.
const PATIENCE: Duration = Duration::from_millis(200);

pub fn command() -> Command {
    let option =
        |name: &'static str, value: &'static str| Arg::new(name).long(name).value_name(value);
    Command::new("bench")
        .about("Time the GPU beside the CPU on this machine, and check that they agree")
        .after_help("Examples:\n  polyrate bench\n  polyrate bench --quality scipy --samples 50000000 --json")
        .arg(option("quality", "NAME").default_value("high").help("The filter: fast, high, best, scipy or matlab"))
        .arg(
            option("samples", "N")
                .value_parser(value_parser!(u64).range(SMALLEST..=1 << 27))
                .default_value("4194304")
                .help("The input samples of each workload, all channels together"),
        )
        .arg(option("threads", "N").value_parser(value_parser!(usize)).help("The CPU's threads. Default: one a core"))
        .arg(Arg::new("json").long("json").action(ArgAction::SetTrue).help("Print JSON"))
}

#[derive(Serialize)]
struct Row {
    name: &'static str,
    channels: usize,
    /// Of each channel.
    samples: usize,
    input_rate: u64,
    rate: u64,
    cpu_ms: f64,
    gpu: Option<OnGpu>,
}

#[derive(Serialize)]
struct OnGpu {
    /// With its steps overlapping, so it may be less than their sum.
    total_ms: f64,
    upload_ms: f64,
    kernel_ms: f64,
    readback_ms: f64,
    /// The largest difference from the CPU's output, over the input's peak.
    difference: f32,
}

struct Bench {
    engine: Engine,
    quality: Quality,
    on_gpu: bool,
}

fn milliseconds(time: Duration) -> f64 {
    time.as_nanos() as f64 / 1e6
}

/// The result and the milliseconds of the fastest run, after one that warms the caches.
fn fastest<T>(run: impl Fn() -> polyrate::Result<T>) -> Result<(T, f64)> {
    let (mut best, first) = ((run()?, Duration::MAX), Instant::now());
    while best.1 == Duration::MAX || first.elapsed() < PATIENCE {
        let start = Instant::now();
        let this = (run()?, start.elapsed());
        best = if this.1 < best.1 { this } else { best };
    }
    Ok((best.0, milliseconds(best.1)))
}

/// Uniform from −1 to 1, and the same each time.
fn noise(count: usize) -> Vec<f32> {
    let states = std::iter::successors(Some(1u32), |state| {
        Some(state.wrapping_mul(1_664_525).wrapping_add(1_013_904_223))
    });
    states
        .take(count)
        .map(|state| state as i32 as f32 / 2_147_483_648.0)
        .collect()
}

/// NaN if either holds one.
fn largest_difference(a: &[f32], b: &[f32]) -> f32 {
    a.iter()
        .zip(b)
        .map(|(a, b)| (a - b).abs())
        .max_by(f32::total_cmp)
        .unwrap_or(0.0)
}

impl Bench {
    fn time(&self, (name, channels, input_rate, rate): Workload, noise: &[f32]) -> Result<Row> {
        let samples = noise.len() / channels;
        let signal = Signal::interleaved(&noise[..samples * channels], channels)?
            .with_rate(Rate::hz(input_rate)?);
        let operation = Operation::new(Op::Resample)
            .rate(Rate::hz(rate)?)
            .quality(self.quality);
        let plan = |backend| Plan::new(&operation.clone().backend(backend), signal.spec());
        let (on_cpu, on_gpu, control) = (plan(Backend::Cpu)?, plan(Backend::Gpu)?, Control::new());
        let (expected, cpu_ms) = fastest(|| self.engine.execute(&on_cpu, &signal, &control))?;
        let row = Row {
            name,
            channels,
            samples,
            input_rate,
            rate,
            cpu_ms,
            gpu: None,
        };
        if !self.on_gpu {
            return Ok(row);
        }
        let (found, total_ms) = fastest(|| self.engine.execute(&on_gpu, &signal, &control))?;
        let difference = largest_difference(expected.signal.as_slice()?, found.signal.as_slice()?);
        // The CPU's FFT takes the stopband to be zero, and that of `fast` is at −80 dB.
        let allowed = if self.quality == Quality::Fast {
            2e-4
        } else {
            2e-5
        };
        if difference.is_nan() || difference > allowed {
            return Err(format!(
                "on {name} the GPU differs from the CPU by {difference:e}: use backend=cpu"
            )
            .into());
        }
        let (steps, _) = fastest(|| {
            self.engine
                .profile_gpu(&on_gpu, &signal)
                .map(|profiled| profiled.1)
        })?;
        let [upload_ms, kernel_ms, readback_ms] =
            [steps.upload, steps.kernel, steps.readback].map(milliseconds);
        Ok(Row {
            gpu: Some(OnGpu {
                total_ms,
                upload_ms,
                kernel_ms,
                readback_ms,
                difference,
            }),
            ..row
        })
    }
}

/// The samples, all channels together, from which the GPU wins at every one of `sizes`, which rise.
fn wins_from(sizes: &[Row]) -> Option<usize> {
    let won = sizes.iter().rev().take_while(|row| {
        row.gpu
            .as_ref()
            .is_some_and(|gpu| gpu.total_ms < row.cpu_ms)
    });
    won.last().map(|row| row.channels * row.samples)
}

pub fn run(arguments: &ArgMatches) -> Result<()> {
    let quality: Quality = arguments
        .get_one::<String>("quality")
        .expect("it has a default")
        .parse()?;
    let noise = noise(
        *arguments
            .get_one::<u64>("samples")
            .expect("it has a default") as usize,
    );
    let engine = arguments
        .get_one("threads")
        .map_or(Engine::builder(), |&n| Engine::builder().threads(n))
        .build()?;
    let adapter = engine.adapters().into_iter().next();
    let on_gpu = adapter
        .as_ref()
        .is_some_and(|adapter| adapter.float64 || quality != Quality::Best);
    let (bench, json) = (
        Bench {
            engine,
            quality,
            on_gpu,
        },
        arguments.get_flag("json"),
    );
    // The table is printed as it is measured, since a slow adapter takes a while.
    let mut out: Box<dyn Write> = if json {
        Box::new(io::sink())
    } else {
        Box::new(io::stdout())
    };

    writeln!(
        out,
        "cpu  {}, threads: {}",
        bench.engine.simd(),
        bench.engine.threads()
    )?;
    match &adapter {
        Some(Adapter {
            name, api, driver, ..
        }) => writeln!(out, "gpu  {name} ({api}, {driver})")?,
        None => writeln!(out, "gpu  none found, so only the CPU is timed")?,
    }
    if adapter.as_ref().is_some_and(|adapter| adapter.software) {
        writeln!(
            out,
            "     This is a software adapter: it runs on the CPU, and its times say nothing about a GPU."
        )?;
    }
    if adapter.is_some() && !on_gpu {
        writeln!(
            out,
            "     It lacks the float64 that quality=best needs, so only the CPU is timed."
        )?;
    }
    writeln!(
        out,
        "\nquality={quality}, float32, milliseconds. The gpu column includes the transfers."
    )?;
    let mut table = |rows: &mut dyn Iterator<Item = Result<Row>>| -> Result<Vec<Row>> {
        let titles = [
            "cpu",
            "gpu",
            "upload",
            "kernel",
            "readback",
            "cpu/gpu",
            "difference",
        ];
        writeln!(
            out,
            "\n{:<9}{:>19}{}",
            "workload",
            "channels x samples",
            cells(titles)
        )?;
        rows.map(|row| row.and_then(|row| Ok(writeln!(out, "{}", line(&row)).map(|()| row)?)))
            .collect()
    };
    let workloads = table(
        &mut WORKLOADS
            .into_iter()
            .map(|workload| bench.time(workload, &noise)),
    )?;
    let lengths = (0..8)
        .rev()
        .map(|steps| noise.len() >> (2 * steps))
        .filter(|&length| length >= SMALLEST as usize);
    let sizes = if on_gpu {
        table(&mut lengths.map(|length| bench.time(ARRAY, &noise[..length])))?
    } else {
        Vec::new()
    };
    match wins_from(&sizes) {
        Some(samples) => writeln!(
            out,
            "\nThe outputs agree. On array, the GPU wins from {samples} samples in all."
        )?,
        None if on_gpu => writeln!(
            out,
            "\nThe outputs agree. On array, the CPU still wins at the largest size."
        )?,
        None => {}
    }
    if json {
        let mut report = crate::cli::devices::describe(&bench.engine);
        report["quality"] = quality.to_string().into();
        report["workloads"] = serde_json::to_value(workloads)?;
        report["gpu_wins_from"] = wins_from(&sizes).into();
        report["sizes"] = serde_json::to_value(sizes)?;
        writeln!(io::stdout(), "{report:#}")?;
    }
    Ok(())
}

fn cells(texts: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    texts
        .into_iter()
        .map(|text| format!(" {:>10}", text.as_ref()))
        .collect()
}

fn line(row: &Row) -> String {
    let mut numbers = vec![row.cpu_ms];
    if let Some(gpu) = &row.gpu {
        numbers.extend([
            gpu.total_ms,
            gpu.upload_ms,
            gpu.kernel_ms,
            gpu.readback_ms,
            row.cpu_ms / gpu.total_ms,
        ]);
    }
    let difference = row
        .gpu
        .as_ref()
        .map(|gpu| format!("{:.1e}", gpu.difference));
    let texts = numbers
        .iter()
        .map(|number| format!("{number:.2}"))
        .chain(difference);
    format!(
        "{:<9}{:>19}{}",
        row.name,
        format!("{} x {}", row.channels, row.samples),
        cells(texts)
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_gpu_wins_from_where_it_never_loses_again() {
        let sizes = |gpu_ms: &[f64]| {
            let gpu = |total_ms| OnGpu {
                total_ms,
                upload_ms: 0.0,
                kernel_ms: 0.0,
                readback_ms: 0.0,
                difference: 0.0,
            };
            let row = |(samples, &ms)| Row {
                name: "",
                channels: 10,
                samples,
                input_rate: 1,
                rate: 1,
                cpu_ms: 1.0,
                gpu: Some(gpu(ms)),
            };
            (1..).zip(gpu_ms).map(row).collect::<Vec<_>>()
        };
        assert_eq!(wins_from(&sizes(&[0.5, 2.0, 0.9, 0.3])), Some(30));
        assert_eq!(wins_from(&sizes(&[0.5, 2.0])), None);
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
            on_gpu: true,
        };
        for workload in WORKLOADS {
            let gpu = bench.time(workload, &noise(20_000)).unwrap().gpu.unwrap();
            assert!(gpu.difference < 1e-5 && gpu.upload_ms * gpu.kernel_ms * gpu.readback_ms > 0.0);
        }
    }
}
