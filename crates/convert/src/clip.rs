//! A *clip* is one signal on its way from a reader to a writer. This is its plan, and its way
//! through the engine as a whole.

use std::io::Write;
use std::time::Duration;

use bytes::Bytes;
use polyrate_core::{Control, Dtype, Operation, Signal};
use polyrate_engine::{Engine, Output, Plan};
use polyrate_formats::{
    Encoder, Error, ErrorKind, Format, Header, Length, Note, Result, SampleType, SignalFile,
    Trailer, fail, sample_count,
};
use polyrate_storage::Data;

use crate::dither::FinalRounding;
use crate::encoding::{encoder_for, lineage};
use crate::notes::{hidden_dtype_note, lost_states_note, rounding_notes};
use crate::parallel::map_in_parallel;
use crate::parts::{self, PartsRequest};
use crate::request::Request;
use crate::states::{holding_states, numbering_columns, record_held};
use crate::summary::{Summary, timed};
use crate::uneven::plan_uneven;

/// The bytes of samples that are encoded at a time: a multiple of every sample's size.
const ENCODED_BLOCK: usize = 1 << 17;
/// The bytes that are written at a time where they need no encoding, between looks at the control.
const VERBATIM_BLOCK: usize = 1 << 26;

/// A better head for an output that has been written, to put over its first bytes where possible.
pub(crate) type FinalHead = Option<Vec<u8>>;

/// One signal whose conversion has been planned.
pub(crate) struct Clip {
    pub header: Header,
    pub operation: Operation,
    pub plan: Plan,
    pub encoder: Encoder,
}

/// A clip and the bytes that it is read from.
#[derive(Clone, Copy)]
pub(crate) struct ClipInput<'a> {
    pub clip: &'a Clip,
    pub data: Data<'a>,
}

/// A clip that has been through the engine, and is still to be encoded.
pub(crate) struct ComputedClip {
    output: Output,
    /// The notes of the reader of its samples.
    notes: Vec<Note>,
}

impl ComputedClip {
    /// Adds what happened to `summary`, and gives the samples, which are to be written as `format`.
    fn into_signal(self, format: Format, summary: &mut Summary) -> Signal<'static> {
        let Self { output, notes } = self;
        summary.add_run(output.backend, output.clipped);
        summary.notes.extend(notes);
        summary
            .notes
            .extend(rounding_notes(output.clipped, output.silence, Some(format)));
        summary.notes.extend(lost_states_note(output.lost_states));
        output.signal
    }
}

/// The product of all axes of `plan`'s input but time.
pub(crate) fn input_channels(plan: &Plan) -> usize {
    let mut shape = plan.input().shape().to_vec();
    shape.remove(plan.input_axis());
    shape.iter().product()
}

/// The product of all axes of `plan`'s output but time.
pub(crate) fn output_channels(plan: &Plan) -> usize {
    let mut shape = plan.output().shape().to_vec();
    shape.remove(plan.output().axis().unwrap_or(0));
    shape.iter().product()
}

/// The bytes of samples to pass to `encoder` at a time.
pub(crate) fn block_size(encoder: &Encoder) -> usize {
    if encoder.is_verbatim() {
        VERBATIM_BLOCK
    } else {
        ENCODED_BLOCK
    }
}

