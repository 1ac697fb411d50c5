//! What an input holds, and the way to its samples.

use std::io::{self, Read};

use polyrate_core::{Dtype, Rate, Signal, Spec};

use crate::data::Peek;
use crate::pcm::Stored;
use crate::{Content, Data, Format, Pipe, Result, aiff, audio, csv, fail, json, npy, raw, wav};

/// What the user says about the input.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Options {
    /// The type of the samples of a headerless input.
    pub input_dtype: Option<Dtype>,
    /// The channels of a headerless input.
    pub channels: Option<u64>,
    /// The time column of a table, or `none`.
    pub time_column: Option<String>,
    /// The columns of a table to read, separated by commas.
    pub columns: Option<String>,
    /// The rate that a table's rounded time column stands for.
    pub input_rate: Option<Rate>,
}

impl Options {
    /// Refuses options that `content` has no use for.
    pub fn check(&self, content: Content) -> Result<()> {
        let raw = (Content::Raw, "headerless samples");
        let table = (Content::Csv, "CSV");
        for (name, given, (suits, what)) in [
            ("input_dtype", self.input_dtype.is_some(), raw),
            ("channels", self.channels.is_some(), raw),
            ("time_column", self.time_column.is_some(), table),
            ("columns", self.columns.is_some(), table),
        ] {
            if given && content != suits {
                fail!(
                    Parameter,
                    "`{name}` is for {what}, but the input is {content}: leave it out"
                );
            }
        }
        Ok(())
    }
}

/// What an input says about its channels and its clock, to be written back.
#[derive(Clone, Debug, Default)]
pub struct Labels {
    pub(crate) speakers: Option<wav::Speakers>,
    pub(crate) table: Option<Box<csv::Heading>>,
}

impl Labels {
    /// Whether there is a time column to write anew.
    pub fn has_clock(&self) -> bool {
        self.table.as_ref().is_some_and(|table| table.has_clock())
    }

    /// Says that the output's first sample lies `seconds` after the input's.
    pub fn shift(&mut self, seconds: f64) {
        if let Some(table) = &mut self.table {
            table.shift = seconds;
        }
    }
}

/// How to get at the samples.
#[derive(Clone, Debug)]
pub(crate) enum Body {
    Stored(Stored),
    /// After `skip` samples of the encoder's delay.
    Compressed {
        skip: u64,
    },
    Json {
        offset: u64,
    },
    Csv(Box<csv::Table>),
}

/// The description of one signal in a file.
#[derive(Clone, Debug)]
pub struct Header {
    /// The signal's type, shape and rate. The length is 0 where it [is open](Self::is_open).
    pub spec: Spec,
    /// The format to answer in, unless another is asked for.
    pub format: Format,
    /// Names and places of the channels.
    pub labels: Labels,
    /// Parameters that came with the samples: the other fields of a JSON object.
    pub fields: Vec<(String, String)>,
    pub(crate) body: Body,
}

/// A source of samples, in memory order and in this machine's types.
pub trait Samples {
    /// Fills `block`, whose size must be a multiple of a sample's, and returns the bytes written.
    /// They are fewer only at the end. Input that is cut short or damaged is an error.
    fn read(&mut self, block: &mut [u8]) -> Result<usize>;
}

impl Header {
    pub(crate) fn new(spec: Spec, format: Format, body: Body) -> Self {
        Self {
            spec,
            format,
            labels: Labels::default(),
            fields: Vec::new(),
            body,
        }
    }

    /// Describes the signal in `data`. Text and compressed audio are scanned to their end, in
    /// little memory.
    pub fn read(mut data: Data<'_>, options: &Options) -> Result<Self> {
        let content = Content::of(data, options)?;
        match content {
            Content::Npy => npy::inspect(&mut data),
            Content::Wav => wav::inspect(&mut data),
            Content::Aiff => aiff::inspect(data),
            Content::Raw => raw::inspect(data.total(), options),
            Content::Compressed(_) => audio::inspect(data),
            Content::Json => json::inspect(data),
            Content::Csv => csv::inspect(data, options),
            Content::Archive(_) => fail!(
                Unsupported,
                "found {content} where one signal should be: unpack it first"
            ),
        }
    }

    /// Describes the signal in `pipe` from its first bytes, if its format can be read in one pass.
    pub fn read_pipe(pipe: &mut Pipe<impl Read>, options: &Options) -> Result<Option<Self>> {
        let content = Content::of_pipe(pipe, options)?;
        Ok(match content {
            Some(Content::Npy) => Some(npy::inspect(pipe)?),
            Some(Content::Wav) => Some(wav::inspect(pipe)?),
            Some(Content::Raw) => Some(raw::inspect(pipe.total(), options)?),
            _ => None,
        })
    }

