//! What the files of a folder or an archive are, and what their extensions promise.

use polyrate_storage::Data;

use crate::detect::InputFormat;
use crate::error::Result;
use crate::format::Format;
use crate::model::entry::{FormatEntry, PROBE_BYTES, Reading, SIGNATURE_BYTES, Selection};
use crate::model::iq::IqType;
use crate::model::options::ReadOptions;
use crate::sound::{APPLE_DOUBLE_MAGIC, extension_of, is_sound};
use crate::table::FORMATS;
use crate::table::unread::UNREAD_FORMATS;
use crate::table::unread_recordings::UnreadRecording;
use crate::table::unread_sound::UNREAD_SOUND;

/// What a file among others is, as far as that bears on whether it is converted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FileClass {
    /// Sound, whether or not it can be read.
    Sound,
    /// A binary array.
    Array,
    /// The recording of an instrument, such as EDF.
    Recording,
    /// One of a pair of files, without the other.
    Unpaired,
    /// The recording of an instrument in a format that is not read, which it names.
    UnreadRecording(&'static str),
    /// Numbers as text, which may be a signal or the labels of others.
    Table,
    /// Samples without a header.
    Headerless,
    /// An archive of further files.
    Archive,
    /// Sound or an archive, packed in a way that is not opened.
    Packed,
    /// It looks like sound or an archive, but its name does not bear that out.
    Misnamed,
    /// What macOS keeps of another file, under a name with that one's extension.
    Attributes,
    /// Anything else.
    Other,
}

impl FileClass {
    fn of(entry: &FormatEntry) -> Self {
        match entry.selection {
            Selection::Audio => Self::Sound,
            Selection::Array => Self::Array,
            Selection::Recording(_) => Self::Recording,
            Selection::ByExtension | Selection::ByContent(_) => {
                if matches!(entry.reading, Reading::Archive(_)) {
                    Self::Archive
                } else if entry.probe.declaration.is_some() {
                    Self::Headerless
                } else {
                    Self::Table
                }
            }
        }
    }
}

/// The format that is read from files with `extension`, in lower case.
fn entry_with_extension(extension: &str) -> Option<&'static FormatEntry> {
    FORMATS
        .iter()
        .copied()
        .find(|entry| entry.has_extension(extension))
}

/// What the extension of the path `name` promises, if it is that of a format that is read.
pub fn class_by_name(name: &[u8]) -> Option<FileClass> {
    let extension = extension_of(name);
    if IqType::named(&extension).is_some() {
        return Some(FileClass::Headerless);
    }
    entry_with_extension(&extension).map(FileClass::of)
}

/// What the file `name` is, by its content and its extension. Sound and arrays are known by either,
/// so that a damaged one fails and does not pass for something else.
pub fn classify(name: &[u8], data: Data<'_>, options: &ReadOptions) -> Result<FileClass> {
    let start = data.read_at(0, SIGNATURE_BYTES)?;
    if start.starts_with(APPLE_DOUBLE_MAGIC) {
        return Ok(FileClass::Attributes);
    }
    let extension = extension_of(name);
    // Before the content is looked at, as samples may begin in any way.
    if IqType::named(&extension).is_some() {
        return Ok(FileClass::Headerless);
    }
    if is_sound(name, data)? {
        return Ok(FileClass::Sound);
    }
    if let Some(InputFormat(entry)) = InputFormat::by_signature(&start)
        && FileClass::of(entry) == FileClass::Array
    {
        return Ok(FileClass::Array);
    }

    if is_packed(name) || is_piece_of_archive(name) {
        return Ok(FileClass::Packed);
    }

    for entry in FORMATS {
        if let Some(declaration) = &entry.probe.declaration
            && options.is_set(declaration.parameter)
            && declaration.extensions.contains(&extension.as_str())
        {
            return Ok(FileClass::Headerless);
        }
    }

    if is_unpaired(&extension, data)? {
        return Ok(FileClass::Unpaired);
    }
    let Some(entry) = entry_with_extension(&extension) else {
        return class_without_name(&extension, data);
    };
    if let Selection::Recording(has_no_samples) = entry.selection
        && has_no_samples(data)
    {
        return Ok(FileClass::Other);
    }
    if let Selection::ByContent(holds_a_signal) = entry.selection
        && !holds_a_signal(data)
    {
        return Ok(FileClass::Other);
    }

    // A table may have its extension in common with an archive.
    match Format::from_extension(&extension) {
        Some(table) if FileClass::of(entry) == FileClass::Archive => {
            let InputFormat(found) = InputFormat(table.entry).or_special_case(data);
            Ok(FileClass::of(found))
        }
        Some(_) | None => Ok(FileClass::of(entry)),
    }
}

