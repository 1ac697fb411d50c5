//! What a conversion did.

use std::time::{Duration, Instant};

use polyrate_core::{Backend, Dtype, Rate};
use polyrate_formats::{IqType, Note, NoteKind, Trailer};

use crate::notes::NoteList;

/// What a conversion did.
#[derive(Clone, Debug)]
pub struct Summary {
    /// The output's type in HTTP.
    pub media_type: &'static str,
    /// The extension for a file of the output.
    pub extension: &'static str,
    /// The output's size.
    pub bytes: u64,
    /// What ran. For a batch, the GPU if it ran any clip.
    pub backend: Backend,
    /// The output's rate, if it is known and the same for all clips.
    pub rate: Option<Rate>,
    /// The output's type, if it is the same for all clips.
    pub dtype: Option<Dtype>,
    /// How the output stores those, if they are I/Q pairs.
    pub iq_type: Option<IqType>,
    /// The samples that were past the range of an integer output.
    pub clipped: u64,
    /// The output's samples, over all channels and clips.
    pub samples: u64,
    /// The output's channels, unless it is an archive.
    pub channels: Option<u64>,
    /// What the user should know about the output.
    pub notes: NoteList,
    /// The time spent on reading the input.
    pub decode: Duration,
    /// The time spent in the engine.
    pub compute: Duration,
    /// The time spent on writing the output.
    pub encode: Duration,
    /// Whether the input has integers that are taken as they are, and do not stand for ±1.
    pub(crate) has_unscaled_input: bool,
    /// The second file of an output that is a pair, until it has been written.
    pub(crate) sidecar: Option<Vec<u8>>,
}

impl Summary {
    /// The summary of an output to which nothing has been written.
    pub fn new(media_type: &'static str, extension: &'static str) -> Self {
        Self {
            media_type,
            extension,
            bytes: 0,
            backend: Backend::Cpu,
            rate: None,
            dtype: None,
            iq_type: None,
            clipped: 0,
            samples: 0,
            channels: None,
            notes: NoteList::default(),
            decode: Duration::ZERO,
            compute: Duration::ZERO,
            encode: Duration::ZERO,
            has_unscaled_input: false,
            sidecar: None,
        }
    }

    /// The name of the output's type, as `input_dtype` takes it.
    pub fn type_name(&self) -> Option<&'static str> {
        let dtype = self.dtype?;
        match self.iq_type {
            Some(iq) if iq.is_integer() => Some(iq.name()),
            Some(_) | None => Some(dtype.name()),
        }
    }

    /// Takes from `trailer` all that is not part of the output's own bytes.
    pub(crate) fn add_trailer(&mut self, trailer: &mut Trailer) {
        self.sidecar = trailer.sidecar.take();
        self.notes.extend(trailer.notes.drain(..));
        self.clipped += trailer.clipped;
        if trailer.clipped > 0 {
            let remedy = if self.has_unscaled_input {
                "they stand for ±1, and `full_scale=true` makes the input's integers do so too"
            } else {
                "the type `cf32`, or a `gain` that brings the peak within ±1, would keep them"
            };
            let clipped = trailer.clipped;
            let text = format!("{clipped} values of I and Q were clipped: {remedy}");
            self.notes.push(Note::new(NoteKind::Clipped, text));
        }
    }

    /// Whether the output is an archive of clips.
    pub fn is_archive(&self) -> bool {
        self.channels.is_none()
    }

    /// Counts in a `clip` of this archive, all but its notes.
    pub(crate) fn add_member(&mut self, clip: &Self) {
        self.add_work(clip);
        self.samples += clip.samples;
    }

    /// Counts in the backend, the clipping and the times of `other`.
    pub fn add_work(&mut self, other: &Self) {
        self.add_run(other.backend, other.clipped);
        self.decode += other.decode;
        self.compute += other.compute;
        self.encode += other.encode;
    }

    /// Counts in a signal that `backend` has computed.
    pub(crate) fn add_run(&mut self, backend: Backend, clipped: u64) {
        self.clipped += clipped;
        if backend == Backend::Gpu {
            self.backend = backend;
        }
    }
}

/// Runs `work` and adds the time that it takes to `total`.
pub(crate) fn timed<T>(total: &mut Duration, work: impl FnOnce() -> T) -> T {
    let start = Instant::now();
    let result = work();
    *total += start.elapsed();
    result
}