impl Clip {
    /// Plans what `request` asks of `file`, for an output in `format`.
    pub fn new(
        engine: &Engine,
        file: SignalFile,
        request: &Request,
        format: Format,
    ) -> Result<Self> {
        let mut header = file.header;
        let operation = numbering_columns(request.operation_for(file.format), &header.metadata)?;
        let operation = holding_states(operation, file.format, &mut header.metadata)?;
        // Dither belongs to the last rounding, and so waits until the writer is known.
        let is_dithered = operation.is_dithered();
        let mut operation = operation.without_dither();

        if format.is_full_scale() && !header.spec.is_audio() {
            // These are what Python's integers become; at their full scale they would be silence.
            if let dtype @ (Dtype::Int64 | Dtype::Uint64) = header.spec.dtype() {
                fail!(
                    Input,
                    "{dtype} samples have no usual full scale for {}: send floats within ±1, \
                     int16 or int32",
                    format.title()
                );
            }
            header.spec = header.spec.with_audio(true);
        }
        if !operation.is_set("dtype")
            && let Some(dtype) = format.nearest_dtype(&header.spec, &header.metadata)
        {
            operation = operation.dtype(dtype);
        }

        let mut plan = match &header.uneven {
            Some(times) => {
                let (plan, note) = plan_uneven(&operation, &header, times)?;
                header.notes.push(note);
                plan
            }
            None => Plan::new(&operation, &header.spec)?,
        };
        let metadata = &header.metadata;
        let held = [&metadata.states[..], &metadata.listed_states].concat();
        let input_dtype = header.spec.dtype();
        header.metadata.lineage = lineage(&plan, request);
        if let Some(clock) = &mut header.metadata.clock {
            clock.advance(seconds_to_first_output(&plan));
        }
        record_held(&plan, &mut header);
        if let Some(columns) = plan.columns() {
            header
                .metadata
                .keep_channels(columns, input_channels(&plan));
        }
        if plan.is_mono() {
            header.metadata.merge_channels();
        }

        let is_integer_iq =
            matches!(request.output_type(), Some(SampleType::Iq(iq)) if iq.is_integer());
        let parts_request = PartsRequest {
            engine,
            operation: &operation,
            plan: &plan,
            held: &held,
            format,
            is_dithered,
            stores_integers: is_integer_iq || plan.output().dtype().is_integer(),
        };
        if let Some(rest) = parts::join(&mut header, &parts_request)? {
            plan = Plan::new(&rest, &header.spec)?;
            operation = rest;
        }

        let dtype = plan.output().dtype();
        let was_headerless = request.input_dtype().is_some() || file.format.is_pair();
        if format.is_headerless()
            && !request.is_set("dtype")
            && was_headerless
            && input_dtype != dtype
        {
            header.notes.push(hidden_dtype_note(dtype));
        }
        let is_mixed = request.is_set("gain") || plan.is_mono();
        let unmixed_pairs = header.metadata.iq_type.filter(|_| !is_mixed);
        let encoder = encoder_for(format, plan.output(), &mut header, request)?;
        if is_dithered {
            let rounding = FinalRounding {
                plan: &plan,
                unmixed_pairs,
                encoder: &encoder,
                format,
            };
            operation = rounding.dithering(operation)?;
            plan = match &header.uneven {
                Some(times) => plan_uneven(&operation, &header, times)?.0,
                None => Plan::new(&operation, &header.spec)?,
            };
        }

        Ok(Self {
            header,
            operation,
            plan,
            encoder,
        })
    }

    /// The output's samples, over all channels.
    pub fn output_samples(&self) -> usize {
        sample_count(self.plan.output())
    }

    /// The memory that the input and the output take whole, with the clip's own copies of the taps.
    pub fn held_bytes(&self, data: Data<'_>) -> u64 {
        // An output that must be transposed is held twice.
        let copies = if self.encoder.is_in_order() { 1 } else { 2 };
        // Those of the operation and of the plan.
        let taps = 2 * size_of_val(self.operation.given_taps()) as u64;
        let samples = self.header.load_bytes(data) + copies * self.plan.output().bytes() as u64;
        (samples + taps).saturating_add(self.coding_bytes())
    }

    /// The memory that its reader and its writer take, beyond small buffers.
    pub fn coding_bytes(&self) -> u64 {
        self.header
            .reading_memory()
            .saturating_add(self.encoder.memory())
    }

    /// What is known of the output before it has been computed.
    pub fn summary(&self) -> Summary {
        let format = self.encoder.format();
        let output = self.plan.output();
        let input = &self.header.spec;
        let is_scaled =
            input.is_audio() || self.operation == self.operation.clone().full_scale(true);
        let mut summary = Summary {
            has_unscaled_input: input.dtype().is_integer() && !is_scaled,
            rate: output.rate(),
            dtype: Some(output.dtype()),
            iq_type: self.encoder.iq_type(),
            samples: self.output_samples() as u64,
            channels: Some(output_channels(&self.plan) as u64),
            ..Summary::new(format.media_types()[0], format.name())
        };
        // The instants of channels with different rates are no samples.
        let samples_per_frame = &self.header.metadata.samples_per_frame;
        if !samples_per_frame.is_empty() {
            summary.rate = None;
            summary.channels = Some(samples_per_frame.len() as u64);
        }
        summary.notes.extend(self.header.notes.iter().cloned());
        summary
    }

    /// Reads the whole signal from `data`, and runs the operation on it.
    pub fn compute(
        &self,
        engine: &Engine,
        data: Data<'_>,
        control: &Control,
        summary: &mut Summary,
    ) -> Result<ComputedClip> {
        control.check()?;
        let mut notes = Vec::new();
        let signal = timed(&mut summary.decode, || {
            self.header.load_with_notes(data, &mut notes)
        })?;
        let output = timed(&mut summary.compute, || {
            engine.execute(&self.plan, &signal, control)
        })?;
        Ok(ComputedClip { output, notes })
    }

