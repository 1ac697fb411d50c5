//! A conversion that has passed every check and can run.

use std::io::{self, BufWriter, Read, Seek, Write};
use std::path::Path;
use std::time::Instant;

use polyrate_core::{Control, Progress};
use polyrate_engine::{Engine, Output};
use polyrate_formats::{Content, Data, Header, Options, Pipe, Result};

use super::batch::Batch;
use super::clip::{Clip, values};
use super::stream::{Blocks, like};
use super::{Body, Cost, Error, ErrorKind, Input, Limits, Metered, Request, Summary};

enum Mode {
    /// With its output, if that has been computed beside others.
    Whole(Clip, Option<Result<Output>>),
    Streamed(Clip, Blocks),
    Piped(Clip, Blocks, Box<dyn Read + Send>),
    Batch(Batch),
}

/// A conversion whose header and parameters have been checked.
pub struct Conversion {
    engine: Engine,
    input: Input,
    size: u64,
    limits: Limits,
    work: Mode,
    cost: Cost,
    summary: Summary,
}

impl Input {
    fn data(&self, size: u64) -> Data<'_> {
        match self {
            Self::Bytes(bytes) => Data::memory(bytes),
            Self::File(file) => Data::file(file, size),
        }
    }
}

fn temporary(folder: &Path) -> Result<std::fs::File> {
    let place = format_args!("cannot make a temporary file in {folder:?}");
    tempfile::tempfile_in(folder).map_err(|error| Error::from(error).within(place))
}

/// Holds a pipe's content so that it can be read in any order: in memory up to `most`, else on disk.
fn spool(mut pipe: impl Read, options: &Options, most: u64, folder: &Path) -> Result<Input> {
    let mut start = Vec::new();
    if (pipe.by_ref().take(most).read_to_end(&mut start)? as u64) < most {
        return Ok(Input::Bytes(start.into()));
    }
    // An endless pipe of something that is not read should not first fill the disk.
    Content::of(Data::memory(&start), options)?;
    let mut file = temporary(folder)?;
    io::copy(&mut io::Cursor::new(start).chain(pipe), &mut file)?;
    Ok(Input::File(file))
}

impl Conversion {
    /// Reads the header of `input`, plans the work and checks it against `limits`. Text, compressed
    /// audio and archives are scanned to their end for this, in little memory.
    pub fn new(
        engine: &Engine,
        mut request: Request,
        input: Input,
        limits: &Limits,
    ) -> Result<Self> {
        let start = Instant::now();
        let size = match &input {
            Input::Bytes(bytes) => bytes.len() as u64,
            Input::File(file) => file.metadata()?.len(),
        };
        let data = input.data(size);
        let (cost, summary, work) =
            if let Content::Archive(archive) = Content::of(data, &request.options)? {
                let batch = Batch::new(engine, request, archive, data, limits)?;
                (batch.cost, batch.summary.clone(), Mode::Batch(batch))
            } else {
                let mut header = Header::read(data, &request.options)?;
                request.take_fields(&mut header)?;
                let format = request.format_for(header.format);
                let clip = Clip::new(header, request.operation, format)?;
                match clip.cost(engine, data, limits)? {
                    (cost, Some(blocks)) => (cost, clip.summary(), Mode::Streamed(clip, blocks)),
                    (cost, None) => (cost, clip.summary(), Mode::Whole(clip, None)),
                }
            };
        let summary = Summary {
            decode: start.elapsed(),
            ..summary
        };
        Ok(Self {
            engine: engine.clone(),
            input,
            size,
            limits: *limits,
            work,
            cost,
            summary,
        })
    }

    /// As [`Conversion::new`], for an input that can be read only once. What cannot flow straight through
    /// is first kept in memory or in a temporary file in `folder`.
    pub fn from_pipe(
        engine: &Engine,
        request: Request,
        reader: impl Read + Send + 'static,
        limits: &Limits,
        folder: &Path,
    ) -> Result<Self> {
        let mut pipe = Pipe::new(reader, None);
        let flowing = match Header::read_pipe(&mut pipe, &request.options) {
            Ok(Some(header)) => Self::flowing(engine, &request, header, limits)?,
            // A header that is too long for a pipe can still be read from a file.
            Err(error) if error.kind() != ErrorKind::Limit => return Err(error),
            _ => None,
        };
        let Some((clip, mut blocks)) = flowing else {
            let input = spool(
                pipe.rewind(),
                &request.options,
                limits.stream_above.min(limits.memory / 8),
                folder,
            )?;
            return Self::new(engine, request, input, limits);
        };
        let output_bytes = if clip.header.is_open() {
            0
        } else {
            clip.encoder.size()
        };
        limits.check_output(output_bytes)?;
        let multiply_adds = clip.plan.multiply_adds();
        let (cost, summary) = (
            Cost {
                output_bytes,
                memory: blocks.memory,
                multiply_adds,
                streamed: true,
            },
            clip.summary(),
        );
        blocks.live = true;
        let work = Mode::Piped(clip, blocks, Box::new(pipe.rewind()));
        let input = Input::Bytes(bytes::Bytes::new());
        Ok(Self {
            engine: engine.clone(),
            input,
            size: 0,
            limits: *limits,
            work,
            cost,
            summary,
        })
    }

