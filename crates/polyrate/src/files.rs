//! Converts files, folders and their bytes, as the `polyrate` command and its HTTP server do.
//! This module needs the feature `files`.
//!
//! The input's format is told from its content: audio, arrays, tables, or an archive of clips.
//! Large files stream in constant memory where the operation allows it.
//!
//! With the feature `s3`, any input or output may be an object `s3://bucket/key`, and any folder a
//! prefix `s3://bucket/prefix/`. The endpoint and the credentials are those that the `AWS_*`
//! variables give at the time of the call.
//!
//! ```
//! use polyrate::files::{self, Request};
//! use polyrate::{Engine, Op, Operation};
//!
//! let engine = Engine::new();
//! let request = Request::new(Operation::new(Op::Downsample).factor(2)).set("columns", "volts")?;
//!
//! let table = "time,site,volts\n0.0,north,1.5\n0.5,north,2.5\n1.0,north,3.5\n";
//! let (output, report) = files::convert_bytes(&engine, &request, table)?;
//!
//! assert_eq!(output, b"time,volts\n0,1.5\n1,3.5\n");
//! assert_eq!(report.format, "csv");
//! # Ok::<(), files::Error>(())
//! ```

use std::path::{Path, PathBuf};
use std::{fmt, io};

use polyrate_convert::{self as convert, Converter, Limits, Place, Rerun, RunOptions, Summary};
use polyrate_core::{Backend, Control, Dtype, Operation, Rate};
use polyrate_engine::Engine;

/// An operation, with how to read its input and write its output.
#[derive(Clone, Debug)]
pub struct Request {
    parameters: convert::Request,
    limits: Limits,
    control: Control,
    rerun: Rerun,
    report: Option<PathBuf>,
}

impl Request {
    /// A request for `operation`, whose output has the input's format unless another is asked for.
    pub fn new(operation: Operation) -> Self {
        Self {
            parameters: operation.into(),
            limits: Limits::local(),
            control: Control::new(),
            rerun: Rerun::All,
            report: None,
        }
    }

    /// Sets a parameter by the name and the text that it has in HTTP: one of the operation's, or
    /// one about the bytes, such as `format`, `input_dtype`, `channels`, `time_column`,
    /// `include`, `exclude` or `on_error`. It is an error to give one again with another value.
    pub fn set(mut self, name: &str, value: &str) -> Result<Self, Error> {
        self.parameters.set(name, value).map_err(Error)?;
        Ok(self)
    }

    /// The most bytes of memory to use, beside the input and the output of [`convert_bytes`]. Work
    /// that neither fits nor streams is refused. Default: three quarters of the machine's memory.
    #[must_use]
    pub fn memory(mut self, bytes: u64) -> Self {
        self.limits.memory = bytes;
        self
    }

    /// The most bytes that one output may have. Default: 1 TiB.
    #[must_use]
    pub fn max_output(mut self, bytes: u64) -> Self {
        self.limits.max_output = bytes;
        self
    }

    /// Lets another thread watch and cancel the work. The progress of a folder counts its files.
    #[must_use]
    pub fn control(mut self, control: &Control) -> Self {
        self.control = control.clone();
        self
    }

    /// Makes [`convert_folder`] leave alone each output that an earlier run finished, from the same
    /// input with the same parameters. Default: false.
    #[must_use]
    pub fn resume(mut self, resume: bool) -> Self {
        self.rerun = if resume {
            Rerun::Unfinished
        } else {
            Rerun::All
        };
        self
    }

    /// Makes [`convert_file`] and [`convert_folder`] write one line of JSON to `file` for each file
    /// or member, as the command's `--report` does.
    #[must_use]
    pub fn report(mut self, file: impl AsRef<Path>) -> Self {
        self.report = Some(file.as_ref().into());
        self
    }

    fn run_options(&self) -> Result<RunOptions, Error> {
        Ok(RunOptions {
            rerun: self.rerun,
            report: self.report.as_ref().map(place).transpose()?,
        })
    }

    fn converter(&self, engine: &Engine) -> Converter {
        Converter {
            engine: engine.clone(),
            request: self.parameters.clone(),
            limits: self.limits,
        }
    }
}

/// Converts the file `input` into the file `output`, whose extension may ask for a format.
///
/// The output is whole or absent: after an error, an older file of that name is as it was. The
/// input is never overwritten.
pub fn convert_file(
    engine: &Engine,
    request: &Request,
    input: impl AsRef<Path>,
    output: impl AsRef<Path>,
) -> Result<Report, Error> {
    let converter = request.converter(engine);
    let summary = converter.convert_file(
        &place(input)?,
        &place(output)?,
        &request.run_options()?,
        &request.control,
        |_| Ok(()),
        &mut drop,
    );
    Ok(Report::new(summary.map_err(Error)?))
}

/// Converts the content of a file into that of another.
pub fn convert_bytes(
    engine: &Engine,
    request: &Request,
    input: impl Into<Vec<u8>>,
) -> Result<(Vec<u8>, Report), Error> {
    let converter = request.converter(engine);
    let (output, converted) = converter
        .convert_bytes(input.into(), &request.control)
        .map_err(Error)?;
    Ok((output, Report::new(converted)))
}

