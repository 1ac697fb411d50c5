//! Signals to bytes: a head, then the samples whole or block by block, then a tail.

use polyrate_core::{Dtype, Order, Signal, Spec, choices};

use crate::arrange::{arrange, is_arranged};
use crate::{Labels, Result, csv, fail, json, npy, number, pcm, wav};

choices! {
    /// A format that is written.
    Format {
        /// NumPy's array file.
        Npy = "npy",
        /// WAV, or RF64 past 4 GiB.
        Wav = "wav",
        /// An object with `data`, `shape`, `dtype` and `rate`.
        Json = "json",
        /// A table with a column for each channel.
        Csv = "csv",
        /// Headerless samples: little-endian and interleaved.
        Raw = "raw",
    }
}

impl Format {
    /// The names that HTTP has for the format, the usual one first.
    pub fn media_types(self) -> &'static [&'static str] {
        match self {
            Self::Npy => &["application/x-npy", "application/npy"],
            Self::Wav => &["audio/wav", "audio/wave", "audio/x-wav", "audio/vnd.wave"],
            Self::Json => &["application/json"],
            Self::Csv => &["text/csv"],
            Self::Raw => &["application/octet-stream"],
        }
    }

    /// The format that a file name's extension stands for.
    pub fn from_extension(extension: &str) -> Option<Self> {
        match extension.to_ascii_lowercase().as_str() {
            "wave" | "rf64" | "bwf" => Some(Self::Wav),
            "pcm" => Some(Self::Raw),
            other => other.parse().ok(),
        }
    }
}

#[derive(Clone, Debug)]
enum Writer {
    Npy,
    Raw,
    Wav(wav::Layout),
    Json(json::Writer),
    Csv(csv::Writer),
}

/// Writes one signal. An encoder that exists can write it.
#[derive(Clone, Debug)]
pub struct Encoder {
    spec: Spec,
    writer: Writer,
    /// The axes as the format orders them, from the slowest to the fastest.
    axes: Vec<usize>,
    /// The samples encoded so far, over all channels.
    written: u64,
}

impl Encoder {
    /// An encoder for a signal like `spec`, or the reason why `format` cannot hold it.
    pub fn new(format: Format, spec: &Spec, labels: &Labels) -> Result<Self> {
        let (shape, time) = (spec.shape(), spec.axis().unwrap_or(0));
        if spec.dtype().is_complex() && !matches!(format, Format::Npy | Format::Raw) {
            fail!(
                Parameter,
                "{format} cannot hold complex samples: set `format` to npy or raw"
            );
        }
        if shape.len() > 2 && matches!(format, Format::Wav | Format::Csv) {
            fail!(
                Parameter,
                "{format} cannot hold an array of shape {shape:?}: set `format` to npy or json"
            );
        }
        let others = (0..shape.len()).filter(|&axis| axis != time);
        let channels = others.clone().map(|axis| shape[axis]).product();
        let axes = match format {
            Format::Npy if spec.order() == Order::ColumnMajor => (0..shape.len()).rev().collect(),
            Format::Npy | Format::Json => (0..shape.len()).collect(),
            _ => [time].into_iter().chain(others).collect(),
        };
        let writer = match format {
            Format::Npy => Writer::Npy,
            Format::Raw => Writer::Raw,
            Format::Wav => Writer::Wav(wav::Layout::new(spec, channels, labels.speakers)?),
            Format::Json => Writer::Json(json::Writer::new(spec)),
            Format::Csv => Writer::Csv(csv::Writer::new(spec, channels, labels.table.as_deref())?),
        };
        Ok(Self {
            spec: spec.clone(),
            writer,
            axes,
            written: 0,
        })
    }

    fn packs(&self) -> bool {
        self.spec.dtype() == Dtype::Int24 && matches!(self.writer, Writer::Raw | Writer::Wav(_))
    }

    /// The bytes that `values` samples take in a binary format.
    fn stored(&self, values: u64) -> u64 {
        values
            * if self.packs() {
                3
            } else {
                self.spec.dtype().size() as u64
            }
    }

    fn length(&self) -> u64 {
        self.spec.shape()[self.spec.axis().unwrap_or(0)] as u64
    }

    /// Whether the encoded samples are the very bytes that were given.
    pub fn is_verbatim(&self) -> bool {
        !self.packs() && !matches!(self.writer, Writer::Json(_) | Writer::Csv(_))
    }

    /// Whether the samples are wanted in the order that they have in memory.
    pub fn is_in_order(&self) -> bool {
        is_arranged(&self.spec, &self.axes)
    }

    /// The size of the whole file: exact for binary formats, an upper bound for text.
    pub fn size(&self) -> u64 {
        let values = (self.spec.bytes() / self.spec.dtype().size()) as u64;
        let cell = number::width(self.spec.dtype()) + 1;
        let body = match &self.writer {
            Writer::Npy | Writer::Raw => self.stored(values),
            Writer::Wav(_) => self.stored(values).next_multiple_of(2),
            Writer::Json(json) => values.saturating_mul(cell).saturating_add(json.overhead()),
            Writer::Csv(csv) => values
                .saturating_mul(cell)
                .saturating_add(csv.overhead(self.length())),
        };
        body.saturating_add(self.head().len() as u64)
    }

    /// Reorders a whole signal's samples, if [`Encoder::is_in_order`] says that they need it.
    pub fn arrange<'a>(&self, signal: Signal<'a>) -> Result<Signal<'a>> {
        if self.is_in_order() {
            Ok(signal)
        } else {
            arrange(&signal, &self.axes)
        }
    }

    /// The bytes before the samples.
    pub fn head(&self) -> Vec<u8> {
        match &self.writer {
            Writer::Npy => npy::head(&self.spec),
            Writer::Raw => Vec::new(),
            Writer::Wav(layout) => layout.head(Some(self.length()), false),
            Writer::Json(_) => json::HEAD.into(),
            Writer::Csv(csv) => csv.head(),
        }
    }

    /// The bytes before an unknown number of samples, if the format can do without it. Once the
    /// `length` is known, a second call gives as many bytes to write over them.
    pub fn open_head(&self, length: Option<u64>) -> Option<Vec<u8>> {
        match &self.writer {
            Writer::Wav(layout) => Some(layout.head(length, true)),
            Writer::Raw | Writer::Csv(_) => Some(self.head()),
            Writer::Npy | Writer::Json(_) => None,
        }
    }

    /// Encodes the next whole samples, in `scratch` unless they are right as they are.
    pub fn encode<'a>(&mut self, samples: &'a [u8], scratch: &'a mut Vec<u8>) -> &'a [u8] {
        let dtype = self.spec.dtype();
        self.written += (samples.len() / dtype.size()) as u64;
        if self.is_verbatim() {
            return samples;
        }
        scratch.clear();
        match &mut self.writer {
            Writer::Json(json) => json.write(samples, scratch),
            Writer::Csv(csv) => csv.write(dtype, samples, scratch),
            _ => {
                scratch.resize(samples.len() / 4 * 3, 0);
                pcm::map(samples, scratch, |[a, b, c, _]| [a, b, c]);
            }
        }
        scratch
    }

    /// The bytes after the last samples.
    pub fn tail(&self) -> Vec<u8> {
        match &self.writer {
            Writer::Wav(_) if self.stored(self.written) % 2 == 1 => vec![0],
            Writer::Json(json) => json.tail(),
            _ => Vec::new(),
        }
    }
}
