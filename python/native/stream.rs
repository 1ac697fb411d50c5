//! A signal that arrives in blocks.

use bytemuck::{Pod, cast_slice};
use numpy::prelude::*;
use numpy::{Element, PyUntypedArray};
use polyrate::{Dtype, Order, Spec, Stream};
use polyrate_core::Value;
use pyo3::prelude::*;

use crate::arrays::{DenseArray, copied, plain_bytes, shaped, with_element};
use crate::engine::{NativeEngine, forks};
use crate::error::{exception, input_error};
use crate::interrupt::{interruptible, work_of};
use crate::request::NativeRequest;
use crate::{memory, notes};

/// Far more than any instrument has. Each channel has state from the start, so a larger number is
/// a mistake that could take all memory.
pub const MAX_CHANNELS: usize = 1 << 20;

/// A large block goes through in parts of about this many bytes, in and out together. That bounds
/// the stream's own memory.
const PART_BYTES: f64 = (8 << 20) as f64;
/// The samples of the plan from which the work for each sample is taken.
const TYPICAL_SAMPLES: usize = 1 << 16;
/// Less work than this takes some tens of microseconds, and keeps the GIL: getting that back from a
/// busy thread can take milliseconds.
const SMALL_MULTIPLY_ADDS: f64 = 2e6;

/// The library's stream, for blocks that are dense, in C's order and of its type.
#[pyclass(name = "Stream", module = "polyrate._native")]
pub struct NativeStream {
    stream: Stream,
    /// Those of the output, which `mono` and `columns` may make fewer than the input's.
    channels: usize,
    /// The bytes of all channels of one input sample.
    instant_bytes: usize,
    /// The bytes that come out for each byte that goes in.
    expansion: f64,
    /// The work for each sample that goes in, over all channels.
    multiply_adds_per_instant: f64,
    /// Whether `mono` has taken the channel axis away.
    is_mono: bool,
    /// Whether the latest block had no channel axis.
    is_flat: bool,
    /// Whether Ctrl-C has stopped a push, so that some outputs are lost.
    is_interrupted: bool,
    input_dtype: Dtype,
    /// The most instants of a block that [`NativeStream::push_small`] takes.
    small_instants: usize,
    /// The forks that had led to this process when the stream last got its engine.
    forks: usize,
}

#[pymethods]
impl NativeStream {
    #[new]
    fn new(
        engine: &NativeEngine,
        request: &NativeRequest,
        dtype: &str,
        channels: usize,
    ) -> PyResult<Self> {
        let dtype = Dtype::read_as("input_dtype", dtype).map_err(exception)?;
        let input = Spec::interleaved(dtype, TYPICAL_SAMPLES, channels).map_err(exception)?;
        let operation = request.request.array_operation().map_err(exception)?;
        let stream = Stream::new(&engine.engine, operation, &input).map_err(exception)?;

        let plan = request.plan_for(&input)?;
        let output_channels = stream.output().shape()[1..].iter().product();
        let instant_bytes = channels * dtype.size();
        let output_instant_bytes = output_channels * stream.output().dtype().size();
        let widening = output_instant_bytes as f64 / instant_bytes as f64;
        let multiply_adds_per_instant = work_of(&plan) / TYPICAL_SAMPLES as f64;

        // The samples that are held back may be due with any block. A device may keep one waiting.
        let affordable = (SMALL_MULTIPLY_ADDS / multiply_adds_per_instant) as usize;
        let small_instants = if operation.is_set("backend") {
            0
        } else {
            affordable.saturating_sub(stream.delay() as usize)
        };
        Ok(Self {
            input_dtype: dtype,
            small_instants,
            forks: forks(),
            is_mono: stream.output().shape().len() == 1,
            stream,
            channels: output_channels,
            instant_bytes,
            expansion: plan.ratio().to_f64() * widening,
            multiply_adds_per_instant,
            is_flat: channels == 1,
            is_interrupted: false,
        })
    }

    /// The latency, in input samples.
    #[getter]
    fn delay(&self) -> u64 {
        self.stream.delay()
    }

    /// The samples that have been clipped so far.
    #[getter]
    fn clipped(&self) -> u64 {
        self.stream.clipped()
    }

    /// Whether the output is of a type that has a range.
    #[getter]
    fn can_clip(&self) -> bool {
        self.stream.output().dtype().is_integer()
    }

    /// The notes on the output so far.
    fn notes(&self) -> Vec<String> {
        let stream = &self.stream;
        notes::sentences(stream.clipped(), stream.silence(), stream.lost_states())
    }

    /// Takes `block`, and gives the outputs that it completes. After a fork, `engine` is a new one.
    fn push<'py>(
        &mut self,
        engine: &NativeEngine,
        block: &Bound<'py, PyUntypedArray>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let py = block.py();
        let block = DenseArray::borrow(block)?;
        self.is_flat = block.spec.shape().len() == 1;

