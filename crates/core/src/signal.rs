//! Samples together with their [`Spec`].

use std::fmt;

use bytemuck::{cast_slice, try_cast_slice};

use crate::dtype::{Dtype, Sample};
use crate::error::Result;
use crate::rate::Rate;
use crate::refuse;
use crate::spec::Spec;
use crate::words::Words;

/// An array of samples of any type, rank and order, borrowed or owned.
#[derive(Clone)]
pub struct Signal<'a> {
    spec: Spec,
    /// As many bytes as `spec` says, aligned for its dtype.
    memory: Memory<'a>,
}

#[derive(Clone)]
enum Memory<'a> {
    Borrowed(&'a [u8]),
    Owned(Words),
}

/// Refuses a Rust type that does not hold `dtype`.
pub fn check_type<S: Sample>(dtype: Dtype) -> Result<()> {
    let held_as = if dtype == Dtype::Int24 {
        Dtype::Int32
    } else {
        dtype
    };
    if held_as != S::DTYPE {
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
            "{values} samples do not divide into {channels} channels: pass the same number for \
             each channel"
        );
    }
    Ok(values / channels)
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
        let is_aligned = bytes
            .as_ptr()
            .addr()
            .is_multiple_of(spec.dtype.scalar_size());
        if is_aligned && !bytes.is_empty() {
            return Ok(Self {
                spec,
                memory: Memory::Borrowed(bytes),
            });
        }

        let mut signal = Signal::zeros(spec)?;
        signal.as_bytes_mut().copy_from_slice(bytes);
        Ok(signal)
    }

    /// Takes `samples`, laid out as `spec` says, without a copy.
    pub fn from_vec<S: Sample>(spec: Spec, samples: Vec<S>) -> Result<Self> {
        check_type::<S>(spec.dtype)?;
        check_size(&spec, size_of_val(samples.as_slice()))?;
        Ok(Self::from_words(spec, Words::from_vec(samples)))
    }

    /// A signal of zeros. Memory that cannot be had is an error, not an abort.
    pub fn zeros(spec: Spec) -> Result<Self> {
        let words = Words::zeros(&spec)?;
        Ok(Self::from_words(spec, words))
    }

    /// `words` must have the size and the alignment that `spec` asks for.
    pub(crate) fn from_words(spec: Spec, words: Words) -> Self {
        Self {
            spec,
            memory: Memory::Owned(words),
        }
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
        // The samples are aligned, so only an empty slice can fail the cast.
        Ok(try_cast_slice(self.as_bytes()).unwrap_or_default())
    }

    /// The samples in memory order, without a copy if they are owned. `S` must match the dtype.
    pub fn into_vec<S: Sample>(self) -> Result<Vec<S>> {
        check_type::<S>(self.spec.dtype)?;
        Ok(match self.memory {
            Memory::Borrowed(bytes) => cast_slice(bytes).to_vec(),
            Memory::Owned(words) => words.into_vec(),
        })
    }

    /// The samples as bytes, in this machine's byte order.
    pub fn as_bytes(&self) -> &[u8] {
        match &self.memory {
            Memory::Borrowed(bytes) => bytes,
            Memory::Owned(words) => words.as_bytes(),
        }
    }

    /// The samples as bytes to write to. Borrowed samples are copied first.
    pub fn as_bytes_mut(&mut self) -> &mut [u8] {
        if let Memory::Borrowed(bytes) = self.memory {
            self.memory = Memory::Owned(Words::copy_of(bytes, self.spec.dtype));
        }
        match &mut self.memory {
            Memory::Owned(words) => words.as_bytes_mut(),
            Memory::Borrowed(_) => unreachable!("the samples have just been copied"),
        }
    }

    /// A signal that borrows nothing. Borrowed samples are copied.
    pub fn into_owned(self) -> Signal<'static> {
        let words = match self.memory {
            Memory::Borrowed(bytes) => Words::copy_of(bytes, self.spec.dtype),
            Memory::Owned(words) => words,
        };
        Signal::from_words(self.spec, words)
    }
}

impl fmt::Debug for Signal<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Signal")
            .field("spec", &self.spec)
            .finish_non_exhaustive()
    }
}
