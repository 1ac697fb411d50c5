//! `polyrate completions`: scripts that let a shell complete commands and flags.

use std::io::{self, Write};

use clap::{Arg, ArgMatches, Command, value_parser};
use clap_complete::Shell;

const EXAMPLES: &str = "Examples:
  source <(polyrate completions bash)
  polyrate completions fish > ~/.config/fish/completions/polyrate.fish";

/// The subcommand `completions`.
pub fn command() -> Command {
    let shell = Arg::new("SHELL")
        .required(true)
        .value_parser(value_parser!(Shell));
    Command::new("completions")
        .about("Print a script that completes commands and flags in your shell")
        .after_help(EXAMPLES)
        .arg(shell)
}

/// Prints the script that completes `program`.
pub fn run(mut program: Command, arguments: &ArgMatches) -> io::Result<()> {
    let shell: Shell = *arguments.get_one("SHELL").expect("clap requires the shell");
    // The generator panics if it cannot write, as into a pipe that has closed.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut program, "polyrate", &mut script);
    io::stdout().write_all(&script)
}
