//! `polyrate <op> IN OUT`: files, pipes and folders.

mod flags;
mod folder;
mod output;
mod progress;

use std::fs::File;
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};

use clap::ArgMatches;
use polyrate::Engine;
use polyrate_core::{Control, Op};
use polyrate_formats::fail;

pub use flags::{command, describe};
use polyrate_convert::size::available_memory;
use polyrate_convert::{
    Archive, Conversion, Error, Format, Input, Limits, Request, Result, Summary,
};
use progress::Bar;

/// Above this, streaming is as fast as holding the signal, and memory stays flat.
const STREAM_ABOVE: u64 = 16 << 20;

/// What applies to every file of one command.
struct Settings {
    engine: Engine,
    request: Request,
    limits: Limits,
    quiet: bool,
}

impl Settings {
    fn note(&self, text: std::fmt::Arguments<'_>) {
        if !self.quiet {
            let _ = writeln!(io::stderr(), "{text}");
        }
    }

    fn note_clipping(&self, clipped: u64) {
        if clipped > 0 {
            self.note(format_args!(
                "warning: {clipped} samples were clipped: `--dtype float32` would keep them"
            ));
        }
    }
}

/// Says that an error is about `path`. Its name is quoted, so that it cannot steer the terminal.
fn about<E: Into<Error>>(path: &Path) -> impl Fn(E) -> Error {
    move |error| error.into().within(format_args!("{path:?}"))
}

fn is_pipe(path: &Path) -> bool {
    path == Path::new("-")
}

fn extension(path: &Path) -> String {
    path.extension()
        .unwrap_or_default()
        .to_string_lossy()
        .to_ascii_lowercase()
}

/// Runs `op` as the command line asks.
pub fn run(op: Op, arguments: &ArgMatches) -> Result<()> {
    let path = |name| {
        arguments
            .get_one::<PathBuf>(name)
            .expect("clap requires both paths")
    };
    let (input, output) = (path("IN"), path("OUT"));
    let mut engine = Engine::builder();
    if let Some(&threads) = arguments.get_one::<u16>("threads") {
        engine = engine.threads(threads.into());
    }
    let limits = Limits {
        memory: arguments
            .get_one("memory")
            .copied()
            .unwrap_or_else(|| available_memory() / 4 * 3),
        stream_above: STREAM_ABOVE,
        max_input: u64::MAX,
        max_output: *arguments.get_one("max-output").expect("it has a default"),
    };
    let request = flags::request(op, arguments)?;
    let settings = Settings {
        engine: engine.build()?,
        request,
        limits,
        quiet: arguments.get_flag("quiet"),
    };
    output::clean_up_on_signals();
    if !is_pipe(input) && input.is_dir() {
        folder::mirror(&settings, input, output)
    } else {
        one(&settings, input, output)
    }
}

/// Sets the format that the name of `output` asks for.
fn set_format(request: &mut Request, output: &Path) -> Result<()> {
    let extension = extension(output);
    if let Some(format) = Format::from_extension(&extension) {
        if request.set("format", format.name()).is_err() {
            fail!(
                Parameter,
                "`--format` contradicts the name {output:?}: leave it out, or use another name"
            );
        }
    } else if polyrate_formats::is_foreign(&extension) {
        fail!(
            Parameter,
            "polyrate does not write .{extension} files: name the output .wav, .npy, .csv, .json or .raw"
        );
    }
    Ok(())
}

fn open(settings: &Settings, request: Request, input: &Path) -> Result<Conversion> {
    let Settings { engine, limits, .. } = settings;
    if is_pipe(input) {
        if io::stdin().is_terminal() {
            fail!(
                Parameter,
                "this is a terminal: pipe the samples in, or name a file"
            );
        }
        return Conversion::from_pipe(engine, request, io::stdin(), limits, &std::env::temp_dir());
    }
    let file = File::open(input)?;
    if file.metadata()?.is_file() {
        Conversion::new(engine, request, Input::File(file), limits)
    } else {
        Conversion::from_pipe(engine, request, file, limits, &std::env::temp_dir())
    }
}

fn one(settings: &Settings, input: &Path, output: &Path) -> Result<()> {
    let mut request = settings.request.clone();
    set_format(&mut request, output)?;
    output::check(input, output)?;
    let assumed = request.input_dtype().filter(|_| !request.is_set("dtype"));
    let name = if is_pipe(input) {
        Path::new("standard input")
    } else {
        input
    };
    let job = open(settings, request, input).map_err(about(name))?;

    let is_archive = |extension: &str| {
        [Archive::Npz, Archive::Tar]
            .iter()
            .any(|kind| kind.extension() == extension)
    };
    let (named, made) = (extension(output), job.extension());
    let claims = is_archive(&named) || Format::from_extension(&named).is_some();
    if claims && named != made && (is_archive(&named) || is_archive(made)) {
        fail!(
            Parameter,
            "the output of {name:?} is .{made}, so it cannot be named {output:?}"
        );
    }

    let control = Control::new();
    let watched = control.clone();
    let bar =
        (!settings.quiet && job.has_progress()).then(|| Bar::show(move || watched.progress()));
    let summary = output::save(job, output, &control);
    drop(bar);
    let Summary {
        clipped,
        dtype,
        extension,
        ..
    } = summary?;
    settings.note_clipping(clipped);
    // Nothing in a headerless output shows that its type is not the input's.
    if let Some(dtype) =
        dtype.filter(|_| extension == "raw" && assumed.is_some() && assumed != dtype)
    {
        settings.note(format_args!(
            "note: the output's samples are {dtype}; `--dtype` chooses another type"
        ));
    }
    Ok(())
}
