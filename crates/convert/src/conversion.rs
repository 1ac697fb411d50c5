//! A conversion that has passed every check and can run.

use std::fs::File;
use std::io::{self, BufWriter, Read, Seek, Write};
use std::path::Path;
use std::time::Instant;

use bytes::Bytes;
use polyrate_core::{Control, Progress};
use polyrate_engine::Engine;
use polyrate_formats::{
    Archive, ErrorKind, Format, InputFormat, Note, Result, Samples, SignalFile, fail,
};
use polyrate_storage::{Input, MeasuredInput, Pipe};

use crate::batch::ArchivePlan;
use crate::clip::{Clip, ClipInput, ComputedClip, FinalHead, JointOutputs, apply_final_head};
use crate::limits::{Cost, Limits};
use crate::metered::Metered;
use crate::prefetch;
use crate::report::MemberOutcome;
use crate::request::Request;
use crate::size::Size;
use crate::spool::{spool, temporary_file};
use crate::strategy::Strategy;
use crate::stream::{Blocks, Pace, interleaved_like};
use crate::summary::Summary;

/// The buffer in front of the output, for heads, tails and short blocks.
const OUTPUT_BUFFER: usize = 1 << 16;

/// A pipe that must be read to its end first is held in memory up to this part of the limit.
const SPOOLS_PER_BUDGET: u64 = 8;

/// The length that a pipe of unknown length is planned with. Any will do, so long as it is not too
/// short for the operation.
const ASSUMED_LENGTH: usize = 1 << 20;

/// The parameters of a piece of a recording, whose output depends on the input's length.
const PIECE_PARAMETERS: [&str; 3] = ["offset", "start", "count"];

/// How a conversion runs, and from what.
enum Mode {
    /// One signal, held in memory.
    Whole {
        input: MeasuredInput,
        clip: Clip,
        /// The output, if it has been computed beside others.
        computed: Option<Result<ComputedClip>>,
    },
    /// One signal, block by block.
    Streamed {
        input: MeasuredInput,
        clip: Clip,
        blocks: Blocks,
    },
    /// One signal, block by block as it arrives.
    Piped {
        pipe: Box<dyn Read + Send>,
        clip: Clip,
        blocks: Blocks,
    },
    /// An archive of clips.
    Batch { plan: ArchivePlan },
}

/// A conversion whose header and parameters have been checked.
pub struct Conversion {
    engine: Engine,
    limits: Limits,
    mode: Mode,
    cost: Cost,
    summary: Summary,
}

/// An encoded output.
#[derive(Debug)]
pub enum Body {
    /// Pieces to send one after the other.
    Chunks(Vec<Bytes>),
    /// A temporary file without a name, at its start.
    File(File),
}

/// An output that has been written from its first byte to its last.
pub(crate) struct Written {
    pub summary: Summary,
    pub final_head: FinalHead,
}

impl Conversion {
    /// Reads the header of `input`, plans the work and checks it against `limits`. Text, compressed
    /// audio and archives are scanned to their end for this, in little memory.
    pub fn new(engine: &Engine, request: Request, input: Input, limits: &Limits) -> Result<Self> {
        let start = Instant::now();
        let input = input.measure()?;
        let format = InputFormat::detect(input.data(), request.options())?;
        let max_work = request.max_work();

        let mut conversion = match Archive::of(format) {
            Some(archive) => {
                let plan = ArchivePlan::new(engine, request, archive, input, limits)?;
                Self::assemble(engine, limits, plan.cost, Mode::Batch { plan })
            }
            None => Self::of_one_signal(engine, request, format, input, limits)?,
        };
        let work = conversion.cost.multiply_adds;
        if work > max_work {
            fail!(
                Limit,
                "the work would take {work:.1e} multiply-adds, past the limit of {max_work:.1e} \
                 (--max-work): use a shorter filter, send the signal in pieces, or raise the limit"
            );
        }
        conversion.summary.decode = start.elapsed();
        Ok(conversion)
    }

    fn of_one_signal(
        engine: &Engine,
        mut request: Request,
        format: InputFormat,
        input: MeasuredInput,
        limits: &Limits,
    ) -> Result<Self> {
        let mut file = SignalFile::read_as(format, input.data(), &request.options_for(format))?;
        request.take_embedded(&mut file)?;
        let output_format = request.output_format(format)?;
        let clip = Clip::new(engine, file, &request, output_format)?;

        let Strategy {
            mut cost, blocks, ..
        } = Strategy::choose(&clip, engine, input.data(), limits)?;
        cost.multiply_adds += clip.plan.design_multiply_adds();
        let mode = match blocks {
            Some(blocks) => Mode::Streamed {
                input,
                clip,
                blocks,
            },
            None => Mode::Whole {
                input,
                clip,
                computed: None,
            },
        };
        Ok(Self::assemble(engine, limits, cost, mode))
    }

