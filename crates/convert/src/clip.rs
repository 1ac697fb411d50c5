//! One signal: its plan, what it costs, and its way through the engine as a whole.

use std::io::Write;

use bytes::Bytes;
use polyrate_core::{Control, Dtype, Operation, Signal, Spec};
use polyrate_engine::{Engine, Output, Plan};
use polyrate_formats::{Data, Encoder, Format, Header, Result, fail};

use super::stream::Blocks;
use super::{Cost, Limits, Summary, timed};
use crate::size::Size;

/// The bytes of samples that are encoded at a time: a multiple of every sample's size.
pub(super) const ENCODED_BLOCK: usize = 1 << 17;
/// Room for that block as text, and for the buffers of readers and writers.
pub(super) const BUFFERS: u64 = 1 << 20;

pub(super) struct Clip {
    pub header: Header,
    pub operation: Operation,
    pub plan: Plan,
    pub format: Format,
    pub encoder: Encoder,
}

/// The type to write where the input's own does not exist in `format`.
fn nearest_dtype(spec: &Spec, format: Format) -> Option<Dtype> {
    match (format, spec.dtype()) {
        (Format::Wav, Dtype::Int8) => Some(Dtype::Uint8),
        (Format::Wav, Dtype::Uint16) => Some(Dtype::Int16),
        (Format::Wav, Dtype::Uint32) => Some(Dtype::Int32),
        (Format::Wav, Dtype::Int64) => Some(Dtype::Float64),
        (Format::Npy, Dtype::Int24) if spec.is_audio() => Some(Dtype::Int32),
        _ => None,
    }
}

/// The seconds from the input's first sample to the output's.
fn first_instant(plan: &Plan) -> f64 {
    match plan.output().rate() {
        Some(rate) => plan.first_instant() * plan.ratio().to_f64() / rate.to_f64(),
        None => 0.0,
    }
}

/// The samples of `spec`, over all channels.
pub(super) fn values(spec: &Spec) -> usize {
    spec.bytes() / spec.dtype().size()
}

