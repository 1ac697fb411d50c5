//! `polyrate bench`: the GPU beside the CPU path, on this machine.

mod measure;
mod table;

use std::error::Error;
use std::io::{self, Write};

use clap::{Arg, ArgAction, ArgMatches, Command, value_parser};
use polyrate::{Engine, Quality};
use serde::Serialize;

use self::measure::{ARRAY, Bench, Measurement, WORKLOADS, gpu_wins_from, noise};
use crate::machine::MachineDocument;

const EXAMPLES: &str = "Examples:
  polyrate bench
  polyrate bench --quality scipy --samples 50000000 --json";

/// The fewest and the most samples, of all channels together, that are timed.
const FEWEST_SAMPLES: u64 = 1 << 12;
const MOST_SAMPLES: u64 = 1 << 27;
/// Each size at which `array` is timed is this many times the one before.
const SIZE_STEP: usize = 4;

/// What `--json` prints.
#[derive(Serialize)]
struct BenchReport {
    #[serde(flatten)]
    machine: MachineDocument,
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
    let bench = Bench {
        engine,
        quality,
        has_gpu,
    };
    let noise = noise(samples as usize);

    if arguments.get_flag("json") {
        let report = measure_all(&bench, machine, &noise, &mut io::sink())?;
        // By way of a `Value`, which sorts the keys.
        writeln!(io::stdout(), "{:#}", serde_json::to_value(report)?)?;
    } else {
        measure_all(&bench, machine, &noise, &mut io::stdout())?;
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
    if bench.has_gpu {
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
        quality: bench.quality.to_string(),
        workloads,
        gpu_wins_from: gpu_wins_from(&sizes),
        sizes,
    })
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
