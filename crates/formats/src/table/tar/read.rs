//! Lists the members of a tar archive, and checks that none has been lost.

use std::io;

use polyrate_storage::{Cursor, Data, is_storage_error};
use tar::{Entry, EntryType};

use super::block::BLOCK_BYTES;
use crate::error::{Error, ErrorKind, Result, shown};
use crate::fail;
use crate::model::member::{Member, MemberKind, VisitMember, check_member_count};

const MAX_NAME_BYTES: usize = 4096;

/// The bytes after the last member that are checked to be zeros: more than tar pads an archive by.
const CHECKED_PADDING: usize = 1 << 21;

fn from_tar(error: io::Error) -> Error {
    if is_storage_error(&error) {
        return error.into();
    }
    let cause = shown(error.to_string().as_bytes());
    let message = format!("the tar archive is truncated or damaged: {cause}");
    Error::new(ErrorKind::Input, message)
}

pub(super) fn list_members(data: Data<'_>, visit: VisitMember<'_>) -> Result<()> {
    let mut archive = tar::Archive::new(data.reader());
    let mut count = 0;
    let mut end = 0;

    for entry in archive.entries_with_seek().map_err(from_tar)? {
        let member = describe_member(entry.map_err(from_tar)?, end, data)?;
        end = member.record.end;
        count += 1;
        check_member_count(count)?;
        visit(member)?;
    }

    // Only blocks of zeros may follow, and at least one must: else members have been lost.
    if data.size() < end + BLOCK_BYTES {
        fail!(
            Input,
            "the tar archive is truncated after {count} members: get the whole file"
        );
    }
    let padding = data.read_at(end, CHECKED_PADDING)?;
    if padding.iter().any(|&byte| byte != 0) {
        fail!(
            Input,
            "more follows the end of the tar archive: join archives with `tar --concatenate`, not \
             `cat`"
        );
    }
    Ok(())
}

/// The member whose blocks begin at `start`, with any long name or attributes before its header.
fn describe_member(mut entry: Entry<'_, Cursor<'_>>, start: u64, data: Data<'_>) -> Result<Member> {
    let name = entry.path_bytes().into_owned();
    if name.len() > MAX_NAME_BYTES {
        fail!(
            Limit,
            "the name of member {} is past the limit of {MAX_NAME_BYTES} bytes",
            shown(&name)
        );
    }
    if entry.header().entry_type().is_gnu_sparse() {
        fail!(
            Unsupported,
            "member {} is sparse: make the archive without `--sparse`",
            shown(&name)
        );
    }

    let offset = entry.raw_file_position();
    let size = entry.size();
    if data.part(offset, size).size() < size {
        fail!(
            Input,
            "the tar archive is truncated within member {}: get the whole file",
            shown(&name)
        );
    }

    Ok(Member {
        name,
        kind: member_kind(&mut entry)?,
        unpacked_size: size,
        content: offset..offset + size,
        record: start..offset + size.next_multiple_of(BLOCK_BYTES),
        detail: Box::new(entry.header().clone()),
    })
}

fn member_kind(entry: &mut Entry<'_, Cursor<'_>>) -> Result<MemberKind> {
    let kind = entry.header().entry_type();
    if kind == EntryType::Regular && has_sparse_attribute(entry)? {
        let reason = "it is sparse: make the archive without `--sparse`";
        return Ok(MemberKind::UnreadableFile(reason));
    }

    Ok(if kind.is_file() || kind.is_contiguous() {
        MemberKind::File
    } else if kind.is_hard_link() || kind.is_symlink() {
        MemberKind::Link
    } else {
        MemberKind::Other
    })
}

/// In the pax format, only its attributes show that a file is sparse.
fn has_sparse_attribute(entry: &mut Entry<'_, Cursor<'_>>) -> Result<bool> {
    let Some(attributes) = entry.pax_extensions().map_err(from_tar)? else {
        return Ok(false);
    };
    let mut readable = attributes.flatten();
    Ok(readable.any(|attribute| attribute.key_bytes().starts_with(b"GNU.sparse")))
}
