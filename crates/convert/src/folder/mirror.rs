//! What is done with each file of a folder.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use polyrate_core::Control;
use polyrate_formats::{
    Archive, Error, ErrorKind, FileClass, InputFormat, Note, NoteKind, ReadOptions, Result,
    class_by_name, classify, fail,
};
use polyrate_storage::{
    Data, ListedObject, Listing, MeasuredInput, Opened, Place, Revision, STORE_IS_AWAY,
};

use super::names::{StemIndex, comparable, output_name, possible_output_names};
use super::pairs::FolderPairs;
use super::resume::{Origin, Receipts};
use super::task::{PlannedFile, Task};
use super::transfers::{self, WorkerBudget, transfer_memory};
use crate::batch::has_signal;
use crate::conversion::Conversion;
use crate::converter::Converter;
use crate::members::{Container, Role};
use crate::named_input::plan_named;
use crate::naming::extension;
use crate::report::{FileOutcome, Outcome, OutputFacts};
use crate::request::Request;
use crate::run_options::Rerun;

/// macOS keeps the attributes of `a.wav` in an AppleDouble file, `._a.wav` (RFC 1740).
const APPLE_DOUBLE_PREFIX: &[u8] = b"._";

const SOUNDLESS_ARCHIVE_NOTE: &str = "copied unchanged, as none of its members is sound: to \
    convert arrays or further archives in it, unpack it";

/// A folder and its mirror. Files are named by their paths within the folder.
pub(super) struct Mirror<'a> {
    pub(super) converter: &'a Converter,
    from: &'a Place,
    to: &'a Place,
    pub(super) files: &'a [PathBuf],
    /// What the listing of a prefix has told of each file.
    objects: HashMap<&'a Path, &'a ListedObject>,
    pub(super) pairs: FolderPairs<'a>,
    stems: StemIndex,
    holds_sound: OnceLock<Result<bool>>,
    receipts: Receipts<'a>,
    /// The part of every output's origin that the request gives.
    parameters: Origin,
}

fn bytes_of(path: &Path) -> &[u8] {
    path.as_os_str().as_encoded_bytes()
}

