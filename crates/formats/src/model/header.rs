//! The description of one signal in a file, and the way to its samples.

use std::fmt::Debug;
use std::io::Read;
use std::sync::Arc;

use polyrate_core::{Dtype, Rate, Signal, Spec, TimeSurvey};
use polyrate_storage::Data;

use super::metadata::Metadata;
use super::note::Note;
use crate::error::Result;
use crate::fail;

/// The multiply-adds that take about as long as parsing or decompressing one sample.
const DECODING_COST: f64 = 200.0;

/// A source of samples, in memory order and in this machine's types.
pub trait Samples {
    /// Fills `block`, whose size must be a multiple of a sample's, and returns the bytes written.
    /// They are fewer only at the end. Input that is cut short or damaged is an error.
    fn read(&mut self, block: &mut [u8]) -> Result<usize>;

    /// The samples that [`Samples::read`] would put into `room`. They may lie elsewhere, where that
    /// saves a copy.
    fn next_block<'a>(&'a mut self, room: &'a mut [u8]) -> Result<&'a [u8]> {
        let filled = self.read(room)?;
        Ok(&room[..filled])
    }

    /// Where the header has [uneven times](Header::uneven), appends those of the next `instants`,
    /// which have been read, in the seconds of its survey.
    fn take_times(&mut self, _instants: usize, _times: &mut Vec<f64>) {}

    /// The notes that only the samples have shown, once all of them have been read.
    fn take_notes(&mut self) -> Vec<Note> {
        Vec::new()
    }
}

/// What a format has learnt from one file's header, and needs in order to read its samples.
pub trait Reader: Debug + Send + Sync {
    /// The samples in `data`, which is the whole file.
    fn samples<'a>(&self, data: Data<'a>) -> Result<Box<dyn Samples + 'a>>;

    /// The samples in `pipe`, which stands at the file's first byte.
    fn samples_from_pipe<'a>(&self, _pipe: Box<dyn Read + 'a>) -> Result<Box<dyn Samples + 'a>> {
        fail!(
            Unsupported,
            "this format cannot be read from a pipe: pass a file"
        )
    }

    /// The part of `data` that already holds the samples as memory does, if one does.
    fn native_samples<'a>(&self, _data: Data<'a>) -> Option<Data<'a>> {
        None
    }

    /// Where the first sample lies, if the samples are plain binary numbers.
    fn binary_offset(&self) -> Option<u64> {
        None
    }

    /// Whether the header gave the length. Else only the end of the pipe does.
    fn is_length_known(&self) -> bool {
        true
    }

    /// The memory that reading the samples takes, beyond small buffers.
    fn memory(&self) -> u64 {
        0
    }

    /// The work of decoding one sample, as the multiply-adds that would take about as long.
    fn cost_per_sample(&self) -> f64 {
        DECODING_COST
    }
}

/// A parameter that came in the input, beside the samples.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct EmbeddedParameter {
    /// Its name.
    pub name: String,
    /// Its value, as a query string would give it.
    pub text: String,
}

/// What a reader has found of times that have no rate.
#[derive(Clone, Debug)]
pub struct UnevenTimes {
    /// The statistics of the times, in seconds since the first.
    pub survey: TimeSurvey,
    /// What the survey's places count, such as "CSV line".
    pub place: &'static str,
    /// The rate of an even clock that would give these very times, if they were rounded.
    pub rate_if_rounded: Option<Rate>,
    /// Whether they are whole numbers that were taken for seconds, as nothing states their unit.
    pub is_unit_a_guess: bool,
}

/// The description of one signal in a file.
#[derive(Clone, Debug)]
pub struct Header {
    /// The signal's type, shape and rate. The length is 0 where it is
    /// [not known](Self::is_length_known).
    pub spec: Spec,
    /// What else the file says about the samples.
    pub metadata: Metadata,
    /// The samples' own times, where they are uneven. The spec then has no rate, and
    /// [`Samples::take_times`] gives each of them.
    pub uneven: Option<Arc<UnevenTimes>>,
    /// The parameters that came with the samples.
    pub parameters: Vec<EmbeddedParameter>,
    /// What the user should know about how it is read.
    pub notes: Vec<Note>,
    /// For a recording with several rates or with gaps, the parts by which alone it can be read.
    /// `spec` is then as if every channel had the highest rate, and the gaps were closed.
    pub parts: Option<Arc<dyn Parts>>,
    pub(crate) reader: Arc<dyn Reader>,
}

