//! `polyrate bench`: the GPU beside the CPU path, on this machine.

mod measure;
mod table;

use std::error::Error;
use std::fs::File;
use std::io::{self, Write};
use std::path::PathBuf;

use clap::{Arg, ArgAction, ArgMatches, Command, value_parser};
use polyrate::{Engine, Quality};
use serde::Serialize;

use self::measure::{ARRAY, Bench, Measurement, WORKLOADS, gpu_wins_from, noise};
use crate::machine::MachineDocument;

const EXAMPLES: &str = "Examples:
  polyrate bench --report gpu.json
  polyrate bench --quality scipy --samples 50000000 --json";

/// The fewest and the most samples, of all channels together, that are timed.
const FEWEST_SAMPLES: u64 = 1 << 12;
const MOST_SAMPLES: u64 = 1 << 27;
/// Each size at which `array` is timed is this many times the one before.
const SIZE_STEP: usize = 4;

/// What `--json` prints and `--report` writes. It names no user, host or path.
#[derive(Serialize)]
struct BenchReport {
    #[serde(flatten)]
    machine: MachineDocument,
    /// The operating system and the architecture.
    system: String,
    /// The name of the CPU, where the system tells it.
    processor: Option<String>,
    /// How samples reach the GPU.
    route: Option<&'static str>,
    quality: String,
    workloads: Vec<Measurement>,
    /// `array` at rising sizes, if there is a GPU to compare.
    sizes: Vec<Measurement>,
    gpu_wins_from: Option<usize>,
}

/// The subcommand `bench`.
pub fn command() -> Command {
    let flag = |name: &'static str| Arg::new(name).long(name);
    let flags = [
        flag("quality")
            .value_name("NAME")
            .default_value("high")
            .help("The filter: fast, high, best, scipy or matlab"),
        flag("samples")
            .value_name("N")
            .value_parser(value_parser!(u64).range(FEWEST_SAMPLES..=MOST_SAMPLES))
            .default_value("4194304")
            .help("The input samples of each workload, all channels together"),
        flag("threads")
            .value_name("N")
            .value_parser(value_parser!(usize))
            .help("The CPU's threads. Default: one a core"),
        flag("json").action(ArgAction::SetTrue).help("Print JSON"),
        flag("report")
            .value_name("FILE")
            .value_parser(value_parser!(PathBuf))
            .help("Also write the JSON to this file, to be shared"),
    ];
    Command::new("bench")
        .about("Time the GPU beside the CPU on this machine, and check that they agree")
        .after_help(EXAMPLES)
        .args(flags)
}

/// Runs the benchmark and prints its report.
pub fn run(arguments: &ArgMatches) -> Result<(), Box<dyn Error>> {
    let quality: &String = arguments.get_one("quality").expect("it has a default");
    let quality: Quality = quality.parse()?;
    let samples: u64 = *arguments.get_one("samples").expect("it has a default");
    let mut builder = Engine::builder();
    if let Some(&threads) = arguments.get_one("threads") {
        builder = builder.threads(threads);
    }
    let engine = builder.build()?;

    let machine = MachineDocument::of(&engine);
    let has_gpu = match machine.adapters.first() {
        Some(adapter) => adapter.float64 || quality != Quality::Best,
        None => false,
    };
    let mut route = None;
    if has_gpu {
        route = Some(engine.gpu_route()?.name());
    }
    let bench = Bench {
        engine,
        quality,
        route,
    };
    let noise = noise(samples as usize);

    // Opened first, so that a wrong path wastes no run. An earlier report stays until this is done.
    let mut file = None;
    if let Some(path) = arguments.get_one::<PathBuf>("report") {
        let opened = File::options().append(true).create(true).open(path);
        file = Some(opened.map_err(|error| {
            format!(
                "cannot write {}: {error}: give --report another path",
                path.display()
            )
        })?);
    }

    let prints_json = arguments.get_flag("json");
    let report = if prints_json {
        measure_all(&bench, machine, &noise, &mut io::sink())?
    } else {
        measure_all(&bench, machine, &noise, &mut io::stdout())?
    };
    // By way of a `Value`, which sorts the keys.
    let json = format!("{:#}", serde_json::to_value(report)?);
    if prints_json {
        writeln!(io::stdout(), "{json}")?;
    }
    if let Some(mut file) = file {
        if file.metadata()?.is_file() {
            file.set_len(0)?;
        }
        writeln!(file, "{json}")?;
    }
    Ok(())
}

/// Writes each row to `out` as soon as it is measured, since a slow adapter takes a while.
fn measure_all(
    bench: &Bench,
    machine: MachineDocument,
    noise: &[f32],
    out: &mut dyn Write,
) -> Result<BenchReport, Box<dyn Error>> {
    table::write_preamble(out, &machine, bench)?;

    let mut workloads = Vec::new();
    table::write_titles(out)?;
    for workload in WORKLOADS {
        let measurement = bench.measure(workload, noise)?;
        table::write_row(out, &measurement)?;
        workloads.push(measurement);
    }

    let mut sizes = Vec::new();
    if bench.route.is_some() {
        table::write_titles(out)?;
        for size in sizes_up_to(noise.len()) {
            let measurement = bench.measure(ARRAY, &noise[..size])?;
            table::write_row(out, &measurement)?;
            sizes.push(measurement);
        }
        table::write_verdict(out, gpu_wins_from(&sizes))?;
    }

    Ok(BenchReport {
        machine,
        system: format!("{} {}", std::env::consts::OS, std::env::consts::ARCH),
        processor: processor_name(),
        route: bench.route,
        quality: bench.quality.to_string(),
        workloads,
        gpu_wins_from: gpu_wins_from(&sizes),
        sizes,
    })
}

/// Only Linux tells it through a file.
fn processor_name() -> Option<String> {
    let description = std::fs::read_to_string("/proc/cpuinfo").ok()?;
    let line = description
        .lines()
        .find(|line| line.starts_with("model name"))?;
    let (_key, name) = line.split_once(':')?;
    Some(name.trim().to_owned())
}

/// Rising sizes that end with `largest`.
fn sizes_up_to(largest: usize) -> Vec<usize> {
    let mut sizes = Vec::new();
    let mut size = largest;
    while size >= FEWEST_SAMPLES as usize {
        sizes.push(size);
        size /= SIZE_STEP;
    }
    sizes.reverse();
    sizes
}
