//! Writes the output of one file of a folder, with its receipt.

use std::io;
use std::path::{Path, PathBuf};

use polyrate_core::Control;
use polyrate_formats::{Error, Format, Note, Result};
use polyrate_storage::{Draft, MeasuredInput, Place};

use super::resume::{Origin, Receipts};
use crate::conversion::Conversion;
use crate::file::{check_output, fill_draft};
use crate::naming::about;
use crate::pair::{self, SidecarDraft};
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
        let sidecar_extension = match &self.task {
            Task::Convert(conversion) => conversion.format().and_then(Format::sidecar_extension),
            Task::Copy { .. } | Task::Keep(_) | Task::Refuse(_) => None,
        };
        let with_sidecar = |facts| OutputFacts {
            sidecar_extension: sidecar_extension.map(String::from),
            ..facts
        };
        let begin = |expected: OutputFacts| -> Result<Draft> {
            check_output(&input, &output)?;
            let mut draft = output.replace().map_err(about(&output))?;
            if let Some(origin) = self.origin {
                receipts.attach(&mut draft, origin, with_sidecar(expected));
            }
            Ok(draft)
        };

        let mut draft;
        let mut sidecar = None;
        let done = match self.task {
            Task::Keep(facts) => return Ok(ended_as(Outcome::Kept(facts))),
            Task::Refuse(error) => return Ok(FileOutcome::failed(input, error)),
            Task::Convert(conversion) => {
                pair::check_sidecars_stay_true(&output, conversion.format())?;
                let expected = ended_as(Outcome::Converted(conversion.planned_summary().clone()));
                draft = begin(OutputFacts {
                    notes: vec![UNKNOWN_NOTES.into()],
                    ..expected.facts()
                })?;
                let mut summary =
                    fill_draft(*conversion, &input, &mut draft, &output, control, observe)?;
                if let Some((extension, content)) = sidecar_extension.zip(summary.sidecar.take()) {
                    let place = output.with_extension(extension);
                    check_output(&input.with_extension(extension), &place)?;
                    sidecar = Some(SidecarDraft::new(place, &content)?);
                }
                ended_as(Outcome::Converted(summary))
            }
            Task::Copy { note, fetched } => {
                pair::check_copy(&input, &output)?;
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
            pair::commit(draft, &output, sidecar)?;
            return Ok(done);
        };
        let facts = with_sidecar(done.facts());
        receipts.attach(&mut draft, origin, facts.clone());
        if let Some(sidecar) = &mut sidecar {
            receipts.attach(&mut sidecar.draft, origin, OutputFacts::default());
        }
        pair::commit(draft, &output, sidecar)?;

        // Without its receipt the output is as good, and only made again by the next run.
        let _ = receipts.record(&self.name, origin, facts);
        if let Some(extension) = sidecar_extension {
            let name = self.name.with_extension(extension);
            let _ = receipts.record(&name, origin, OutputFacts::default());
        }
        Ok(done)
    }
}
