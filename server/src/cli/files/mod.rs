//! `polyrate <op> IN OUT`: files, pipes and folders. The work is `polyrate_convert`'s. This reads
//! the flags, looks after the terminal and signals, and prints what happened.

mod flags;
mod messages;
mod progress;
mod signals;
mod switches;

use std::io::{self, IsTerminal};

use clap::ArgMatches;
use polyrate_convert::{Converter, Error, ErrorKind, Format, Place, Result};
use polyrate_core::{Control, Op};

use self::flags::FileArguments;
pub use self::flags::command;
use self::messages::Messages;
use self::progress::ProgressDisplay;
pub use self::switches::parse_arguments;

/// Runs `op` as the command line asks.
pub fn run(op: Op, matches: &ArgMatches) -> Result<()> {
    let FileArguments {
        converter,
        input,
        output,
        is_quiet,
    } = FileArguments::read(op, matches)?;
    let messages = Messages { is_quiet };

    signals::remove_unfinished_files_on_signals();
    if input.is_folder() {
        convert_folder(&converter, &input, &output, messages)
    } else {
        convert_file(&converter, &input, &output, messages)
    }
}

fn convert_file(
    converter: &Converter,
    input: &Place,
    output: &Place,
    messages: Messages,
) -> Result<()> {
    if *input == Place::Standard && io::stdin().is_terminal() {
        let message = "\"standard input\": this is a terminal: pipe the samples in, or name a file";
        return Err(Error::new(ErrorKind::Parameter, message));
    }

    let planned = converter.plan_file(input, output)?;
    let conversion = planned.conversion();
    let is_text = conversion.format().is_some_and(Format::is_text);
    if !is_text && output.is_standard_output() && io::stdout().is_terminal() {
        let message = format!(
            "{} is binary, and the output is a terminal: redirect it, or set `--format`",
            conversion.extension()
        );
        return Err(Error::new(ErrorKind::Parameter, message));
    }

    let control = Control::new();
    let mut display = None;
    if !messages.is_quiet && conversion.has_progress() {
        display = ProgressDisplay::start(&control);
    }
    let converted = planned.run(&control);
    drop(display);

    for note in converted?.notes.to_vec() {
        messages.print_note(note);
    }
    Ok(())
}

fn convert_folder(
    converter: &Converter,
    from: &Place,
    to: &Place,
    messages: Messages,
) -> Result<()> {
    let control = Control::new();
    let mut display = None;
    if !messages.is_quiet {
        display = ProgressDisplay::start(&control);
    }
    let outcomes = converter.convert_folder(from, to, &control);
    drop(display);

    messages.report_folder(from, &outcomes?)
}
