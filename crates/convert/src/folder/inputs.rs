//! What each file of a folder is, and how it is to be read.

use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use polyrate_core::Dtype;
use polyrate_formats::{
    Archive, ErrorKind, FileClass, Format, InputFormat, IqType, Note, NoteKind, PairNames,
    ReadOptions, Result, SampleType, class_by_name, classify, fail, is_sound,
};
use polyrate_storage::{Data, MeasuredInput, Opened, Place, STORE_IS_AWAY};

use super::names::output_name;
use super::pairs::{FolderPairs, is_complex};
use super::task::Task;
use crate::batch::has_signal;
use crate::conversion::Conversion;
use crate::converter::Converter;
use crate::members::{Container, Role};
use crate::named_input::plan_named;
use crate::naming::extension;
use crate::request::Request;

/// macOS keeps the attributes of `a.wav` in an AppleDouble file, `._a.wav` (RFC 1740).
const APPLE_DOUBLE_PREFIX: &[u8] = b"._";

const SOUNDLESS_ARCHIVE_NOTE: &str = "copied unchanged, as none of its members is sound: to \
    convert arrays or further archives in it, unpack it";

const IQ_NOTE: &str = "copied unchanged, as `dtype` cannot hold its I/Q samples: convert it by \
    itself, with a type such as cs16";

/// The files of an input folder, which are named by their paths within it.
pub(super) struct FolderInputs<'a> {
    converter: &'a Converter,
    from: &'a Place,
    files: &'a [PathBuf],
    pub pairs: FolderPairs<'a>,
    holds_sound: OnceLock<Result<bool>>,
}

pub(super) fn bytes_of(path: &Path) -> &[u8] {
    path.as_os_str().as_encoded_bytes()
}

/// Whether the tables beside a file of `class` are its labels, as they are beside sound.
fn has_labels(class: FileClass) -> bool {
    matches!(class, FileClass::Sound | FileClass::Recording)
}

/// Whether `file` is by itself, and whatever the request says, a recording of I/Q samples.
fn is_iq_file(file: &Path, data: Data<'_>) -> bool {
    let extension = extension(file);
    IqType::named(&extension).is_some()
        || (extension == "sigmf" && is_complex(data, &ReadOptions::default()))
}

/// Whether `data` is a format of records, and `request` asks for no other.
fn is_answered_in_records(request: &Request, data: Data<'_>) -> bool {
    let Ok(input) = InputFormat::detect(data, &ReadOptions::default()) else {
        return false;
    };
    let has_records = |format: Result<Format>| format.is_ok_and(Format::has_records);
    has_records(input.default_output()) && has_records(request.output_format(input))
}

impl<'a> FolderInputs<'a> {
    pub fn new(converter: &'a Converter, from: &'a Place, files: &'a [PathBuf]) -> Self {
        Self {
            converter,
            from,
            files,
            pairs: FolderPairs::find(from, files, &converter.request),
            holds_sound: OnceLock::new(),
        }
    }

    /// Whether any file that is to be converted is sound, or an archive that holds some.
    pub fn holds_sound(&self) -> Result<bool> {
        let found = self.holds_sound.get_or_init(|| self.search_for_sound());
        found.clone()
    }

    /// Says what [`Self::holds_sound`] found, of a folder of which these files are only some.
    pub fn set_holds_sound(&mut self, holds_sound: bool) {
        self.holds_sound = Ok(holds_sound).into();
    }

    pub fn open(&self, file: &Path) -> Result<MeasuredInput> {
        let Opened::Whole(input) = self.from.join(file).open()? else {
            fail!(Input, "it is no longer a regular file");
        };
        Ok(input.measure()?)
    }

    pub fn role(&self, file: &Path, data: Data<'_>) -> Result<Role> {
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
        let container = Container::Folder { holds_sound };
        let role =
            (request.members()).role(bytes_of(file), container, || self.class(file, data))?;

        let is_uncarried_iq = matches!(role, Role::Signal(_))
            && request.asks_for_real_integers()
            && is_iq_file(file, data);
        if is_uncarried_iq || self.pairs.copied_iq.contains(file) {
            return Ok(Role::Copy(Some(Note::new(NoteKind::Copied, IQ_NOTE))));
        }
        Ok(role)
    }

    fn class(&self, file: &Path, data: Data<'_>) -> Result<FileClass> {
        let name = file.file_name().unwrap_or_default().as_encoded_bytes();
        if name.starts_with(APPLE_DOUBLE_PREFIX) {
            return Ok(FileClass::Attributes);
        }
        if self.pairs.samples.contains(file) {
            return Ok(FileClass::Recording);
        }
        // A point at the start marks a hidden file, and begins no extension.
        let name = name.strip_prefix(b".").unwrap_or(name);
        classify(name, data, self.converter.request.options())
    }

    /// Whether `file` has no use for `input_dtype` and `channels`, which are then meant for others.
    fn describes_itself(&self, file: &Path, data: Data<'_>) -> Result<bool> {
        if self.pairs.samples.contains(file) {
            let names = PairNames::of_data(&extension(file));
            return Ok(names.is_some_and(PairNames::is_unambiguous));
        }
        // Samples may begin in any way, so a name that they have counts for more than content.
        if self.class(file, Data::memory(&[]))? == FileClass::Headerless {
            return Ok(false);
        }

        let class = self.class(file, data)?;
        if class == FileClass::Sound {
            // By its content alone, as headerless samples are sometimes named `.wav`.
            return is_sound(b"", data);
        }
        let is_known = || InputFormat::detect(data, &ReadOptions::default()).is_ok();
        let is_numbers = matches!(class, FileClass::Array | FileClass::Table);
        Ok(class == FileClass::Recording || (is_numbers && is_known()))
    }

    /// The request for `file`, with what its name says.
    fn request_by_name(&self, file: &Path, data: Data<'_>) -> Result<Request> {
        let mut request = self.converter.request.clone();
        // EDF and BDF choose their own integers, so those of `dtype` are meant for other files.
        if request.asks_for_real_integers() && is_answered_in_records(&request, data) {
            request.set_output_type(SampleType::Plain(Dtype::Float64));
        }

        let is_declared = request.is_set("input_dtype") || request.is_set("channels");
        if is_declared && self.describes_itself(file, data)? {
            return Ok(request.without_declaration());
        }
        Ok(request.with_type_of_name(&self.from.join(file)))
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
        let mut request = self.converter.request.without_declaration();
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

    pub fn task(&self, file: &Path, role: Role, input: MeasuredInput) -> Result<Task> {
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
    pub fn plan_signal(&self, file: &Path, input: MeasuredInput) -> Result<Conversion> {
        let Converter { engine, limits, .. } = self.converter;
        let place = self.from.join(file);
        let mut request = self.request_by_name(file, input.data())?;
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
    pub fn request_for(&self, file: &Path, data: Data<'_>) -> Result<Request> {
        let request = self.request_by_name(file, data)?;
        if self.pairs.samples.contains(file) {
            request.with_sidecar_of(&self.from.join(file))
        } else {
            Ok(request)
        }
    }
}
