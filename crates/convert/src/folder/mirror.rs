//! What is done with each file of a folder.

use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use polyrate_core::Control;
use polyrate_formats::{
    Archive, Error, FileClass, InputFormat, Note, ReadOptions, Result, class_by_name, classify,
    fail,
};
use polyrate_storage::{Data, MeasuredInput, Opened, Place, Revision};

use super::names::{StemIndex, comparable, output_name};
use super::resume::{Origin, Receipts};
use crate::batch::has_signal;
use crate::conversion::Conversion;
use crate::converter::Converter;
use crate::file::{about, check_output, extension, save};
use crate::members::{Container, Role};
use crate::report::{FileOutcome, Outcome, OutputFacts};
use crate::request::Request;
use crate::run_options::Rerun;

/// macOS keeps the attributes of `a.wav` in an AppleDouble file, `._a.wav` (RFC 1740).
const APPLE_DOUBLE_PREFIX: &[u8] = b"._";

/// A folder and its mirror. Files are named by their paths within the folder.
pub struct Mirror<'a> {
    pub(super) converter: &'a Converter,
    from: &'a Place,
    to: &'a Place,
    pub(super) files: &'a [PathBuf],
    stems: StemIndex,
    holds_sound: OnceLock<bool>,
    receipts: Receipts<'a>,
    /// The part of every output's origin that the request gives.
    parameters: Origin,
}

/// What is to be done with one file.
pub(super) enum Task {
    Convert(Box<Conversion>),
    Copy(Option<Note>),
    Keep(OutputFacts),
}

/// A file whose task and output are settled. Nothing has been written.
pub(super) struct PlannedFile<'a> {
    file: &'a Path,
    /// The output's path within its folder.
    name: PathBuf,
    /// `None` where the storage does not tell whether an input has changed.
    origin: Option<Origin>,
    pub task: Task,
}

fn bytes_of(path: &Path) -> &[u8] {
    path.as_os_str().as_encoded_bytes()
}

impl<'a> Mirror<'a> {
    /// The mirror in `to` of `files`, which are all those of the folder `from`.
    pub fn new(
        converter: &'a Converter,
        from: &'a Place,
        to: &'a Place,
        files: &'a [PathBuf],
        rerun: Rerun,
    ) -> Self {
        Self {
            converter,
            from,
            to,
            files,
            stems: StemIndex::new(files),
            holds_sound: OnceLock::new(),
            receipts: Receipts { folder: to, rerun },
            parameters: Origin::new(&converter.request.describe()),
        }
    }

    /// Converts, copies or keeps one of the files. If it is an archive, `observe` is told of its
    /// members first.
    pub fn convert_file(
        &self,
        file: &Path,
        control: &Control,
        observe: &mut dyn FnMut(FileOutcome),
    ) -> FileOutcome {
        match self.plan(file) {
            Ok(planned) => self.run(planned, control, observe),
            Err(error) => self.failure(file, error),
        }
    }

