//! Notes: what the user should know about a result that is still delivered.

use std::fmt;

/// What a [`Note`] is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum NoteKind {
    /// A member could not be converted, and is left out.
    Skipped,
    /// Part of the input is missing or damaged, and the rest has been converted.
    Incomplete,
    /// Rounding to integers has left nothing of the signal.
    Silence,
    /// Samples were past the range of the output's integers.
    Clipped,
    /// A held channel has values that the output is too coarse to show.
    LostStates,
    /// Channels were held, because their file says that they are states.
    Held,
    /// The samples had uneven times, and were put on a grid.
    Uneven,
    /// A reader had to decide something that the file leaves open, or passed something over.
    Reading,
    /// A writer had to change or add something, for the output's format to hold the signal.
    Writing,
    /// The output's type is not the input's, and it has no header that would show it.
    HiddenDtype,
    /// A file that could be taken for a signal has been copied unchanged.
    Copied,
}

impl NoteKind {
    /// Whether the result lacks something that the input had.
    pub fn is_warning(self) -> bool {
        match self {
            Self::Skipped | Self::Incomplete | Self::Silence | Self::Clipped | Self::LostStates => {
                true
            }
            Self::Held
            | Self::Uneven
            | Self::Reading
            | Self::Writing
            | Self::HiddenDtype
            | Self::Copied => false,
        }
    }
}

/// Something that the user should know about a result that is still delivered.
///
/// A reader raises one in [`Header::notes`](super::header::Header::notes), or through
/// [`Samples::take_notes`](super::header::Samples::take_notes) if only the samples show it. It
/// gives just the text: the conversion knows the file's name, and adds it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Note {
    /// What it is about.
    pub kind: NoteKind,
    /// The file, unless that came without a name.
    pub file: Option<String>,
    /// The member of that file, if it is an archive.
    pub member: Option<String>,
    /// What happened, and any remedy. Parameters are written as `` `name=value` ``.
    pub text: String,
}

impl Note {
    /// A note that does not name its file yet.
    pub fn new(kind: NoteKind, text: impl Into<String>) -> Self {
        Self {
            kind,
            file: None,
            member: None,
            text: text.into(),
        }
    }
}

/// Names are in quotes and with escapes, so that they cannot steer a terminal.
impl fmt::Display for Note {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(file) = &self.file {
            write!(f, "{file:?}: ")?;
        }
        if let Some(member) = &self.member {
            write!(f, "member {member:?}: ")?;
        }
        f.write_str(&self.text)
    }
}
