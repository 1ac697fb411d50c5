//! The notes on an array, as the sentences that Python warns with.

use polyrate_convert::{lost_states_note, rounding_notes};
use polyrate_core::Silence;

/// What rounding to integers has done to an output, and what its held channels have lost.
pub fn sentences(clipped: u64, silence: Option<Silence>, lost_states: u64) -> Vec<String> {
    let mut notes = rounding_notes(clipped, silence, None);
    notes.extend(lost_states_note(lost_states));
    notes.iter().map(ToString::to_string).collect()
}