/// Mirrors the folder `input` into the folder `output`, with its subfolders. Files that hold
/// signals are converted, and the others are copied. Where there is sound, tables of text are taken
/// for its labels, and copied too.
///
/// A bad file does not stop the others, so **look at each [`Outcome`]**. They come in the order of
/// the files' names. An error means that the work could not begin, or was cancelled.
pub fn convert_folder(
    engine: &Engine,
    request: &Request,
    input: impl AsRef<Path>,
    output: impl AsRef<Path>,
) -> Result<Vec<FileReport>, Error> {
    let converter = request.converter(engine);
    let mut files = Vec::new();
    let mut observe = |file: convert::FileOutcome| {
        if file.member.is_none() {
            files.push(FileReport::new(file));
        }
    };
    let run = converter.convert_folder(
        &place(input)?,
        &place(output)?,
        &request.run_options()?,
        &request.control,
        &mut observe,
    );
    run.map_err(Error)?;

    files.sort_by(|a, b| a.input.cmp(&b.input));
    Ok(files)
}

fn place(path: impl AsRef<Path>) -> Result<Place, Error> {
    convert::place_named(path.as_ref()).map_err(Error)
}

/// What one conversion did.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Report {
    /// The output's format, by its usual extension.
    pub format: &'static str,
    /// The output's size.
    pub bytes: u64,
    /// The output's samples, over all channels and all clips of an archive.
    pub samples: u64,
    /// The output's rate, if it is known and the same for all clips.
    pub rate: Option<Rate>,
    /// The output's type, if it is the same for all clips.
    pub dtype: Option<Dtype>,
    /// The samples that were past the range of an integer output.
    pub clipped: u64,
    /// What ran. For an archive, the GPU if it ran any clip.
    pub backend: Backend,
    /// What the user should know about the result, as sentences to show. Their wording may change.
    pub notes: Vec<String>,
}

impl Report {
    fn new(summary: Summary) -> Self {
        Self {
            format: summary.extension,
            bytes: summary.bytes,
            samples: summary.samples,
            rate: summary.rate,
            dtype: summary.dtype,
            clipped: summary.clipped,
            backend: summary.backend,
            notes: summary
                .notes
                .to_vec()
                .iter()
                .map(ToString::to_string)
                .collect(),
        }
    }
}

/// What became of one file of a folder.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FileReport {
    /// The file, with its folder.
    pub input: PathBuf,
    /// What has been written for it, unless it failed or was skipped.
    pub output: Option<PathBuf>,
    /// What became of it.
    pub outcome: Outcome,
    /// What the user should know about it, as sentences to show. Their wording may change.
    pub notes: Vec<String>,
}

impl FileReport {
    fn new(file: convert::FileOutcome) -> Self {
        let notes = file.notes().iter().map(ToString::to_string).collect();
        Self {
            input: file.input.name().into(),
            output: file.output.map(|output| output.name().into()),
            outcome: match file.outcome {
                convert::Outcome::Converted(summary) => Outcome::Converted(Report::new(summary)),
                convert::Outcome::Copied(_) => Outcome::Copied,
                convert::Outcome::Kept(_) => Outcome::Kept,
                convert::Outcome::Skipped(error) => Outcome::Skipped(Error(error)),
                convert::Outcome::Failed(error) => Outcome::Failed(Error(error)),
            },
            notes,
        }
    }
}

/// What can become of a file in a folder.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Outcome {
    /// It holds signals, and has been converted.
    Converted(Report),
    /// It holds no signal, and has been copied unchanged.
    Copied,
    /// An earlier run has finished its output: see [`Request::resume`].
    Kept,
    /// It is bad, and has been left out as `on_error=skip` allows.
    Skipped(Error),
    /// Nothing has been written for it.
    Failed(Error),
}

/// A refusal or failure. Its text names the cause and what would work.
#[derive(Clone, Debug)]
pub struct Error(convert::Error);

/// What went wrong, for callers that react to the cause.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A parameter is unknown, malformed, missing or contradicts another.
    Parameter,
    /// The input is damaged, ambiguous or does not suit the operation.
    Input,
    /// The input is in a format that is not read.
    Unsupported,
    /// The work is past a stated limit, or its memory cannot be had.
    Limit,
    /// The backend that was asked for does not exist here, or lacks the precision.
    Unavailable,
    /// The GPU failed during the work.
    Device,
    /// The caller cancelled the work.
    Cancelled,
    /// Reading or writing failed, through no fault of the input's content.
    Io(io::ErrorKind),
}

impl Error {
    /// The cause.
    pub fn kind(&self) -> ErrorKind {
        match self.0.kind() {
            convert::ErrorKind::Parameter => ErrorKind::Parameter,
            convert::ErrorKind::Input => ErrorKind::Input,
            convert::ErrorKind::Unsupported => ErrorKind::Unsupported,
            convert::ErrorKind::Limit => ErrorKind::Limit,
            convert::ErrorKind::Unavailable => ErrorKind::Unavailable,
            convert::ErrorKind::Device => ErrorKind::Device,
            convert::ErrorKind::Cancelled => ErrorKind::Cancelled,
            convert::ErrorKind::Io(kind) => ErrorKind::Io(kind),
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl std::error::Error for Error {}

/// So that `?` works on both kinds of error in one function.
impl From<polyrate_core::Error> for Error {
    fn from(error: polyrate_core::Error) -> Self {
        Self(error.into())
    }
}
