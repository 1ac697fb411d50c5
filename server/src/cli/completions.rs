//! `polyrate completions`: scripts that let a shell complete commands and flags.

use std::io::{self, Write};

use clap::{Arg, ArgMatches, Command, value_parser};
use clap_complete::Shell;

pub fn command() -> Command {
    Command::new("completions")
        .about("Print a script that completes commands and flags in your shell")
        .after_help(
            "Examples:\n  source <(polyrate completions bash)\n  \
             polyrate completions fish > ~/.config/fish/completions/polyrate.fish",
        )
        .arg(
            Arg::new("SHELL")
                .required(true)
                .value_parser(value_parser!(Shell)),
        )
}

pub fn run(mut program: Command, arguments: &ArgMatches) -> io::Result<()> {
    let shell: Shell = *arguments.get_one("SHELL").expect("clap requires the shell");
    // The generator panics if it cannot write, as into a pipe that has closed.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut program, "polyrate", &mut script);
    io::stdout().write_all(&script)
}
