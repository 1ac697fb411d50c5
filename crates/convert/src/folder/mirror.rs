//! Where the output of each file of a folder goes, and whether it must be made.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use polyrate_core::Control;
use polyrate_formats::{
    Archive, Error, ErrorKind, FileClass, InputFormat, Result, class_by_name, fail,
};
use polyrate_storage::{Data, ListedObject, Listing, Place, Revision};

use super::inputs::{FolderInputs, bytes_of};
use super::names::{StemIndex, comparable, output_name, possible_output_names};
use super::resume::{Origin, Receipts};
use super::task::{PlannedFile, Task};
use super::transfers::{self, WorkerBudget, transfer_memory};
use crate::conversion::Conversion;
use crate::converter::Converter;
use crate::members::Role;
use crate::naming::extension;
use crate::report::{FileOutcome, Outcome, OutputFacts};
use crate::run_options::Rerun;

/// A folder and its mirror. Files are named by their paths within the folder.
pub(super) struct Mirror<'a> {
    pub(super) converter: &'a Converter,
    from: &'a Place,
    to: &'a Place,
    pub(super) files: &'a [PathBuf],
    /// What the listing of a prefix has told of each file.
    objects: HashMap<&'a Path, &'a ListedObject>,
    pub(super) inputs: FolderInputs<'a>,
    stems: StemIndex,
    receipts: Receipts<'a>,
    /// The part of every output's origin that the request gives.
    parameters: Origin,
}

impl<'a> Mirror<'a> {
    /// The mirror in `to` of the files that `listing` has of the folder `from`.
    pub fn new(
        converter: &'a Converter,
        from: &'a Place,
        to: &'a Place,
        listing: &'a Listing,
        rerun: Rerun,
    ) -> Self {
        let files = &listing.files;
        let paths = files.iter().map(PathBuf::as_path);
        Self {
            converter,
            from,
            to,
            files,
            objects: paths.zip(&listing.objects).collect(),
            inputs: FolderInputs::new(converter, from, files),
            stems: StemIndex::new(files),
            receipts: Receipts::new(to, files, rerun),
            parameters: Origin::new(&converter.request.describe()),
        }
    }

    /// The workers for a mirror from or to an object store. `None` for two local folders.
    pub(super) fn transfer_budget(&self) -> Option<WorkerBudget> {
        self.from.as_object().or(self.to.as_object())?;
        let sizes = self.files.iter().filter_map(|file| self.size_of(file));
        let largest = sizes.max().unwrap_or(0);
        Some(transfers::budget(
            self.from,
            self.to,
            largest,
            self.converter,
        ))
    }

    fn size_of(&self, file: &Path) -> Option<u64> {
        match self.objects.get(file) {
            Some(object) => Some(object.size),
            None => self.from.join(file).file_size(),
        }
    }

    /// The size of `file`, if it is named as an archive that planning unpacks.
    pub(super) fn size_if_unpacked(&self, file: &Path) -> Option<u64> {
        if Archive::from_extension(&extension(file))?.is_unpacked() {
            self.size_of(file)
        } else {
            None
        }
    }

