//! The flags of `polyrate <op>`, made from the same table as the HTTP parameters.

use std::path::{Path, PathBuf};

use clap::builder::PossibleValuesParser;
use clap::{Arg, ArgAction, ArgMatches, Command, value_parser};
use polyrate_core::{Kind, Op, Parameter, Value};

use super::about;
use polyrate_convert::size;
use polyrate_convert::{Request, Result, parameters};

/// What `op` does, and the flags of an example.
pub fn describe(op: Op) -> (&'static str, &'static str) {
    match op {
        Op::Upfirdn => (
            "Upsample, apply your FIR taps and downsample",
            "--taps filter.txt --up 3 --down 2",
        ),
        Op::Interp => (
            "Raise the rate by a whole factor and keep the input samples",
            "--factor 4",
        ),
        Op::Decimate => (
            "Low-pass filter and lower the rate by a whole factor",
            "--factor 4",
        ),
        Op::Upsample => ("Put zeros between the samples", "--factor 4"),
        Op::Downsample => ("Keep every Nth sample, with no filter", "--factor 4"),
        Op::Fourier => (
            "Resample a periodic signal through its Fourier transform",
            "--factor 4",
        ),
        _ => ("Change the rate by any ratio", "--rate 16000"),
    }
}

fn flag(parameter: &Parameter) -> Arg {
    let Parameter {
        name, kind, help, ..
    } = *parameter;
    let arg = Arg::new(name)
        .long(name.replace('_', "-"))
        .help(help.trim())
        .action(ArgAction::Append);
    let arg = if name.contains('_') {
        arg.alias(name)
    } else {
        arg
    }
    .allow_negative_numbers(true);
    match kind {
        Kind::Count | Kind::Integer => arg.value_name("N"),
        Kind::Number => arg.value_name("NUMBER").allow_hyphen_values(true),
        Kind::Numbers => arg.value_name("FILE|LIST").allow_hyphen_values(true),
        Kind::Flag => arg.value_name("true|false"),
        Kind::Choice(words) => arg
            .value_name("NAME")
            .value_parser(PossibleValuesParser::new(words))
            .ignore_case(true),
        Kind::Text => arg.value_name("VALUE"),
    }
}

/// The subcommand for `op`.
pub fn command(op: Op) -> Command {
    let (about, example) = describe(op);
    let path = |name, help| {
        Arg::new(name)
            .required(true)
            .value_parser(value_parser!(PathBuf))
            .help(help)
    };
    let size = |name, help| {
        Arg::new(name)
            .long(name)
            .value_name("SIZE")
            .value_parser(size::parse)
            .help(help)
    };
    Command::new(op.name())
        .about(about)
        .after_help(format!(
            "Examples:\n  polyrate {op} in.wav out.wav {example}\n  polyrate {op} clips/ converted/ {example}\n  \
             ffmpeg -i in.m4a -f wav - | polyrate {op} - out.npy {example}"
        ))
        .arg(path("IN", "A file, a folder, or - for standard input"))
        .arg(path("OUT", "A file whose extension sets the format, a folder, or - for standard output"))
        .args(parameters(op).map(flag))
        .next_help_heading("Resources")
        .arg(
            Arg::new("threads")
                .long("threads")
                .value_name("N")
                .value_parser(value_parser!(u16).range(1..=1024))
                .help("The threads that compute. Default: one for each core"),
        )
        .arg(size("memory", "The most memory to use, such as 512MiB. Default: three quarters of the machine's"))
        .arg(size("max-output", "The largest output to write").default_value("1TiB"))
        .arg(Arg::new("quiet").long("quiet").short('q').action(ArgAction::SetTrue).help("Print only errors"))
}

/// The request that the flags make.
pub fn request(op: Op, arguments: &ArgMatches) -> Result<Request> {
    let mut request = Request::new(op);
    for parameter in parameters(op) {
        for text in arguments
            .get_many::<String>(parameter.name)
            .into_iter()
            .flatten()
        {
            let path = Path::new(text);
            let is_list =
                || Vec::<f64>::read(text).is_ok() || (text.contains(',') && !path.exists());
            if parameter.kind == Kind::Numbers && !is_list() {
                let file =
                    std::fs::read(path).map_err(|error| about(path)(error).within("`taps`"))?;
                request.set_taps(&file)?;
            } else {
                request.set(parameter.name, text)?;
            }
        }
    }
    Ok(request)
}
