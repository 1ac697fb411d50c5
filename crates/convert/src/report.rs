//! What became of each file, for the caller to show.

use polyrate_formats::Error;
use polyrate_storage::Place;

use crate::summary::Summary;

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
        summary: Summary,
    },
    /// It holds no signal, and has been copied unchanged.
    Copied {
        /// Where the copy lies.
        output: Place,
    },
    /// Nothing has been written for it.
    Failed(Error),
}