    /// As [`Conversion::new`], for an input that can be read only once. What cannot flow straight
    /// through is first kept in memory, or in a temporary file in `folder`.
    pub fn from_pipe(
        engine: &Engine,
        request: Request,
        reader: impl Read + Send + 'static,
        limits: &Limits,
        folder: &Path,
    ) -> Result<Self> {
        let mut pipe = Pipe::new(reader, None);
        let file = match SignalFile::read_pipe(&mut pipe, request.options()) {
            // A header that is too long for a pipe can still be read from a file.
            Err(error) if error.kind() == ErrorKind::Limit => None,
            other => other?,
        };

        if let Some(file) = file
            && let Some(clip) = plan_piped(engine, &request, file)?
            && let Ok(blocks) = Blocks::new(&clip, engine, limits.memory, Pace::Live)
        {
            let cost = piped_cost(&clip, blocks);
            limits.check_output(cost.output_bytes)?;
            let pipe = Box::new(pipe.rewind());
            let mode = Mode::Piped { pipe, clip, blocks };
            return Ok(Self::assemble(engine, limits, cost, mode));
        }

        let memory = limits.stream_above.min(limits.memory / SPOOLS_PER_BUDGET);
        let input = spool(pipe.rewind(), request.options(), memory, folder)?;
        Self::new(engine, request, input, limits)
    }

    fn assemble(engine: &Engine, limits: &Limits, cost: Cost, mode: Mode) -> Self {
        let summary = match &mode {
            Mode::Whole { clip, .. } | Mode::Streamed { clip, .. } | Mode::Piped { clip, .. } => {
                clip.summary()
            }
            Mode::Batch { plan } => plan.summary.clone(),
        };
        Self {
            engine: engine.clone(),
            limits: *limits,
            mode,
            cost,
            summary,
        }
    }

    /// The one signal that is converted; `None` for an archive.
    pub(crate) fn clip(&self) -> Option<&Clip> {
        match &self.mode {
            Mode::Whole { clip, .. } | Mode::Streamed { clip, .. } | Mode::Piped { clip, .. } => {
                Some(clip)
            }
            Mode::Batch { .. } => None,
        }
    }

    /// What the conversion will take.
    pub fn cost(&self) -> Cost {
        self.cost
    }

    /// What is known of the output before the conversion has run.
    pub(crate) fn planned_summary(&self) -> &Summary {
        &self.summary
    }

    /// Adds a note to those of the output.
    pub(crate) fn add_note(&mut self, note: Note) {
        self.summary.notes.push(note);
    }