        with_element!(self.stream.output().dtype(), T => {
            let samples: Vec<T> = self.push_in_parts(py, engine, block.bytes()?)?;
            self.block_of(py, samples)
        })
    }

    /// As `push`, with the least overhead, for a small block that needs no conversion. For anything
    /// else it does nothing, and gives None.
    fn push_small<'py>(
        &mut self,
        block: &Bound<'py, PyAny>,
    ) -> PyResult<Option<Bound<'py, PyAny>>> {
        let Ok(block) = block.cast_exact::<PyUntypedArray>() else {
            return Ok(None);
        };
        let channels = self.instant_bytes / self.input_dtype.size();
        let fits = match *block.shape() {
            [instants] => channels == 1 && instants < self.small_instants,
            [instants, found] => found == channels && instants < self.small_instants,
            _ => false,
        };
        if !fits || self.is_interrupted || self.forks != forks() {
            return Ok(None);
        }

        let dtype = self.stream.output().dtype();
        let rank = self.output_rank(block.ndim() == 1);
        let channels = self.channels;
        let pushed = plain_bytes(block, self.input_dtype, |bytes| {
            self.stream.push_bytes(bytes)
        });
        let Some(given) = pushed.transpose().map_err(exception)? else {
            return Ok(None);
        };
        self.is_flat = block.ndim() == 1;

        with_element!(dtype, T => {
            let samples: &[T] = if given.is_empty() { &[] } else { cast_slice(given) };
            let shape = [samples.len() / channels, channels];
            Ok(Some(copied(block.py(), samples, &shape[..rank])))
        })
    }

    /// Ends the signal, and gives the remaining outputs.
    fn finish<'py>(
        &mut self,
        py: Python<'py>,
        engine: &NativeEngine,
    ) -> PyResult<Bound<'py, PyAny>> {
        with_element!(self.stream.output().dtype(), T => {
            let mut samples: Vec<T> = Vec::new();
            self.run(py, engine, 0, |stream| append(&mut samples, stream.finish_bytes()))?;
            self.block_of(py, samples)
        })
    }
}

impl NativeStream {
    /// Does `work`, which takes in `instants` samples, without the GIL and until Ctrl-C.
    fn run(
        &mut self,
        py: Python<'_>,
        engine: &NativeEngine,
        instants: usize,
        work: impl FnOnce(&mut Stream) -> PyResult<()> + Send,
    ) -> PyResult<()> {
        if self.is_interrupted {
            return Err(input_error(
                "the stream was interrupted, and has lost samples: make a new one",
            ));
        }

        // The samples that were held back may be due too.
        let due = instants as f64 + self.stream.delay() as f64;
        // What they make is held twice, by the stream and by the array. Longer blocks come in
        // parts.
        let held = self.stream.delay() as f64 + instants.min(1) as f64;
        memory::check_memory((2.0 * held * self.instant_bytes as f64 * self.expansion) as u64)?;
        let outcome = interruptible(py, due * self.multiply_adds_per_instant, |control| {
            self.stream.attach(&engine.engine, control);
            work(&mut self.stream)
        });
        self.forks = forks();
        self.is_interrupted = outcome.is_err();
        outcome?
    }

    fn push_in_parts<T: Pod + Send>(
        &mut self,
        py: Python<'_>,
        engine: &NativeEngine,
        block: &[u8],
    ) -> PyResult<Vec<T>> {
        let part_instants = PART_BYTES / (1.0 + self.expansion) / self.instant_bytes as f64;
        let part_bytes = (part_instants as usize).max(1) * self.instant_bytes;

        let mut samples = Vec::new();
        if block.len() > part_bytes {
            let held_bytes = (self.stream.delay() + 1) as f64 * self.instant_bytes as f64;
            let output_bytes = (block.len() as f64 + held_bytes) * self.expansion;
            memory::check_memory(output_bytes as u64)?;
            reserve(
                &mut samples,
                output_bytes as usize / size_of::<T>() + self.channels,
            )?;
        }

        self.run(py, engine, block.len() / self.instant_bytes, |stream| {
            // Even an empty block is pushed, so that a stream that has ended says so.
            let (first, rest) = block.split_at(part_bytes.min(block.len()));
            append(&mut samples, stream.push_bytes(first))?;
            for part in rest.chunks(part_bytes) {
                append(&mut samples, stream.push_bytes(part))?;
            }
            Ok(())
        })?;
        Ok(samples)
    }

    fn block_of<'py, T: Element>(
        &self,
        py: Python<'py>,
        samples: Vec<T>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let shape = [samples.len() / self.channels, self.channels];
        let rank = self.output_rank(self.is_flat);
        shaped(py, samples, &shape[..rank], Order::RowMajor)
    }

    /// The axes of the output for a block that has no channel axis if it `is_flat`.
    fn output_rank(&self, is_flat: bool) -> usize {
        let has_channel_axis = self.channels > 1 || !(self.is_mono || is_flat);
        if has_channel_axis { 2 } else { 1 }
    }
}

/// Appends what the stream has given to `samples`.
fn append<T: Pod>(samples: &mut Vec<T>, given: polyrate::Result<&[u8]>) -> PyResult<()> {
    // The stream's memory is aligned, so only an empty slice can fail the cast.
    let given: &[T] = bytemuck::try_cast_slice(given.map_err(exception)?).unwrap_or_default();
    reserve(samples, given.len())?;
    samples.extend_from_slice(given);
    Ok(())
}

fn reserve<T>(samples: &mut Vec<T>, more: usize) -> PyResult<()> {
    samples.try_reserve_exact(more).map_err(|_| {
        input_error("the output is past the limit of this machine's memory: push smaller blocks")
    })
}
