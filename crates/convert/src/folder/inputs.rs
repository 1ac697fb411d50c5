//! What each file of a folder is, and how it is to be read.

use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use polyrate_formats::{
    Archive, ErrorKind, FileClass, InputFormat, Note, NoteKind, ReadOptions, Result, class_by_name,
    classify, fail,
};
use polyrate_storage::{Data, MeasuredInput, Opened, Place, STORE_IS_AWAY};

use super::names::output_name;
use super::pairs::FolderPairs;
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

impl<'a> FolderInputs<'a> {
    pub fn new(converter: &'a Converter, from: &'a Place, files: &'a [PathBuf]) -> Self {
        Self {
            converter,
            from,
            files,
            pairs: FolderPairs::find(from, files, converter.request.members()),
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
    pub fn request_for(&self, file: &Path) -> Result<Request> {
        let place = self.from.join(file);
        let request = self.converter.request.with_type_of_name(&place);
        if self.pairs.samples.contains(file) {
            request.with_sidecar_of(&place)
        } else {
            Ok(request)
        }
    }
}
