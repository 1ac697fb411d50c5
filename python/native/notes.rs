//! The notes on an array, as the sentences that Python warns with.

use polyrate_convert::rounding_notes;
use polyrate_core::Silence;

/// What rounding to integers has done to an output.
pub fn sentences(clipped: u64, silence: Option<Silence>) -> Vec<String> {
    let notes = rounding_notes(clipped, silence, None);
    notes.iter().map(ToString::to_string).collect()
}