    /// The extension for a file of the output.
    pub fn extension(&self) -> &'static str {
        self.summary.extension
    }

    /// The output's format; `None` for an archive.
    pub fn format(&self) -> Option<Format> {
        Some(self.clip()?.encoder.format())
    }

    /// Whether the progress can be told: it cannot for a pipe of unknown length.
    pub fn has_progress(&self) -> bool {
        self.clip().is_none_or(|clip| clip.header.is_length_known())
    }

    /// Does the arithmetic of those `conversions` that run whole in one call of `engine`, so that
    /// they share threads and GPU dispatches. They then have only to be encoded.
    pub(crate) fn compute_together<'a>(
        engine: &Engine,
        conversions: impl Iterator<Item = &'a mut Self>,
        control: &Control,
    ) {
        let mut inputs = Vec::new();
        let mut results = Vec::new();
        for conversion in conversions {
            if let Mode::Whole {
                input,
                clip,
                computed,
            } = &mut conversion.mode
            {
                let data = input.data();
                inputs.push(ClipInput { clip, data });
                results.push(computed);
            }
        }

        let mut outputs = JointOutputs::compute(engine, &inputs, control);
        for result in results {
            *result = Some(outputs.take_next());
        }
    }

    /// Runs the conversion and writes its output to `out`, which needs no buffer of its own.
    /// `observe` is told of each member of an archive.
    pub(crate) fn write(
        self,
        out: &mut dyn Write,
        control: &Control,
        observe: &mut dyn FnMut(MemberOutcome),
    ) -> Result<Written> {
        let engine = &self.engine;
        let mut summary = self.summary;
        let progress = Progress::start(control, summary.samples as usize);
        let mut out = BufWriter::with_capacity(OUTPUT_BUFFER, Metered::new(out, self.limits));

        let final_head = match self.mode {
            Mode::Whole {
                input,
                clip,
                computed,
            } => {
                let output = match computed {
                    Some(output) => output?,
                    None => clip.compute(engine, input.data(), control, &mut summary)?,
                };
                clip.write(output, &mut out, control, &mut summary)?
            }
            Mode::Streamed {
                input,
                clip,
                blocks,
            } => {
                let header = clip.header.clone();
                let prefetched = blocks.prefetched_block(&clip)?;
                let run = |samples: &mut dyn Samples| {
                    blocks.run(clip, engine, samples, &mut out, progress, &mut summary)
                };
                match prefetched {
                    Some(block) => prefetch::with_samples(&header, input.data(), &block, run)?,
                    None => run(&mut *header.samples(input.data())?)?,
                }
            }
            Mode::Piped {
                mut pipe,
                clip,
                blocks,
            } => {
                let mut samples = clip.header.samples_from_pipe(&mut pipe)?;
                let head = blocks.run(
                    clip,
                    engine,
                    &mut *samples,
                    &mut out,
                    progress,
                    &mut summary,
                )?;
                drop(samples);

                // Tags may follow the samples, and their writer would fail on a closed pipe.
                io::copy(&mut pipe, &mut io::sink())?;
                head
            }
            Mode::Batch { plan } => {
                plan.run(&mut out, control, &mut summary, observe)?;
                None
            }
        };

        out.flush()?;
        summary.bytes = out.get_ref().bytes();
        Ok(Written {
            summary,
            final_head,
        })
    }

    /// Runs the conversion into one buffer, however large the output is.
    pub fn run_in_memory(self, control: &Control) -> Result<(Vec<u8>, Summary)> {
        let mut bytes = Vec::new();
        if bytes
            .try_reserve_exact(self.cost.output_bytes as usize)
            .is_err()
        {
            let size = Size(self.cost.output_bytes);
            fail!(
                Limit,
                "there is no memory for an output of {size}: write it to a file"
            );
        }

        let written = self.write(&mut bytes, control, &mut drop)?;
        apply_final_head(written.final_head, &mut bytes);
        Ok((bytes, written.summary))
    }

    /// Runs the conversion with as few copies as it allows. An output that is
    /// [streamed](Cost::streamed) goes to a temporary file in `folder`.
    pub fn run(self, folder: &Path, control: &Control) -> Result<(Body, Summary)> {
        if let Mode::Whole {
            input,
            clip,
            computed: None,
        } = self.mode
        {
            let mut summary = self.summary;
            let output = clip.compute(&self.engine, input.data(), control, &mut summary)?;
            // Its memory is free before any is taken for text.
            drop(input);

            let chunks = clip.into_chunks(output, control, &mut summary)?;
            summary.bytes = chunks.iter().map(|chunk| chunk.len() as u64).sum();
            return Ok((Body::Chunks(chunks), summary));
        }

        if !self.cost.streamed {
            let (bytes, summary) = self.run_in_memory(control)?;
            return Ok((Body::Chunks(vec![bytes.into()]), summary));
        }

        let mut file = temporary_file(folder)?;
        let written = self.write(&mut file, control, &mut drop)?;
        file.rewind()?;
        if let Some(head) = written.final_head {
            file.write_all(&head)?;
            file.rewind()?;
        }
        Ok((Body::File(file), written.summary))
    }
}

/// The clip in a pipe, unless its output needs a length that only the pipe's end will tell.
fn plan_piped(engine: &Engine, request: &Request, mut file: SignalFile) -> Result<Option<Clip>> {
    let header = &mut file.header;
    let is_length_known = header.is_length_known();
    if !is_length_known {
        if PIECE_PARAMETERS.iter().any(|name| request.is_set(name)) {
            return Ok(None);
        }
        let channels = header.spec.shape()[1..].iter().product();
        header.spec = interleaved_like(&header.spec, ASSUMED_LENGTH, channels)?;
    }

    // Planned in any case, so that a bad request is refused before the pipe has been read.
    let format = request.output_format(file.format)?;
    let clip = Clip::new(engine, file, request, format)?;
    if !is_length_known && format.needs_length() {
        return Ok(None);
    }
    Ok(Some(clip))
}

fn piped_cost(clip: &Clip, blocks: Blocks) -> Cost {
    let mut output_bytes = 0;
    if clip.header.is_length_known() {
        output_bytes = clip.encoder.size().bound();
    }
    Cost {
        output_bytes,
        memory: blocks.memory,
        multiply_adds: clip.plan.multiply_adds(),
        streamed: true,
    }
}