    /// Encodes `output` into `out`.
    pub fn write(
        self,
        output: ComputedClip,
        out: &mut dyn Write,
        control: &Control,
        summary: &mut Summary,
    ) -> Result<FinalHead> {
        let mut encoder = self.encoder;
        let signal = output.into_signal(encoder.format(), summary);

        let mut trailer = timed(&mut summary.encode, || -> Result<Trailer> {
            let signal = encoder.arrange(signal)?;
            encoder.preview(signal.as_bytes());
            out.write_all(&encoder.start(Length::Known)?)?;

            let mut scratch = Vec::new();
            for block in signal.as_bytes().chunks(block_size(&encoder)) {
                control.check()?;
                out.write_all(encoder.encode(block, &mut scratch)?)?;
            }

            let trailer = encoder.finish()?;
            out.write_all(&trailer.tail)?;
            Ok(trailer)
        })?;
        summary.add_trailer(&mut trailer);
        Ok(trailer.final_head)
    }

    /// Encodes `output` in memory. Where the format allows, a chunk is the signal's own bytes.
    pub fn into_chunks(
        self,
        output: ComputedClip,
        control: &Control,
        summary: &mut Summary,
    ) -> Result<Vec<Bytes>> {
        if !self.encoder.is_verbatim() {
            let mut bytes = Vec::with_capacity(self.encoder.size().bound() as usize);
            let final_head = self.write(output, &mut bytes, control, summary)?;
            apply_final_head(final_head, &mut bytes);
            return Ok(vec![bytes.into()]);
        }

        let mut encoder = self.encoder;
        let signal = output.into_signal(encoder.format(), summary);
        let signal = timed(&mut summary.encode, || encoder.arrange(signal))?;
        let head = encoder.start(Length::Known)?;
        let mut trailer = timed(&mut summary.encode, || {
            // The result is the samples themselves, but the writer may count them.
            encoder.encode(signal.as_bytes(), &mut Vec::new())?;
            encoder.finish()
        })?;
        summary.add_trailer(&mut trailer);

        let mut chunks = vec![
            Bytes::from(trailer.final_head.unwrap_or(head)),
            Bytes::from_owner(SignalBytes(signal)),
            Bytes::from(trailer.tail),
        ];
        chunks.retain(|chunk| !chunk.is_empty());
        Ok(chunks)
    }
}

/// Writes `final_head` over the start of an output in memory.
pub(crate) fn apply_final_head(final_head: FinalHead, output: &mut [u8]) {
    if let Some(head) = final_head {
        output[..head.len()].copy_from_slice(&head);
    }
}

/// Lets [`Bytes`] own a signal.
struct SignalBytes(Signal<'static>);

impl AsRef<[u8]> for SignalBytes {
    fn as_ref(&self) -> &[u8] {
        self.0.as_bytes()
    }
}

/// The time from the input's first sample to the output's.
fn seconds_to_first_output(plan: &Plan) -> f64 {
    match plan.output().rate() {
        Some(rate) => plan.first_instant() * plan.ratio().to_f64() / rate.to_f64(),
        None => 0.0,
    }
}

/// The outputs of clips that were computed together, in their order.
pub(crate) struct JointOutputs {
    outputs: std::vec::IntoIter<Result<ComputedClip>>,
    /// The time spent on reading all of them.
    pub decode: Duration,
    /// The time spent in the engine.
    pub compute: Duration,
}

impl JointOutputs {
    /// Computes many clips in one call of `engine`, so that they share threads and GPU dispatches.
    pub fn compute(engine: &Engine, inputs: &[ClipInput<'_>], control: &Control) -> Self {
        let mut decode = Duration::ZERO;
        let mut compute = Duration::ZERO;

        let mut notes = vec![Vec::new(); inputs.len()];
        let signals = timed(&mut decode, || {
            map_in_parallel(engine, inputs.iter().zip(&mut notes), |(input, notes)| {
                input.clip.header.load_with_notes(input.data, notes)
            })
        });

        // A clip that could not be read keeps its error, and the others go to the engine.
        let mut readable = Vec::new();
        for (input, signal) in inputs.iter().zip(&signals) {
            if let Ok(signal) = signal {
                readable.push((&input.clip.plan, signal));
            }
        }
        let computed = timed(&mut compute, || engine.execute_batch(&readable, control));

        let mut computed = computed.into_iter();
        let outputs: Vec<Result<ComputedClip>> = signals
            .into_iter()
            .zip(notes)
            .map(|(signal, notes)| {
                signal?;
                let output = computed.next().ok_or_else(no_output)??;
                Ok(ComputedClip { output, notes })
            })
            .collect();
        Self {
            outputs: outputs.into_iter(),
            decode,
            compute,
        }
    }

    /// The output of the next clip.
    pub fn take_next(&mut self) -> Result<ComputedClip> {
        self.outputs.next().ok_or_else(no_output)?
    }
}

fn no_output() -> Error {
    Error::new(ErrorKind::Device, "the engine gave no output for a clip")
}
