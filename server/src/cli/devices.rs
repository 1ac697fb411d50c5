//! `polyrate devices`: what this machine can compute on.

use std::io::{self, Write};

use clap::{Arg, ArgAction, ArgMatches, Command};
use polyrate::Engine;

use crate::machine::MachineDocument;

/// The subcommand `devices`.
pub fn command() -> Command {
    let json = Arg::new("json")
        .long("json")
        .action(ArgAction::SetTrue)
        .help("Print JSON");
    Command::new("devices")
        .about("List the CPU's instruction set and the GPU adapters")
        .after_help("Examples:\n  polyrate devices\n  polyrate devices --json")
        .arg(json)
}

/// Prints the CPU, and then each adapter.
pub fn run(arguments: &ArgMatches) -> io::Result<()> {
    let machine = MachineDocument::of(&Engine::new());
    let mut out = io::stdout();
    if arguments.get_flag("json") {
        return writeln!(out, "{}", serde_json::to_string_pretty(&machine)?);
    }

    writeln!(out, "cpu  {}, threads: {}", machine.simd, machine.threads)?;
    if machine.adapters.is_empty() {
        writeln!(out, "gpu  none found")?;
    }
    for adapter in &machine.adapters {
        let precision = if adapter.float64 {
            "float32 and float64"
        } else {
            "float32 only"
        };
        write!(out, "gpu  {adapter}, {precision}")?;
        if adapter.software {
            write!(out, "; a software adapter, which `auto` never picks")?;
        }
        writeln!(out)?;
    }
    Ok(())
}
