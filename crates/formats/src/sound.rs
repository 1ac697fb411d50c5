//! Tells sound from other files, whether or not it can be read.

use polyrate_storage::Data;

use crate::detect::SoundEvidence;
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

    let extension = extension_of(name);
    Ok(match SoundEvidence::of(&start, data)? {
        SoundEvidence::Certain => true,
        // A file of another type, such as a pickle, may have frames of sound somewhere inside it.
        SoundEvidence::Frames => extension.is_empty() || is_sound_extension(&extension),
        SoundEvidence::None => is_sound_extension(&extension),
        SoundEvidence::Silent => false,
    })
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
