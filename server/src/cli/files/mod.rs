//! `polyrate <op> IN OUT`: files, pipes and folders. The work is `polyrate_convert`'s. This reads
//! the flags, looks after the terminal and signals, and prints what happened.

mod flags;
mod messages;
mod progress;
mod signals;
mod switches;

use std::io::{self, IsTerminal};

use clap::ArgMatches;
use polyrate_convert::{Conversion, Error, ErrorKind, Format, Place, Result};
use polyrate_core::{Control, Op};

use self::flags::FileArguments;
pub use self::flags::{command, parameter_flag};
use self::messages::Messages;
pub use self::messages::with_flags;
use self::progress::ProgressDisplay;
pub use self::switches::parse_arguments;

/// Runs `op` as the command line asks.
pub fn run(op: Op, matches: &ArgMatches) -> Result<()> {
    let arguments = FileArguments::read(op, matches)?;
    signals::remove_unfinished_files_on_signals();
    if arguments.input.is_folder() {
        convert_folder(&arguments)
    } else {
        convert_file(&arguments)
    }
}

fn convert_file(arguments: &FileArguments) -> Result<()> {
    let FileArguments {
        converter,
        input,
        output,
        options,
        is_quiet,
    } = arguments;
    if *input == Place::Standard && io::stdin().is_terminal() {
        let message = "\"standard input\": this is a terminal: pipe the samples in, or name a file";
        return Err(Error::new(ErrorKind::Parameter, message));
    }

    let control = Control::new();
    let display = ProgressDisplay::new();
    let approve = |conversion: &Conversion| {
        check_terminal(conversion, output)?;
        if !is_quiet && conversion.has_progress() {
            display.start(&control);
        }
        Ok(())
    };

    let mut messages = Messages::new(&display, *is_quiet);
    let mut observe = |file| messages.print_notes(&file);
    converter.convert_file(input, output, options, &control, approve, &mut observe)?;
    messages.end_notes();
    Ok(())
}

/// Refuses to write a binary format to a terminal.
fn check_terminal(conversion: &Conversion, output: &Place) -> Result<()> {
    let is_text = conversion.format().is_some_and(Format::is_text);
    if !is_text && output.is_standard_output() && io::stdout().is_terminal() {
        let message = format!(
            "{} is binary, and the output is a terminal: redirect it, or set `--format`",
            conversion.extension()
        );
        return Err(Error::new(ErrorKind::Parameter, message));
    }
    Ok(())
}

fn convert_folder(arguments: &FileArguments) -> Result<()> {
    let FileArguments {
        converter,
        input,
        output,
        options,
        is_quiet,
    } = arguments;
    let control = Control::new();
    let display = ProgressDisplay::new();
    if !is_quiet {
        display.start(&control);
    }

    let mut messages = Messages::new(&display, *is_quiet);
    let mut observe = |file| messages.add_file(&file);
    converter.convert_folder(input, output, options, &control, &mut observe)?;
    messages.end_folder(input)
}
