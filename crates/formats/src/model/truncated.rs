//! What becomes of a file that is cut short.

use polyrate_core::choices;

choices! {
    /// What to do with a file that holds less than it promises.
    Truncated {
        /// Refuses it.
        Reject = "reject",
        /// Converts what it holds, with a note.
        Keep = "keep",
    }
}

/// What to do about such a file, as a sentence.
pub(crate) const KEEP_REMEDY: &str =
    "Get the whole file, or set `truncated=keep` to convert what it holds";