/// What `data` is, whose `extension` names no format, and which is not certain to be a signal.
fn class_without_name(extension: &str, data: Data<'_>) -> Result<FileClass> {
    let start = data.read_at(0, PROBE_BYTES)?;
    let is_archive = |InputFormat(entry)| FileClass::of(entry) == FileClass::Archive;
    let marked = InputFormat::by_marker(&start, data)?;

    // Such as EDF named `.rec`, as many recorders name it.
    if let Some(InputFormat(entry)) = marked
        && let Selection::Recording(has_no_samples) = entry.selection
        && !has_no_samples(data)
    {
        return Ok(FileClass::Recording);
    }
    if let Some(format) = UnreadRecording::of(&start) {
        return Ok(FileClass::UnreadRecording(format.description));
    }

    // Zip and the compressors also hold documents and models, which have extensions of their own.
    let is_first_piece = is_piece_extension(extension) && extension.ends_with(['a', '0', '1']);
    let may_be_any_packing = extension.is_empty() || is_first_piece;
    let is_packing = InputFormat::by_signature(&start).is_some_and(is_archive)
        || UNREAD_FORMATS.iter().any(|format| format.packs(&start));

    let looks_convertible = (may_be_any_packing && is_packing)
        || marked.is_some_and(|format| is_archive(format.or_special_case(data)))
        || InputFormat::by_pattern(&start).is_some_and(InputFormat::is_sound);
    if looks_convertible {
        Ok(FileClass::Misnamed)
    } else {
        Ok(FileClass::Other)
    }
}

/// Whether `extension` counts pieces, as `aa`, `001`, `part-ab` and `part2` do.
fn is_piece_extension(extension: &str) -> bool {
    /// `split` counts with two letters, unless it is told otherwise.
    const COUNTER_LETTERS: usize = 2;

    let counter = match extension.strip_prefix("part") {
        Some(rest) => rest.trim_start_matches(['-', '_']),
        None => extension,
    };
    let is_number = !counter.is_empty() && counter.bytes().all(|byte| byte.is_ascii_digit());
    let is_letters =
        counter.len() == COUNTER_LETTERS && counter.bytes().all(|byte| byte.is_ascii_lowercase());
    // That is `gz`, which has two letters too.
    let names_a_format = entry_with_extension(extension).is_some();
    (is_number || is_letters) && !names_a_format
}

/// Whether `name` is that of a piece of an archive that has been split, such as `set.tar.gz.ab`.
fn is_piece_of_archive(name: &[u8]) -> bool {
    let extension = extension_of(name);
    if !is_piece_extension(&extension) {
        return false;
    }
    let whole_name = &name[..name.len() - extension.len() - 1];
    class_by_name(whole_name) == Some(FileClass::Archive) || is_packed(whole_name)
}

/// Whether a file is a sidecar, or is named as the samples of a pair. Only a folder knows whether
/// the other is there too.
fn is_unpaired(extension: &str, data: Data<'_>) -> Result<bool> {
    for entry in FORMATS {
        let Some(pairing) = &entry.probe.pairing else {
            continue;
        };
        if extension == pairing.sidecar_extension {
            return Ok((pairing.is_sidecar)(&data.read_at(0, PROBE_BYTES)?));
        }
        if entry.has_extension(extension) {
            return Ok(true);
        }
    }
    Ok(false)
}

/// Whether `name` is that of packed sound such as `a.wav.gz`, or of an archive that is not read.
fn is_packed(name: &[u8]) -> bool {
    const UNREAD_ARCHIVES: [&str; 6] = ["7z", "rar", "tbz", "tbz2", "txz", "tzst"];
    const COMPRESSORS: [&str; 5] = ["bz2", "gz", "lz4", "xz", "zst"];

    let extension = extension_of(name);
    if !COMPRESSORS.contains(&extension.as_str()) {
        return UNREAD_ARCHIVES.contains(&extension.as_str());
    }
    let inner_name = &name[..name.len() - extension.len() - 1];
    match class_by_name(inner_name) {
        Some(FileClass::Sound | FileClass::Recording) => true,
        Some(FileClass::Archive) => entry_with_extension(&extension).is_none(),
        Some(_) | None => false,
    }
}

/// Whether `extension`, in lower case, promises a format that is not written.
pub fn is_unwritten_extension(extension: &str) -> bool {
    if Format::from_extension(extension).is_some() {
        return false;
    }
    match entry_with_extension(extension) {
        Some(entry) => !matches!(entry.reading, Reading::Archive(_)),
        None => {
            let is_sound = UNREAD_SOUND.iter().any(|format| {
                format.extensions.contains(&extension)
                    || format.film_extensions.contains(&extension)
            });
            is_sound
                || UnreadRecording::has_extension(extension)
                || UNREAD_FORMATS
                    .iter()
                    .any(|format| format.has_extension(extension))
        }
    }
}

/// The formats that an archive's clips may have besides audio.
pub(crate) fn array_formats() -> impl Iterator<Item = &'static FormatEntry> {
    FORMATS
        .iter()
        .copied()
        .filter(|entry| matches!(entry.selection, Selection::Array))
}

/// The extensions, with their point, that an archive's clips may have besides those of audio.
pub fn array_extensions() -> impl Iterator<Item = String> {
    array_formats().map(|entry| format!(".{}", entry.name))
}
