//! Signals to bytes in any format: a head, then the samples whole or block by block, then a tail.

use polyrate_core::{Order, Signal, Spec};

use crate::arrange::{arrange, is_arranged};
use crate::error::{Result, alternatives};
use crate::fail;
use crate::format::Format;
use crate::model::entry::Arrangement;
use crate::model::iq::IqType;
use crate::model::metadata::Metadata;
use crate::model::writer::{FileSize, Length, Trailer, WriteTarget, Writer};

/// Writes one signal. Its format can hold that signal's type, shape and rate.
#[derive(Debug)]
pub struct Encoder {
    format: Format,
    writer: Box<dyn Writer>,
    /// The axes as the format orders them, from the slowest to the fastest.
    axes: Vec<usize>,
    is_in_order: bool,
}

impl Encoder {
    /// An encoder for a signal like `spec`, or the reason why `format` cannot hold it.
    pub fn new(format: Format, spec: &Spec, metadata: &Metadata) -> Result<Self> {
        check_complex(format, spec)?;
        check_shape(format, spec)?;
        check_dtype(format, spec)?;
        check_rate(format, spec)?;

        let shape = spec.shape();
        let time_axis = spec.axis().unwrap_or(0);
        let channel_axes = (0..shape.len()).filter(|&axis| axis != time_axis);
        let writer = (format.writing.create)(&WriteTarget {
            spec,
            metadata,
            length: shape[time_axis] as u64,
            channels: channel_axes.clone().map(|axis| shape[axis]).product(),
        })?;

        let axes: Vec<usize> = match format.writing.arrangement {
            Arrangement::AsInMemory if spec.order() == Order::ColumnMajor => {
                (0..shape.len()).rev().collect()
            }
            Arrangement::AsInMemory | Arrangement::RowMajor => (0..shape.len()).collect(),
            Arrangement::Interleaved | Arrangement::Records | Arrangement::Flattened => {
                [time_axis].into_iter().chain(channel_axes).collect()
            }
        };
        Ok(Self {
            format,
            writer,
            is_in_order: is_arranged(spec, &axes),
            axes,
        })
    }

    /// The format that is written.
    pub fn format(&self) -> Format {
        self.format
    }

    /// The size of the whole file.
    pub fn size(&self) -> FileSize {
        self.writer.size()
    }

    /// The memory that encoding takes, beyond small buffers.
    pub fn memory(&self) -> u64 {
        self.writer.memory()
    }

    /// Whether the encoded samples are the very bytes that were given.
    pub fn is_verbatim(&self) -> bool {
        self.writer.is_verbatim()
    }

    /// Whether the samples are wanted in the order that they have in memory.
    pub fn is_in_order(&self) -> bool {
        self.is_in_order
    }

    /// Reorders a whole signal's samples, if [`Encoder::is_in_order`] says that they need it.
    pub fn arrange<'a>(&self, signal: Signal<'a>) -> Result<Signal<'a>> {
        if self.is_in_order {
            Ok(signal)
        } else {
            arrange(&signal, &self.axes)
        }
    }

    /// Shows the writer all the samples before [`Encoder::start`], where they are at hand. The
    /// head can then hold their checksum, even in a pipe.
    pub fn preview(&mut self, samples: &[u8]) {
        self.writer.preview(samples);
    }

    /// The bytes before the samples.
    pub fn start(&mut self, length: Length) -> Result<Vec<u8>> {
        if length == Length::Unknown && self.format.needs_length() {
            fail!(
                Parameter,
                "{} cannot be written before its length is known: pass a file",
                self.format
            );
        }
        self.writer.start(length)
    }

    /// Encodes the next whole samples, in `scratch` unless they are right as they are.
    pub fn encode<'a>(&mut self, samples: &'a [u8], scratch: &'a mut Vec<u8>) -> Result<&'a [u8]> {
        scratch.clear();
        self.writer.encode(samples, scratch)
    }

    /// The I/Q type in which the samples are stored, if any.
    pub fn iq_type(&self) -> Option<IqType> {
        self.writer.iq_type()
    }

    /// Whether the input's annotations are written.
    pub fn keeps_annotations(&self) -> bool {
        self.writer.keeps_annotations()
    }

    /// Gives `write` the bytes that have been held back until all samples came, a part at a time.
    /// Without this call they are part of the tail, which is in memory.
    pub fn drain(&mut self, write: &mut dyn FnMut(&[u8]) -> Result<()>) -> Result<()> {
        self.writer.drain(write)
    }

    /// Ends the file.
    pub fn finish(self) -> Result<Trailer> {
        self.writer.finish()
    }
}

fn check_complex(format: Format, spec: &Spec) -> Result<()> {
    let holds_it = |format: &Format| format.dtypes().contains(&spec.dtype());
    if spec.dtype().is_complex() && !holds_it(&format) {
        fail!(
            Parameter,
            "{format} cannot hold complex samples: set `format` to {}",
            alternatives(Format::matching(holds_it))
        );
    }
    Ok(())
}

fn check_shape(format: Format, spec: &Spec) -> Result<()> {
    let keeps_any_shape = |format: &Format| match format.writing.arrangement {
        Arrangement::AsInMemory | Arrangement::RowMajor => true,
        Arrangement::Interleaved | Arrangement::Records | Arrangement::Flattened => false,
    };

    let shape = spec.shape();
    let has_one_channel_axis = matches!(
        format.writing.arrangement,
        Arrangement::Interleaved | Arrangement::Records
    );
    if shape.len() > 2 && has_one_channel_axis {
        fail!(
            Parameter,
            "{format} cannot hold an array of shape {shape:?}: set `format` to {}",
            alternatives(Format::matching(keeps_any_shape))
        );
    }
    Ok(())
}

fn check_dtype(format: Format, spec: &Spec) -> Result<()> {
    let holds_it = format.dtypes().contains(&spec.dtype());
    if !holds_it && format.has_records() {
        fail!(
            Parameter,
            "{} scales each channel to integers of its own: leave `dtype` out",
            format.title()
        );
    }
    if !holds_it {
        fail!(
            Parameter,
            "{} cannot hold {}: set `dtype` to {}, or `format` to {}",
            format.title(),
            spec.dtype(),
            alternatives(format.dtypes()),
            alternatives(Format::universal())
        );
    }
    Ok(())
}

fn check_rate(format: Format, spec: &Spec) -> Result<()> {
    let Some(bits) = format.writing.whole_rate_bits else {
        return Ok(());
    };
    let title = format.title();
    let Some(rate) = spec.rate() else {
        fail!(
            Parameter,
            "{title} needs a sample rate, and the input has none: set `input_rate`"
        );
    };

    let (samples, seconds) = rate.to_fraction();
    if seconds != 1 || samples >> bits != 0 {
        let takes_any_rate = |format: &Format| format.writing.whole_rate_bits.is_none();
        fail!(
            Parameter,
            "{title} cannot hold the rate {rate} Hz, only a whole number below 2^{bits}: choose \
             such a rate, or set `format` to {}",
            alternatives(Format::matching(takes_any_rate))
        );
    }
    Ok(())
}
