//! What the writer of a format does: a head, then the samples block by block, then a tail.

use std::fmt::Debug;

use polyrate_core::{Rate, Spec};

use super::iq::IqType;
use super::metadata::Metadata;
use super::note::Note;
use crate::error::Result;
use crate::fail;

/// The signal that a [`Writer`] is made for.
pub(crate) struct WriteTarget<'a> {
    pub spec: &'a Spec,
    pub metadata: &'a Metadata,
    /// The samples of each channel.
    pub length: u64,
    /// The product of all axes but time.
    pub channels: usize,
}

impl WriteTarget<'_> {
    /// The rate in hertz, for a format whose entry asks for a whole one.
    pub fn whole_rate(&self) -> Result<u32> {
        if let Some((hertz, 1)) = self.spec.rate().map(Rate::to_fraction)
            && let Ok(hertz) = u32::try_from(hertz)
        {
            return Ok(hertz);
        }
        fail!(Parameter, "the output needs a whole rate below 2^32")
    }
}

/// Whether the length of the signal that a writer was made for is the true one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Length {
    /// Exactly that many samples will come.
    Known,
    /// Samples come until a pipe ends.
    Unknown,
}

/// The size of a file before it is written, for a signal of [known](Length::Known) length.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FileSize {
    /// It will have this many bytes.
    Exact(u64),
    /// It depends on the samples, as that of text or compressed audio does.
    AtMost(u64),
}

impl FileSize {
    /// The most bytes that the file can have.
    pub fn bound(self) -> u64 {
        match self {
            Self::Exact(bytes) | Self::AtMost(bytes) => bytes,
        }
    }
}

/// The end of a file.
#[derive(Clone, Debug, Default)]
pub struct Trailer {
    /// The bytes after the last samples.
    pub tail: Vec<u8>,
    /// A better head, or the start of one, to write over the first bytes where the output can go
    /// back. The file must be valid without it, since a pipe cannot.
    pub final_head: Option<Vec<u8>>,
    /// The content of the second file, for a format that is a pair of them.
    pub sidecar: Option<Vec<u8>>,
    /// The numbers that were past the range of the integers to which the writer itself rounds.
    pub clipped: u64,
    /// What the user should know about how it was written.
    pub notes: Vec<Note>,
}

/// Writes one signal in one format.
pub(crate) trait Writer: Debug + Send + Sync {
    /// The size of the whole file.
    fn size(&self) -> FileSize;

    /// The memory that it takes, beyond small buffers.
    fn memory(&self) -> u64 {
        0
    }

    /// Sees all the samples before `start`, where they are at hand, so that the first head can
    /// say what only the final one could otherwise.
    fn preview(&mut self, _samples: &[u8]) {}

    /// The bytes before the samples.
    fn start(&mut self, length: Length) -> Result<Vec<u8>>;

    /// Encodes the next samples, which need not end with a whole frame. The result lies in the
    /// empty `scratch`, or is `samples` itself. A writer may hold samples back until `finish`.
    fn encode<'a>(&mut self, samples: &'a [u8], scratch: &'a mut Vec<u8>) -> Result<&'a [u8]>;

    /// Whether `encode` always returns `samples` itself, so that they can be sent without a copy.
    fn is_verbatim(&self) -> bool {
        false
    }

    /// The I/Q type in which it stores the samples, if it heeds [`Metadata::iq_type`].
    fn iq_type(&self) -> Option<IqType> {
        None
    }

    /// Whether it writes the input's [annotations](Metadata::annotations).
    fn keeps_annotations(&self) -> bool {
        false
    }

    /// Gives `write` the bytes of any samples that it has held back, a part at a time, once all
    /// have come. Without this call they are part of the tail, which is in memory.
    fn drain(&mut self, _write: &mut dyn FnMut(&[u8]) -> Result<()>) -> Result<()> {
        Ok(())
    }

    /// Ends the file.
    fn finish(self: Box<Self>) -> Result<Trailer>;
}
