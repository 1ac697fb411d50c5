//! One signal in constant memory: a block in, a block out.

use std::io::{self, Write};
use std::sync::mpsc::sync_channel;
use std::time::{Duration, Instant};

use polyrate_core::{Backend, Progress, Signal, Silence, Spec};
use polyrate_engine::{Engine, Plan, Stream, UnevenStream};
use polyrate_formats::{Encoder, Format, Length, Result, Samples, alternatives, fail};

use crate::clip::{Clip, FinalHead, block_size, input_channels, output_channels};
use crate::limits::BUFFER_BYTES;
use crate::notes::{lost_states_note, rounding_notes};
use crate::overlap::{self, OVERLAPPED_BLOCKS};
use crate::prefetch::PREFETCHED_BLOCKS;
use crate::size::Size;
use crate::summary::{Summary, timed};
use crate::uneven;

/// The most bytes of input and output in one block: enough to keep all threads busy.
const MAX_BLOCK_BYTES: u64 = 4 << 20;
/// The same once a GPU has the work: enough that a submission's own cost is a small part.
const MAX_GPU_BLOCK_BYTES: u64 = 8 << 20;
/// A block also takes no more than this part of the memory that is allowed.
const BLOCKS_PER_BUDGET: u64 = 16;
/// How often a block is held: as it was read, in the stream's queues, and as output.
const COPIES_OF_A_BLOCK: f64 = 3.0;

/// The frames of a pipe's first block, so that a live one is answered at once.
const FIRST_LIVE_FRAMES: usize = 256;
/// A pipe that takes longer than this to fill a block gets shorter ones.
const MAX_LIVE_WAIT: Duration = Duration::from_millis(50);

/// How the input arrives.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Pace {
    /// It is all there.
    Stored,
    /// It may come as it is made, so the output should not wait for a full block.
    Live,
}

/// How a signal is cut up to be streamed.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Blocks {
    /// The samples of each channel in a block.
    frames: usize,
    /// The same from when a GPU has the work, if it may get it and there is memory to overlap.
    gpu_frames: Option<usize>,
    /// Whether decoding and encoding get threads of their own.
    overlaps_coding: bool,
    channels: usize,
    pace: Pace,
    /// The most memory that streaming takes.
    pub memory: u64,
}

/// `frames` of interleaved `channels`, with the type and rate of `spec`.
pub(crate) fn interleaved_like(spec: &Spec, frames: usize, channels: usize) -> Result<Spec> {
    let interleaved =
        Spec::interleaved(spec.dtype(), frames, channels)?.with_audio(spec.is_audio());
    Ok(match spec.rate() {
        Some(rate) => interleaved.with_rate(rate),
        None => interleaved,
    })
}

impl Blocks {
    /// The blocks that fit `budget` bytes of memory, or the reason why `clip` cannot stream.
    pub fn new(clip: &Clip, engine: &Engine, budget: u64, pace: Pace) -> Result<Self> {
        let plan = &clip.plan;
        plan.streams()?;
        let channels = input_channels(plan);
        if channels == 0 {
            fail!(Input, "the array has no channels");
        }
        if !clip.encoder.is_in_order() {
            fail!(
                Limit,
                "{} orders the samples in another way than the input: set `format` to {}",
                clip.encoder.format(),
                alternatives(Format::universal())
            );
        }

        // One frame of input, and the output that it makes.
        let input_bytes = (channels * plan.input().dtype().size()) as f64;
        let output_frame = output_channels(plan) * plan.output().dtype().size();
        let output_bytes = output_frame as f64 * plan.ratio().to_f64();
        let bytes_per_frame = input_bytes + output_bytes;

        // A block much shorter than the filter would spend its time on the overlap.
        let overlap = 2.0 * plan.reach().unwrap_or(0) as f64;
        let frames_in = |max_bytes: u64| {
            let block_bytes = max_bytes.min(budget / BLOCKS_PER_BUDGET) as f64;
            (block_bytes / bytes_per_frame).max(overlap).max(1.0)
        };
        let frames = frames_in(MAX_BLOCK_BYTES);

        let block_spec = interleaved_like(plan.input(), frames as usize, channels)?;
        let block_plan = Plan::new(&clip.operation.clone().axis(0), &block_spec)?;
        let memory_for = |frames: f64| {
            let sample_bytes = COPIES_OF_A_BLOCK * (frames + overlap) * bytes_per_frame;
            block_plan
                .scratch_bytes(engine.threads())
                .saturating_add(BUFFER_BYTES)
                .saturating_add(clip.coding_bytes())
                .saturating_add(sample_bytes as u64)
        };
        let mut memory = memory_for(frames);
        if memory > budget {
            fail!(
                Limit,
                "a single block takes {}: raise the limit, or use fewer channels",
                Size(memory)
            );
        }

        // A live stream's output must not wait for the next block to be read.
        let mut gpu_frames = None;
        if pace == Pace::Stored && engine.may_use_gpu(plan) {
            let frames = frames_in(MAX_GPU_BLOCK_BYTES);
            let overlapped = memory_for(OVERLAPPED_BLOCKS as f64 * frames);
            if overlapped <= budget {
                gpu_frames = Some(frames as usize);
                memory = overlapped;
            }
        }

        let prefetched_bytes = (PREFETCHED_BLOCKS as f64 * frames * input_bytes) as u64;
        let with_prefetch = memory.saturating_add(prefetched_bytes);
        let overlaps_coding =
            pace == Pace::Stored && engine.threads() > 1 && with_prefetch <= budget;
        if overlaps_coding {
            memory = with_prefetch;
        }

        Ok(Self {
            frames: frames as usize,
            gpu_frames,
            overlaps_coding,
            channels,
            pace,
            memory,
        })
    }

