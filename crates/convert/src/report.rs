//! What became of each file and member, for the caller to show, and its line in a report.

use polyrate_core::Rate;
use polyrate_formats::{Error, Note, NoteKind};
use polyrate_storage::Place;
use serde::{Deserialize, Serialize};
use serde_json::Number;

use crate::summary::Summary;

/// What can become of a file or a member.
#[derive(Clone, Debug)]
pub enum Outcome {
    /// It holds signals, and has been converted.
    Converted(Summary),
    /// It has been copied unchanged, with a note if it could be taken for a signal.
    Copied(Option<Note>),
    /// An earlier run has finished its output, and said this of it.
    Kept(OutputFacts),
    /// It is left out, as `on_error=skip` allows.
    Skipped(Error),
    /// Nothing has been written for it.
    Failed(Error),
}

impl Outcome {
    /// Its name in a report.
    pub fn status(&self) -> &'static str {
        match self {
            Self::Converted(_) => "converted",
            Self::Copied(_) => "copied",
            Self::Kept(_) => "kept",
            Self::Skipped(_) => "skipped",
            Self::Failed(_) => "failed",
        }
    }

    /// What this run has to say of it, without its name.
    pub(crate) fn notes(&self) -> Vec<Note> {
        match self {
            Self::Converted(summary) => summary.notes.to_vec(),
            Self::Copied(note) => Vec::from_iter(note.clone()),
            Self::Skipped(error) => vec![Note::new(NoteKind::Skipped, format!("skipped: {error}"))],
            Self::Kept(_) | Self::Failed(_) => Vec::new(),
        }
    }
}

/// The names of a member of an archive.
#[derive(Clone, Debug)]
pub struct MemberNames {
    /// In the input.
    pub input: String,
    /// In the output, if it is there.
    pub output: String,
}

/// What became of one member of an archive whose own name is not known.
pub(crate) struct MemberOutcome {
    pub names: MemberNames,
    pub outcome: Outcome,
}

/// What became of one file, or of one member of it. A member is told of as it is written, so what
/// is said of it holds only if its archive does not fail afterwards.
#[derive(Clone, Debug)]
pub struct FileOutcome {
    /// The file, with its folder.
    pub input: Place,
    /// What has been written for it, if anything.
    pub output: Option<Place>,
    /// The member, if it is about one.
    pub member: Option<MemberNames>,
    /// What became of it.
    pub outcome: Outcome,
}

/// What a report says of an output. It is stored with the output too, for a later run to repeat, so
/// a field keeps its short name and its meaning.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct OutputFacts {
    /// The rate in hertz.
    #[serde(rename = "r", default, skip_serializing_if = "Option::is_none")]
    pub rate: Option<Number>,
    /// The samples of each channel. An archive has neither these nor `channels`.
    #[serde(rename = "n", default, skip_serializing_if = "Option::is_none")]
    pub samples: Option<u64>,
    /// The channels.
    #[serde(rename = "c", default, skip_serializing_if = "Option::is_none")]
    pub channels: Option<u64>,
    /// The samples that were clipped, if any were.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub clipped: Option<u64>,
    /// Whether it is a copy of its input.
    #[serde(rename = "copy", default, skip_serializing_if = "std::ops::Not::not")]
    pub is_copy: bool,
    /// The extension of its second file, if it is a pair.
    #[serde(rename = "pair", default, skip_serializing_if = "Option::is_none")]
    pub sidecar_extension: Option<String>,
    /// The notes, as sentences.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub notes: Vec<String>,
}

/// One line of a report.
#[derive(Serialize)]
struct ReportLine {
    input: String,
    output: Option<String>,
    status: &'static str,
    rate: Option<Number>,
    samples: Option<u64>,
    channels: Option<u64>,
    clipped: u64,
    notes: Vec<String>,
    error: Option<String>,
}

impl FileOutcome {
    /// That nothing has been written for `input`.
    pub fn failed(input: Place, error: Error) -> Self {
        Self {
            input,
            output: None,
            member: None,
            outcome: Outcome::Failed(error),
        }
    }

    /// What this run has to say of it. Those of an archive repeat the first of its members'.
    pub fn notes(&self) -> Vec<Note> {
        let mut notes = self.outcome.notes();
        for note in &mut notes {
            if self.input != Place::Standard {
                note.file = Some(self.input.name().to_string_lossy().into());
            }
            if let Some(names) = &self.member {
                note.member = Some(names.input.clone());
            }
        }
        notes
    }

    /// What a report says of its output.
    pub fn facts(&self) -> OutputFacts {
        let mut facts = OutputFacts {
            notes: self.notes().iter().map(Note::to_string).collect(),
            ..OutputFacts::default()
        };
        match &self.outcome {
            Outcome::Converted(summary) => {
                facts.rate = summary.rate.and_then(as_number);
                facts.channels = summary.channels;
                facts.samples = summary.channels.map(|count| summary.samples / count.max(1));
                if summary.clipped > 0 {
                    facts.clipped = Some(summary.clipped);
                }
            }
            Outcome::Copied(_) => facts.is_copy = true,
            Outcome::Kept(earlier) => facts = earlier.clone(),
            Outcome::Skipped(_) | Outcome::Failed(_) => {}
        }
        facts
    }

    /// Its line in a report: one JSON object, and a line feed. A member is named as if its archive
    /// were a folder.
    pub fn report_line(&self) -> String {
        let mut input = self.input.name().to_string_lossy().into_owned();
        let mut output =
            (self.output.as_ref()).map(|place| place.name().to_string_lossy().into_owned());
        if let Some(names) = &self.member {
            input = format!("{input}/{}", names.input);
            output = output.map(|archive| format!("{archive}/{}", names.output));
        }

        let facts = self.facts();
        let line = ReportLine {
            input,
            output,
            status: self.outcome.status(),
            rate: facts.rate,
            samples: facts.samples,
            channels: facts.channels,
            clipped: facts.clipped.unwrap_or(0),
            notes: facts.notes,
            error: match &self.outcome {
                Outcome::Skipped(error) | Outcome::Failed(error) => Some(error.to_string()),
                Outcome::Converted(_) | Outcome::Copied(_) | Outcome::Kept(_) => None,
            },
        };
        serde_json::to_string(&line).expect("a line holds only text and numbers") + "\n"
    }
}

/// By way of its text, so that a whole rate is written without `.0`.
fn as_number(rate: Rate) -> Option<Number> {
    rate.to_string().parse().ok()
}