    /// Settles the role of `file` and the name of its output, and plans any conversion.
    pub(super) fn plan<'f>(&self, file: &'f Path) -> Result<PlannedFile<'f>> {
        // Before the file is read, so that a change from here on makes its output stale.
        let revision = self.from.join(file).revision();
        let input = self.open(file)?;
        let role = self.role(file, input.data())?;

        let origin = match revision {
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
            None => self.task(file, role, input)?,
        };
        if let Task::Convert(conversion) = &task {
            name = self.name_for(file, conversion);
        }
        self.check_name_is_free(file, &name)?;

        Ok(PlannedFile {
            file,
            name,
            origin,
            task,
        })
    }

    /// Does the task of `planned`, and records a new output for a later run.
    pub(super) fn run(
        &self,
        planned: PlannedFile<'_>,
        control: &Control,
        observe: &mut dyn FnMut(FileOutcome),
    ) -> FileOutcome {
        let input = self.from.join(planned.file);
        let output = self.to.join(&planned.name);
        let outcome = match write(planned.task, &input, &output, control, observe) {
            Ok(outcome) => outcome,
            Err(error) => return self.failure(planned.file, error),
        };

        let is_new = !matches!(outcome, Outcome::Kept(_));
        let done = FileOutcome {
            input,
            output: Some(output),
            member: None,
            outcome,
        };
        if is_new && let Some(origin) = planned.origin {
            // Without its receipt the output is as good, and only made again by the next run.
            let _ = (self.receipts).record(&planned.name, origin, done.facts());
        }
        done
    }

    /// What becomes of `file` after `error`.
    pub(super) fn failure(&self, file: &Path, error: Error) -> FileOutcome {
        let mut failure = FileOutcome::failed(self.from.join(file), error.clone());
        if self.converter.request.members().skips(&error) {
            failure.outcome = Outcome::Skipped(error);
        }
        failure
    }

    fn open(&self, file: &Path) -> Result<MeasuredInput> {
        let Opened::Whole(input) = self.from.join(file).open()? else {
            fail!(Input, "it is no longer a regular file");
        };
        Ok(input.measure()?)
    }

    fn role(&self, file: &Path, data: Data<'_>) -> Result<Role> {
        let holds_sound = || *self.holds_sound.get_or_init(|| self.search_for_sound());
        self.role_if(file, data, &holds_sound)
    }

    fn role_if(&self, file: &Path, data: Data<'_>, holds_sound: &dyn Fn() -> bool) -> Result<Role> {
        let request = &self.converter.request;
        let name = file.file_name().unwrap_or_default().as_encoded_bytes();
        let class = || {
            if name.starts_with(APPLE_DOUBLE_PREFIX) {
                return Ok(FileClass::Attributes);
            }
            // A point at the start marks a hidden file, and begins no extension.
            classify(
                name.strip_prefix(b".").unwrap_or(name),
                data,
                request.options(),
            )
        };
        (request.members()).role(bytes_of(file), Container::Folder { holds_sound }, class)
    }

    /// Whether any file that is to be converted is sound, or an archive that holds some.
    fn search_for_sound(&self) -> bool {
        // The likeliest first. What is named as a table or an array need not be opened.
        for promised in [Some(FileClass::Sound), Some(FileClass::Archive), None] {
            for file in self.files {
                if class_by_name(bytes_of(file)) == promised && self.is_sound(file) == Ok(true) {
                    return true;
                }
            }
        }
        false
    }

    fn is_sound(&self, file: &Path) -> Result<bool> {
        let input = self.open(file)?;
        match self.role_if(file, input.data(), &|| true)? {
            Role::Signal(class) => Ok(class == FileClass::Sound),
            Role::Archive => match self.costly_archive_holds_sound(file)? {
                Some(holds_sound) => Ok(holds_sound),
                None => self.archive_has(file, |class| class == FileClass::Sound),
            },
            Role::Copy(_) => Ok(false),
        }
    }

    /// Whether `file` holds sound, if it is a kind of archive that is converted only then.
    fn costly_archive_holds_sound(&self, file: &Path) -> Result<Option<bool>> {
        match Archive::from_extension(&extension(file)) {
            Some(kind) => kind.holds_sound(self.open(file)?, Arc::new(self.converter.limits)),
            None => Ok(None),
        }
    }

    /// The request for the members of the archive `file`.
    fn request_within(&self, file: &Path) -> Request {
        let mut request = self.converter.request.clone();
        request.members_mut().enter_archive(bytes_of(file));
        request
    }

    /// Whether the archive `file` has a member that is to be converted, of a class that passes
    /// `test`. It is an error if it is no archive after all.
    fn archive_has(&self, file: &Path, test: impl Fn(FileClass) -> bool) -> Result<bool> {
        let input = self.open(file)?;
        let format = InputFormat::detect(input.data(), &ReadOptions::default())?;
        let Some(archive) = Archive::of(format) else {
            fail!(Input, "it is {format}");
        };
        let archive = archive.open(input, Arc::new(self.converter.limits))?;
        has_signal(&archive, &self.request_within(file), test)
    }

    fn task(&self, file: &Path, role: Role, input: MeasuredInput) -> Result<Task> {
        let Converter { engine, limits, .. } = self.converter;
        let conversion = match role {
            Role::Copy(note) => return Ok(Task::Copy(note)),
            Role::Signal(_) => self.converter.plan(input.into_input())?,
            Role::Archive if self.costly_archive_holds_sound(file)? == Some(false) => {
                return Ok(Task::Copy(None));
            }
            Role::Archive => {
                let request = self.request_within(file);
                match Conversion::new(engine, request, input.into_input(), limits) {
                    // Such as an archive of transcripts.
                    Err(_) if self.archive_has(file, |_| true) == Ok(false) => {
                        return Ok(Task::Copy(None));
                    }
                    planned => planned?,
                }
            }
        };
        Ok(Task::Convert(Box::new(conversion)))
    }

    /// The name of the output of `conversion`. An archive is answered in kind, and keeps its own.
    fn name_for(&self, file: &Path, conversion: &Conversion) -> PathBuf {
        match conversion.format() {
            Some(format) => output_name(file, format, &self.converter.request),
            None => file.into(),
        }
    }

    /// All that the output of `file` is made from.
    fn origin(&self, file: &Path, role: &Role, revision: &Revision) -> Origin {
        let role_name: &[u8] = match role {
            Role::Signal(_) | Role::Archive => b"convert",
            Role::Copy(_) => b"copy",
        };
        self.parameters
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

        let request = &self.converter.request;
        let name = match role {
            Role::Signal(_) => {
                let format = InputFormat::detect(data, request.options()).ok()?;
                output_name(file, request.output_format(format).ok()?, request)
            }
            Role::Archive | Role::Copy(_) => file.into(),
        };
        let facts = self.receipts.finished(&name, origin?)?;
        Some(FinishedOutput { name, facts })
    }

    /// Of files whose outputs would have the same `name`, the one that has that name already gets
    /// it, or else the first. This refuses the others.
    fn check_name_is_free(&self, file: &Path, name: &Path) -> Result<()> {
        if name == file {
            return Ok(());
        }

        for rival in self
            .stems
            .alike(file)
            .map(|index| self.files[index].as_path())
        {
            let has_priority = comparable(rival) == comparable(name) || rival < file;
            if !has_priority {
                continue;
            }

            let rival_output = match self.task_of(rival) {
                Ok(Task::Convert(conversion)) => self.name_for(rival, &conversion),
                Ok(Task::Copy(_) | Task::Keep(_)) | Err(_) => rival.into(),
            };
            if comparable(&rival_output) == comparable(name) {
                fail!(
                    Input,
                    "its output {name:?} is also that of {rival:?}: rename one of them"
                );
            }
        }
        Ok(())
    }

    fn task_of(&self, file: &Path) -> Result<Task> {
        let input = self.open(file)?;
        let role = self.role(file, input.data())?;
        self.task(file, role, input)
    }
}

/// An output of an earlier run.
struct FinishedOutput {
    name: PathBuf,
    facts: OutputFacts,
}

/// Does `task`, from `input` to `output`.
fn write(
    task: Task,
    input: &Place,
    output: &Place,
    control: &Control,
    observe: &mut dyn FnMut(FileOutcome),
) -> Result<Outcome> {
    let begin = || {
        check_output(input, output)?;
        output.replace().map_err(about(output))
    };

    match task {
        Task::Keep(facts) => Ok(Outcome::Kept(facts)),
        Task::Convert(conversion) => {
            let summary = save(*conversion, input, begin()?, output, control, observe)?;
            Ok(Outcome::Converted(summary))
        }
        Task::Copy(note) => {
            let mut draft = begin()?;
            input.copy_into(&mut draft)?;
            draft.commit().map_err(about(output))?;
            Ok(Outcome::Copied(note))
        }
    }
}