/// Whether the tables beside a file of `class` are its labels, as they are beside sound.
fn has_labels(class: FileClass) -> bool {
    matches!(class, FileClass::Sound | FileClass::Recording)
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
            pairs: FolderPairs::find(from, files, converter.request.members()),
            stems: StemIndex::new(files),
            holds_sound: OnceLock::new(),
            receipts: Receipts::new(to, files, rerun),
            parameters: Origin::new(&converter.request.describe()),
        }
    }

    /// Whether any file that is to be converted is sound, or an archive that holds some.
    pub(super) fn holds_sound(&self) -> Result<bool> {
        let found = self.holds_sound.get_or_init(|| self.search_for_sound());
        found.clone()
    }

    /// Says what [`Mirror::holds_sound`] found, of a folder of which these files are only some.
    pub(super) fn set_holds_sound(&mut self, holds_sound: bool) {
        self.holds_sound = Ok(holds_sound).into();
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
        let input = self.open(file)?;
        let input_bytes = input.data().size();
        let role = self.role(file, input.data())?;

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
            None => self.task(file, role, input)?,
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

    fn open(&self, file: &Path) -> Result<MeasuredInput> {
        let Opened::Whole(input) = self.from.join(file).open()? else {
            fail!(Input, "it is no longer a regular file");
        };
        Ok(input.measure()?)
    }

    fn role(&self, file: &Path, data: Data<'_>) -> Result<Role> {
        // Only a table's role depends on the others, and asking takes a search.
        let role = self.role_if(file, data, &|| false)?;
        if role == Role::Signal(FileClass::Table) {
            let with_sound = self.role_if(file, data, &|| true)?;
            if with_sound != role && self.holds_sound()? {
                return Ok(with_sound);
            }
        }
        Ok(role)
    }

    fn role_if(&self, file: &Path, data: Data<'_>, holds_sound: &dyn Fn() -> bool) -> Result<Role> {
        let request = &self.converter.request;
        let name = file.file_name().unwrap_or_default().as_encoded_bytes();
        let class = || {
            if name.starts_with(APPLE_DOUBLE_PREFIX) {
                return Ok(FileClass::Attributes);
            }
            if self.pairs.samples.contains(file) {
                return Ok(FileClass::Recording);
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

    fn search_for_sound(&self) -> Result<bool> {
        // The likeliest first. What is named as a table or an array need not be opened.
        let promises = [FileClass::Sound, FileClass::Recording, FileClass::Archive];
        for promised in promises.map(Some).into_iter().chain([None]) {
            for file in self.files {
                if class_by_name(bytes_of(file)) != promised {
                    continue;
                }
                match self.is_sound(file) {
                    Ok(true) => return Ok(true),
                    // To go on would take labels for signals, only because the store was away.
                    Err(error) if error.kind() == ErrorKind::Io(STORE_IS_AWAY) => {
                        return Err(error);
                    }
                    // A damaged shard is likelier to be sound than its labels are to be signals.
                    Err(_) if promised == Some(FileClass::Archive) => return Ok(true),
                    Ok(false) | Err(_) => {}
                }
            }
        }
        Ok(false)
    }

    fn is_sound(&self, file: &Path) -> Result<bool> {
        let input = self.open(file)?;
        match self.role_if(file, input.data(), &|| true)? {
            Role::Signal(class) => Ok(has_labels(class)),
            Role::Archive => match self.costly_archive_holds_sound(file)? {
                Some(holds_sound) => Ok(holds_sound),
                None => self.archive_has(file, has_labels),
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
            Role::Copy(note) => {
                let fetched = self.from.as_object().and(Some(input));
                return Ok(Task::Copy { note, fetched });
            }
            Role::Signal(_) => self.plan_signal(file, input)?,
            Role::Archive if self.costly_archive_holds_sound(file)? == Some(false) => {
                return Ok(Task::Copy {
                    note: Some(Note::new(NoteKind::Copied, SOUNDLESS_ARCHIVE_NOTE)),
                    fetched: None,
                });
            }
            Role::Archive => {
                let request = self.request_within(file);
                match Conversion::new(engine, request, input.into_input(), limits) {
                    // Such as an archive of transcripts.
                    Err(_) if self.archive_has(file, |_| true) == Ok(false) => {
                        return Ok(Task::Copy {
                            note: None,
                            fetched: None,
                        });
                    }
                    planned => planned?,
                }
            }
        };
        Ok(Task::Convert(Box::new(conversion)))
    }

    /// Plans the conversion of `file`, which is one signal and has been opened as `input`.
    fn plan_signal(&self, file: &Path, input: MeasuredInput) -> Result<Conversion> {
        let Converter { engine, limits, .. } = self.converter;
        let place = self.from.join(file);
        let mut request = self.converter.request.with_type_of_name(&place);
        if let Some(format) = request.format() {
            request.name_output(&Place::Path(output_name(file, format, &request)));
        }
        if !self.pairs.samples.contains(file) {
            return Conversion::new(engine, request, input.into_input(), limits);
        }
        plan_named(&request, &place, |request| {
            Conversion::new(engine, request, self.open(file)?.into_input(), limits)
        })
    }

    /// The request for `file`, with what its name and its sidecar say.
    fn request_for(&self, file: &Path) -> Result<Request> {
        let place = self.from.join(file);
        let request = self.converter.request.with_type_of_name(&place);
        if self.pairs.samples.contains(file) {
            request.with_sidecar_of(&place)
        } else {
            Ok(request)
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
        let request = &self.request_for(file)?;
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
        if self.pairs.samples.contains(file)
            && let Ok(request) = self.request_for(file)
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
            ErrorKind::Limit => self.name_by_format(rival, self.open(rival)?.data()),
            ErrorKind::Unavailable
            | ErrorKind::Device
            | ErrorKind::Cancelled
            | ErrorKind::Io(_) => Err(error.within(format_args!(
                "{rival:?} may have the same output, and cannot be read"
            ))),
        }
    }

    fn planned_name(&self, file: &Path) -> Result<PathBuf> {
        let input = self.open(file)?;
        match self.role(file, input.data())? {
            Role::Signal(_) => Ok(self.name_for(file, &self.plan_signal(file, input)?)),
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
