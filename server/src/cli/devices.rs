//! `polyrate devices`: what this machine can compute on.

use std::io::{self, Write};

use clap::{Arg, ArgAction, ArgMatches, Command};
use polyrate::{Adapter, Engine};
use serde_json::{Value, json};

pub fn command() -> Command {
    Command::new("devices")
        .about("List the CPU's instruction set and the GPU adapters")
        .after_help("Examples:\n  polyrate devices\n  polyrate devices --json")
        .arg(
            Arg::new("json")
                .long("json")
                .action(ArgAction::SetTrue)
                .help("Print JSON"),
        )
}

/// The adapter that `gpu` would use comes first.
pub fn describe(engine: &Engine) -> Value {
    let adapter = |Adapter {
                       name,
                       api,
                       driver,
                       software,
                       float64,
                       ..
                   }| json!({ "name": name, "api": api, "driver": driver, "software": software, "float64": float64 });
    let adapters: Vec<_> = engine.adapters().into_iter().map(adapter).collect();
    json!({ "version": env!("CARGO_PKG_VERSION"), "simd": engine.simd(), "threads": engine.threads(), "adapters": adapters })
}

pub fn run(arguments: &ArgMatches) -> io::Result<()> {
    let (engine, mut out) = (Engine::new(), io::stdout());
    if arguments.get_flag("json") {
        return writeln!(out, "{:#}", describe(&engine));
    }
    writeln!(out, "cpu  {}, threads: {}", engine.simd(), engine.threads())?;
    let adapters = engine.adapters();
    for Adapter {
        name,
        api,
        driver,
        software,
        float64,
        ..
    } in &adapters
    {
        let precision = if *float64 {
            "float32 and float64"
        } else {
            "float32 only"
        };
        let note = if *software {
            "; a software adapter, which `auto` never picks"
        } else {
            ""
        };
        writeln!(out, "gpu  {name} ({api}, {driver}), {precision}{note}")?;
    }
    if adapters.is_empty() {
        writeln!(out, "gpu  none found")
    } else {
        Ok(())
    }
}