struct Owner(Signal<'static>);

impl AsRef<[u8]> for Owner {
    fn as_ref(&self) -> &[u8] {
        self.0.as_bytes()
    }
}

impl Clip {
    pub fn new(mut header: Header, mut operation: Operation, format: Format) -> Result<Self> {
        if format == Format::Wav && !header.spec.is_audio() {
            // These are what Python's integers become; at their full scale they would be silence.
            if let dtype @ (Dtype::Int64 | Dtype::Uint64) = header.spec.dtype() {
                fail!(
                    Input,
                    "{dtype} samples have no usual full scale for WAV: send floats within ±1, int16 or int32"
                );
            }
            header.spec = header.spec.with_audio(true);
        }
        if let Some(dtype) =
            nearest_dtype(&header.spec, format).filter(|_| !operation.is_set("dtype"))
        {
            operation = operation.dtype(dtype);
        }
        let plan = Plan::new(&operation, &header.spec)?;
        if header.labels.has_clock() {
            header.labels.shift(first_instant(&plan));
        }
        let encoder = Encoder::new(format, plan.output(), &header.labels)?;
        Ok(Self {
            header,
            operation,
            plan,
            format,
            encoder,
        })
    }

    /// The memory that the input and the output take whole.
    pub fn held_bytes(&self, data: Data<'_>) -> u64 {
        let copies = if self.encoder.is_in_order() { 1 } else { 2 };
        self.header.load_bytes(data) + copies * self.plan.output().bytes() as u64
    }

    /// The cost, and the blocks if the work is to be streamed.
    pub fn cost(
        &self,
        engine: &Engine,
        data: Data<'_>,
        limits: &Limits,
    ) -> Result<(Cost, Option<Blocks>)> {
        let output_bytes = self.encoder.size();
        limits.check_output(output_bytes)?;
        let encoded = if self.encoder.is_verbatim() {
            0
        } else {
            output_bytes
        };
        let held = self.held_bytes(data).saturating_add(encoded);
        let memory = held.saturating_add(self.plan.scratch_bytes(engine.threads()));
        let multiply_adds = self.plan.multiply_adds() + self.header.decoding_cost();
        let whole = Cost {
            output_bytes,
            memory,
            multiply_adds,
            streamed: false,
        };
        let fits = memory <= limits.memory;
        if fits && held <= limits.stream_above {
            return Ok((whole, None));
        }
        match Blocks::new(self, engine, limits.memory) {
            Ok(blocks) if blocks.memory < memory => Ok((
                Cost {
                    memory: blocks.memory,
                    streamed: true,
                    ..whole
                },
                Some(blocks),
            )),
            _ if fits => Ok((whole, None)),
            streaming => fail!(
                Limit,
                "the work needs {} of memory, past the limit of {} (--memory), and cannot stream: {}",
                Size(memory),
                Size(limits.memory),
                streaming
                    .err()
                    .map_or_else(|| "raise the limit".into(), |why| why.to_string())
            ),
        }
    }

    pub fn summary(&self) -> Summary {
        let output = self.plan.output();
        let summary = Summary::new(self.format.media_types()[0], self.format.name());
        Summary {
            rate: output.rate(),
            dtype: Some(output.dtype()),
            samples: values(output) as u64,
            ..summary
        }
    }

    pub fn compute(
        &self,
        engine: &Engine,
        data: Data<'_>,
        control: &Control,
        summary: &mut Summary,
    ) -> Result<Output> {
        control.check()?;
        let signal = timed(&mut summary.decode, || self.header.load(data))?;
        Ok(timed(&mut summary.compute, || {
            engine.execute(&self.plan, &signal, control)
        })?)
    }

    /// Computes many clips in one call, so that they share threads and GPU dispatches.
    pub fn compute_together(
        engine: &Engine,
        clips: &[(&Self, Data<'_>)],
        control: &Control,
        summary: &mut Summary,
    ) -> Vec<Result<Output>> {
        let load = |(clip, data): &(&Self, _)| clip.header.load(*data);
        let signals: Vec<_> = timed(&mut summary.decode, || clips.iter().map(load).collect());
        let loaded = clips
            .iter()
            .zip(&signals)
            .filter_map(|((clip, _), signal)| Some((&clip.plan, signal.as_ref().ok()?)));
        let loaded: Vec<_> = loaded.collect();
        let mut outputs = timed(&mut summary.compute, || {
            engine.execute_batch(&loaded, control)
        })
        .into_iter();
        let mut next = || Ok(outputs.next().expect("the engine answers every clip")?);
        signals
            .into_iter()
            .map(|signal| signal.and_then(|_| next()))
            .collect()
    }

    pub fn write(
        &self,
        output: Output,
        out: &mut dyn Write,
        control: &Control,
        summary: &mut Summary,
    ) -> Result<()> {
        summary.ran(output.backend, output.clipped);
        timed(&mut summary.encode, || {
            let (mut encoder, mut scratch) = (self.encoder.clone(), Vec::new());
            let signal = encoder.arrange(output.signal)?;
            out.write_all(&encoder.head())?;
            for block in signal.as_bytes().chunks(if encoder.is_verbatim() {
                1 << 26
            } else {
                ENCODED_BLOCK
            }) {
                control.check()?;
                out.write_all(encoder.encode(block, &mut scratch))?;
            }
            Ok(out.write_all(&encoder.tail())?)
        })
    }

    /// The encoded output, which holds the signal's own bytes where the format allows.
    pub fn chunks(
        &self,
        output: Output,
        control: &Control,
        summary: &mut Summary,
    ) -> Result<Vec<Bytes>> {
        if !self.encoder.is_verbatim() {
            let mut bytes = Vec::with_capacity(self.encoder.size() as usize);
            self.write(output, &mut bytes, control, summary)?;
            return Ok(vec![bytes.into()]);
        }
        summary.ran(output.backend, output.clipped);
        timed(&mut summary.encode, || {
            let mut encoder = self.encoder.clone();
            let signal = encoder.arrange(output.signal)?;
            encoder.encode(signal.as_bytes(), &mut Vec::new());
            let chunks = [
                encoder.head().into(),
                Bytes::from_owner(Owner(signal)),
                encoder.tail().into(),
            ];
            Ok(chunks
                .into_iter()
                .filter(|chunk| !chunk.is_empty())
                .collect())
        })
    }
}
