//! One signal in constant memory: a block in, a block out.

use std::io::Write;
use std::time::{Duration, Instant};

use polyrate_core::{Progress, Signal, Spec};
use polyrate_engine::{Engine, Plan, Stream};
use polyrate_formats::{Result, Samples, fail};

use super::clip::{BUFFERS, Clip, ENCODED_BLOCK, values};
use super::{Summary, timed};
use crate::size::Size;

/// The most bytes of input and output in one block: enough to keep all threads busy.
const BLOCK: u64 = 4 << 20;
/// A pipe that takes longer than this to fill a block is live, and gets shorter ones.
const PATIENCE: Duration = Duration::from_millis(50);

/// How a signal is cut up to be streamed.
#[derive(Clone, Copy, Debug)]
pub(super) struct Blocks {
    /// The samples of each channel in a block.
    frames: usize,
    channels: usize,
    /// The most memory that streaming takes.
    pub memory: u64,
    /// Whether the input comes as it is made, so that the output should not wait for a full block.
    pub live: bool,
}

/// Interleaved channels with the type and rate of `spec`.
pub(super) fn like(spec: &Spec, samples: usize, channels: usize) -> Result<Spec> {
    let interleaved =
        Spec::interleaved(spec.dtype(), samples, channels)?.with_audio(spec.is_audio());
    Ok(spec.rate().into_iter().fold(interleaved, Spec::with_rate))
}

impl Blocks {
    /// The blocks that fit `budget`, or the reason why `clip` cannot stream.
    pub fn new(clip: &Clip, engine: &Engine, budget: u64) -> Result<Self> {
        clip.plan.streams()?;
        let (input, output) = (clip.plan.input(), clip.plan.output());
        let time = output.axis().unwrap_or(0);
        let channels = input
            .shape()
            .iter()
            .enumerate()
            .filter(|(axis, _)| *axis != time)
            .map(|(_, n)| n)
            .product();
        if channels == 0 {
            fail!(Input, "the array has no channels");
        }
        if !clip.encoder.is_in_order() {
            fail!(
                Limit,
                "{} orders the samples in another way than the input: set `format` to npy",
                clip.format
            );
        }
        let frame = (channels * input.dtype().size()) as f64;
        let flow = frame + (channels * output.dtype().size()) as f64 * clip.plan.ratio().to_f64();
        // A block much shorter than the filter would spend its time on the overlap.
        let history = 2.0 * clip.plan.reach().unwrap_or(0) as f64;
        let frames = (BLOCK.min(budget / 16) as f64 / flow).max(history).max(1.0);
        let block = Plan::new(
            &clip.operation.clone().axis(0),
            &like(input, frames as usize, channels)?,
        )?;
        let fixed = block
            .scratch_bytes(engine.threads())
            .saturating_add(BUFFERS);
        let memory = fixed.saturating_add((3.0 * (frames + history) * flow) as u64);
        if memory > budget {
            fail!(
                Limit,
                "a single block takes {}: raise the limit, or use fewer channels",
                Size(memory)
            );
        }
        Ok(Self {
            frames: frames as usize,
            channels,
            memory,
            live: false,
        })
    }

    /// Reads `samples` to their end and writes the encoded output.
    pub fn pump(
        self,
        clip: &Clip,
        engine: &Engine,
        samples: &mut dyn Samples,
        out: &mut dyn Write,
        progress: Progress<'_>,
        summary: &mut Summary,
    ) -> Result<()> {
        let (input, open) = (clip.plan.input(), clip.header.is_open());
        let spec = like(input, self.frames, self.channels)?;
        let mut stream = Stream::new(engine, &clip.operation.clone().axis(0), &spec)?;
        let mut block = Signal::zeros(spec)?;
        let (frame, sample) = (
            self.channels * input.dtype().size(),
            clip.plan.output().dtype().size(),
        );

        let (mut encoder, mut scratch, mut written) = (clip.encoder.clone(), Vec::new(), 0);
        out.write_all(
            &encoder
                .open_head(None)
                .filter(|_| open)
                .unwrap_or_else(|| encoder.head()),
        )?;
        let mut emit = |bytes: &[u8]| -> Result<()> {
            for part in bytes.chunks(if encoder.is_verbatim() {
                usize::MAX
            } else {
                ENCODED_BLOCK
            }) {
                out.write_all(encoder.encode(part, &mut scratch))?;
            }
            if self.live {
                out.flush()?;
            }
            written += (bytes.len() / sample) as u64;
            Ok(progress.advance(bytes.len() / sample)?)
        };

        let mut frames = if self.live {
            self.frames.min(256)
        } else {
            self.frames
        };
        loop {
            let (start, wanted) = (Instant::now(), &mut block.as_bytes_mut()[..frames * frame]);
            let got = timed(&mut summary.decode, || samples.read(wanted))?;
            if self.live {
                frames = if start.elapsed() > PATIENCE {
                    frames.div_ceil(2)
                } else {
                    self.frames.min(2 * frames)
                };
            }
            let bytes = timed(&mut summary.compute, || stream.push_bytes(&wanted[..got]))?;
            timed(&mut summary.encode, || emit(bytes))?;
            if got < wanted.len() {
                break;
            }
        }
        let bytes = timed(&mut summary.compute, || stream.finish_bytes())?;
        timed(&mut summary.encode, || emit(bytes))?;

        if open {
            summary.samples = written;
            summary.final_head = encoder.open_head(Some(written / self.channels as u64));
        } else if written != values(clip.plan.output()) as u64 {
            fail!(
                Input,
                "the input holds another number of samples than it says: it is damaged, or has changed"
            );
        }
        summary.ran(stream.backend(), stream.clipped());
        Ok(out.write_all(&encoder.tail())?)
    }
}
