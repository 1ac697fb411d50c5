//! `polyrate info FILE…`: what the reader finds, so that a misread is seen before it costs
//! anything.

use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};

use clap::{Arg, ArgAction, ArgMatches, Command, value_parser};
use polyrate_convert::{
    DescribedContent, Error, ErrorKind, FileDescription, Limits, Place, Request, Result,
    SignalDescription, describe, parameters, place_named,
};
use polyrate_core::{Op, Parameter};
use serde::Serialize;

use super::files::{parameter_flag, with_flags};

/// The parameters that bear on how a file is read. Every operation takes them.
const READING: [&str; 9] = [
    "input_rate",
    "input_dtype",
    "channels",
    "time_column",
    "skip_rows",
    "header_rows",
    "columns",
    "hold",
    "truncated",
];

/// The most channels that are listed as text. JSON has all.
const MAX_LISTED_CHANNELS: usize = 64;

/// One line of `--json`.
#[derive(Serialize)]
struct InfoLine<'a> {
    input: &'a str,
    #[serde(flatten)]
    description: Option<&'a FileDescription>,
    #[serde(skip_serializing_if = "Option::is_none")]
    error: Option<String>,
}

fn reading_parameters() -> impl Iterator<Item = &'static Parameter> {
    parameters(Op::Resample).filter(|parameter| READING.contains(&parameter.name))
}

/// The subcommand `info`.
pub fn command() -> Command {
    let files = Arg::new("FILE")
        .required(true)
        .num_args(1..)
        .value_parser(value_parser!(PathBuf))
        .help("Files, or - for standard input");
    let json = Arg::new("json")
        .long("json")
        .action(ArgAction::SetTrue)
        .help("Print one line of JSON for each file");

    Command::new("info")
        .about("Show what the reader finds in files: format, shape, rate, time and channels")
        .after_help("Examples:\n  polyrate info log.csv\n  polyrate info --json *.wav")
        .args([files, json])
        .args(reading_parameters().map(parameter_flag))
}

/// Describes each file. One that cannot be read fails the command, once the others have been shown.
pub fn run(arguments: &ArgMatches) -> Result<()> {
    let mut request = Request::new(Op::Resample);
    for Parameter { name, .. } in reading_parameters() {
        for text in arguments.get_many::<String>(name).unwrap_or_default() {
            request.set(name, text)?;
        }
    }

    let paths: Vec<&PathBuf> = arguments.get_many("FILE").unwrap_or_default().collect();
    let mut out = io::stdout().lock();
    let mut failures = 0;
    for path in &paths {
        let found = describe_path(&request, path);
        failures += usize::from(found.is_err());

        if arguments.get_flag("json") {
            let line = InfoLine {
                input: &path.to_string_lossy(),
                description: found.as_ref().ok(),
                error: found.as_ref().err().map(Error::to_string),
            };
            serde_json::to_writer(&mut out, &line).map_err(io::Error::from)?;
            writeln!(out)?;
            continue;
        }
        match found {
            Ok(description) => print(path, &description, &mut out)?,
            Err(error) if paths.len() == 1 => return Err(error.within(format_args!("{path:?}"))),
            Err(error) => writeln!(io::stderr(), "failed: {path:?}: {error}")?,
        }
    }

    if failures > 0 {
        let message = format!("{failures} of {} files could not be read", paths.len());
        return Err(Error::new(ErrorKind::Input, message));
    }
    Ok(())
}

fn describe_path(request: &Request, path: &Path) -> Result<FileDescription> {
    let place = if path == Path::new("-") {
        Place::Standard
    } else {
        place_named(path)?
    };
    if place == Place::Standard && io::stdin().is_terminal() {
        let message = "this is a terminal: pipe the file in, or name one";
        return Err(Error::new(ErrorKind::Parameter, message));
    }
    if place.is_folder() {
        let message = "this is a folder: name the files in it";
        return Err(Error::new(ErrorKind::Parameter, message));
    }
    describe(request, &place, &Limits::local())
}

fn print_fact(label: &str, text: &str, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "  {label:<10} {text}")
}

/// Names are in quotes and with escapes, so that they cannot steer a terminal.
fn print(path: &Path, description: &FileDescription, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "{path:?}")?;
    print_fact("format", description.format, out)?;
    match &description.content {
        DescribedContent::Signal(signal) => print_signal(signal, out),
        DescribedContent::Archive { members, clips } => print_fact(
            "members",
            &format!("{members}, of which {clips} are clips"),
            out,
        ),
    }
}

fn print_signal(signal: &SignalDescription, out: &mut dyn Write) -> io::Result<()> {
    let lengths: Vec<String> = signal.shape.iter().map(usize::to_string).collect();
    print_fact("shape", &lengths.join(" × "), out)?;
    print_fact("type", signal.dtype, out)?;

    let rate = match (&signal.rate, signal.seconds) {
        (Some(rate), Some(seconds)) => format!("{rate} Hz, for {} s", seconds as f32),
        (Some(rate), None) => format!("{rate} Hz"),
        (None, _) => "none".into(),
    };
    print_fact("rate", &rate, out)?;

    for column in &signal.time_columns {
        print_fact("time", &format!("column {column:?}"), out)?;
    }
    if let Some(line) = signal.first_line {
        print_fact("samples", &format!("from line {line}"), out)?;
    }
    print_channels(signal, out)?;
    for note in &signal.notes {
        print_fact("note", &with_flags(note), out)?;
    }
    Ok(())
}

fn print_channels(signal: &SignalDescription, out: &mut dyn Write) -> io::Result<()> {
    let count = signal
        .names
        .len()
        .max(signal.held.last().copied().unwrap_or(0));
    let mut unlisted = 0;
    for channel in 0..count {
        let is_held = signal.held.binary_search(&(channel + 1)).is_ok();
        let name = signal.names.get(channel);
        if !is_held && (name.is_none() || channel >= MAX_LISTED_CHANNELS) {
            unlisted += usize::from(name.is_some());
            continue;
        }

        let mut facts = Vec::new();
        facts.extend(name.map(|name| format!("{name:?}")));
        if let Some(unit) = signal.units.get(channel).filter(|unit| !unit.is_empty()) {
            facts.push(format!("in {}", unit.escape_debug()));
        }
        if is_held {
            facts.push("held".into());
        }
        print_fact(&format!("channel {}", channel + 1), &facts.join(", "), out)?;
    }

    if unlisted > 0 {
        print_fact(
            "",
            &format!("and {unlisted} more: `--json` lists them"),
            out,
        )?;
    }
    Ok(())
}