    /// Whether the length is known only once the pipe has ended.
    pub fn is_open(&self) -> bool {
        matches!(self.body, Body::Stored(Stored { size: None, .. }))
    }

    /// The bytes to put before an input that begins with `start`, in an aligned buffer, so that
    /// [`Header::load`] can lend its samples. Float WAV files often hold them at an odd place.
    pub fn lead_in(start: &[u8]) -> usize {
        match Self::read_pipe(&mut Pipe::new(start, None), &Options::default()) {
            Ok(Some(Self {
                body: Body::Stored(stored),
                ..
            })) => (stored.offset.wrapping_neg() % 8) as usize,
            _ => 0,
        }
    }

    /// The work of decoding the samples, as the multiply-adds that would take about as long.
    pub fn decoding_cost(&self) -> f64 {
        let per_sample = if matches!(self.body, Body::Stored(_)) {
            0.0
        } else {
            200.0
        };
        per_sample * (self.spec.bytes() / self.spec.dtype().size()) as f64
    }

    fn lent<'a>(&self, data: Data<'a>) -> Option<&'a [u8]> {
        match &self.body {
            Body::Stored(stored) if stored.is_native() => {
                data.part(stored.offset, stored.size?).bytes()
            }
            _ => None,
        }
    }

    /// The memory that [`Header::load`] allocates.
    pub fn load_bytes(&self, data: Data<'_>) -> u64 {
        let dtype = self.spec.dtype();
        let alignment = dtype.size() / (1 + usize::from(dtype.is_complex()));
        match self.lent(data) {
            Some(bytes) if bytes.as_ptr().addr().is_multiple_of(alignment) => 0,
            _ => self.spec.bytes() as u64,
        }
    }

    /// The whole signal. It borrows `data` if that is in memory and already holds such samples.
    pub fn load<'a>(&self, data: Data<'a>) -> Result<Signal<'a>> {
        if let Some(bytes) = self.lent(data) {
            return Ok(Signal::from_bytes(self.spec.clone(), bytes)?);
        }
        let mut signal = Signal::zeros(self.spec.clone())?;
        let mut samples = self.samples(data)?;
        let filled = samples.read(signal.as_bytes_mut())?;
        // Reading past the end also checks the sum of a member of a zip archive.
        if filled != self.spec.bytes() || samples.read(&mut [0; 16])? != 0 {
            fail!(
                Input,
                "the input holds another number of samples than it says: it is damaged, or has changed"
            );
        }
        Ok(signal)
    }

    /// The samples in `data`, block by block.
    pub fn samples<'a>(&self, data: Data<'a>) -> Result<Box<dyn Samples + 'a>> {
        Ok(match &self.body {
            Body::Stored(Stored {
                packing: Some(packing),
                ..
            }) => return self.samples_from(packing.unpack(data)),
            Body::Stored(stored) => {
                Box::new(stored.samples(data.part(stored.offset, u64::MAX).reader(), &self.spec))
            }
            Body::Compressed { skip } => Box::new(audio::Decoder::new(data, &self.spec, *skip)?),
            Body::Json { offset } => {
                Box::new(json::Numbers::new(data, *offset, self.spec.bytes() / 8)?)
            }
            Body::Csv(table) => Box::new(csv::Numbers::new(data, table)?),
        })
    }

    /// The samples of an input that [`Header::read_pipe`] described, read from its first byte.
    pub fn samples_from<'a>(&self, mut reader: impl Read + 'a) -> Result<Box<dyn Samples + 'a>> {
        let Body::Stored(stored) = &self.body else {
            fail!(
                Unsupported,
                "this format cannot be read from a pipe: pass a file"
            );
        };
        io::copy(&mut reader.by_ref().take(stored.offset), &mut io::sink())?;
        Ok(Box::new(stored.samples(reader, &self.spec)))
    }
}

/// Interleaved channels. A single channel has a single axis, as in SciPy and soundfile.
pub(crate) fn frames(dtype: Dtype, samples: u64, channels: usize) -> Result<Spec> {
    let samples = usize::try_from(samples).unwrap_or(usize::MAX);
    Ok(if channels == 1 {
        Spec::array(dtype, &[samples])?
    } else {
        Spec::interleaved(dtype, samples, channels)?
    })
}
