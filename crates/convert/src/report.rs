//! What became of each file, for the caller to show.

use std::fmt;

use polyrate_core::Dtype;
use polyrate_formats::{Error, Format};
use polyrate_storage::Place;

use crate::request::Request;
use crate::summary::Summary;

/// Something that the user should know about a result that is still delivered.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Note {
    /// This many samples were past the range of the output's integers.
    Clipped(u64),
    /// The output has this type, which is not the input's, and no header that would show it.
    HiddenDtype(Dtype),
}

impl fmt::Display for Note {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Clipped(count) => write!(
                f,
                "{count} samples were clipped: `dtype=float32` would keep them"
            ),
            Self::HiddenDtype(dtype) => write!(
                f,
                "the output's samples are {dtype}; `dtype` chooses another type"
            ),
        }
    }
}

/// An input that has been converted.
#[derive(Clone, Debug)]
pub struct Converted {
    /// What was done.
    pub summary: Summary,
    /// What the user should know about it.
    pub notes: Vec<Note>,
}

impl Converted {
    /// The report on a conversion for `request` whose output is in `format`, or is an archive.
    pub(crate) fn new(request: &Request, format: Option<Format>, summary: Summary) -> Self {
        let mut notes = Vec::new();
        if summary.clipped > 0 {
            notes.push(Note::Clipped(summary.clipped));
        }

        if format.is_some_and(Format::is_headerless)
            && !request.is_set("dtype")
            && let Some(input_dtype) = request.input_dtype()
            && let Some(dtype) = summary.dtype
            && dtype != input_dtype
        {
            notes.push(Note::HiddenDtype(dtype));
        }
        Self { summary, notes }
    }
}

/// What became of one file of a folder.
#[derive(Clone, Debug)]
pub struct FileOutcome {
    /// The file, with its folder.
    pub input: Place,
    /// What became of it.
    pub outcome: Outcome,
}

/// What can become of a file in a folder.
#[derive(Clone, Debug)]
pub enum Outcome {
    /// It holds signals, and has been converted.
    Converted {
        /// Where the result lies.
        output: Place,
        /// What was done.
        converted: Converted,
    },
    /// It holds no signal, and has been copied unchanged.
    Copied {
        /// Where the copy lies.
        output: Place,
    },
    /// Nothing has been written for it.
    Failed(Error),
}
