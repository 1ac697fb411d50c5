//! Samples together with their [`Spec`].

use std::fmt;

use bytemuck::allocation::{try_cast_vec, try_zeroed_vec};
use bytemuck::{cast_slice, cast_slice_mut, try_cast_slice};

use crate::{Dtype, Error, ErrorKind, Rate, Result, Sample, Spec, refuse};

/// Owned samples are held by alignment, which lets a `Vec` of any sample type move in and out.
#[derive(Clone)]
pub(crate) enum Storage<'a> {
    Borrowed(&'a [u8]),
    One(Vec<u8>),
    Two(Vec<u16>),
    Four(Vec<u32>),
    Eight(Vec<u64>),
}

/// An array of samples of any type, rank and order, borrowed or owned.
#[derive(Clone)]
pub struct Signal<'a> {
    pub(crate) spec: Spec,
    pub(crate) storage: Storage<'a>,
}

pub(crate) fn out_of_memory(spec: &Spec) -> Error {
    let remedy = "work in pieces or stream the signal";
    Error::new(
        ErrorKind::Limit,
        format!(
            "{} bytes are past the limit of this machine's memory: {remedy}",
            spec.bytes()
        ),
    )
}

pub(crate) fn alignment(dtype: Dtype) -> usize {
    dtype.size() / dtype.parts()
}

/// Refuses a Rust type that does not hold `dtype`.
pub fn check_type<S: Sample>(dtype: Dtype) -> Result<()> {
    if dtype != S::DTYPE && (dtype, S::DTYPE) != (Dtype::Int24, Dtype::Int32) {
        refuse!(
            Signal,
            "the signal holds {dtype}, not {}: use the matching Rust type, or set `dtype`",
            S::DTYPE
        );
    }
    Ok(())
}

fn check_size(spec: &Spec, bytes: usize) -> Result<()> {
    if bytes != spec.bytes() {
        refuse!(
            Signal,
            "shape {:?} of {} needs {} bytes of samples, but there are {bytes}",
            spec.shape,
            spec.dtype,
            spec.bytes()
        );
    }
    Ok(())
}

fn samples_per_channel(values: usize, channels: usize) -> Result<usize> {
    if channels == 0 || !values.is_multiple_of(channels) {
        refuse!(
            Signal,
            "{values} samples do not divide into {channels} channels: pass the same number for each channel"
        );
    }
    Ok(values / channels)
}

fn recast<A: Sample, B: Sample>(values: Vec<A>) -> Vec<B> {
    // Only a capacity that is no whole number of complex samples forces the copy.
    try_cast_vec(values).unwrap_or_else(|(_, values)| cast_slice(&values).to_vec())
}

impl<'a> Signal<'a> {
    /// Borrows `samples`, laid out as `spec` says.
    pub fn new<S: Sample>(spec: Spec, samples: &'a [S]) -> Result<Self> {
        check_type::<S>(spec.dtype)?;
        Self::from_bytes(spec, cast_slice(samples))
    }

    /// Borrows `samples` as shape `[samples, channels]`.
    pub fn interleaved<S: Sample>(samples: &'a [S], channels: usize) -> Result<Self> {
        let length = samples_per_channel(samples.len(), channels)?;
        Self::new(Spec::interleaved(S::DTYPE, length, channels)?, samples)
    }

    /// Borrows `samples` as shape `[channels, samples]`.
    pub fn planar<S: Sample>(samples: &'a [S], channels: usize) -> Result<Self> {
        let length = samples_per_channel(samples.len(), channels)?;
        Self::new(Spec::planar(S::DTYPE, channels, length)?, samples)
    }

    /// Borrows samples in this machine's byte order. They are copied only if they are misaligned.
    pub fn from_bytes(spec: Spec, bytes: &'a [u8]) -> Result<Self> {
        check_size(&spec, bytes.len())?;
        if !bytes.is_empty() && bytes.as_ptr().addr().is_multiple_of(alignment(spec.dtype)) {
            return Ok(Self {
                spec,
                storage: Storage::Borrowed(bytes),
            });
        }
        let mut signal = Signal::zeros(spec)?;
        signal.as_bytes_mut().copy_from_slice(bytes);
        Ok(signal)
    }