    /// The clip and its blocks, if the output can begin before the pipe has ended.
    fn flowing(
        engine: &Engine,
        request: &Request,
        mut header: Header,
        limits: &Limits,
    ) -> Result<Option<(Clip, Blocks)>> {
        let open = header.is_open();
        if open {
            if ["offset", "start", "count"]
                .iter()
                .any(|name| request.is_set(name))
            {
                return Ok(None);
            }
            // Any length will do for the plan, so long as it is not too short for one.
            header.spec = like(
                &header.spec,
                1 << 20,
                header.spec.shape()[1..].iter().product(),
            )?;
        }
        let format = request.format_for(header.format);
        let clip = Clip::new(header, request.operation.clone(), format)?;
        let blocks = Blocks::new(&clip, engine, limits.memory).ok();
        Ok(blocks
            .filter(|_| !open || clip.encoder.open_head(None).is_some())
            .map(|blocks| (clip, blocks)))
    }

    /// What the job will take.
    pub fn cost(&self) -> Cost {
        self.cost
    }

    /// The extension for a file of the output.
    pub fn extension(&self) -> &'static str {
        self.summary.extension
    }

    /// Whether the progress can be told: it cannot for a pipe of unknown length.
    pub fn has_progress(&self) -> bool {
        !matches!(&self.work, Mode::Piped(clip, ..) if clip.header.is_open())
    }

    /// Does the arithmetic of those `jobs` that are not streamed in one call of `engine`, so that
    /// they share threads and GPU dispatches. [`Conversion::write`] then has only to encode.
    pub fn compute_together<'a>(
        engine: &Engine,
        jobs: impl Iterator<Item = &'a mut Self>,
        control: &Control,
    ) {
        let whole = jobs.filter_map(|job| match &mut job.work {
            Mode::Whole(clip, output) => Some(((&*clip, job.input.data(job.size)), output)),
            _ => None,
        });
        let (clips, slots): (Vec<_>, Vec<_>) = whole.unzip();
        let outputs = Clip::compute_together(engine, &clips, control, &mut Summary::new("", ""));
        for (slot, output) in slots.into_iter().zip(outputs) {
            *slot = Some(output);
        }
    }

    /// Runs the job and writes its output to `sink`, which needs no buffer of its own.
    pub fn write(self, sink: &mut dyn Write, control: &Control) -> Result<Summary> {
        let Self {
            engine,
            input,
            size,
            limits,
            work,
            mut summary,
            ..
        } = self;
        let data = input.data(size);
        let mut out = BufWriter::with_capacity(
            1 << 16,
            Metered {
                sink,
                limits,
                bytes: 0,
            },
        );
        let progress = |clip: &Clip| Progress::start(control, values(clip.plan.output()));
        match work {
            Mode::Whole(clip, output) => {
                let output =
                    output.unwrap_or_else(|| clip.compute(&engine, data, control, &mut summary))?;
                clip.write(output, &mut out, control, &mut summary)?;
            }
            Mode::Streamed(clip, blocks) => {
                blocks.pump(
                    &clip,
                    &engine,
                    &mut *clip.header.samples(data)?,
                    &mut out,
                    progress(&clip),
                    &mut summary,
                )?;
            }
            Mode::Piped(clip, blocks, mut pipe) => {
                let mut samples = clip.header.samples_from(&mut pipe)?;
                blocks.pump(
                    &clip,
                    &engine,
                    &mut *samples,
                    &mut out,
                    progress(&clip),
                    &mut summary,
                )?;
                drop(samples);
                // Tags may follow the samples, and their writer would fail on a closed pipe.
                io::copy(&mut pipe, &mut io::sink())?;
            }
            Mode::Batch(batch) => batch.write(&engine, data, &mut out, control, &mut summary)?,
        }
        out.flush()?;
        Ok(Summary {
            bytes: out.get_ref().bytes,
            ..summary
        })
    }

    /// Runs the job. An output that is [streamed](Cost::streamed) goes to a temporary file in `folder`.
    pub fn run(self, folder: &Path, control: &Control) -> Result<(Body, Summary)> {
        if let Mode::Whole(clip, None) = &self.work {
            let mut summary = self.summary;
            let output = clip.compute(
                &self.engine,
                self.input.data(self.size),
                control,
                &mut summary,
            )?;
            drop(self.input);
            let chunks = clip.chunks(output, control, &mut summary)?;
            summary.bytes = chunks.iter().map(|chunk| chunk.len() as u64).sum();
            return Ok((Body::Chunks(chunks), summary));
        }
        if !self.cost.streamed {
            let mut bytes = Vec::with_capacity(self.cost.output_bytes as usize);
            let summary = self.write(&mut bytes, control)?;
            return Ok((Body::Chunks(vec![bytes.into()]), summary));
        }
        let mut file = temporary(folder)?;
        let summary = self.write(&mut file, control)?;
        file.rewind()?;
        Ok((Body::File(file), summary))
    }
}