    /// The blocks of a `clip` with uneven times that fit `budget` bytes of memory.
    pub fn for_uneven_times(clip: &Clip, engine: &Engine, budget: u64) -> Result<Self> {
        let plan = &clip.plan;
        let coding_bytes = clip.coding_bytes().saturating_add(BUFFER_BYTES);
        let frames = uneven::frames_within(plan, engine, budget.saturating_sub(coding_bytes));
        let memory = plan.uneven_bytes(frames, engine.threads());
        let memory = memory.saturating_add(coding_bytes);
        if memory > budget {
            fail!(
                Limit,
                "the work on uneven times needs {} of memory, past the limit of {} (--memory): \
                 raise the limit, use fewer channels, or do without `nan=interpolate`",
                Size(memory),
                Size(budget)
            );
        }
        Ok(Self {
            frames,
            gpu_frames: None,
            overlaps_coding: false,
            channels: input_channels(plan),
            pace: Pace::Stored,
            memory,
        })
    }

    /// What the samples of `clip` are to be prefetched in, if they are.
    pub fn prefetched_block(&self, clip: &Clip) -> Result<Option<Spec>> {
        if !self.overlaps_coding {
            return Ok(None);
        }
        interleaved_like(clip.plan.input(), self.frames, self.channels).map(Some)
    }

    /// The frames of the block that follows one of `frames`, which took `wait` to arrive.
    fn next_frames(&self, frames: usize, wait: Duration) -> usize {
        match self.pace {
            Pace::Stored => self.frames,
            Pace::Live if wait > MAX_LIVE_WAIT => frames.div_ceil(2),
            Pace::Live => self.frames.min(2 * frames),
        }
    }

    /// Reads `samples` to their end, and writes the encoded output.
    pub fn run(
        self,
        clip: Clip,
        engine: &Engine,
        samples: &mut dyn Samples,
        out: &mut dyn Write,
        progress: Progress<'_>,
        summary: &mut Summary,
    ) -> Result<FinalHead> {
        let spec = interleaved_like(clip.plan.input(), self.frames, self.channels)?;
        let expected_samples = clip.output_samples() as u64;
        let operation = clip.operation.axis(0);

        let length = if clip.header.is_length_known() {
            Length::Known
        } else {
            Length::Unknown
        };
        let mut writer = BlockWriter {
            encoder: clip.encoder,
            out,
            pace: self.pace,
            progress,
            sample_size: clip.plan.output().dtype().size(),
            samples: 0,
            scratch: Vec::new(),
        };
        writer.out.write_all(&writer.encoder.start(length)?)?;

        let run = if clip.plan.is_uneven() {
            let mut stream = UnevenStream::new(engine, &operation, &clip.plan, self.frames)?;
            let write = |outputs: &[u8]| writer.write(outputs);
            uneven::push_all(
                &mut stream,
                samples,
                &mut Signal::zeros(spec)?,
                summary,
                write,
            )?;
            StreamReport {
                backend: stream.backend(),
                clipped: stream.clipped(),
                silence: stream.silence(),
                lost_states: stream.lost_states(),
            }
        } else {
            let stream = Stream::new(engine, &operation, &spec)?;
            self.push_all(stream, spec, samples, &mut writer, summary)?
        };

        match length {
            Length::Unknown => summary.samples = writer.samples,
            Length::Known if writer.samples == expected_samples => {}
            Length::Known => fail!(
                Input,
                "the input holds another number of samples than it says: it is damaged, or has \
                 changed"
            ),
        }
        summary.add_run(run.backend, run.clipped);
        summary.notes.extend(samples.take_notes());
        let format = Some(writer.encoder.format());
        summary
            .notes
            .extend(rounding_notes(run.clipped, run.silence, format));
        summary.notes.extend(lost_states_note(run.lost_states));

        if self.overlaps_coding {
            timed(&mut summary.encode, || writer.drain_overlapped())?;
        } else {
            timed(&mut summary.encode, || writer.drain())?;
        }
        let mut trailer = writer.encoder.finish()?;
        summary.add_trailer(&mut trailer);
        writer.out.write_all(&trailer.tail)?;
        Ok(trailer.final_head)
    }

