//! Bytes in, bytes out: the one path that the command line and HTTP share.
//!
//! A [`Request`] collects parameters. [`Conversion::new`] reads the input's header, plans the work and
//! checks it against the [`Limits`], all before memory is spent on samples. The job then runs
//! whole, as a stream of blocks, or as a batch of clips.

mod batch;
mod clip;
mod conversion;
mod request;
pub mod size;
mod stream;

use std::fs::File;
use std::io::{self, Write};
use std::time::{Duration, Instant};

use bytes::Bytes;
use polyrate_core::{Backend, Dtype, Rate};
use polyrate_formats::{Header, fail};

pub use conversion::Conversion;
pub use polyrate_formats::{Archive, Error, ErrorKind, Format, Result};
pub use request::{Request, parameters};

use crate::size::Size;

/// Where the input lies.
#[derive(Debug)]
pub enum Input {
    /// In memory. Samples that need no decoding are lent to the engine.
    Bytes(Bytes),
    /// In a regular file, which is read by position.
    File(File),
}

/// The bytes to put before a body that begins with `start`, so that its samples are aligned.
pub fn lead_in(start: &[u8]) -> usize {
    Header::lead_in(start)
}

/// What a job may take, in bytes.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    /// What it may allocate, beyond an input that is already in memory.
    pub memory: u64,
    /// Work that can stream does so if holding it whole would take more than this.
    pub stream_above: u64,
    /// What an archive may unpack to.
    pub max_input: u64,
    /// The output's size.
    pub max_output: u64,
}

impl Limits {
    fn check_output(&self, bytes: u64) -> Result<()> {
        if bytes > self.max_output {
            fail!(
                Limit,
                "the output would take {}, past the limit of {} (--max-output): convert less at a time, or raise \
                 the limit",
                Size(bytes),
                Size(self.max_output)
            );
        }
        Ok(())
    }
}

/// What a job will take, known before it runs.
#[derive(Clone, Copy, Debug, Default)]
pub struct Cost {
    /// The output's size: exact for one binary signal, else an upper bound.
    pub output_bytes: u64,
    /// The most that it allocates, beyond an input that is already in memory.
    pub memory: u64,
    /// The arithmetic, with decoding counted in.
    pub multiply_adds: f64,
    /// Whether the output is too large to hold, so that [`Conversion::run`] puts it in a file.
    pub streamed: bool,
}

/// An encoded output.
#[derive(Debug)]
pub enum Body {
    /// Pieces to send one after the other.
    Chunks(Vec<Bytes>),
    /// A temporary file without a name, at its start.
    File(File),
}

/// What a job did.
#[derive(Clone, Debug)]
pub struct Summary {
    /// The output's type in HTTP.
    pub media_type: &'static str,
    /// The extension for a file of the output.
    pub extension: &'static str,
    /// The output's size.
    pub bytes: u64,
    /// What ran. For a batch, the GPU if it ran any clip.
    pub backend: Backend,
    /// The output's rate, if it is known and the same for all clips.
    pub rate: Option<Rate>,
    /// The output's type, if it is the same for all clips.
    pub dtype: Option<Dtype>,
    /// The samples that were past the range of an integer output.
    pub clipped: u64,
    /// The output's samples, over all channels and clips.
    pub samples: u64,
    /// The time spent on reading the input.
    pub decode: Duration,
    /// The time spent in the engine.
    pub compute: Duration,
    /// The time spent on writing the output.
    pub encode: Duration,
    /// Where the length was not known at first: the bytes to write over the output's first ones.
    pub final_head: Option<Vec<u8>>,
}

impl Summary {
    fn new(media_type: &'static str, extension: &'static str) -> Self {
        Self {
            media_type,
            extension,
            bytes: 0,
            backend: Backend::Cpu,
            rate: None,
            dtype: None,
            clipped: 0,
            samples: 0,
            decode: Duration::ZERO,
            compute: Duration::ZERO,
            encode: Duration::ZERO,
            final_head: None,
        }
    }

    fn ran(&mut self, backend: Backend, clipped: u64) {
        self.clipped += clipped;
        if backend == Backend::Gpu {
            self.backend = backend;
        }
    }
}

/// Runs `work` and adds the time that it takes to `total`.
fn timed<T>(total: &mut Duration, work: impl FnOnce() -> T) -> T {
    let start = Instant::now();
    let result = work();
    *total += start.elapsed();
    result
}

/// A writer that counts its bytes, keeps to the limit and says that a failure was the output's.
struct Metered<'a> {
    sink: &'a mut dyn Write,
    limits: Limits,
    bytes: u64,
}

fn of_output(error: io::Error) -> io::Error {
    match error.kind() {
        io::ErrorKind::Interrupted => error,
        _ => Error::from(error).within("cannot write the output").into(),
    }
}

impl Write for Metered<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.limits.check_output(self.bytes + bytes.len() as u64)?;
        let count = self.sink.write(bytes).map_err(of_output)?;
        self.bytes += count as u64;
        Ok(count)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.sink.flush().map_err(of_output)
    }
}