    /// Takes `samples`, laid out as `spec` says, without a copy.
    pub fn from_vec<S: Sample>(spec: Spec, samples: Vec<S>) -> Result<Self> {
        check_type::<S>(spec.dtype)?;
        check_size(&spec, size_of_val(&samples[..]))?;
        let storage = match alignment(spec.dtype) {
            1 => Storage::One(recast(samples)),
            2 => Storage::Two(recast(samples)),
            4 => Storage::Four(recast(samples)),
            _ => Storage::Eight(recast(samples)),
        };
        Ok(Self { spec, storage })
    }

    /// A signal of zeros. Memory that cannot be had is an error, not an abort.
    pub fn zeros(spec: Spec) -> Result<Self> {
        let align = alignment(spec.dtype);
        let words = spec.bytes() / align;
        let storage = match align {
            1 => try_zeroed_vec(words).map(Storage::One),
            2 => try_zeroed_vec(words).map(Storage::Two),
            4 => try_zeroed_vec(words).map(Storage::Four),
            _ => try_zeroed_vec(words).map(Storage::Eight),
        };
        Ok(Self {
            storage: storage.map_err(|()| out_of_memory(&spec))?,
            spec,
        })
    }

    /// Sets the sample rate.
    pub fn with_rate(self, rate: Rate) -> Self {
        Self {
            spec: self.spec.with_rate(rate),
            ..self
        }
    }

    /// Marks the signal as audio; see [`Spec::with_audio`].
    pub fn with_audio(self, audio: bool) -> Self {
        Self {
            spec: self.spec.with_audio(audio),
            ..self
        }
    }

    /// The type, shape and rate.
    pub fn spec(&self) -> &Spec {
        &self.spec
    }

    /// The samples in memory order. `S` must match the dtype.
    pub fn as_slice<S: Sample>(&self) -> Result<&[S]> {
        check_type::<S>(self.spec.dtype)?;
        Ok(try_cast_slice(self.as_bytes()).unwrap_or_default())
    }

    /// The samples in memory order, without a copy if they are owned. `S` must match the dtype.
    pub fn into_vec<S: Sample>(self) -> Result<Vec<S>> {
        check_type::<S>(self.spec.dtype)?;
        Ok(match self.storage {
            Storage::Borrowed(bytes) => cast_slice(bytes).to_vec(),
            Storage::One(words) => recast(words),
            Storage::Two(words) => recast(words),
            Storage::Four(words) => recast(words),
            Storage::Eight(words) => recast(words),
        })
    }

    /// The samples as bytes, in this machine's byte order.
    pub fn as_bytes(&self) -> &[u8] {
        match &self.storage {
            Storage::Borrowed(bytes) => bytes,
            Storage::One(words) => words,
            Storage::Two(words) => cast_slice(words),
            Storage::Four(words) => cast_slice(words),
            Storage::Eight(words) => cast_slice(words),
        }
    }

    /// The samples as bytes to write to. Borrowed samples are copied first.
    pub fn as_bytes_mut(&mut self) -> &mut [u8] {
        self.storage.own(self.spec.dtype);
        match &mut self.storage {
            Storage::Borrowed(_) => unreachable!("the samples are owned by now"),
            Storage::One(words) => words,
            Storage::Two(words) => cast_slice_mut(words),
            Storage::Four(words) => cast_slice_mut(words),
            Storage::Eight(words) => cast_slice_mut(words),
        }
    }

    /// A signal that borrows nothing. Borrowed samples are copied.
    pub fn into_owned(mut self) -> Signal<'static> {
        self.storage.own(self.spec.dtype);
        let storage = match self.storage {
            Storage::Borrowed(_) => unreachable!("the samples are owned by now"),
            Storage::One(words) => Storage::One(words),
            Storage::Two(words) => Storage::Two(words),
            Storage::Four(words) => Storage::Four(words),
            Storage::Eight(words) => Storage::Eight(words),
        };
        Signal {
            spec: self.spec,
            storage,
        }
    }
}

impl Storage<'_> {
    fn own(&mut self, dtype: Dtype) {
        if let Self::Borrowed(bytes) = *self {
            *self = match alignment(dtype) {
                1 => Self::One(bytes.to_vec()),
                2 => Self::Two(cast_slice(bytes).to_vec()),
                4 => Self::Four(cast_slice(bytes).to_vec()),
                _ => Self::Eight(cast_slice(bytes).to_vec()),
            };
        }
    }
}

impl fmt::Debug for Signal<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Signal")
            .field("spec", &self.spec)
            .finish_non_exhaustive()
    }
}
