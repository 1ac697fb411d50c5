//! What the reader leaves for the writer: all that an EDF file says besides its samples.

use super::annotations::Annotation;
use super::fields::{FileFields, SignalFields};

/// The input of an output that is EDF or BDF too.
#[derive(Debug)]
pub(super) struct EdfSource {
    /// The header, with all the signals of the file.
    pub fields: FileFields,
    /// The signal that each channel is.
    pub channels: Vec<usize>,
    pub annotations: Vec<Annotation>,
    /// The duration of a record.
    pub record_seconds: f64,
}

impl EdfSource {
    pub fn signal(&self, channel: usize) -> Option<&SignalFields> {
        self.fields.signals.get(*self.channels.get(channel)?)
    }
}