/// The evenly sampled signals that a recording consists of: one for each group of channels that
/// have the same rate, in each of its [stretches](Metadata::stretches).
pub trait Parts: Debug + Send + Sync {
    /// The channels of each group, as indices from 0.
    fn groups(&self) -> &[Vec<usize>];

    /// The signal of one group in one stretch. A recording without gaps has the one stretch 0.
    fn part(&self, group: usize, stretch: usize) -> Result<Header>;
}

impl Header {
    pub(crate) fn new(spec: Spec, reader: impl Reader + 'static) -> Self {
        Self {
            spec,
            metadata: Metadata::default(),
            uneven: None,
            parameters: Vec::new(),
            notes: Vec::new(),
            parts: None,
            reader: Arc::new(reader),
        }
    }

    /// Makes it that of the samples like `spec` that `reader` makes of its [parts](Self::parts).
    pub fn join_parts(&mut self, spec: Spec, reader: impl Reader + 'static) {
        self.spec = spec;
        self.reader = Arc::new(reader);
        self.parts = None;
    }

    /// Whether the length is known. That of a pipe may be known only once it has ended.
    pub fn is_length_known(&self) -> bool {
        self.reader.is_length_known()
    }

    /// The work of decoding the samples, as the multiply-adds that would take about as long.
    pub fn decoding_cost(&self) -> f64 {
        self.reader.cost_per_sample() * sample_count(&self.spec) as f64
    }

    /// The memory that reading the samples takes, whether whole or in blocks, beyond the samples.
    pub fn reading_memory(&self) -> u64 {
        self.reader.memory()
    }

    /// The samples, if `data` is in memory and holds them as they are.
    fn borrow_samples<'a>(&self, data: Data<'a>) -> Option<&'a [u8]> {
        self.reader.native_samples(data)?.bytes()
    }

    /// The memory that [`Header::load`] allocates.
    pub fn load_bytes(&self, data: Data<'_>) -> u64 {
        let alignment = real_size(self.spec.dtype());
        match self.borrow_samples(data) {
            Some(bytes) if bytes.as_ptr().addr().is_multiple_of(alignment) => 0,
            _ => self.spec.bytes() as u64,
        }
    }

    /// The whole signal. It borrows `data` if that is in memory and already holds such samples.
    pub fn load<'a>(&self, data: Data<'a>) -> Result<Signal<'a>> {
        self.load_with_notes(data, &mut Vec::new())
    }

    /// As [`Header::load`], and adds the notes that only the samples show to `notes`.
    pub fn load_with_notes<'a>(&self, data: Data<'a>, notes: &mut Vec<Note>) -> Result<Signal<'a>> {
        if let Some(bytes) = self.borrow_samples(data) {
            return Ok(Signal::from_bytes(self.spec.clone(), bytes)?);
        }

        let mut signal = Signal::zeros(self.spec.clone())?;
        let mut samples = self.samples(data)?;
        let filled = samples.read(signal.as_bytes_mut())?;

        // Reading past the end also makes a reader compare the file's checksum.
        let mut one_more = vec![0; self.spec.dtype().size()];
        if filled != self.spec.bytes() || samples.read(&mut one_more)? != 0 {
            fail!(
                Input,
                "the input holds another number of samples than it says: it is damaged, or has \
                 changed"
            );
        }
        notes.extend(samples.take_notes());
        Ok(signal)
    }

    /// The samples in `data`, block by block.
    pub fn samples<'a>(&self, data: Data<'a>) -> Result<Box<dyn Samples + 'a>> {
        self.reader.samples(data)
    }

    /// The samples of an input that was described from a pipe, read again from its first byte.
    pub fn samples_from_pipe<'a>(&self, pipe: impl Read + 'a) -> Result<Box<dyn Samples + 'a>> {
        self.reader.samples_from_pipe(Box::new(pipe))
    }
}

/// The samples of `spec`, over all channels.
pub fn sample_count(spec: &Spec) -> usize {
    spec.shape().iter().product()
}

/// The bytes of one real number of `dtype` in memory. A complex sample has two.
pub(crate) fn real_size(dtype: Dtype) -> usize {
    if dtype.is_complex() {
        dtype.size() / 2
    } else {
        dtype.size()
    }
}

/// The spec of interleaved channels. A single channel has a single axis, as in SciPy.
pub(crate) fn interleaved_spec(dtype: Dtype, length: u64, channels: usize) -> Result<Spec> {
    let length = usize::try_from(length).unwrap_or(usize::MAX);
    if channels == 1 {
        Ok(Spec::array(dtype, &[length])?)
    } else {
        Ok(Spec::interleaved(dtype, length, channels)?)
    }
}