    /// Settles the role of `file` and the name of its output, and plans any conversion.
    pub(super) fn plan<'f>(&self, file: &'f Path) -> Result<PlannedFile<'f>> {
        let planned = self.plan_alone(file)?;
        match self.check_name_is_free(file, &planned.name) {
            Ok(()) => Ok(planned),
            Err(error) => {
                let task = Task::Refuse(error);
                Ok(PlannedFile::without_work(file, planned.name, task))
            }
        }
    }

    /// The same, as if no other file could want that name.
    fn plan_alone<'f>(&self, file: &'f Path) -> Result<PlannedFile<'f>> {
        if let Some(finished) = self.finished_object(file) {
            let task = Task::Keep(finished.facts);
            return Ok(PlannedFile::without_work(file, finished.name, task));
        }

        // Before the file is read, so that a change from here on makes its output stale.
        let listed = self.objects.get(file);
        let revision = match listed {
            Some(&object) => Ok(object.into()),
            None => self.from.join(file).revision(),
        };
        let input = self.inputs.open(file)?;
        let input_bytes = input.data().size();
        let role = self.inputs.role(file, input.data())?;

        let origin = match revision {
            // An object's version follows its content already.
            Ok(revision) if listed.is_some() => Some(self.origin(file, &role, &revision)),
            Ok(revision) => Some(
                self.origin(file, &role, &revision)
                    .and_content(input.data())?,
            ),
            Err(_) => None,
        };

        let mut name = file.to_owned();
        let task = match self.finished(file, &role, input.data(), origin) {
            Some(finished) => {
                name = finished.name;
                Task::Keep(finished.facts)
            }
            None => self.inputs.task(file, role, input)?,
        };
        if let Task::Convert(conversion) = &task {
            name = self.name_for(file, conversion);
        }

        let transfer =
            |output_bytes| transfer_memory(self.from, input_bytes, self.to, output_bytes);
        let memory = match &task {
            Task::Convert(conversion) => {
                let cost = conversion.cost();
                cost.memory.saturating_add(transfer(cost.output_bytes))
            }
            Task::Copy { .. } => transfer(input_bytes),
            Task::Keep(_) | Task::Refuse(_) => 0,
        };
        Ok(PlannedFile {
            file,
            name,
            origin,
            task,
            memory,
        })
    }

    /// Does the task of `planned`, and records a new output for a later run.
    pub(super) fn run(
        &self,
        planned: PlannedFile<'_>,
        control: &Control,
        observe: &mut dyn FnMut(FileOutcome),
    ) -> FileOutcome {
        let file = planned.file;
        match planned.run(self.from, self.to, &self.receipts, control, observe) {
            Ok(done) => done,
            Err(error) => self.failure(file, error),
        }
    }

    /// What becomes of `file` after `error`.
    pub(super) fn failure(&self, file: &Path, error: Error) -> FileOutcome {
        let input = self.from.join(file);
        if !self.converter.request.members().skips(&error) {
            return FileOutcome::failed(input, error);
        }

        // An earlier output would pass for this run's. It is not removed unasked, since a wrong
        // parameter makes every file bad.
        match self.earlier_output(file) {
            Ok(None) => FileOutcome {
                input,
                output: None,
                member: None,
                outcome: Outcome::Skipped(error),
            },
            Ok(Some(name)) => {
                let output = self.to.join(&name);
                let place =
                    format!("it is not skipped until you remove its earlier output {output}");
                FileOutcome::failed(input, error.within(place))
            }
            Err(error) => FileOutcome::failed(input, error),
        }
    }

    /// The name of the output of `conversion`. An archive is answered in kind, and keeps its own.
    fn name_for(&self, file: &Path, conversion: &Conversion) -> PathBuf {
        match conversion.format() {
            Some(format) => output_name(file, format, &self.converter.request),
            None => file.into(),
        }
    }

    /// The name of the output of the signal `file`, going only by the format of its `data`.
    fn name_by_format(&self, file: &Path, data: Data<'_>) -> Result<PathBuf> {
        let request = &self.inputs.request_for(file, data)?;
        let format = InputFormat::detect(data, request.options())?;
        Ok(output_name(file, request.output_format(format)?, request))
    }

    /// All that the output of `file` is made from.
    fn origin(&self, file: &Path, role: &Role, revision: &Revision) -> Origin {
        let role_name: &[u8] = match role {
            Role::Signal(_) | Role::Archive => b"convert",
            Role::Copy(_) => b"copy",
        };
        let mut origin = self.parameters;
        // One that cannot be read fails the conversion, which leaves no receipt.
        if self.inputs.pairs.samples.contains(file)
            && let Ok(request) =
                (self.converter.request.clone()).with_sidecar_of(&self.from.join(file))
            && let Some(sidecar) = &request.options().sidecar
        {
            origin = origin.and(sidecar);
        }
        origin
            .and(role_name)
            .and(bytes_of(file))
            .and(revision.content.as_bytes())
            .and(revision.status.as_bytes())
    }

    /// The output that an earlier run has finished for `file`, if it is to be kept. Only the start
    /// of `data` is read for this.
    fn finished(
        &self,
        file: &Path,
        role: &Role,
        data: Data<'_>,
        origin: Option<Origin>,
    ) -> Option<FinishedOutput> {
        if self.receipts.rerun == Rerun::All {
            return None;
        }

        let name = match role {
            Role::Signal(_) => self.name_by_format(file, data).ok()?,
            Role::Archive | Role::Copy(_) => file.into(),
        };
        let facts = self.receipts.finished(&name, origin?)?;
        Some(FinishedOutput { name, facts })
    }

    /// The same for an object, without fetching it. Its output's name depends on its content, so
    /// each that it could have is tried. A table is not looked for, as its role may have changed.
    fn finished_object(&self, file: &Path) -> Option<FinishedOutput> {
        let revision = Revision::from(*self.objects.get(file)?);
        let may_be_table = class_by_name(bytes_of(file)) == Some(FileClass::Table);
        if self.receipts.rerun == Rerun::All || may_be_table {
            return None;
        }

        // Signals and archives have the same origin. What is only copied is fetched again.
        let origin = self.origin(file, &Role::Archive, &revision);
        let names = possible_output_names(file, &self.converter.request);
        names.into_iter().find_map(|name| {
            let facts = self.receipts.finished(&name, origin)?;
            Some(FinishedOutput { name, facts })
        })
    }

    /// Of files whose outputs would have the same `name`, the one that has that name already gets
    /// it, or else the first. This refuses the others.
    fn check_name_is_free(&self, file: &Path, name: &Path) -> Result<()> {
        if name == file {
            return Ok(());
        }

        for rival in self.rivals(file) {
            let has_priority = comparable(rival) == comparable(name) || rival < file;
            if has_priority && comparable(&self.name_wanted_by(rival)?) == comparable(name) {
                fail!(
                    Input,
                    "its output {name:?} is also that of {rival:?}: rename one of them"
                );
            }
        }
        Ok(())
    }

    /// The other files whose outputs could have the same name as that of `file`.
    fn rivals(&self, file: &Path) -> impl Iterator<Item = &Path> {
        let alike = self.stems.alike(file);
        let paths = alike.map(|index| self.files[index].as_path());
        paths.filter(move |&path| path != file)
    }

    /// The name of the output of `rival`, or its own if its content is bad. It is an error if that
    /// cannot be told now, since the rival may yet be converted.
    fn name_wanted_by(&self, rival: &Path) -> Result<PathBuf> {
        let error = match self.planned_name(rival) {
            Ok(name) => return Ok(name),
            Err(error) => error,
        };
        match error.kind() {
            ErrorKind::Parameter | ErrorKind::Input | ErrorKind::Unsupported => Ok(rival.into()),
            // A job tries it again with more memory.
            ErrorKind::Limit => self.name_by_format(rival, self.inputs.open(rival)?.data()),
            ErrorKind::Unavailable
            | ErrorKind::Device
            | ErrorKind::Cancelled
            | ErrorKind::Io(_) => Err(error.within(format_args!(
                "{rival:?} may have the same output, and cannot be read"
            ))),
        }
    }

    fn planned_name(&self, file: &Path) -> Result<PathBuf> {
        let input = self.inputs.open(file)?;
        match self.inputs.role(file, input.data())? {
            Role::Signal(_) => Ok(self.name_for(file, &self.inputs.plan_signal(file, input)?)),
            Role::Archive | Role::Copy(_) => Ok(file.into()),
        }
    }

    /// An output that is there, and that can be only that of `file`.
    fn earlier_output(&self, file: &Path) -> Result<Option<PathBuf>> {
        'names: for name in possible_output_names(file, &self.converter.request) {
            if !self.receipts.has_output(&name)? {
                continue;
            }
            for rival in self.rivals(file) {
                if comparable(&self.name_wanted_by(rival)?) == comparable(&name) {
                    continue 'names;
                }
            }
            return Ok(Some(name));
        }
        Ok(None)
    }
}

/// An output of an earlier run.
struct FinishedOutput {
    name: PathBuf,
    facts: OutputFacts,
}
