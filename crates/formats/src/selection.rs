//! Which files of a folder or an archive are signals, and what their extensions promise.

use polyrate_storage::Data;

use crate::detect::InputFormat;
use crate::error::Result;
use crate::format::Format;
use crate::model::entry::{FormatEntry, Reading, SIGNATURE_BYTES, Selection};
use crate::model::options::ReadOptions;
use crate::sound::{APPLE_DOUBLE_MAGIC, extension_of, is_sound};
use crate::table::FORMATS;
use crate::table::unread::UNREAD_FORMATS;
use crate::table::unread_sound::UNREAD_SOUND;

/// macOS keeps the attributes of `a.wav` in an AppleDouble file, `._a.wav` (RFC 1740).
const APPLE_DOUBLE_PREFIX: &[u8] = b"._";

/// The format that is read from files with `extension`, in lower case.
fn entry_with_extension(extension: &str) -> Option<&'static FormatEntry> {
    FORMATS
        .iter()
        .copied()
        .find(|entry| entry.has_extension(extension))
}

/// Whether the file `name` is sound or an array, by its extension or by its content. Such a file
/// must not pass unchanged, even if it cannot be read.
pub(crate) fn is_clip(name: &[u8], data: Data<'_>) -> Result<bool> {
    let start = data.read_at(0, SIGNATURE_BYTES)?;
    if start.starts_with(APPLE_DOUBLE_MAGIC) {
        return Ok(false);
    }

    let extension = extension_of(name);
    let by_extension = entry_with_extension(&extension);
    let by_signature = InputFormat::by_signature(&start).map(|format| format.0);
    let is_array = |entry: &FormatEntry| matches!(entry.selection, Selection::Array);

    Ok(by_extension.is_some_and(is_array)
        || by_signature.is_some_and(is_array)
        || is_sound(name, data)?)
}

/// Whether a file in a folder is to be converted, and not copied. `name` is without the folder.
pub fn is_signal_in_folder(name: &[u8], data: Data<'_>, options: &ReadOptions) -> Result<bool> {
    if name.starts_with(APPLE_DOUBLE_PREFIX) {
        return Ok(false);
    }

    // A point at the start marks a hidden file, and begins no extension.
    let extension = extension_of(name.strip_prefix(b".").unwrap_or(name));
    for entry in FORMATS {
        if let Some(declaration) = &entry.probe.declaration
            && options.is_set(declaration.parameter)
            && declaration.extensions.contains(&extension.as_str())
        {
            return Ok(true);
        }
    }

    match entry_with_extension(&extension).map(|entry| entry.selection) {
        Some(Selection::ByExtension) => Ok(true),
        Some(Selection::ByContent(holds_a_signal)) => Ok(holds_a_signal(data)),
        Some(Selection::Audio | Selection::Array) | None => is_clip(name, data),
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
