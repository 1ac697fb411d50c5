//! Writes the output of one file of a folder, with its receipt.

use std::io;
use std::path::{Path, PathBuf};

use polyrate_core::Control;
use polyrate_formats::{Error, Note, Result};
use polyrate_storage::{Draft, MeasuredInput, Place};

use super::resume::{Origin, Receipts};
use crate::conversion::Conversion;
use crate::file::{about, check_output, fill_draft};
use crate::report::{FileOutcome, Outcome, OutputFacts};

/// A large object has its receipt from the start of its upload, when its samples are not known.
const UNKNOWN_NOTES: &str = "kept from an earlier run, whose report has any clipping and notes";

/// What is to be done with one file.
pub(super) enum Task {
    Convert(Box<Conversion>),
    Copy {
        note: Option<Note>,
        /// An object that has been fetched for its role, and need not be again.
        fetched: Option<MeasuredInput>,
    },
    Keep(OutputFacts),
    /// The file is good, but its output's name is not free. So it is never skipped.
    Refuse(Error),
}

/// A file whose task and output are settled. Nothing has been written.
pub(super) struct PlannedFile<'a> {
    pub file: &'a Path,
    /// The output's path within its folder.
    pub name: PathBuf,
    /// `None` where the storage does not tell whether an input has changed.
    pub origin: Option<Origin>,
    pub task: Task,
    /// What the task takes.
    pub memory: u64,
}

impl<'a> PlannedFile<'a> {
    /// A `file` for which `task` writes nothing.
    pub fn without_work(file: &'a Path, name: PathBuf, task: Task) -> Self {
        Self {
            file,
            name,
            origin: None,
            task,
            memory: 0,
        }
    }

    /// Whether the task holds an open archive.
    pub fn converts_an_archive(&self) -> bool {
        matches!(&self.task, Task::Convert(conversion) if conversion.format().is_none())
    }

    /// Does the task, from the folder `from` to the folder `to`, and records a new output for a
    /// later run.
    pub fn run(
        self,
        from: &Place,
        to: &Place,
        receipts: &Receipts<'_>,
        control: &Control,
        observe: &mut dyn FnMut(FileOutcome),
    ) -> Result<FileOutcome> {
        let input = from.join(self.file);
        let output = to.join(&self.name);
        let ended_as = |outcome| FileOutcome {
            input: input.clone(),
            output: Some(output.clone()),
            member: None,
            outcome,
        };
        let begin = |expected: OutputFacts| -> Result<Draft> {
            check_output(&input, &output)?;
            let mut draft = output.replace().map_err(about(&output))?;
            if let Some(origin) = self.origin {
                receipts.attach(&mut draft, origin, expected);
            }
            Ok(draft)
        };

        let mut draft;
        let done = match self.task {
            Task::Keep(facts) => return Ok(ended_as(Outcome::Kept(facts))),
            Task::Refuse(error) => return Ok(FileOutcome::failed(input, error)),
            Task::Convert(conversion) => {
                let expected = ended_as(Outcome::Converted(conversion.planned_summary().clone()));
                draft = begin(OutputFacts {
                    notes: vec![UNKNOWN_NOTES.into()],
                    ..expected.facts()
                })?;
                let summary =
                    fill_draft(*conversion, &input, &mut draft, &output, control, observe)?;
                ended_as(Outcome::Converted(summary))
            }
            Task::Copy { note, fetched } => {
                let done = ended_as(Outcome::Copied(note));
                draft = begin(done.facts())?;
                match fetched {
                    Some(content) => drop(io::copy(&mut content.data().reader(), &mut draft)?),
                    None => input.copy_into(&mut draft)?,
                }
                done
            }
        };

        let Some(origin) = self.origin else {
            draft.commit().map_err(about(&output))?;
            return Ok(done);
        };
        receipts.attach(&mut draft, origin, done.facts());
        draft.commit().map_err(about(&output))?;
        // Without its receipt the output is as good, and only made again by the next run.
        let _ = receipts.record(&self.name, origin, done.facts());
        Ok(done)
    }
}
