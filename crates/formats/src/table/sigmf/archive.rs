//! The tar archive that holds the two files of one recording.

use std::ops::Range;

use polyrate_storage::Data;
use tar::{Archive, EntryType, Header};

use crate::error::Result;
use crate::shared::binary::has_at;

const BLOCK_BYTES: u64 = 512;
const MAGIC_OFFSET: usize = 257;

/// An archive of one recording has no more members than this, with its folders and attributes.
const MAX_MEMBERS: usize = 16;

/// Where in the archive the two files lie.
pub(super) struct Members {
    pub meta: Range<u64>,
    pub data: Range<u64>,
}

impl Members {
    /// Finds them, if `archive` holds one recording and no other file. Any other is a plain tar.
    pub fn find(start: &[u8], archive: Data<'_>) -> Option<Self> {
        if !has_at(start, MAGIC_OFFSET, b"ustar") {
            return None;
        }

        let mut meta = None;
        let mut data = None;
        let mut reader = Archive::new(archive.reader());
        for (index, entry) in reader.entries_with_seek().ok()?.enumerate() {
            let entry = entry.ok().filter(|_| index < MAX_MEMBERS)?;
            let path = entry.path_bytes();
            let name = path.rsplit(|&byte| byte == b'/').next()?;
            // The tar of macOS adds a file of attributes for each.
            if !entry.header().entry_type().is_file() || name.starts_with(b"._") {
                continue;
            }

            let slot = if name.ends_with(b".sigmf-meta") {
                &mut meta
            } else if name.ends_with(b".sigmf-data") {
                &mut data
            } else {
                return None;
            };
            let first = entry.raw_file_position();
            let range = first..first.checked_add(entry.size())?;
            if slot.replace(range).is_some() {
                return None;
            }
        }
        Some(Self {
            meta: meta?,
            data: data?,
        })
    }
}

/// The name of the recording in an archive whose file has `file_name`, where known.
pub(super) fn recording_name(file_name: Option<&str>) -> &str {
    /// The name comes twice in a path, for which a header has 100 bytes.
    const MAX_NAME_BYTES: usize = 44;

    let stem = file_name.and_then(|name| name.strip_suffix(".sigmf"));
    let is_plain = |stem: &&str| {
        let is_allowed = |byte: u8| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte);
        (1..=MAX_NAME_BYTES).contains(&stem.len())
            && stem.bytes().all(is_allowed)
            && !stem.starts_with('.')
    };
    stem.filter(is_plain).unwrap_or("recording")
}

/// The header of the file with `extension` of the recording `name`.
pub(super) fn member_header(name: &str, extension: &str, size: u64) -> Result<Vec<u8>> {
    let mut header = Header::new_ustar();
    header.set_path(format!("{name}/{name}.{extension}"))?;
    header.set_entry_type(EntryType::Regular);
    header.set_mode(0o644);
    header.set_uid(0);
    header.set_gid(0);
    header.set_size(size);
    header.set_cksum();
    Ok(header.as_bytes().to_vec())
}

/// All that follows `data_size` bytes of samples: the `document`, and the end of the archive.
pub(super) fn tail(name: &str, data_size: u64, document: &str) -> Result<Vec<u8>> {
    let padding = |size: u64| vec![0; (size.next_multiple_of(BLOCK_BYTES) - size) as usize];
    let document_size = document.len() as u64;

    let mut tail = padding(data_size);
    tail.extend(member_header(name, "sigmf-meta", document_size)?);
    tail.extend(document.as_bytes());
    tail.extend(padding(document_size));
    tail.extend([0; 2 * BLOCK_BYTES as usize]);
    Ok(tail)
}
