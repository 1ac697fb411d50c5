//! The flags of `polyrate <op>`, made from the same table as the HTTP parameters.

use std::path::{Path, PathBuf};

use clap::builder::PossibleValuesParser;
use clap::{Arg, ArgAction, ArgMatches, Command, value_parser};
use polyrate::Engine;
use polyrate_convert::size::{self, Size};
use polyrate_convert::{
    Converter, Error, Limits, Place, Request, Rerun, Result, RunOptions, parameters,
};
use polyrate_core::{Kind, Op, Parameter, Value};

const MAX_THREADS: i64 = 1024;

/// The flags that add to their list when they are given again, as those of tar and rsync do.
const PATTERN_LISTS: [&str; 2] = ["include", "exclude"];

/// The subcommand for `op`.
pub fn command(op: Op) -> Command {
    let input = path_argument("IN")
        .help("A file, a folder, s3://bucket/key, s3://bucket/prefix/, or - for standard input");
    let output = path_argument("OUT").help(
        "A file or an object whose extension sets the format, a folder or a prefix, or - for \
         standard output",
    );

    let threads = Arg::new("threads")
        .long("threads")
        .value_name("N")
        .value_parser(value_parser!(u16).range(1..=MAX_THREADS))
        .help("The threads that compute. Default: one for each core");
    let memory = size_flag("memory").help(
        "The most memory to use, such as 512MiB. Default: three quarters of the machine's or the \
         container's",
    );
    let max_output = size_flag("max-output")
        .default_value(Size(Limits::LOCAL_MAX_OUTPUT).to_string().replace(' ', ""))
        .help("The largest output to write");
    let quiet = Arg::new("quiet")
        .long("quiet")
        .short('q')
        .action(ArgAction::SetTrue)
        .help("Print only errors");

    let resume = Arg::new("resume")
        .long("resume")
        .action(ArgAction::SetTrue)
        .help(
            "Leave alone each output of a folder that an earlier run finished, from the \
             same input with the same parameters",
        );
    let report = Arg::new("report")
        .long("report")
        .value_name("FILE")
        .value_parser(value_parser!(PathBuf))
        .help("Write one line of JSON for each file or member, or - for standard output");

    Command::new(op.name())
        .about(op.summary())
        .after_help(examples(op))
        .args([input, output])
        .args(parameters(op).map(parameter_flag))
        .next_help_heading("Long runs")
        .args([resume, report])
        .next_help_heading("Resources")
        .args([threads, memory, max_output, quiet])
}

fn examples(op: Op) -> String {
    let flags: Vec<String> = op
        .example()
        .iter()
        .map(|(name, value)| format!("--{} {value}", flag_name(name)))
        .collect();
    let flags = flags.join(" ");

    [
        "Examples:".into(),
        format!("  polyrate {op} in.wav out.wav {flags}"),
        format!("  polyrate {op} clips/ converted/ {flags}"),
        format!("  ffmpeg -i in.wma -f wav - | polyrate {op} - out.npy {flags}"),
    ]
    .join("\n")
}

fn path_argument(name: &'static str) -> Arg {
    Arg::new(name)
        .required(true)
        .value_parser(value_parser!(PathBuf))
}

fn size_flag(name: &'static str) -> Arg {
    Arg::new(name)
        .long(name)
        .value_name("SIZE")
        .value_parser(size::parse)
}

fn flag_name(parameter: &str) -> String {
    parameter.replace('_', "-")
}

/// The flag that sets `parameter`.
pub fn parameter_flag(parameter: &Parameter) -> Arg {
    let name = parameter.name;
    let mut flag = Arg::new(name)
        .long(flag_name(name))
        .help(parameter.help.trim())
        .action(ArgAction::Append)
        .allow_negative_numbers(true);
    if name.contains('_') {
        flag = flag.alias(name);
    }

    match parameter.kind {
        Kind::Count | Kind::Integer => flag.value_name("N"),
        Kind::Number => flag.value_name("NUMBER").allow_hyphen_values(true),
        Kind::Numbers => flag.value_name("FILE|LIST").allow_hyphen_values(true),
        Kind::Flag => flag
            .value_name("true|false")
            .num_args(0..=1)
            .require_equals(true)
            .default_missing_value("true"),
        Kind::Choice(words) => flag
            .value_name("NAME")
            .value_parser(PossibleValuesParser::new(words))
            .ignore_case(true),
        Kind::Text => flag.value_name("VALUE"),
    }
}

/// What the command line asks for.
pub struct FileArguments {
    pub converter: Converter,
    pub input: Place,
    pub output: Place,
    pub options: RunOptions,
    pub is_quiet: bool,
}

impl FileArguments {
    pub fn read(op: Op, matches: &ArgMatches) -> Result<Self> {
        let request = read_request(op, matches)?;

        let mut engine = Engine::builder();
        if let Some(&threads) = matches.get_one::<u16>("threads") {
            engine = engine.threads(threads.into());
        }

        let mut limits = Limits::local();
        if let Some(&memory) = matches.get_one("memory") {
            limits.memory = memory;
        }
        if let Some(&max_output) = matches.get_one("max-output") {
            limits.max_output = max_output;
        }

        let mut options = RunOptions::default();
        if matches.get_flag("resume") {
            options.rerun = Rerun::Unfinished;
        }
        if matches.contains_id("report") {
            options.report = Some(read_place(matches, "report")?);
        }

        Ok(Self {
            converter: Converter {
                engine: engine.build()?,
                request,
                limits,
            },
            input: read_place(matches, "IN")?,
            output: read_place(matches, "OUT")?,
            options,
            is_quiet: matches.get_flag("quiet"),
        })
    }
}

fn read_place(matches: &ArgMatches, name: &str) -> Result<Place> {
    let path: &PathBuf = matches.get_one(name).expect("the argument is there");
    if path == Path::new("-") {
        Ok(Place::Standard)
    } else {
        polyrate_convert::place_named(path)
    }
}

fn read_request(op: Op, matches: &ArgMatches) -> Result<Request> {
    let mut request = Request::new(op);
    for parameter in parameters(op) {
        let given = matches
            .get_many::<String>(parameter.name)
            .unwrap_or_default();
        let mut texts: Vec<String> = given.cloned().collect();
        if PATTERN_LISTS.contains(&parameter.name) && !texts.is_empty() {
            texts = vec![texts.join(",")];
        }

        for text in &texts {
            if parameter.kind == Kind::Numbers && names_a_file(text) {
                let file = std::fs::read(text).map_err(|error| {
                    Error::from(error).within(format_args!("`taps`: {:?}", Path::new(text)))
                })?;
                request.set_taps(&file)?;
            } else {
                request.set(parameter.name, text)?;
            }
        }
    }
    Ok(request)
}

/// Whether the value of `--taps` is a path. Text with commas that is neither a valid list nor a
/// file counts as a list, so that the error says what is wrong with it.
fn names_a_file(text: &str) -> bool {
    let is_valid_list = Vec::<f64>::read(text).is_ok();
    !is_valid_list && (!text.contains(',') || Path::new(text).exists())
}
