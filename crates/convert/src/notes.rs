//! The notes of a conversion: those about its samples, and a list that stays short.

use std::collections::BTreeMap;

use polyrate_core::{Dtype, Silence};
use polyrate_formats::{Format, Note, NoteKind};

/// The notes of one kind that a list keeps. An archive may give a million, all alike.
const MAX_NOTES_OF_A_KIND: usize = 20;

/// The notes of one conversion. Past the first few of a kind, they are only counted.
#[derive(Clone, Debug, Default)]
pub struct NoteList {
    by_kind: BTreeMap<NoteKind, NotesOfAKind>,
}

#[derive(Clone, Debug, Default)]
struct NotesOfAKind {
    kept: Vec<Note>,
    left_out: u64,
}

impl NoteList {
    /// Adds `note`, or counts it.
    pub fn push(&mut self, note: Note) {
        let alike = self.by_kind.entry(note.kind).or_default();
        if alike.kept.len() < MAX_NOTES_OF_A_KIND {
            alike.kept.push(note);
        } else {
            alike.left_out += 1;
        }
    }

    /// Whether there has been no note.
    pub fn is_empty(&self) -> bool {
        self.by_kind.is_empty()
    }

    /// The notes, the gravest kind first. A last note of each kind counts those that are left out.
    pub fn to_vec(&self) -> Vec<Note> {
        self.shortened(MAX_NOTES_OF_A_KIND)
    }

    /// As [`NoteList::to_vec`], with no more than `most` of each kind before the one that counts.
    pub fn shortened(&self, most: usize) -> Vec<Note> {
        let mut notes = Vec::new();
        for (&kind, alike) in &self.by_kind {
            let shown = alike.kept.len().min(most);
            notes.extend_from_slice(&alike.kept[..shown]);

            let left_out = alike.left_out + (alike.kept.len() - shown) as u64;
            if left_out > 0 {
                notes.push(Note::new(kind, format!("{left_out} more {}", plural(kind))));
            }
        }
        notes
    }

    /// Says that the notes are about `file`.
    pub(crate) fn name_file(&mut self, file: &str) {
        for alike in self.by_kind.values_mut() {
            for note in &mut alike.kept {
                note.file = Some(file.into());
            }
        }
    }
}

impl Extend<Note> for NoteList {
    fn extend<I: IntoIterator<Item = Note>>(&mut self, notes: I) {
        for note in notes {
            self.push(note);
        }
    }
}

/// The words that complete "12 more …".
fn plural(kind: NoteKind) -> &'static str {
    match kind {
        NoteKind::Skipped => "were skipped",
        NoteKind::Incomplete => "are incomplete",
        NoteKind::Silence => "rounded to silence",
        NoteKind::Clipped => "had samples that were clipped",
        NoteKind::LostStates => "had held values that were left out",
        NoteKind::Held => "had channels that were held",
        NoteKind::Uneven => "had uneven times",
        NoteKind::Reading => "notes on how the input was read",
        NoteKind::Writing => "notes on how the output was written",
        NoteKind::HiddenDtype => "have another type than their input",
        NoteKind::Copied => "were copied unchanged",
    }
}

/// What rounding to integers has done to an output. `format` is the one that it is written in, if
/// any: a remedy must be something that it can hold.
pub fn rounding_notes(clipped: u64, silence: Option<Silence>, format: Option<Format>) -> Vec<Note> {
    let holds_floats = format.is_none_or(|format| format.dtypes().contains(&Dtype::Float32));
    let mut notes = Vec::new();

    if clipped > 0 {
        let remedy = if holds_floats {
            "`dtype=float32`"
        } else {
            "a `gain` that is low enough for the peak, or `format=npy` with `dtype=float32`,"
        };
        let text = format!("{clipped} samples were clipped: {remedy} would keep them");
        notes.push(Note::new(NoteKind::Clipped, text));
    }

    if let Some(silence) = silence {
        let text = match silence {
            Silence::Unscaled => {
                "the output rounded to silence, as floats from -1 to 1 became integers from -1 to \
                 1: `full_scale=true` scales them to the integers' whole range"
            }
            Silence::TooQuiet => {
                "the output rounded to silence, as the signal is below its integers' smallest \
                 step: raise `gain`, or choose a finer `dtype`"
            }
        };
        notes.push(Note::new(NoteKind::Silence, text));
    }
    notes
}

/// The note for `lost` values of held channels, if there were any.
pub fn lost_states_note(lost: u64) -> Option<Note> {
    if lost == 0 {
        return None;
    }
    let text = format!(
        "held channels change faster than the output can show, or after its last sample, and \
         {lost} of their values were left out: a higher rate keeps more"
    );
    Some(Note::new(NoteKind::LostStates, text))
}

/// The note for a headerless output whose samples have become `dtype` unasked.
pub(crate) fn hidden_dtype_note(dtype: Dtype) -> Note {
    let text = format!("the output's samples are {dtype}; `dtype` chooses another type");
    Note::new(NoteKind::HiddenDtype, text)
}
