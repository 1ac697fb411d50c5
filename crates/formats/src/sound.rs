//! Tells sound from other files, whether or not it can be read.

use polyrate_storage::Data;

use crate::detect::InputFormat;
use crate::error::Result;
use crate::model::entry::{PROBE_BYTES, Selection};
use crate::table::FORMATS;
use crate::table::unread_sound::UNREAD_SOUND;

/// How the file begins in which macOS keeps the attributes of another (RFC 1740).
pub(crate) const APPLE_DOUBLE_MAGIC: &[u8] = b"\0\x05\x16\x07";

/// Whether the file `name` is sound or a film with sound, by its content or by its extension.
///
/// That includes the formats that are not read, and files that are damaged. Reading such a file
/// fails with its format's name, whereas a copy would pass for converted.
pub fn is_sound(name: &[u8], data: Data<'_>) -> Result<bool> {
    let start = data.read_at(0, PROBE_BYTES)?;
    if start.starts_with(APPLE_DOUBLE_MAGIC) {
        return Ok(false);
    }

    let mut format = InputFormat::by_signature(&start);
    if format.is_none() {
        format = InputFormat::by_marker(&start, data)?;
    }
    let silence_test = format.and_then(|format| format.0.probe.is_silent);
    if silence_test.is_some_and(|is_silent| is_silent(data)) {
        return Ok(false);
    }

    let extension = extension_of(name);
    if is_sound_extension(&extension) {
        return Ok(true);
    }
    if let Some(format) = format {
        return Ok(format.is_sound());
    }
    if UNREAD_SOUND.iter().any(|format| (format.matches)(&start)) {
        return Ok(true);
    }

    // A file of another type, such as a pickle, may have frames of sound somewhere inside it.
    let by_pattern = InputFormat::by_pattern(&start);
    Ok(extension.is_empty() && by_pattern.is_some_and(InputFormat::is_sound))
}

/// Whether `extension`, in lower case, promises sound.
fn is_sound_extension(extension: &str) -> bool {
    let is_read = FORMATS
        .iter()
        .any(|entry| matches!(entry.selection, Selection::Audio) && entry.has_extension(extension));
    let is_unread = UNREAD_SOUND
        .iter()
        .any(|format| format.extensions.contains(&extension));
    is_read || is_unread
}

/// What follows the last point in the last part of the path `name`, in lower case.
pub(crate) fn extension_of(name: &[u8]) -> String {
    match name.iter().rposition(|&byte| byte == b'.' || byte == b'/') {
        Some(point) if name[point] == b'.' => {
            String::from_utf8_lossy(&name[point + 1..]).to_ascii_lowercase()
        }
        _ => String::new(),
    }
}