    /// Sends all `samples` through `stream`, in blocks like `spec`.
    fn push_all(
        self,
        mut stream: Stream,
        spec: Spec,
        samples: &mut dyn Samples,
        writer: &mut BlockWriter<'_>,
        summary: &mut Summary,
    ) -> Result<StreamReport> {
        let frame_size = self.channels * spec.dtype().size();
        let mut block = Signal::zeros(spec)?;

        let mut frames = match self.pace {
            Pace::Stored => self.frames,
            Pace::Live => self.frames.min(FIRST_LIVE_FRAMES),
        };
        loop {
            let full_size = frames * frame_size;
            let room = &mut block.as_bytes_mut()[..full_size];
            let start = Instant::now();
            let input = timed(&mut summary.decode, || samples.next_block(room))?;
            frames = self.next_frames(frames, start.elapsed());

            let output = timed(&mut summary.compute, || stream.push_bytes(input))?;
            timed(&mut summary.encode, || writer.write(output))?;
            if input.len() < full_size {
                break;
            }

            if let Some(frames) = self.gpu_frames
                && stream.backend() == Backend::Gpu
            {
                let spec = interleaved_like(block.spec(), frames, self.channels)?;
                drop(block);
                overlap::push_all(
                    &mut stream,
                    &spec,
                    &mut summary.compute,
                    |buffer| timed(&mut summary.decode, || samples.read(buffer)),
                    |output| timed(&mut summary.encode, || writer.write(output)),
                )?;
                break;
            }
        }
        let output = timed(&mut summary.compute, || stream.finish_bytes())?;
        timed(&mut summary.encode, || writer.write(output))?;

        Ok(StreamReport {
            backend: stream.backend(),
            clipped: stream.clipped(),
            silence: stream.silence(),
            lost_states: stream.lost_states(),
        })
    }
}

/// What a stream tells once it has finished.
struct StreamReport {
    backend: Backend,
    clipped: u64,
    silence: Option<Silence>,
    lost_states: u64,
}

/// Encodes and writes the blocks of a stream's output, and counts them.
struct BlockWriter<'a> {
    encoder: Encoder,
    out: &'a mut dyn Write,
    pace: Pace,
    progress: Progress<'a>,
    sample_size: usize,
    /// The samples so far, over all channels.
    samples: u64,
    scratch: Vec<u8>,
}

impl BlockWriter<'_> {
    /// Writes what the encoder has held back until all samples came.
    fn drain(&mut self) -> Result<()> {
        self.encoder.drain(&mut |bytes| {
            self.out.write_all(bytes)?;
            Ok(self.progress.advance(0)?)
        })
    }

    /// The same, but the next part is encoded on another thread while one is written.
    fn drain_overlapped(&mut self) -> Result<()> {
        let encoder = &mut self.encoder;
        std::thread::scope(|scope| {
            // Returning early drops `parts`, which ends the thread.
            let (to_writer, parts) = sync_channel(1);
            let thread = std::thread::Builder::new().name("polyrate-encode".to_owned());
            thread.spawn_scoped(scope, move || {
                let drained =
                    encoder.drain(&mut |bytes| match to_writer.send(Ok(bytes.to_vec())) {
                        Ok(()) => Ok(()),
                        Err(_) => Err(io::Error::from(io::ErrorKind::BrokenPipe).into()),
                    });
                if let Err(error) = drained {
                    _ = to_writer.send(Err(error));
                }
            })?;

            for part in parts {
                self.out.write_all(&part?)?;
                self.progress.advance(0)?;
            }
            Ok(())
        })
    }

    fn write(&mut self, block: &[u8]) -> Result<()> {
        for part in block.chunks(block_size(&self.encoder)) {
            let encoded = self.encoder.encode(part, &mut self.scratch)?;
            self.out.write_all(encoded)?;
        }
        if self.pace == Pace::Live {
            self.out.flush()?;
        }

        let count = block.len() / self.sample_size;
        self.samples += count as u64;
        Ok(self.progress.advance(count)?)
    }
}
